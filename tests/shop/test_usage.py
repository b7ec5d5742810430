import pytest
from hypothesis import given

from gprules import (
    Calendar,
    Disturbances,
    Downtime,
    Job,
    Machine,
    Operation,
    Operator,
    Shift,
    TimeBase,
    build_shop,
    solve,
)
from gprules.shop import usage
from tests.strategies import shops


def test_usage_leaves_out_pauses_for_downtime():
    jobs = [Job("A", [Operation({"M": 4}, "a", ["F"])]), Job("B", [Operation({"M": 6}, "b")], release=5)]
    shop = build_shop(jobs, setups={("a", "b"): 2}, crews=1, pallets={"F": 1})
    # A is loaded by 1 and runs until 8, with a pause of 3. B is set up by 10 and ends at 16.
    schedule = solve(shop, "fifo", disturbances=Disturbances(outages=(Downtime("M", 2, 5),))).schedule
    assert usage.resource_use(schedule) == [
        ("machine", "M", 10, 2, 3, 13, 1),
        ("crew", "C1", 0, 2, 0, 16, 1),
        ("station", "S1", 2, 0, 0, 16, 1),
        ("pallet", "F", 6, 0, 0, 16, 1),
    ]
    assert usage.resource_use(schedule)[0].utilization == 12 / 13
    assert usage.waits(schedule).tolist() == [3, 5]
    assert usage.setup_time(schedule) == 2


@given(shops())
def test_machines_do_the_planned_work_and_nothing_is_over_full(shop):
    schedule = solve(shop, "spt").schedule
    uses = usage.resource_use(schedule)
    assert all(0 <= use.utilization <= 1 + 1e-9 for use in uses)
    chosen = {(task.operation, task.machine) for task in schedule.tasks()}
    options = zip(shop.option_operation, shop.option_machine, shop.option_time, strict=True)
    planned = sum(time for operation, machine, time in options if (operation, machine) in chosen)
    assert sum(use.work for use in uses if use.kind == "machine") == pytest.approx(planned)


def test_those_who_stand_in_for_each_other_count_as_one_in_the_bottleneck():
    jobs = [Job("A", [Operation({"Mill": 8}, skill="mill")]), Job("B", [Operation({"Saw": 6}, skill="saw")])]
    people = [Operator("Miller", ["mill"], 4), Operator("Sawyer", ["saw"])]
    shop = build_shop(jobs, machines=[Machine("Mill", 2), "Saw"], operators=people)
    pooled = usage.pooled_utilization(shop, usage.resource_use(solve(shop, "spt").schedule))
    assert pooled == {
        "Saw": 0.75,
        "work center Mill": 0.5,
        "the operators for mill": 0.25,
        "operator Sawyer": 0.75,
    }
    assert usage.bottleneck(pooled) == ("Saw", 0.75)


def test_utilization_counts_working_time_and_a_batch_once():
    shop = build_shop(
        [Job(name, [Operation({"Oven": 10}, batch="hot")]) for name in "AB"],
        machines=[Machine("Oven", batch_size=4)],
        operators=[Operator("Baker", calendar="Day")],
        calendars=[Calendar("Day", [Shift("daily", "00:00", "08:00")])],
        time_base=TimeBase("hours"),
    )
    uses = usage.resource_use(solve(shop, "spt").schedule)
    assert uses == [
        ("machine", "Oven", 10, 0, 0, 26, 0.5),
        ("operator", "Baker", 10, 0, 16, 10, 1),
    ]
    assert usage.pooled_utilization(shop, uses) == {"Oven": 5 / 26, "operator Baker": 1}
