"""On tiny shops, every way to the optimum must arrive at the same one."""

import pytest
from hypothesis import given, settings

import gprules
from gprules._runtime.run import Run
from gprules.exact.cp.scheduler import cp
from gprules.exact.mip.scheduler import mip
from gprules.methods import SEARCHES
from gprules.shop.bounds import lower_bound
from tests.exact.cases import EACH_FEATURE, ENDLESS_DECIMALS, MAKESPAN, objectives, tiny_shops
from tests.exact.exhaustive import optimum


def assert_solvers_prove(shop, objective):
    best = optimum(shop, objective)
    start = gprules.solve(shop, "lpt").schedule
    has_mip = not {"crews", "downtime"} & set(shop.features)
    for method in (cp, mip) if has_mip else (cp,):
        result = method(shop, objective, Run(iterations=500), start=start)
        assert gprules.check(shop, result.schedule) == []
        assert (result.status, result.value) == ("optimal", pytest.approx(best)), method
        assert result.bound == pytest.approx(best)


@pytest.mark.parametrize("features", EACH_FEATURE, ids="+".join)
def test_solvers_and_exhaustive_search_agree_on_each_feature(features):
    settings(max_examples=15)(given(tiny_shops(features), objectives)(assert_solvers_prove))()


@settings(max_examples=35)
@given(tiny_shops(), objectives)
def test_solvers_and_exhaustive_search_agree_on_any_mix(shop, objective):
    assert_solvers_prove(shop, objective)


@settings(max_examples=20)
@given(tiny_shops(times=ENDLESS_DECIMALS), objectives)
def test_rounded_times_give_a_true_bound_and_no_false_proof(shop, objective):
    best = optimum(shop, objective)
    result = cp(shop, objective, Run(iterations=500))
    assert gprules.check(shop, result.schedule) == []
    assert result.bound - 1e-7 <= best <= result.value + 1e-7
    assert result.status == "feasible" or result.value == pytest.approx(best, abs=1e-7)


@settings(max_examples=8)
@given(tiny_shops())
def test_no_scheduler_beats_the_optimum_or_states_a_bound_above_it(shop):
    best = optimum(shop, MAKESPAN)
    assert lower_bound(shop) <= best + 1e-9
    for method in ("spt", "mwkr", "fifo", *SEARCHES):
        try:
            result = gprules.solve(shop, method, iterations=2, workers=1)
        except gprules.errors.UnsupportedError:
            continue
        assert result.bound - 1e-9 <= best <= result.value + 1e-9, method
