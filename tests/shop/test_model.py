import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from gprules import Downtime, GprulesError, Job, Operation, Schedule, build_shop
from gprules.shop.features import TimeBase, merged_windows
from gprules.shop.schedule import LOAD, PROCESS, SETUP, Task

JOBS = [
    Job(
        "gear", [Operation({"lathe": 4, "mill": 2}, "steel", ["F1"], "turn"), Operation({"mill": 3}, "brass")]
    ),
    Job("shaft", [Operation({"lathe": 5}, "steel")], release=2, due=9, weight=3),
]


def shop_of(jobs=JOBS, **settings):
    return build_shop(jobs, **{"pallets": {"F1": 1}} | settings)


def one_job(times=None, **job):
    return [Job("J", [Operation({"A": 1} if times is None else times)], **job)]


def test_a_shop_keeps_its_names_and_numbers():
    shop = shop_of()
    assert (shop.jobs, shop.machines, shop.num_operations) == (("gear", "shaft"), ("lathe", "mill"), 3)
    assert shop.shortest_time.tolist() == [2, 3, 5]
    assert shop.mean_time.tolist() == [3, 3, 5]
    assert shop.due.tolist() == [math.inf, 9]
    assert [shop.describe(0), shop.describe(1)] == ["job gear, operation turn", "job gear, operation 2"]


def test_features_name_what_a_scheduler_must_honor():
    assert build_shop(one_job(), crews=2).features == ()
    full = shop_of(setup_ratio=0.1, crews=1, downtime=[Downtime("mill", 1, 2)])
    assert full.features == ("releases", "setups", "crews", "pallets", "downtime")


def test_a_shop_is_immutable_and_compared_by_content():
    shop, times = shop_of(), np.array([4.0, 2, 3, 5])
    with pytest.raises(ValueError, match="read-only"):
        shop.option_time[0] = 1
    copy = replace(shop, option_time=times, name="another")
    times[0] = 7
    assert copy == shop
    assert replace(shop, option_time=times) != shop


def test_a_setup_for_one_machine_overrides_the_one_for_all():
    shop = shop_of(setups={("mill", "steel", "brass"): 7, ("steel", "brass"): 2})
    assert shop.setups.times.tolist() == [[[0, 2], [0, 0]], [[0, 7], [0, 0]]]


def test_ratio_setups_are_exact_and_spare_a_job_that_follows_itself():
    setups = shop_of(setup_ratio=0.1).setups
    job, time = np.array([0, 0, 1]), np.array([10.0, 11, 20])
    assert setups.between(job, time, np.array([0, 0, 1]), np.array([1, 2, 2]), 0).tolist() == [0, 3, 4]


def test_windows_that_touch_are_merged_and_empty_ones_dropped():
    stops = [Downtime("A", *window) for window in ((5, 6), (0, 2), (2, 3), (1, 2), (8, 8))]
    assert merged_windows(["A", "B"], stops) == [[(0, 3), (5, 6)], []]


INVALID = {
    "at least one job": lambda: build_shop([]),
    "Job J has no operations": lambda: build_shop([Job("J", [])]),
    "Two jobs are named 'J'": lambda: build_shop(one_job() * 2),
    "No machine can do job J, operation 1": lambda: build_shop(one_job({})),
    "job J, operation 1 on machine A .* not -1": lambda: build_shop(one_job({"A": -1})),
    "on machine A .* not nan": lambda: build_shop(one_job({"A": math.nan})),
    "on machine A .* not inf": lambda: build_shop(one_job({"A": math.inf})),
    "release time of job J": lambda: build_shop(one_job(release=-1)),
    "weight of job J": lambda: build_shop(one_job(weight=-1)),
    "due date of job J": lambda: build_shop(one_job(due=math.nan)),
    "Job gear, operation turn: unknown machine 'mill'": lambda: shop_of(machines=["lathe"]),
    "Job gear, operation turn: unknown pallet 'F1'": lambda: shop_of(pallets={"F2": 1}),
    "Pallet 'F1'": lambda: shop_of(pallets={"F1": -1}),
    "unknown family 'bras'. Did you mean 'brass'": lambda: shop_of(setups={("steel", "bras"): 1}),
    "Setups: unknown machine 'saw'": lambda: shop_of(setups={("saw", "steel", "brass"): 1}),
    "setup from 'steel' to 'brass'": lambda: shop_of(setups={("steel", "brass"): -1}),
    "cannot take a setup ratio": lambda: shop_of(setups={("steel", "brass"): 1}, setup_ratio=0.1),
    "setup ratio must be": lambda: shop_of(setup_ratio=-0.1),
    "number of stations": lambda: shop_of(stations=0),
    "number of crews .* not 0": lambda: shop_of(crews=0),
    "number of crews .* not 1.5": lambda: shop_of(crews=1.5),
    "Downtime: unknown machine 'saw'": lambda: shop_of(downtime=[Downtime("saw", 0, 1)]),
    "Downtime of 'mill' from 3 to 2": lambda: Downtime("mill", 3, 2),
    "no job to measure": lambda: replace(shop_of(), warmup=1, cooldown=1),
    "do not agree in length": lambda: replace(shop_of(), release=[0]),
    "lathe is listed twice": lambda: replace(shop_of(), option_machine=[0, 0, 1, 0]),
    "machine of job shaft, operation 1 is not defined": lambda: replace(
        shop_of(), option_machine=[0, 1, 1, 2]
    ),
    "unknown time unit": lambda: TimeBase("weeks"),
}


@pytest.mark.parametrize("message", INVALID)
def test_an_invalid_shop_is_refused_with_place_and_cause(message):
    with pytest.raises(GprulesError, match=message):
        INVALID[message]()


def test_a_schedule_as_a_table_of_names_and_dates():
    shop = shop_of(calendar=TimeBase("hours", datetime(2025, 3, 1)))
    tasks = [Task(0, LOAD, 0, 1, -1, 0, 0), Task(0, PROCESS, 1, 3, 1, -1, 0), Task(1, SETUP, 3, 4, 1, 1)]
    schedule = Schedule.from_tasks(shop, tasks)
    assert schedule.tasks() == tasks
    assert schedule.to_frame().to_numpy().tolist() == [
        ["gear", "turn", "load", "", "S1", "F1", 0, 1],
        ["gear", "turn", "process", "mill", "", "F1", 1, 3],
        ["gear", "2", "setup", "mill", "C2", "", 3, 4],
    ]
    assert schedule.to_frame(dates=True)["end"].iloc[-1] == datetime(2025, 3, 1, 4)
