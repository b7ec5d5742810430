"""Random numbers for compiled code: a SplitMix64 stream whose whole state is one array element."""

import numpy as np
from numpy.typing import NDArray

from gprules._jit.declare import inline

Stream = NDArray[np.uint64]


def new_stream(rng: np.random.Generator) -> Stream:
    # Padded to a cache line on each side, so that threads do not slow each other down.
    return rng.integers(2**64, size=17, dtype=np.uint64)[8:9]


@inline
def uniform(stream: Stream) -> float:
    """A number from 0 up to, but not including, 1."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inline
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@inline
def other_than(stream: Stream, taken: int, count: int) -> int:
    """A number below `count` that is not `taken`, if there is one."""
    return (taken + 1 + below(stream, count - 1)) % count
