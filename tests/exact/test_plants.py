"""`cp` and the bounds on plants: against the exhaustive search, the checker, replay and the rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules._runtime.run import Run
from gprules.exact.cp.scheduler import cp
from gprules.shop.bounds import lower_bound
from gprules.shop.objectives import OBJECTIVES
from tests.exact.cases import CP_PLANT_FEATURES, cp_plants, objectives, tiny_plants
from tests.exact.exhaustive import optimum
from tests.strategies import FEATURES, PLANT_FEATURES


def assert_cp_proves(shop, objective):
    best = optimum(shop, objective)
    assert lower_bound(shop, objective) <= best + 1e-9
    result = cp(
        shop, objective, Run(iterations=500), start=gprules.solve(shop, "lpt").schedule, windows=False
    )
    assert gprules.check(shop, result.schedule) == []
    assert result.value == pytest.approx(best)
    assert result.bound <= best + 1e-9
    assert result.status == "optimal" or "calendars only so far" in result.notes[-1]


@pytest.mark.parametrize(
    "features",
    [
        ("calendars", "work centers"),
        ("calendars", "operators", "downtime"),
        ("calendars", "crews", "pallets"),
        ("move times", "forks", "parents", "pallets"),
        ("work in progress", "operators", "pallets", "family setups"),
        (*FEATURES, *CP_PLANT_FEATURES),
        None,
    ],
    ids=lambda features: "+".join(features or ["any"])[:50],
)
def test_cp_and_exhaustive_search_agree(features):
    settings(max_examples=12)(given(tiny_plants(features), objectives)(assert_cp_proves))()


@settings(max_examples=25)
@given(
    st.sets(st.sampled_from((*FEATURES, *PLANT_FEATURES))).flatmap(lambda own: tiny_plants({"batches", *own}))
)
def test_no_bound_exceeds_the_optimum_with_batches(shop):
    for name in ("makespan", "mean-weighted-tardiness"):
        best = optimum(shop, OBJECTIVES[name])
        assert lower_bound(shop, OBJECTIVES[name]) <= best + 1e-9
        assert best <= gprules.solve(shop, "fifo", name).value + 1e-9


@settings(max_examples=15)
@given(cp_plants(max_jobs=4, max_operations=3), objectives)
def test_replay_keeps_cps_schedule_and_no_rule_beats_its_bound(shop, objective):
    result = cp(shop, objective, Run(iterations=10), start=gprules.solve(shop, "lpt").schedule)
    assert gprules.check(shop, result.schedule) == []
    assert np.all(gprules.replay(shop, result.schedule).completion <= result.schedule.completion + 1e-9)
    for rule in ("spt", "edd", "fifo", "lpt"):
        assert result.bound <= gprules.solve(shop, rule, objective.name).value + 1e-9
