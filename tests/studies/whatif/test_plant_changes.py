"""A planner's questions, on a plant small enough to work out beforehand."""

from dataclasses import replace
from datetime import datetime, time

import pytest

from gprules import Calendar, Job, Machine, Operation, Operator, Running, Shift, TimeBase, build_shop, solve
from gprules.errors import InputError
from gprules.shop.unbuild import parts_of
from gprules.studies.whatif.changes import situation_of
from gprules.studies.whatif.study import whatif

DAY = Calendar("Day", [Shift("Mon-Fri", "08:00", "16:00")])
# Time 0 is a Friday at 08:00.
FRIDAY = TimeBase("hours", datetime(2030, 1, 11, 8))
ROUTINGS = {
    "Gear": [Operation({"Mill": 1}, setup=2, move=1), Operation({"Saw": 0.5}, skill="cut")],
    "Box": [Operation({"Saw": 1}, skill="fit")],
}
PLANT = build_shop(
    [
        Job("Box 1", product="Box", quantity=2, due=100),
        Job("Gear 1", product="Gear", quantity=4, parent="Box 1"),
        Job("Gear 2", product="Gear", quantity=2, due=50, running=[Running("1", "Mill 2", 3)]),
    ],
    routings=ROUTINGS,
    machines=[Machine("Mill", 2, calendar="Day"), Machine("Saw", calendar="Day")],
    operators=[Operator("Sawyer", ["cut"], 2, "Day"), Operator("Fitter", ["fit"], 1, "Day")],
    calendars=[DAY],
    time_base=FRIDAY,
)


def changed(shop=PLANT, **changes):
    return situation_of(shop, changes).shop


def ends(shop):
    return dict(zip(shop.jobs, solve(shop, "spt").schedule.completion.tolist(), strict=True))


def two_mills(**changes):
    """When 20 hours of work end on each of two mills that work days."""
    jobs = [Job(name, [Operation({name: 20})]) for name in ("Mill 1", "Mill 2")]
    shop = build_shop(jobs, machines=[Machine("Mill", 2, calendar="Day")], calendars=[DAY], time_base=FRIDAY)
    return list(ends(changed(shop, **changes)).values())


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [100, 100]),
        ({"add_shift": {"days": "Mon-Fri", "start": "16:00", "end": "24:00"}}, [76, 76]),
        ({"add_shift": {"days": "Fri", "start": time(14), "hours": 14, "machines": "Mill 2"}}, [100, 20]),
        ({"add_shift": {"days": "Sun", "start": "22:00", "hours": 12, "calendars": "Day"}}, [74, 74]),
        ({"add_shift": {"days": "Sat", "start": "08:00", "hours": 0}}, [100, 100]),
        ({"overtime": {"start": datetime(2030, 1, 12, 8), "hours": 6, "machines": "Mill"}}, [78, 78]),
        ({"overtime": {"start": 24, "end": 36, "machines": ["Mill 1"]}}, [36, 100]),
        ({"maintenance": {"machine": "Mill", "start": 0, "length": 1}}, [101, 101]),
        ({"time_factor": {"Mill 2": 0.1, "Mill": 0.2}}, [4, 2]),
    ],
)
def test_more_hours_end_the_work_sooner(changes, expected):
    assert two_mills(**changes) == expected


def test_overtime_repeats_for_the_weeks_given_and_only_for_those_named():
    shop = changed(overtime={"start": 24, "hours": 4, "weeks": 2, "machines": "Saw", "operators": "Sawyer 1"})
    assert [calendar.overtime for calendar in shop.calendars] == [(), ((24, 28), (192, 196))]
    assert (shop.machine_calendar.tolist(), shop.staff.calendar.tolist()) == ([0, 0, 1], [1, 0, 0])


def test_one_more_machine_joins_its_centers_queue():
    shop = changed(add_machine=[{"like": "Mill"}, {"like": "Saw"}, {"like": "Mill 1", "name": "Big"}])
    assert {name: [shop.machines[own] for own in members] for name, members in shop.centers.items()} == {
        "Mill": ["Mill 1", "Mill 2", "Mill 3", "Big"],
        "Saw": ["Saw", "Saw (2)"],
    }
    assert shop.option_center.tolist().count(-1) == 1  # The running operation.
    assert set(shop.machine_calendar) == {0}
    assert parts_of(shop).routings == parts_of(PLANT).routings


def test_a_removed_machine_leaves_the_others_their_names():
    shop = changed(remove_machine="Mill 1")
    assert (shop.machines, shop.centers) == (("Mill 2", "Saw"), {"Mill": (0,)})


def test_a_larger_order_needs_more_of_its_parts_but_no_more_setup():
    shop = changed(quantity={"Box 1": 5})
    assert shop.order_book.quantity.tolist() == [5, 10, 2]
    assert shop.option_time.tolist() == [5, 12, 12, 5, 3, 1]


def test_a_rush_order_of_a_product_is_due_when_it_could_be_done_alone():
    shop = changed(rush={"product": "Gear", "quantity": 4, "at": 1})
    # It is milled by 15:00 and moved by 16:00, and then sawn on Monday.
    assert (shop.jobs[-1], shop.release[-1], shop.due[-1]) == ("Rush", 1, 74)


def test_an_order_is_copied_whole_and_canceled_with_its_parts():
    situation = situation_of(PLANT, {"rush": {"like": "Box 1", "quantity": 1, "at": 2}})
    assert situation.rush == ("Rush", "Rush: Gear 1")
    assert situation.shop.order_book.quantity[-2:].tolist() == [1, 2]
    assert situation.foreseen == PLANT
    doubled = changed(demand=2)
    assert doubled.parent.tolist() == [-1, 0, -1, -1, 3, -1]
    assert doubled.running == PLANT.running
    assert changed(cancel="Box 1").jobs == ("Gear 2",)
    assert dict(situation_of(PLANT, {"cancel": {"job": "Box 1", "at": 3}}).canceled) == {
        "Box 1": 3,
        "Gear 1": 3,
    }


def test_people_are_added_and_taught():
    shop = changed(
        add_operator={"skills": "fit", "count": 2}, teach={"operator": "Sawyer", "skills": "fit", "count": 1}
    )
    able = shop.staff.qualified[:, shop.skills.names.index("fit")].tolist()
    assert dict(zip(shop.staff.names, able, strict=True)) == {
        "Sawyer 1": True,
        "Sawyer 2": False,
        "Fitter": True,
        "Fitter (2) 1": True,
        "Fitter (2) 2": True,
    }
    assert set(shop.staff.calendar) == {0}


def test_the_answers_name_people_and_centers_as_the_bottleneck():
    shop = build_shop(
        [Job(f"J{number}", [Operation({"Booth": 4}, skill="weld")]) for number in range(6)],
        machines=[Machine("Booth", 3)],
        operators=[Operator("Welder", ["weld"]), Operator("Fitter", ["fit"], 3)],
    )
    cases = {"Teach": {"teach": {"operator": "Fitter", "skills": "weld", "count": [1, 3]}}}
    table = whatif({"shop": shop, "methods": "spt", "cases": cases}, workers=1).table
    assert table["mean"].tolist() == [24, 12, 8]
    assert table.bottleneck.tolist() == ["operator Welder", "the operators for weld", "work center Booth"]


def test_the_number_of_operators_is_set_for_the_base_and_can_be_swept():
    shop = build_shop([Job(name, [Operation({name: 2})]) for name in "ABC"])
    scenario = {"shop": shop, "methods": "spt", "cases": {"Hire": {"operators": [2, 3]}}}
    assert whatif(scenario, operators=1, workers=1).table["mean"].tolist() == [6, 4, 2]


def test_a_shop_with_batches_is_planned_again_by_rules():
    steps = [Operation({"Oven": 4, "Kiln": 5}, batch="hot")]
    jobs = [Job(name, steps, release=2) for name in "AB"]
    shop = build_shop(jobs, machines=[Machine("Oven", batch_size=2), Machine("Kiln", batch_size=2)])
    base = {
        "down": [{"machine": name, "start": 1, "length": time} for name, time in (("Oven", 20), ("Kiln", 2))]
    }
    result = whatif({"shop": shop, "methods": "spt", "base": base, "replications": 1}, workers=1)
    means = dict(zip(result.table.reaction, result.table["mean"], strict=True))
    assert (means["shift"], means["replan"]) == (25, 8)
    assert "several rules" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"quantity": {"Gear 2": 9}}, "job Gear 2 has begun"),
        ({"quantity": {"Box 1": 0}}, r"quantity\.Box 1 must be a number above 0"),
        ({"remove_machine": "Mill 2"}, "job Gear 2, operation 1 is running on Mill 2"),
        ({"remove_machine": "Mill"}, "is a work center"),
        ({"rush": {"product": "Gears", "quantity": 1, "at": 0}}, "Did you mean 'Gear'"),
        ({"rush": {"product": "Gear", "at": 0}}, "needs a 'quantity'"),
        ({"teach": {"operator": "Fitter", "skills": "cutt"}}, "Did you mean 'cut'"),
        ({"teach": {"operator": "Fitter", "skills": "cut", "count": 2}}, "stands for only 1"),
        ({"add_operator": {}}, "give 'like'"),
        ({"add_operator": {"like": "Fitter", "calendar": "Night"}}, "unknown calendar 'Night'"),
        ({"operators": 2}, "operators of its own"),
        ({"add_shift": {"days": "Caturday", "start": "6:00", "hours": 4}}, "does not name days"),
        ({"add_shift": {"days": "Sat", "start": 6, "hours": 4}}, "start must be text, or a time of day"),
        ({"overtime": {"start": 24}}, "either 'end' or 'hours'"),
        ({"overtime": {"start": 24, "end": 20}}, "end after its start"),
        ({"overtime": {"start": 24, "hours": 1, "machines": "Mil"}}, "Did you mean 'Mill'"),
    ],
)
def test_a_wrong_question_says_why(changes, message):
    with pytest.raises(InputError, match=message):
        situation_of(PLANT, changes)


def test_hours_are_not_added_to_what_never_stops():
    shift = {"days": "Sat", "start": "06:00", "hours": 4}
    plain = build_shop([Job("A", [Operation({"M": 1})])])
    with pytest.raises(InputError, match="has no calendars"):
        changed(plain, add_shift=shift)
    tireless = replace(PLANT, equipment=(PLANT.equipment[0], Machine("Saw")))
    with pytest.raises(InputError, match="Saw has no calendar"):
        changed(tireless, add_shift=shift | {"machines": "Saw"})
