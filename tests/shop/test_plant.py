"""Describing a plant in code: products, work centers, calendars, progress, assemblies and operators."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Calendar, Holiday, Job, Machine, Operation, Operator, Running, Shift, TimeBase, build_shop
from gprules.errors import InputError
from gprules.shop.calendars import parse_days
from gprules.shop.hours import working_hours
from gprules.shop.unbuild import parts_of
from tests.strategies import plants

DAY_SHIFT = Calendar("Day", [Shift("Mon-Fri", "08:00", "16:00")])
NIGHT = Calendar("Night", [Shift("Mon-Fri", "22:00", "06:00")])
HOURS = TimeBase("hours", datetime(2030, 1, 7))
SHAFT = [Operation({"Saw": 0.5}, name="10", setup=2), Operation({"Mill": 3}, name="20", setup=10, move=4)]


def plant(*jobs, **more):
    more = {"machines": ["Saw", Machine("Mill", 2)], "routings": {"shaft": SHAFT}, "time_base": HOURS} | more
    return build_shop(jobs or [Job("a", product="shaft")], **more)


def test_an_order_takes_its_setup_and_its_quantity_times_the_piece_time_on_each_machine_of_a_center():
    shop = plant(Job("a", product="shaft", quantity=10), Job("b", product="shaft"))
    assert shop.machines == ("Saw", "Mill 1", "Mill 2")
    assert shop.option_time.tolist() == [7, 40, 40, 2.5, 13, 13]
    assert shop.centers == {"Mill": (1, 2)}
    assert (shop.move.tolist(), shop.lag.tolist()) == ([0, 4, 0, 4], [0, 0, 0, 0])


def test_finished_work_is_left_out_and_running_work_gets_a_machine_of_its_own():
    shop = plant(
        Job("a", product="shaft", done=["10"], running=[Running("20", remaining=5)]),
        Job("b", product="shaft", done=["10"], running=[Running("20", "Mill 1")]),
        Job("c", product="shaft", done=["10", "20"]),
    )
    assert (shop.jobs, shop.operation_names, shop.running) == (("a", "b"), ("20", "20"), (0, 1))
    assert (shop.option_machine.tolist(), shop.option_time.tolist()) == ([2, 1], [5, 13])
    assert [job.name for job in parts_of(shop).jobs] == ["a", "b", "c"]


def test_operations_are_put_after_their_predecessors_and_a_child_precedes_all_that_its_parent_starts_with():
    steps = [
        Operation({"M": 1}, name="join", after=["left", "right"]),
        Operation({"M": 2}, name="left", after=[]),
        Operation({"M": 4}, name="right", after=[]),
    ]
    shop = build_shop([Job("top", steps), Job("part", [Operation({"M": 8})], parent="top")])
    arcs = shop.precedence
    assert shop.operation_names == ("left", "right", "join", "1")
    assert list(zip(arcs.earlier, arcs.later, strict=True)) == [(3, 0), (3, 1), (0, 2), (1, 2)]
    assert arcs.tails(shop.mean_time).tolist() == [3, 5, 1, 13]
    assert arcs.tails(shop.mean_time, within_jobs=True).tolist() == [3, 5, 1, 8]
    assert arcs.heads(shop.mean_time, shop.release).tolist() == [8, 8, 12, 0]


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", (0, 1, 2, 3, 4)),
        ("Sat to Mon", (0, 5, 6)),
        ("tue, Thurs.", (1, 3)),
        ("Mo|We-Th", (0, 2, 3)),
    ],
)
def test_days_are_read_in_their_usual_spellings(text, days):
    assert parse_days(text) == days == parse_days(Shift(text, "06:00", "07:00").days_text)


@settings(max_examples=60)
@given(
    st.sets(st.integers(0, 6), min_size=1),
    st.integers(0, 23),
    st.integers(0, 23),
    st.sets(st.integers(-20, 30), max_size=4),
    st.integers(0, 200),
)
def test_working_hours_agree_with_a_count_hour_by_hour(days, start, end, days_off, first_hour):
    origin = datetime(2030, 1, 7) + timedelta(hours=first_hour)
    holidays = {origin.date() + timedelta(day) for day in days_off}
    calendar = Calendar("C", [Shift(days, f"{start}:00", f"{end}:00")], holidays)
    hours = working_hours(calendar, TimeBase("hours", origin))

    def works(hour):
        since_start = origin + timedelta(hours=hour - start)
        begun = since_start.date()
        return (
            begun.weekday() in days
            and begun not in holidays
            and since_start.hour < ((end - start) % 24 or 24)
        )

    span = np.arange(-2000, 3000)
    expected = np.array([works(hour) for hour in span.tolist()])
    assert np.array_equal(hours.worked(span, span + 1), expected)
    off = np.searchsorted(hours.time_off(2999).ravel(), span[2000:], side="right") % 2
    assert np.array_equal(off == 0, expected[2000:])


@settings(max_examples=100)
@given(plants())
def test_a_shop_is_rebuilt_from_its_parts(shop):
    assert parts_of(shop).build() == shop
    slower = replace(shop, option_time=shop.option_time + 1)
    rebuilt = parts_of(slower).build()
    assert np.array_equal(rebuilt.option_time, slower.option_time)
    assert np.array_equal(rebuilt.precedence.earlier, shop.precedence.earlier)
    assert (rebuilt.running, rebuilt.features) == (shop.running, shop.features)


def on(machine, **more):
    return [Operation({machine: 1}, **more)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: plant(Job("a", product="shat")),
            "Job a has no routing: unknown product 'shat'. Did you mean",
        ),
        (lambda: plant(Job("a", product="shaft", quantity=0)), "Job a: its quantity must be above 0"),
        (
            lambda: plant(machines=["Saw", Machine("Mill", calendar="Dy")], calendars=[DAY_SHIFT]),
            "Machine Mill: unknown calendar 'Dy'",
        ),
        (lambda: plant(machines=["Saw", Machine("Mill", 10**9)]), "machines pass the limit"),
        (
            lambda: Calendar("C", [Shift("Sun", "22:00", "07:00"), Shift("Mon", "06:00", "14:00")]),
            "Sun 22:00-07:00 and Mon 06:00-14:00 overlap",
        ),
        (lambda: Calendar("C", []), "no working time"),
        (lambda: Shift("T", "06:00", "14:00"), "does not name days"),
        (lambda: Holiday("2030-01-02", "2030-01-01"), "ends before it begins"),
        (lambda: plant(calendars=[DAY_SHIFT], time_base=None), "unit"),
        (lambda: plant(Job("a", product="shaft", quantity=1e6), calendars=[DAY_SHIFT]), "100 years"),
        (
            lambda: plant(*(Job(name, product="shaft", running=[Running("10")]) for name in "ab")),
            "both running on Saw",
        ),
        (
            lambda: plant(Job("a", product="shaft", running=[Running("20")])),
            "must wait for job a, operation 10",
        ),
        (lambda: plant(Job("a", product="shaft", running=[Running("10", "Mill")])), "Mill cannot do it"),
        (
            lambda: plant(Job("a", on("Saw"), parent="b"), Job("b", on("Saw"), parent="a")),
            "cycle: a feeds b feeds a",
        ),
        (lambda: plant(Job("a", on("Saw", after=["2"]) + on("Saw"))), "cycle: 1 before 2 before 1"),
        (
            lambda: plant(Job("a", on("Saw", skill="Weld")), operators=[Operator("P", ["Grind"])]),
            "Nobody has the skill 'Weld'",
        ),
        (
            lambda: plant(
                machines=[Machine("Saw", calendar="Day"), "Mill"],
                calendars=[DAY_SHIFT, NIGHT],
                operators=[Operator("Owl", calendar="Night")],
            ),
            r"Saw and the operators .* \(Owl\) never work at the same time",
        ),
    ],
)
def test_a_plant_that_cannot_be_is_refused_with_the_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
