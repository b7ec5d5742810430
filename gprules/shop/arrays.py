"""The array types of the model, and helpers for its offset tables."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# In place of an index, where there is nothing to point to.
NONE = -1


def freeze(owner: object, dtype: type, *names: str) -> None:
    """Replace these fields of a frozen dataclass by read-only arrays of its own. None stays None."""
    for name in names:
        if getattr(owner, name) is None:
            continue
        array: NDArray[Any] = np.array(getattr(owner, name), dtype=dtype, order="C")
        array.flags.writeable = False
        object.__setattr__(owner, name, array)


def offsets(sizes: Any) -> Ints:
    """Where each group begins, and the last one ends, given the groups' sizes."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def counts(first: Ints) -> Ints:
    """The groups' sizes, given their offsets."""
    return first[1:] - first[:-1]


def owners(first: Ints) -> Ints:
    """The group of each item, given the groups' offsets."""
    return np.arange(len(first) - 1).repeat(counts(first))


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """`sizes[i]` numbers from each `starts[i]`, one range after the other."""
    first = offsets(sizes)
    return np.arange(first[-1]) + np.repeat(starts - first[:-1], sizes)


def first_where(mask: Any) -> int | None:
    """The first place where the mask holds."""
    return int(np.argmax(mask)) if np.any(mask) else None


class ComparedByContent:
    """Equality for dataclasses that hold arrays."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        compared = [field.name for field in fields(self) if field.compare]  # type: ignore[arg-type]
        pairs = ((getattr(self, name), getattr(other, name)) for name in compared)
        return all(np.array_equal(a, b) if np.ndarray in (type(a), type(b)) else a == b for a, b in pairs)
