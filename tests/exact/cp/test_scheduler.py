"""The method `cp`, and the parts of it that hybrids call."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import gprules
from gprules import Downtime, Job, Operation, build_shop
from gprules._runtime.run import Run
from gprules.errors import InputError, UnsupportedError
from gprules.exact.cp.model import Model
from gprules.exact.cp.neighborhoods import NEIGHBORHOODS
from gprules.exact.cp.scheduler import assign_crews, cp, improve, reoptimize
from gprules.exact.cp.scope import Scope
from gprules.exact.problem import OutOfTimeError, SolverInput
from gprules.exact.timetable import process_rows
from gprules.shop.schedule import PROCESS, SETUP, Schedule, Task
from tests.exact.cases import MAKESPAN, one_step_jobs, workshop


def proved(shop, objective="makespan"):
    result = gprules.solve(shop, "cp", objective, iterations=100)
    assert result.status == "optimal"
    return result.value


def orders(schedule):
    rows = process_rows(schedule)
    return [
        schedule.operation[rows][schedule.machine[rows] == m].tolist()
        for m in range(schedule.shop.num_machines)
    ]


def test_work_pauses_for_downtime():
    shop = build_shop(
        one_step_jobs({"M": 4}, {"M": 4}), downtime=[Downtime("M", 2, 5), Downtime("M", 11, 99)]
    )
    assert proved(shop, "mean-flowtime") == (7 + 11) / 2


def test_a_setup_pauses_too_and_keeps_its_crew_meanwhile():
    jobs = one_step_jobs({"M1": 1}, {"M1": 1}, {"M2": 2}, {"M2": 2})
    shop = build_shop(jobs, setup_ratio=1, crews=1, downtime=[Downtime("M1", 2, 6)])
    # M1 first would hold the crew from 1 to 7, and M2 would end at 13.
    assert proved(shop) == 9


def test_the_best_mean_may_end_later_than_the_start_does():
    jobs = [Job("long", [Operation({"M": 10})]), Job("urgent", [Operation({"M": 1})], release=1, weight=100)]
    assert proved(build_shop(jobs), "mean-weighted-flowtime") == (12 + 100) / 2


def test_a_station_is_not_free_for_an_instant_in_the_middle_of_a_load():
    jobs = [
        Job("A", [Operation({"M1": 1}, pallets=["slow"])]),
        Job("B", [Operation({"M2": 9}, pallets=["instant"])], release=1),
    ]
    assert proved(build_shop(jobs, pallets={"slow": 5, "instant": 0})) == 12


def test_decimal_times_are_proved_and_endless_ones_are_not():
    def solved(unit):
        shop = build_shop(one_step_jobs(*({"M1": n * unit, "M2": n * unit} for n in (3, 3, 3, 2))))
        return gprules.solve(shop, "cp", iterations=20)

    exact, rounded = solved(0.29), solved(np.pi)
    assert (exact.status, exact.value) == ("optimal", pytest.approx(6 * 0.29))
    assert (rounded.status, rounded.value) == ("feasible", pytest.approx(6 * np.pi))
    assert 0.99 * rounded.value < rounded.bound < rounded.value
    assert "rounded" in rounded.notes[0]


@pytest.mark.parametrize("objective", ["makespan", "mean-weighted-tardiness"])
def test_huge_numbers_do_not_overflow_the_solver(objective):
    times = ({"M1": 1e12 - n, "M2": 1e12 - 7 * n} for n in range(3))
    jobs = [replace(job, due=-1e12, weight=1e12 - n) for n, job in enumerate(one_step_jobs(*times))]
    shop = build_shop(jobs, setup_ratio=1000, downtime=[Downtime("M1", 5, 1e200)])
    result = gprules.solve(shop, "cp", objective, iterations=5)
    assert 0 < result.bound <= result.value


def test_each_solution_is_passed_on_with_its_time():
    shop, seen = workshop(jobs=8), []
    start = gprules.solve(shop, "lpt").schedule
    result = cp(shop, MAKESPAN, Run(iterations=4), start=start, on_solution=lambda *found: seen.append(found))
    values = [schedule.value() for schedule, _ in seen]
    assert values[0] == start.value() > values[-1] == result.value
    assert values == [value for _, value in result.history]
    assert all(earlier[1] < later[1] for earlier, later in pairwise(seen))
    assert all(gprules.check(shop, schedule) == [] for schedule, _ in seen)


@pytest.mark.parametrize("windows", [True, False])
def test_a_seed_gives_one_schedule_for_any_number_of_workers(windows):
    shop = workshop(jobs=8, setup_ratio=0.3)
    start = gprules.solve(shop, "lpt").schedule
    one, many = (
        cp(shop, MAKESPAN, Run(iterations=5, workers=n), start=start, windows=windows) for n in (1, 4)
    )
    assert one.schedule == many.schedule
    assert one.value < start.value()


@pytest.mark.parametrize("windows", [True, False])
def test_ctrl_c_keeps_the_best_so_far(windows):
    shop, run, seen = workshop(jobs=14), Run(time_limit=3600, workers=2), []

    def interrupt_at_the_first_improvement(schedule, _):
        seen.append(schedule.value())
        if len(seen) == 2:
            run.interrupt()

    start = gprules.solve(shop, "lpt").schedule
    result = cp(
        shop, MAKESPAN, run, start=start, windows=windows, on_solution=interrupt_at_the_first_improvement
    )
    assert result.value == seen[-1] < seen[0]


def test_a_model_is_abandoned_when_the_run_ends_while_it_is_built():
    shop, run = workshop(jobs=8), Run()
    problem = SolverInput(shop, MAKESPAN, gprules.solve(shop, "lpt").schedule, run=run)
    run.interrupt()
    with pytest.raises(OutOfTimeError):
        Model(Scope(problem, problem.start))


@pytest.mark.parametrize("method", ["cp", "mip"])
def test_an_objective_that_may_gain_from_waiting_is_refused(method):
    with pytest.raises(UnsupportedError, match=f"{method} cannot minimize mean-earliness"):
        gprules.solve(workshop(jobs=3), method, "mean-earliness")


def test_a_run_that_is_already_over_returns_the_start():
    shop, run = workshop(jobs=8), Run()
    run.interrupt()
    start = gprules.solve(shop, "lpt").schedule
    assert cp(shop, MAKESPAN, run, start=start).value == start.value()
    assert run.time_limit == 60


@pytest.mark.parametrize("objective", ["makespan", "mean-flowtime"])
def test_a_large_shop_is_improved_in_neighborhoods(objective):
    shop = workshop(jobs=300, setup_ratio=0.2, crews=2)
    start = gprules.solve(shop, "lpt").schedule
    result = gprules.solve(shop, "cp", objective, iterations=3, start=start)
    assert "only searched neighborhoods" in result.notes[0]
    assert result.status == "feasible"
    assert result.value < start.value(objective)


@pytest.mark.parametrize("name", NEIGHBORHOODS)
def test_each_neighborhood_improves_a_poor_schedule(name):
    shop = workshop(jobs=12)
    start = gprules.solve(shop, "lpt").schedule
    assert improve(shop, MAKESPAN, Run(iterations=2), start, neighborhoods=[name]).value() < start.value()


def test_crews_are_assigned_with_machines_and_orders_fixed():
    jobs = one_step_jobs({"M1": 1}, {"M1": 1}, {"M2": 1})
    jobs.append(Job("long", [Operation({"M2": 1}), Operation({"M3": 9, "M4": 1})]))
    shop = build_shop(jobs, setup_ratio=1, crews=1)
    processing = [(0, 0, 1, 0), (1, 3, 4, 0), (2, 0, 1, 1), (3, 5, 6, 1), (4, 6, 15, 2)]
    tasks = [Task(operation, PROCESS, *rest) for operation, *rest in processing]
    plan = Schedule.from_tasks(shop, [*tasks, Task(1, SETUP, 1, 3, 0, 0), Task(3, SETUP, 3, 5, 1, 0)])
    assigned = assign_crews(shop, MAKESPAN, Run(), plan)
    assert orders(assigned) == orders(plan)
    assert assigned.value() == 13


def test_operations_that_are_not_free_keep_their_machines_and_orders():
    shop = workshop(jobs=6, setup_ratio=0.3, crews=1)
    plan, free = gprules.solve(shop, "lpt").schedule, shop.operation_job < 2
    better = reoptimize(shop, MAKESPAN, Run(), plan, free)
    before, after = ([[o for o in order if not free[o]] for order in orders(s)] for s in (plan, better))
    assert before == after
    assert better.value() < plan.value()


def test_bad_arguments_are_refused():
    shop = workshop(jobs=3)
    plan = gprules.solve(shop, "spt").schedule
    for call, cause in (
        (lambda: cp(shop, MAKESPAN, Run(), start=plan.rows(plan.operation > 0)), "is not scheduled"),
        (lambda: cp(shop, MAKESPAN, Run(), start="plan.csv"), "must be a Schedule"),
        (lambda: cp(shop, MAKESPAN, Run(), on_solution="print"), "must be a function"),
        (lambda: cp(shop, MAKESPAN, Run(), windows="perhaps"), "true or false"),
        (lambda: improve(shop, MAKESPAN, Run(), plan, neighborhoods=["machine"]), "Did you mean 'machines'"),
        (lambda: reoptimize(shop, MAKESPAN, Run(), plan, [True]), "for each of the 15 operations"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
