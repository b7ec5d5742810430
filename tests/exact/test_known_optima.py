"""Optima that others published or proved. `python -m benchmarks.optima` runs them all."""

import pytest

import gprules
from tests.helpers import CASES, DATA, needs_shared

pytestmark = needs_shared

FATTAHI = DATA / "fjsp" / "fattahi"
FOR_BOTH = [
    (FATTAHI / "mfjs01.fjs", {"setup_ratio": 0.1}, 497),
    (DATA / "sdst" / "fattahi_setup_09.fjs", {}, 220),
    (CASES / "pallet_example", {"stations": 1}, 35),
    (CASES / "pallet_example", {"stations": 2}, 32),
]
FOR_CP = [
    (FATTAHI / "mfjs02.fjs", {"setup_ratio": 0.5}, 570),
    (FATTAHI / "mfjs05.fjs", {"setup_ratio": 0.3, "crews": 3}, 653),
    (DATA / "jsp" / "ft06.txt", {}, 55),
    (DATA / "fjsp" / "brandimarte" / "mk01.fjs", {}, 40),
    (DATA / "jsp" / "ft06.txt", {"operators": 4}, 56),
    (DATA / "jsp" / "ft06.txt", {"operators": 5}, 55),
    (DATA / "jsp" / "la01.txt", {"operators": 5}, 666),
    (DATA / "assembly" / "YFJS03.txt", {}, 347),
]


@pytest.mark.parametrize(
    ("method", "path", "resources", "optimum"),
    [*(("cp", *case) for case in FOR_BOTH + FOR_CP), *(("mip", *case) for case in FOR_BOTH)],
)
def test_the_known_optimum_is_proved(method, path, resources, optimum):
    result = gprules.solve(gprules.read(path, **resources), method, iterations=1000)
    assert (result.status, result.value, result.bound) == ("optimal", optimum, optimum)
