from dataclasses import replace

import numpy as np
import pytest

from gprules import Downtime, Job, Operation, Schedule, build_shop, check
from gprules.shop.arrays import NONE
from gprules.shop.disturbances import Realization
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Task

A, B = range(2)
SHOP = build_shop(
    [
        Job("J1", [Operation({"A": 3}, "x", ["F1"]), Operation({"B": 2}, "x", ["F1", "F2"])]),
        Job("J2", [Operation({"A": 4, "B": 5}, "y", ["F1", "F2"])], release=1),
        Job("J3", [Operation({"B": 1}, "y")]),
    ],
    setups={("x", "y"): 2, ("y", "x"): 3},
    crews=1,
    pallets={"F1": 1, "F2": 2},
    downtime=[Downtime("A", 8, 10)],
)
TASKS = {
    "load J1": Task(0, LOAD, 0, 1, resource=0, pallet=0),
    "J1.1": Task(0, PROCESS, 1, 4, A, pallet=0),
    "J3": Task(3, PROCESS, 0, 1, B),
    "setup J1.2": Task(1, SETUP, 1, 4, B, resource=0),
    "J1.2": Task(1, PROCESS, 4, 6, B, pallet=0),
    "unload J1": Task(1, UNLOAD, 6, 7, resource=0, pallet=0),
    "load J2": Task(2, LOAD, 1, 3, resource=0, pallet=1),
    "setup J2": Task(2, SETUP, 4, 6, A, resource=0),
    "J2": Task(2, PROCESS, 6, 12, A, pallet=1),
    "unload J2": Task(2, UNLOAD, 12, 14, resource=0, pallet=1),
}


def changed(changes, realized=None):
    """The feasible schedule with fields of some tasks replaced, tasks dropped (None), or tasks added."""
    tasks = dict(TASKS)
    for name, change in changes.items():
        tasks[name] = tasks[name]._replace(**change) if isinstance(change, dict) else change
    return Schedule.from_tasks(SHOP, filter(None, tasks.values()), realized)


def span(start, end):
    return {"start": start, "end": end}


def found(shop, schedule):
    return [(fault.kind, fault.job, fault.machine, fault.time) for fault in check(shop, schedule)]


def test_a_feasible_schedule_passes_in_any_order_of_rows():
    schedule = changed({})
    assert check(SHOP, schedule) == []
    assert check(SHOP, schedule.rows(np.arange(len(schedule))[::-1])) == []


ON_F1 = {"load J2": {"end": 2, "pallet": 0}, "J2": {"pallet": 0}, "unload J2": {"end": 13, "pallet": 0}}
BROKEN = {
    "no task of this shop": ({"extra": Task(9, PROCESS, 2, 3, A)}, ("unknown", None, None, 2)),
    "is not scheduled": ({"J3": None, "setup J1.2": None}, ("missing", "J3", None, None)),
    "scheduled twice": ({"again": Task(3, PROCESS, 20, 21, B)}, ("duplicate", "J3", "B", 20)),
    "must be finite": ({"extra": Task(3, SETUP, 5, np.nan, B)}, ("time", "J3", "B", 5)),
    "before time 0": ({"extra": Task(3, SETUP, -1, -1, B)}, ("time", "J3", "B", -1)),
    "cannot do it": ({"J3": {"machine": A}, "setup J1.2": None}, ("machine", "J3", "A", 0)),
    "needs 3 but gets 2.999": ({"J1.1": {"end": 3.999}}, ("duration", "J1", "A", 1)),
    "needs 2 but gets 3": ({"J1.2": {"end": 7}, "unload J1": span(7, 8)}, ("duration", "J1", "B", 4)),
    "it takes 2": ({"unload J2": {"end": 13}}, ("duration", "J2", None, 12)),
    "operation 2 runs until 6": ({"unload J1": span(5, 6)}, ("precedence", "J1", None, 5)),
    "load of job J1, operation 1 runs until 1": ({"J1.1": span(0, 3)}, ("precedence", "J1", "A", 0)),
    "lacks its setup of 2": ({"setup J2": None}, ("setup", "J2", "A", 6)),
    "needs 2 but gets 1": ({"setup J2": {"end": 5}}, ("setup", "J2", "A", 4)),
    "needs 0 but gets 1": ({"extra": Task(0, SETUP, 0, 1, A, 0)}, ("setup", "J1", "A", 0)),
    "not on the machine": ({"setup J2": {"machine": B}}, ("setup", "J2", "B", 4)),
    "J3, operation 1 runs until 1": ({"setup J1.2": span(0.5, 3.5)}, ("setup", "J1", "B", 0.5)),
    "setup of job J2, operation 1 runs until 7": ({"setup J2": span(5, 7)}, ("setup", "J2", "A", 6)),
    "needs a crew": ({"setup J2": {"resource": NONE}}, ("crew", "J2", "A", 4)),
    "a crew, of which the shop has 1": ({"setup J2": {"resource": 1}}, ("crew", "J2", "A", 4)),
    "crew C1 is busy": (
        {"setup J1.2": span(2, 5), "J1.2": span(5, 7), "unload J1": span(7, 8)},
        ("crew", "J2", "A", 4),
    ),
    "needs a station": ({"load J2": {"resource": 1}}, ("station", "J2", None, 1)),
    "station S1 is busy": ({"unload J1": span(13, 14)}, ("station", "J1", None, 13)),
    "needs pallet F1 or F2": (
        {"J2": {"pallet": NONE}, "load J2": None, "unload J2": None},
        ("pallet", "J2", "A", 6),
    ),
    "takes no pallet": ({"J3": {"pallet": 7}}, ("pallet", "J3", "B", 0)),
    "lacks its load": ({"load J2": None}, ("pallet", "J2", "A", 6)),
    "lacks its unload": ({"unload J1": None}, ("pallet", "J1", "B", 4)),
    "does not change pallets": ({"extra": Task(0, UNLOAD, 4, 4, NONE, 0, 0)}, ("pallet", "J1", None, 4)),
    "not for the pallet": ({"load J2": {"pallet": 0}}, ("pallet", "J2", None, 1)),
    "pallet F1 is held": (ON_F1, ("pallet", "J2", None, 1)),
    "needs 4 but gets 2, as the machine is down for 2": ({"J2": {"end": 10}}, ("downtime", "J2", "A", 6)),
    "down from 8 to 10": ({"J2": span(8, 14), "unload J2": span(14, 16)}, ("downtime", "J2", "A", 8)),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_each_fault_is_the_one_violation_and_names_job_machine_and_time(cause):
    changes, expected = BROKEN[cause]
    assert found(SHOP, changed(changes)) == [expected]
    message = str(check(SHOP, changed(changes))[0])
    assert cause in message
    assert all(name in message for name in expected[1:3] if name)


def test_a_start_before_the_release():
    assert found(replace(SHOP, release=[0, 2, 0]), changed({})) == [("release", "J2", None, 1)]


def on_one_machine(times, spans, **features):
    shop = build_shop([Job(f"J{n}", [Operation({"A": time})]) for n, time in enumerate(times, 1)], **features)
    return shop, [Task(operation, PROCESS, *both, A) for operation, both in enumerate(spans)]


def test_every_task_under_a_long_one_overlaps_it():
    shop, tasks = on_one_machine([10, 1, 0, 1], [(0, 10), (2, 3), (5, 5), (10, 11)])
    schedule = Schedule.from_tasks(shop, tasks)
    assert found(shop, schedule) == [("overlap", "J2", "A", 2), ("overlap", "J3", "A", 5)]
    assert str(check(shop, schedule)[1]) == (
        "job J3, operation 1 on A at 5: the machine is busy with job J1, operation 1 until 10"
    )


def test_tasks_of_no_length_may_touch_others_and_rounding_is_no_fault():
    shop, tasks = on_one_machine([0.1 + 0.2, 0, 0, 1], [(0, 0.3), (0, 0), (0.3, 0.3), (0.3 - 1e-12, 1.3)])
    assert check(shop, Schedule.from_tasks(shop, tasks)) == []


def test_tasks_of_no_length_follow_each_other_in_the_order_of_their_rows():
    jobs = [Job(family, [Operation({"A": 0}, family)]) for family in "xy"]
    shop = build_shop(jobs, setups={("y", "x"): 5})
    tasks = [Task(0, PROCESS, 0, 0, A), Task(1, PROCESS, 0, 0, A)]
    assert check(shop, Schedule.from_tasks(shop, tasks)) == []
    assert found(shop, Schedule.from_tasks(shop, tasks[::-1])) == [("setup", "x", "A", 0)]


@pytest.mark.parametrize(("setup", "feasible"), [(2, False), (3, True), (4, False)])
def test_a_tenth_of_thirty_is_a_setup_of_three(setup, feasible):
    shop, tasks = on_one_machine([10, 20], [(0, 10), (15, 35)], setup_ratio=0.1)
    schedule = Schedule.from_tasks(shop, [*tasks, Task(1, SETUP, 10, 10 + setup, A)])
    assert (check(shop, schedule) == []) == feasible


def test_overlapping_downtime_counts_once():
    stops = [Downtime("A", 1, 4), Downtime("A", 2, 3), Downtime("A", 4, 5), Downtime("A", 6, 7)]
    shop, tasks = on_one_machine([3], [(0, 8)], downtime=stops)
    assert check(shop, Schedule.from_tasks(shop, tasks)) == []


def test_a_schedule_is_judged_under_its_own_disturbances():
    slower = Realization(np.array([1, 1, 1.5, 1]))
    longer = {"J2": {"end": 14}, "unload J2": span(14, 16)}
    assert found(SHOP, changed({}, slower)) == [("downtime", "J2", "A", 6)]
    assert found(SHOP, changed(longer, slower)) == []
    broken = Realization(np.ones(4), (Downtime("A", 11, 13),))
    assert found(SHOP, changed({}, broken)) == [("downtime", "J2", "A", 6)]
    assert found(SHOP, changed(longer, broken)) == []


def test_a_shop_without_pallets_takes_no_loading():
    shop, tasks = on_one_machine([1], [(1, 2)])
    assert found(shop, Schedule.from_tasks(shop, [*tasks, Task(0, LOAD, 0, 1)])) == [
        ("pallet", "J1", None, 0)
    ]


def test_an_empty_schedule_lacks_every_operation():
    faults = check(SHOP, Schedule.from_tasks(SHOP, []))
    assert [(fault.kind, fault.job) for fault in faults] == [
        ("missing", job) for job in ("J1", "J1", "J2", "J3")
    ]
