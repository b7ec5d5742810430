from dataclasses import replace

import numpy as np
import pytest

from gprules import GprulesError, Job, Operation, Result, Schedule, build_shop
from gprules.errors import InputError, UnsupportedError
from gprules.shop.objectives import OBJECTIVES, objective_named
from gprules.shop.schedule import PROCESS, Task

STEP = [Operation({"A": 2})]
SHOP = build_shop(
    [
        Job("early", STEP, release=0, due=5, weight=1),
        Job("late", STEP, release=1, due=2, weight=2),
        Job("undated", STEP, release=2, weight=1),
        Job("later", STEP, release=7, due=6, weight=4),
    ]
)
COMPLETION = np.array([2.0, 4.0, 8.0, 10.0])
SCHEDULE = Schedule.from_tasks(
    SHOP, [Task(job, PROCESS, end - 2, end, 0) for job, end in enumerate(COMPLETION)]
)
# The flow times are 2, 3, 6 and 3, and the tardiness 0, 2, 0 and 4.
VALUES = {
    "makespan": 10,
    "mean-flowtime": 3.5,
    "max-flowtime": 6,
    "mean-weighted-flowtime": 6.5,
    "mean-tardiness": 1.5,
    "max-tardiness": 4,
    "mean-weighted-tardiness": 5,
    "tardy-jobs": 2,
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_values_worked_out_on_paper(name):
    assert SCHEDULE.value(name) == VALUES[name]
    assert objective_named(name).value(SHOP, np.array([COMPLETION] * 2)).tolist() == [VALUES[name]] * 2


def test_warm_up_and_cool_down_are_not_measured():
    assert objective_named("mean-flowtime").value(replace(SHOP, warmup=1, cooldown=1), COMPLETION) == 4.5


def test_rounding_makes_no_job_tardy():
    shop = build_shop([Job("J", STEP, due=0.3)])
    assert objective_named("tardy-jobs").value(shop, np.array([0.1 + 0.2])) == 0


def test_tardiness_needs_due_dates():
    with pytest.raises(GprulesError, match="max-tardiness needs due dates"):
        objective_named("max-tardiness").require(build_shop([Job("J", STEP)]))


def test_a_misspelled_objective_gets_the_nearest():
    with pytest.raises(GprulesError, match="Did you mean 'mean-flowtime'"):
        SCHEDULE.value("mean-flow-time")


def test_a_result_has_the_value_of_its_objective_and_a_gap_to_its_bound():
    assert Result(SCHEDULE, "max-flowtime").value == 6
    assert Result(SCHEDULE).gap is None
    assert Result(SCHEDULE, bound=8).gap == 0.25
    assert Result(SCHEDULE, status="optimal").gap == 0


def two_jobs():
    jobs = [
        Job("A", [Operation({"M": 4})], due=10),
        Job("B", [Operation({"M": 3})]),
    ]
    return build_shop(jobs)


def test_earliness_counts_only_jobs_with_a_due_date():
    completions = np.array([[4.0, 7.0], [12.0, 3.0]])
    assert objective_named("mean-earliness").value(two_jobs(), completions).tolist() == [3, 0]


def test_a_weighted_sum_adds_its_parts_and_is_not_regular():
    mixed = objective_named("makespan + 2.5*mean-earliness + 1e+1 * total-setup-time")
    assert mixed.value(two_jobs(), np.array([4.0, 7.0]), 2.0) == 7 + 2.5 * 3 + 20
    assert (mixed.needs_due_dates, mixed.needs_setup_time) == (True, True)
    with pytest.raises(UnsupportedError, match=r"tabu cannot minimize makespan \+"):
        mixed.require_regular("tabu")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("makespan + tardy-job", "Did you mean 'tardy-jobs'"),
        ("makespan +", "unknown objective ''"),
        ("-1 * makespan", "'-1' must be a number above 0"),
        ("makespan * 2", "'makespan' must be a number"),
    ],
)
def test_a_bad_sum_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        objective_named(text)
