import csv
from dataclasses import replace

import pytest
from hypothesis import given, settings

import gprules
from gprules import Calendar, Job, Machine, Operation, Shift, TimeBase, build_shop
from gprules.shop.bounds import lower_bound
from gprules.shop.objectives import OBJECTIVES
from tests.exact.cases import MAKESPAN, one_step_jobs, tiny_shops
from tests.exact.exhaustive import optimum
from tests.helpers import DATA, needs_shared


def on_pallets(*pallets):
    """A job for each list of pallets, on a machine of its own."""
    return [Job(f"J{n}", [Operation({f"M{n}": 2}, pallets=own)]) for n, own in enumerate(pallets)]


def test_a_job_takes_its_release_and_its_shortest_times():
    job = Job("A", [Operation({"M1": 3, "M2": 2}), Operation({"M1": 4.5})], release=10)
    assert lower_bound(build_shop([job])) == pytest.approx(16.5)


def test_a_machine_waits_for_its_first_operation_and_is_followed_by_a_last():
    jobs = [Job(n, [Operation({f"in{n}": 2}), Operation({"M": 5}), Operation({f"out{n}": 1})]) for n in "ABC"]
    assert lower_bound(build_shop(jobs)) == 2 + 15 + 1


def test_machines_share_the_work_and_whole_times_round_up():
    assert lower_bound(build_shop(one_step_jobs(*[{"M1": 3, "M2": 3}] * 5))) == 8


def test_stations_do_every_load_and_unload():
    shop = build_shop(on_pallets(["F"], ["G"], ["H"]), pallets=dict.fromkeys("FGH", 5))
    assert (lower_bound(shop), lower_bound(replace(shop, stations=2))) == (30, 15)


def test_a_pallet_carries_one_job_at_a_time():
    pallets = {"F": 1, "G": 1}
    assert lower_bound(build_shop(on_pallets(*[["F"]] * 4), pallets=pallets, stations=4)) == 16
    assert lower_bound(build_shop(on_pallets(*[["F", "G"]] * 4), pallets=pallets, stations=4)) == 8


@pytest.mark.parametrize(("second", "bound"), [(["G"], 2 + 2 + 6), (["F", "G"], 2 + 2)])
def test_only_a_forced_change_of_pallet_counts(second, bound):
    job = Job("A", [Operation({"M": 1}, pallets=["F"]), Operation({"M": 1}, pallets=second)])
    assert lower_bound(build_shop([job], pallets={"F": 1, "G": 3})) == bound


def test_jobs_that_are_not_measured_do_not_count():
    shop = build_shop(one_step_jobs({"M": 50}, {"M": 2}, {"M": 70}))
    assert lower_bound(replace(shop, warmup=1, cooldown=1)) == 2


@settings(max_examples=60)
@given(tiny_shops())
def test_no_schedule_beats_it(shop):
    assert lower_bound(shop) <= optimum(shop, MAKESPAN) + 1e-9


@needs_shared
def test_it_is_below_every_best_known_makespan():
    with (DATA / "best_known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (DATA / "fjsp" / row["family"]).is_dir()]
    assert len(rows) > 100
    for row in rows:
        shop = gprules.read(DATA / "fjsp" / row["family"] / f"{row['name']}.fjs")
        assert lower_bound(shop) <= float(row["upper"]), row


def test_branches_of_a_job_run_side_by_side_and_a_parent_waits_for_its_parts():
    fork = [
        Operation({"M1": 4}, move=1),
        Operation({"M2": 3}, after=[]),
        Operation({"M3": 2}, after=["1", "2"]),
    ]
    assert lower_bound(build_shop([Job("A", fork)])) == 4 + 1 + 2
    shop = build_shop([Job("A", fork, parent="B"), Job("B", [Operation({"M4": 5})], due=2)])
    assert (lower_bound(shop), lower_bound(shop, OBJECTIVES["max-tardiness"])) == (12, 10)
    assert lower_bound(replace(shop, cooldown=1)) == 7


def test_a_batch_shares_its_time_and_operators_do_not():
    jobs = [Job(f"J{number}", [Operation({"Oven": 6}, batch="hot")]) for number in range(4)]
    assert lower_bound(build_shop(jobs, machines=[Machine("Oven", batch_size=2)])) == 12
    shop = build_shop(one_step_jobs({"M1": 3}, {"M2": 3}, {"M3": 3}, {"M4": 3}))
    assert lower_bound(shop.with_resources(operators=2)) == 6


@pytest.mark.parametrize(("jobs", "bound"), [(4, 16), (5, 24 + 8 + 2)])
def test_a_work_center_gets_through_its_load_only_in_its_shifts(jobs, bound):
    shop = build_shop(
        one_step_jobs(*[{"Mill": 4}] * jobs),
        machines=[Machine("Mill", count=2, calendar="Day"), Machine("Saw")],
        calendars=[Calendar("Day", [Shift("Mon-Fri", "08:00", "16:00")])],
        time_base=TimeBase("hours"),
    )
    assert lower_bound(shop) == bound
