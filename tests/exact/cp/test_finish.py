"""Finishing a partial schedule."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules import Downtime, Job, Operation, build_shop
from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.exact.cp.scheduler import cp, finish
from gprules.shop.disturbances import Realization
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, Task
from tests.exact.cases import MAKESPAN, cp_plants, objectives, tiny_plants, tiny_shops
from tests.strategies import FEATURES, shops


def finished(shop, tasks, not_before=0.0, realized=None):
    return finish(shop, MAKESPAN, Run(iterations=20), Schedule.from_tasks(shop, tasks, realized), not_before)


def assert_continues(shop, schedule, frozen, now):
    assert gprules.check(shop, schedule) == []
    rows = {(task.operation, task.kind): task for task in schedule.tasks()}
    for task in frozen.tasks():
        assert rows.pop((task.operation, task.kind)) == pytest.approx(task)
    assert all(task.start >= now for task in rows.values())


@settings(max_examples=35)
@given(
    shops() | shops(FEATURES) | cp_plants(max_jobs=4),
    objectives,
    st.floats(0, 1.1),
    st.booleans(),
    st.booleans(),
)
def test_frozen_rows_stay_and_the_rest_comes_later(shop, objective, share, guided, lns_only):
    plan = gprules.solve(shop, "lpt").schedule
    now = round(share * plan.end.max(), 1)
    frozen = plan.rows(plan.start < now)
    with pytest.MonkeyPatch.context() as patch:
        if lns_only:
            patch.setattr("gprules.exact.cp.search.LARGEST_MODEL", -1)
            patch.setattr("gprules.exact.cp.search.FIRST_SIZES", (2, 2))
        schedule = finish(shop, objective, Run(iterations=3), frozen, now, start=plan if guided else None)
    assert_continues(shop, schedule, frozen, now)
    if guided:
        assert schedule.value(objective.name) <= plan.value(objective.name) + 1e-9


@settings(max_examples=20)
@given(tiny_shops() | tiny_shops(FEATURES) | tiny_plants(), objectives, st.floats(0, 1))
def test_the_beginning_of_an_optimum_is_finished_to_an_optimum(shop, objective, share):
    best = cp(shop, objective, Run(iterations=100))
    now = round(share * best.schedule.end.max(), 1)
    frozen = best.schedule.rows(best.schedule.start < now)
    schedule = finish(shop, objective, Run(iterations=100), frozen, now)
    assert_continues(shop, schedule, frozen, now)
    assert schedule.value(objective.name) == pytest.approx(best.value)


def test_a_machine_goes_on_after_its_frozen_work_and_not_in_the_gap_before_it():
    shop = build_shop([Job("A", [Operation({"M1": 2})]), Job("B", [Operation({"M1": 1, "M2": 9})])])
    assert finished(shop, [Task(0, PROCESS, 5, 7, machine=0)]).value() == 8


def test_a_frozen_setup_binds_its_operation_to_the_machine():
    steps = [Operation({"M1": 1}, "a"), Operation({"M1": 9, "M2": 1}, "b"), Operation({"M1": 1}, "a")]
    shop = build_shop(
        [Job(name, [step]) for name, step in zip("ABC", steps, strict=True)], setups={("a", "b"): 2}
    )
    assert finished(shop, [Task(0, PROCESS, 0, 1, machine=0), Task(1, SETUP, 1, 3, machine=0)]).value() == 13


def test_a_job_that_is_loaded_for_its_first_operation_holds_the_pallet_until_it_is_unloaded():
    jobs = [
        Job("A", [Operation({"M2": 1}, pallets=["G"])]),
        Job("B", [Operation({"M1": 10}, pallets=["F"])]),
        Job("C", [Operation({"M2": 10}, pallets=["F"])]),
    ]
    shop = build_shop(jobs, pallets={"F": 1, "G": 1}, stations=2)
    assert finished(shop, [Task(1, LOAD, 0, 1, resource=0, pallet=0)]).value() == 24


@pytest.mark.parametrize(("unloaded", "makespan"), [(False, 4), (True, 15)])
def test_a_job_stays_on_its_pallet_unless_its_unload_is_frozen(unloaded, makespan):
    steps = [Operation({"M": 1}, pallets=["F"]), Operation({"M": 1}, pallets=["G", "F"])]
    shop = build_shop([Job("A", steps)], pallets={"F": 1, "G": 5.5})
    tasks = [Task(0, LOAD, 0, 1, resource=0, pallet=0), Task(0, PROCESS, 1, 2, machine=0, pallet=0)]
    tasks += [Task(0, UNLOAD, 2, 3, resource=0, pallet=0)] * unloaded
    assert finished(shop, tasks).value() == makespan


def test_known_breakdowns_and_the_durations_of_frozen_operations_count():
    shop = build_shop([Job("A", [Operation({"M1": 2}), Operation({"M1": 1, "M2": 4})])])
    realized = Realization(np.array([1.5, 10.0]), (Downtime("M1", 3, 50),))
    assert finished(shop, [Task(0, PROCESS, 0, 3, machine=0)], realized=realized).value() == 7


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [
        ([Task(1, PROCESS, 2, 5, machine=0)], "operation 2 has begun before"),
        ([Task(0, PROCESS, 0, 1, machine=0)], "it needs 2 but gets 1"),
        ([Task(0, PROCESS, 0, 2, machine=1)], "cannot do it"),
        ([Task(7, PROCESS, 0, 2, machine=0)], "row 1 is no task"),
        ([Task(0, LOAD, 0, 2, pallet=3)], "no pallets"),
    ],
)
def test_frozen_rows_that_do_not_fit_are_refused(tasks, cause):
    shop = build_shop([Job("A", [Operation({"M1": 2}), Operation({"M1": 3})])])
    with pytest.raises(InputError, match=cause):
        finished(replace(shop, machines=("M1", "M2")), tasks)


def test_a_moment_that_is_no_time_is_refused():
    with pytest.raises(InputError, match="not_before"):
        finished(build_shop([Job("A", [Operation({"M1": 2})])]), [], not_before=float("nan"))
