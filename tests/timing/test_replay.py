from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Downtime, GprulesError, Job, Operation, Schedule, build_shop, check, replay
from gprules.shop.disturbances import Realization
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Task
from gprules.simulator.dispatch import dispatch
from tests.strategies import realizations, rules, shops

A, B = range(2)
SHOP = build_shop(
    [
        Job("a", [Operation({"A": 2}), Operation({"B": 3})]),
        Job("b", [Operation({"B": 1, "A": 1}), Operation({"A": 4})], release=1),
    ]
)
TASKS = [
    Task(0, PROCESS, 1, 3, A),
    Task(1, PROCESS, 10, 13, B),
    Task(2, PROCESS, 5, 6, B),
    Task(3, PROCESS, 8, 12, A),
]
PLAN = Schedule.from_tasks(SHOP, TASKS)


def spans(schedule):
    """Start and end of each task, by operation and kind."""
    return [(task.start, task.end) for task in sorted(schedule.tasks())]


def decisions(schedule):
    """The tasks without their times, and each machine's order."""
    tasks = sorted(schedule.tasks(), key=lambda task: (task.machine, task.start, task.end))
    return {task._replace(start=0, end=0) for task in tasks}, [
        t.operation for t in tasks if t.kind == PROCESS
    ]


def test_slack_is_taken_out_and_orders_are_kept():
    assert spans(replay(SHOP, PLAN)) == [(0, 2), (2, 5), (1, 2), (2, 6)]


def test_a_longer_operation_shifts_what_follows_in_its_job_and_on_its_machine():
    assert spans(replay(SHOP, PLAN, Realization(np.array([1, 1, 4, 1])))) == [(0, 2), (5, 8), (1, 5), (5, 9)]


def test_a_breakdown_pauses_work_and_delays_starts():
    realized = Realization(np.ones(4), (Downtime("A", 1, 4), Downtime("B", 5, 7)))
    replayed = replay(SHOP, PLAN, realized)
    assert spans(replayed) == [(0, 5), (7, 10), (1, 2), (5, 9)]
    assert replayed.realized == realized


def test_rows_can_be_held_back():
    assert spans(replay(SHOP, PLAN, not_before=PLAN.start)) == spans(PLAN)
    assert spans(replay(SHOP, PLAN, not_before=[0, 0, 3, 0])) == [(0, 2), (4, 7), (3, 4), (4, 8)]


def test_a_plan_runs_in_a_shop_with_other_times():
    other = replace(SHOP, option_time=SHOP.option_time * 2, release=[3, 0])
    assert spans(replay(other, PLAN)) == [(3, 7), (7, 13), (0, 2), (7, 15)]


def test_work_that_is_done_but_for_rounding_does_not_sit_out_downtime():
    shop = build_shop([Job("a", [Operation({"A": 0.2})], release=0.1)], downtime=[Downtime("A", 0.3, 9)])
    plan = Schedule.from_tasks(shop, [Task(0, PROCESS, 0.1, 0.3, A)])
    assert replay(shop, plan).value() == pytest.approx(0.3)


def test_a_delay_passes_through_a_crew():
    jobs = [Job(f"{machine}{number}", [Operation({machine: 10})]) for machine in "AB" for number in (1, 2)]
    shop = build_shop(jobs, setup_ratio=0.1, crews=1)
    tasks = [Task(0, PROCESS, 0, 10, A), Task(1, SETUP, 10, 12, A, 0), Task(1, PROCESS, 12, 22, A)]
    tasks += [Task(2, PROCESS, 0, 10, B), Task(3, SETUP, 12, 14, B, 0), Task(3, PROCESS, 14, 24, B)]
    plan, slow = Schedule.from_tasks(shop, tasks), Realization(np.array([2, 1, 1, 1]))
    assert replay(shop, plan, slow).completion.tolist() == [20, 32, 10, 34]
    assert replay(replace(shop, crews=None), plan, slow).completion.tolist() == [20, 32, 10, 22]
    assert len(replay(replace(shop, setups=None), plan)) == 4


@pytest.mark.parametrize(("station", "pallet", "end"), [(1, 1, 4), (0, 1, 12), (1, 0, 12)])
def test_a_delay_passes_through_a_shared_station_or_pallet(station, pallet, end):
    jobs = [Job(machine, [Operation({machine: 2}, pallets=["F", "G"])]) for machine in "AB"]
    shop = build_shop(jobs, pallets={"F": 1, "G": 1}, stations=2)

    def visit(job, at, station, pallet):
        yield Task(job, LOAD, at, at + 1, resource=station, pallet=pallet)
        yield Task(job, PROCESS, at + 1, at + 3, job, pallet=pallet)
        yield Task(job, UNLOAD, at + 3, at + 4, resource=station, pallet=pallet)

    plan = Schedule.from_tasks(shop, [*visit(0, 0, 0, 0), *visit(1, 4, station, pallet)])
    assert replay(shop, plan, Realization(np.array([3, 1]))).completion.tolist() == [8, end]


@settings(max_examples=80)
@given(shops(), rules(), st.randoms(use_true_random=False), st.data())
def test_replay_keeps_decisions_and_without_disturbances_makes_nothing_later(shop, rule, random, data):
    tight = dispatch(shop, rule)
    loose = replay(shop, tight, not_before=[random.randrange(20) for _ in range(len(tight))])
    realized = data.draw(realizations(shop))
    for plan in (tight, loose):
        replayed, disturbed = replay(shop, plan), replay(shop, plan, realized)
        assert np.all(np.array(spans(replayed)) <= np.array(spans(plan)))
        assert np.all(replayed.completion <= plan.completion)
        assert check(shop, replayed) == check(shop, disturbed) == []
        assert decisions(replayed) == decisions(disturbed) == decisions(plan)
        assert spans(replay(shop, replayed)) == spans(replayed)


def test_tasks_of_no_length_may_be_listed_against_the_order_of_their_job():
    shop = build_shop([Job("a", [Operation({machine: 0}) for machine in "ABCD"])])
    plan = Schedule.from_tasks(shop, [Task(step, PROCESS, 0, 0, step) for step in (3, 2, 1, 0)])
    assert spans(replay(shop, plan, Realization(np.ones(4), (Downtime("A", 0, 5),)))) == [(5, 5)] * 4


CIRCLE = [
    Task(0, PROCESS, 4, 6, A),
    Task(1, PROCESS, 0, 3, B),
    Task(2, PROCESS, 3, 4, B),
    Task(3, PROCESS, 0, 4, A),
]


@pytest.mark.parametrize(
    ("shop", "tasks", "message"),
    [
        (SHOP, CIRCLE, "wait for each other in a circle"),
        (SHOP, TASKS[:3], "job b, operation 2 is not scheduled"),
        (SHOP, [], "job a, operation 1 is not scheduled"),
        (SHOP, [*TASKS, TASKS[0]], "scheduled twice"),
        (SHOP, [*TASKS, Task(4, PROCESS, 0, 1, A)], "row 5 is no task of this shop"),
        (SHOP, [TASKS[0]._replace(machine=B), *TASKS[1:]], "job a, operation 1 on B .* cannot do it"),
        (SHOP.with_resources(setup_ratio=0.5), TASKS, "job b, operation 2 on A .* lacks its setup of 3"),
    ],
)
def test_a_plan_that_cannot_run_is_refused(shop, tasks, message):
    with pytest.raises(GprulesError, match=f"cannot be executed: .*{message}"):
        replay(shop, Schedule.from_tasks(shop, tasks))


def test_arguments_for_another_shop_or_plan_are_refused():
    with pytest.raises(GprulesError, match="drawn for this shop"):
        replay(SHOP, PLAN, Realization(np.ones(3)))
    with pytest.raises(GprulesError, match="unknown machine 'Z'"):
        replay(SHOP, PLAN, Realization(np.ones(4), (Downtime("Z", 0, 1),)))
    with pytest.raises(GprulesError, match="each of the plan's 4 rows"):
        replay(SHOP, PLAN, not_before=[1, 2])
