from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from gprules import Downtime, Job, Operation, build_shop, generate
from gprules.errors import InputError
from gprules.shop.features import TimeBase
from gprules.studies.whatif.changes import situation_of

A = Job("A", [Operation({"Saw": 2}, "a", ["F"]), Operation({"Saw": 9, "Mill": 4}, "b", ["G", "F"])], 1, 21)
B = Job("B", [Operation({"Saw": 10}, "b")], weight=3)
PARTS = {"setups": {("Saw", "a", "b"): 5, ("b", "a"): 1}, "pallets": {"F": 1, "G": 2}}
SHOP = build_shop([A, B], **PARTS)


def changed(**changes):
    return situation_of(SHOP, changes).shop


def with_steps(job, *steps):
    return replace(
        job, operations=[replace(old, **new) for old, new in zip(job.operations, steps, strict=True)]
    )


def test_an_added_machine_has_the_times_setups_and_downtime_of_its_model():
    night = Downtime("Saw", 5, 6)
    jobs = [
        with_steps(A, {"times": {"Saw": 2, "New": 2}}, {"times": {"Saw": 9, "Mill": 4, "New": 9}}),
        with_steps(B, {"times": {"Saw": 10, "New": 10}}),
    ]
    expected = build_shop(
        jobs,
        machines=["Saw", "Mill", "New"],
        setups=PARTS["setups"] | {("New", "a", "b"): 5},
        pallets=PARTS["pallets"],
        downtime=[night, replace(night, machine="New")],
    )
    shop = replace(SHOP, downtime=(night,))
    assert situation_of(shop, {"add_machine": {"like": "Saw", "name": "New"}}).shop == expected


def test_a_removed_machine_takes_its_options_and_breakdowns_along():
    changes = {"remove_machine": "Mill", "breakdowns": {"mtbf": 5, "mttr": 1, "machines": ["Mill"]}}
    situation = situation_of(SHOP, changes)
    assert situation.shop == build_shop([with_steps(A, {}, {"times": {"Saw": 9}}), B], **PARTS)
    assert situation.disturbances.realize(situation.shop, 0).breakdowns == ()


def test_copies_of_a_pallet_serve_the_same_operations():
    job = with_steps(A, {"pallets": ["F", "F (2)"]}, {"pallets": ["G", "F", "F (2)"]})
    expected = build_shop([job, B], setups=PARTS["setups"], pallets={"F": 1, "F (2)": 1, "G": 2})
    assert changed(pallet_copies={"F": 2}) == expected


def test_a_rush_job_is_due_as_soon_as_possible_and_unknown_at_first():
    situation = situation_of(SHOP, {"rush": {"like": "A", "at": 7}})
    assert situation.shop == build_shop([A, B, Job("Rush", A.operations, 7, 13, 3)], **PARTS)
    assert situation.foreseen == SHOP


def test_a_rush_job_may_have_a_route_of_its_own():
    steps = [{"times": {"Mill": 3}, "family": "a", "pallets": "G"}]
    expected = build_shop([A, B, Job("X", [Operation({"Mill": 3}, "a", ["G"])], 0, 9, 1)], **PARTS)
    assert changed(rush={"name": "X", "operations": steps, "at": 0, "due": 9, "weight": 1}) == expected


def test_factors_on_times_and_due_dates():
    assert changed(time_factor=0.7).option_time.tolist() == [1.4, 6.3, 2.8, 7]
    assert changed(time_factor={"Mill": 2}).option_time.tolist() == [2, 9, 8, 10]
    assert changed(due_factor=0.5).due.tolist() == [11, np.inf]


def test_a_job_canceled_in_advance_is_not_in_the_shop():
    assert changed(cancel="B") == build_shop([A], **PARTS)


def test_more_demand_adds_typical_jobs_to_those_of_less():
    shop = build_shop([Job(f"J{size}", [Operation({"M": size})]) for size in range(1, 51)])
    half, more, most = (situation_of(shop, {"demand": factor}).shop for factor in (0.5, 1.2, 1.4))
    assert [own.num_jobs for own in (half, more, most)] == [25, 60, 70]
    assert set(half.jobs) < set(shop.jobs) < set(more.jobs) < set(most.jobs)
    assert more.option_time.sum() / shop.option_time.sum() == pytest.approx(1.2, abs=0.02)


def test_in_a_stream_demand_speeds_up_arrivals_and_a_rush_job_is_measured():
    shop = replace(generate("J20M10F3")[0], warmup=3, cooldown=4)
    faster = situation_of(shop, {"demand": 2}).shop
    assert faster.release == pytest.approx(shop.release / 2)
    assert faster.due - faster.release == pytest.approx(shop.due - shop.release)
    rushed = situation_of(shop, {"rush": {"like": "J1", "at": 5}}).shop
    assert rushed.jobs[rushed.measured] == (*shop.jobs[shop.measured], "Rush")


def test_dates_count_from_the_shops_start():
    shop = replace(SHOP, calendar=TimeBase("hours", datetime(2026, 3, 2, 6)))
    window = {"machine": "Saw", "start": date(2026, 3, 3), "end": datetime(2026, 3, 3, 12, 30)}
    assert situation_of(shop, {"down": window}).disturbances.outages == (Downtime("Saw", 18, 30.5),)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"down": {"machine": "Mil", "start": 0, "end": 1}},
            "down: unknown machine 'Mil'. Did you mean 'Mill'",
        ),
        ({"down": {"machine": "Mill", "start": 0, "lenght": 1}}, "Did you mean 'length'"),
        ({"down": {"machine": "Mill", "start": 0}}, "either 'end' or 'length'"),
        ({"down": {"machine": "Mill", "start": 5, "end": 1}}, "after its start"),
        ({"down": {"machine": "Mill", "start": date(2026, 1, 1), "length": 1}}, "the shop has none"),
        ({"remove_machine": "Saw"}, "No machine can do job A, operation 1"),
        ({"add_machine": {"like": "Saw", "name": "Mill"}}, "Two machines are named 'Mill'"),
        ({"time_factor": {"saw": 2}}, "Did you mean 'Saw'"),
        ({"time_factor": "0.8"}, "without quotes"),
        ({"demand": 0}, "must be a number above 0"),
        ({"demand": float("nan")}, "must be a number above 0"),
        ({"crews": 1.5}, "whole number"),
        ({"crews": True}, "whole number"),
        ({"cancel": ["A", "B"]}, "every job"),
        ({"rush": {"like": "A"}}, "'at' is missing"),
        ({"rush": {"like": "A", "at": 1, "name": "B"}}, "Two jobs are named 'B'"),
        ({"rush": {"operations": [], "at": 1}}, "no operations"),
        ({"rush": {"like": "A", "at": 5}, "cancel": {"job": "Rush", "at": 2}}, "before it comes in"),
        ({"breakdowns": {"mtbf": 5}}, "'mttr' is missing"),
    ],
)
def test_a_wrong_change_says_why(changes, message):
    with pytest.raises(InputError, match=message):
        situation_of(SHOP, changes)


@pytest.mark.parametrize("key", ["crews", "stations", "pallet_copies", "due_factor"])
def test_a_change_that_could_have_no_effect_is_refused(key):
    with pytest.raises(InputError, match=f"{key}: shop has no"):
        situation_of(build_shop([B]), {key: 2})
