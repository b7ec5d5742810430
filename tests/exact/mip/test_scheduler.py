"""What is particular to `mip`. Its optima are tested beside those of `cp`."""

import pytest

import gprules
from gprules import Job, Operation, build_shop
from gprules._runtime.run import Run
from gprules.errors import UnsupportedError
from gprules.exact.mip.scheduler import mip
from tests.exact.cases import MAKESPAN, one_step_jobs, workshop


@pytest.mark.parametrize("method", ["cp", "mip"])
def test_a_setup_counts_only_between_neighbors(method):
    jobs = [Job(family, [Operation({"M": 1}, family)]) for family in "cba"]
    setups = {(a, b): 50 for a in "abc" for b in "abc"} | {("a", "b"): 1, ("b", "c"): 1}
    shop = build_shop(jobs, setups=setups)
    result = gprules.solve(shop, method, iterations=10, start=gprules.solve(shop, "fifo").schedule)
    assert (result.status, result.value) == ("optimal", 5)


@pytest.mark.parametrize(
    ("settings", "named"),
    [({"setup_ratio": 0.3, "crews": 1}, "crews"), ({"stops": 1}, "downtime")],
)
def test_what_it_cannot_do_is_refused_by_name(settings, named):
    with pytest.raises(UnsupportedError, match=named):
        gprules.solve(workshop(**settings), "mip")


def test_a_shop_that_is_too_large_gets_the_start_and_a_note():
    shop = workshop(jobs=500)
    start = gprules.solve(shop, "lpt").schedule
    result = gprules.solve(shop, "mip", start=start)
    assert (result.value, result.status) == (start.value(), "feasible")
    assert "too large for mip" in result.notes[0]


def test_ctrl_c_stops_the_solver_and_keeps_a_schedule():
    shop, reports = workshop(jobs=12), []

    def interrupt_once_it_solves(progress):
        reports.append(progress)
        if len(reports) == 3:
            run.interrupt()

    run = Run(time_limit=3600, progress=interrupt_once_it_solves)
    start = gprules.solve(shop, "lpt").schedule
    result = mip(shop, MAKESPAN, run, start=start)
    assert result.status == "feasible"
    assert result.bound < result.value <= start.value()


def test_it_claims_no_proof_where_floating_point_cannot_give_one():
    shop = build_shop(one_step_jobs(*({"M1": 10**7 + n, "M2": 10**7 + n} for n in range(3))))
    result = gprules.solve(shop, "mip", iterations=5)
    assert result.status == "feasible"
    assert "too many digits" in result.notes[0]
