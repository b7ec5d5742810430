import numpy as np
import pytest

import gprules
from benchmarks.search.planted import HORIZON, planted_shop
from gprules.metaheuristics.projections import _in_turn


def test_a_projection_spreads_only_the_operations_that_clash_and_keeps_within_the_horizon():
    point, time = np.array([5.0, 5.0, 20.0, 0.0, 40.0]), np.array([2.0, 2.0, 4.0, 6.0, 2.0])
    assert _in_turn(point, time, np.array([0, 0, 0, 2, 2]), 30.0) == pytest.approx([4, 6, 20, 3, 29])


def test_full_machines_are_kept_nearly_full():
    shop = planted_shop(5, machines=30, operations=1500)
    assert gprules.solve(shop, "mwkr").value > 1.3 * HORIZON
    assert gprules.solve(shop, "auto", iterations=1, workers=1).value < 1.1 * HORIZON
