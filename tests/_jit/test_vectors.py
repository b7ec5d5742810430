import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gprules._jit import simd, sorted_runs
from gprules._jit.declare import kernel
from gprules._jit.logarithm import log
from gprules._jit.pointers import by_reference


@kernel
def take_logarithms(numbers):
    cells = by_reference(numbers)
    for first in range(0, len(cells), simd.WIDTH):
        simd.store(cells, first, log(simd.load(cells, first)))


@kernel
def change_run(numbers, first, end, number, adds):
    if adds:
        sorted_runs.insert(by_reference(numbers), first, end, number)
    else:
        sorted_runs.remove(by_reference(numbers), first, end, number)


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, count: np.arange(count, dtype=float),
        lambda random, count: random.uniform(0.5, 2, count),
        lambda random, count: np.exp(random.normal(0, 4, count)),
        lambda random, count: 1 + random.normal(size=count) * 2.0 ** -random.integers(5, 50, count),
        lambda random, count: random.integers(0, 2**64, count, dtype=np.uint64).view(float),
        lambda random, count: np.array([0.0, -0.0, 1.0, -1.0, math.inf, -math.inf, math.nan, 5e-324]),
    ],
    ids=["whole", "around 1", "usual", "close to 1", "any bits", "special"],
)
def test_a_logarithm_is_that_of_the_c_library_to_the_last_bit(draw):
    numbers = draw(np.random.default_rng(0), 200_000)
    expected = [math.log(abs(number)) if number else 0.0 for number in numbers.tolist()]
    take_logarithms(numbers)
    np.testing.assert_array_equal(numbers, expected)


@given(st.lists(st.integers(0, 70), max_size=150), st.integers(0, 20))
def test_a_run_stays_sorted_as_numbers_come_and_go(numbers, first):
    size = first + 71 + sorted_runs.SPARE
    compiled, plain, present = np.full(size, 35, np.int32), [35] * size, set()
    for number in numbers:
        adds = number not in present
        end = first + len(present) - (not adds)
        change_run(compiled, first, end, number, adds)
        change_run_in_python = sorted_runs.insert if adds else sorted_runs.remove
        change_run_in_python(plain, first, end, number)
        present ^= {number}
        for cells in (compiled.tolist(), plain):
            assert cells[: first + len(present)] == [35] * first + sorted(present)
    assert len(plain) == size
