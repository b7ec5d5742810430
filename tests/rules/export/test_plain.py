"""Given only raw data, a plain rule's SQL and Python must see and pick what the simulator does."""

import csv
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from gprules import Job, Operation, Rule, build_shop, read, solve
from gprules.errors import GprulesError, UnsupportedError
from gprules.rules.export import export, write_export
from gprules.rules.export.plain.raw_data import COLUMNS, raw_data
from gprules.rules.export.plain.sheet_formulas import TERMINAL_CELLS
from gprules.rules.export.plain.sheets import EXAMPLE
from gprules.rules.export.plain.sql_tables import inserts
from gprules.rules.export.plain.sql_views import TERMINAL_COLUMNS
from gprules.rules.named import named_rule
from gprules.shop.calendars import Calendar, Shift
from gprules.shop.features import TimeBase
from gprules.shop.parts import Machine, Operator, Running
from tests.helpers import SHARED, needs_shared
from tests.rules.export.mistakes import MISTAKES, with_mistake
from tests.rules.export.moments import PLAIN, RULE, moments, plant

RUNS = pytest.mark.parametrize(
    ("count", "rule", "dated"), [(200, RULE, True), (25, RULE, False), (25, named_rule("watc"), True)]
)


def first_places(listed):
    return {machine: (job, operation) for machine, place, job, operation in listed if place == 1}


def assert_same_terminals(found, moment, rule):
    assert found.keys() == moment.terminals.keys()
    for key, values in found.items():
        expected = {name: moment.terminals[key][name] for name in rule.priority.terminals()}
        assert {name: values[name] for name in expected} == pytest.approx(expected, abs=1e-7), key


def python_module(rule, **options):
    module = {"__name__": "exported"}
    exec(export(rule, "python", **options), module)
    return module


def as_text(data):
    """As a CSV reader would give the tables."""
    return {
        name: [
            {key: "" if cell is None else str(cell) for key, cell in row._asdict().items()}
            for row in data.rows(name)
        ]
        for name in COLUMNS
    }


def test_every_export_can_work_out_every_plain_terminal():
    assert set(PLAIN) == set(TERMINAL_COLUMNS) == set(TERMINAL_CELLS) == set(RULE.priority.terminals())


def test_the_moments_cover_what_is_hard():
    seen = [one for moment in moments(200) for one in moment.terminals.values()]
    assert sum(one["WTTD"] < 0 for one in seen) > 20
    assert sum(one["WTTD"] != one["TTD"] for one in seen) > 200
    assert len({one["SHIFT"] for one in seen}) > 50
    assert sum(moment.winner != next(iter(moment.terminals)) for moment in moments(200)) > 50


@RUNS
def test_sql_picks_what_the_simulator_picks(database, count, rule, dated):
    database.start_with(export(rule, "sql", dialect=database.dialect, shop=plant(9, dated)))
    emptied = "".join(f"DELETE FROM {table};" for table in ("clock", *COLUMNS))
    names = rule.priority.terminals()
    for number, moment in enumerate(moments(count, rule, dated)):
        database.run(emptied + "".join(inserts(moment.data)))
        assert first_places(database.rows("SELECT * FROM dispatch_list"))[moment.center] == moment.winner
        if number < 30:
            rows = database.rows(
                f"SELECT machine, job, operation, {', '.join(names)} FROM dispatch_terminals"
            )
            found = {
                row[1:3]: dict(zip(names, row[3:], strict=True)) for row in rows if row[0] == moment.center
            }
            assert_same_terminals(found, moment, rule)


@RUNS
def test_python_picks_what_the_simulator_picks(count, rule, dated):
    module = python_module(rule)
    for moment in moments(count, rule, dated):
        tables, (now, start, unit) = as_text(moment.data), list(vars(moment.data).values())[:3]
        listed = module["dispatch_list"](**tables, now=str(now), start=start, unit=unit)
        assert first_places(listed)[moment.center] == moment.winner
        queue = module["waiting_operations"](tables, module["PresentTime"](now, start, unit))[moment.center]
        assert_same_terminals({(one["job"], one["operation"]): one for one in queue}, moment, rule)


def started_first(shop, rule):
    """When work first starts, and what each work center then takes first, in the order of machines."""
    schedule, firsts = solve(shop, rule).schedule, {}
    centers = {machine: name for name, own in shop.centers.items() for machine in own}
    for row in sorted(
        (schedule.start == schedule.start.min()).nonzero()[0], key=lambda row: schedule.machine[row]
    ):
        operation, machine = schedule.operation[row], schedule.machine[row]
        if operation not in shop.running:
            names = shop.jobs[shop.operation_job[operation]], shop.operation_name(operation)
            firsts.setdefault(centers.get(machine, shop.machines[machine]), names)
    return schedule.start.min(), firsts


@needs_shared
@pytest.mark.parametrize("name", ["machine_shop", "sheet_metal"])
def test_a_plant_is_listed_alike_everywhere(database, name, tmp_path):
    shop = read(SHARED / "plants" / name)
    database.start_with(export(RULE, "sql", dialect=database.dialect, shop=shop))
    time, firsts = started_first(shop, RULE)
    now = str(shop.time_base.origin + timedelta(minutes=time))
    database.run(f"UPDATE clock SET now = '{now}'")
    listed = database.rows("SELECT machine, place, job, operation FROM dispatch_list")
    # The first center to pick sees the queues as the list does.
    center, first = next(iter(firsts.items()))
    assert first_places(listed)[center] == first
    write_export(RULE, tmp_path / "rule.py", shop=shop)
    done = subprocess.run(
        [sys.executable, "-I", "-S", "rule.py", now], cwd=tmp_path, capture_output=True, text=True
    )
    titles, *printed = csv.reader(done.stdout.splitlines())
    assert titles == ["machine", "place", "job", "operation"]
    assert sorted(printed) == sorted([*map(str, row)] for row in listed)


def test_progress_setups_and_batches_leave_the_first_place_to_the_rule(sqlite):
    def steps(time):
        return [Operation({"Mill": time}, "steel"), Operation({"Oven": time}, "brass", batch="hot")]

    jobs = [Job("running", steps(1), running=[Running("1", remaining=3)]), Job("late", steps(1), release=5)]
    jobs += [Job(f"new {time}", steps(time)) for time in (7, 4)]
    jobs += [Job(f"milled {time}", steps(time), done=["1"]) for time in (9, 2)]
    machines = [Machine("Mill", 2), Machine("Oven", batch_size=2)]
    shop = build_shop(jobs, machines=machines, setups={("steel", "brass"): 2})
    expected = [("Mill", 1, "new 4", "1"), ("Mill", 2, "new 7", "1")]
    expected += [("Oven", 1, "milled 2", "2"), ("Oven", 2, "milled 9", "2")]
    sqlite.start_with(export(Rule("PT"), "sql", shop=shop))
    assert sqlite.rows("SELECT * FROM dispatch_list") == expected
    assert python_module(Rule("PT"), shop=shop)["dispatch_list"]() == expected
    assert started_first(shop, Rule("PT"))[1]["Mill"] == ("new 4", "1")


@pytest.mark.parametrize("mistake", MISTAKES, ids=str)
def test_a_mistake_in_the_data_is_an_error(database, mistake):
    data = with_mistake(*mistake)
    database.start_with(export(RULE, "sql", dialect=database.dialect))
    with pytest.raises(database.Error):
        database.run("".join(inserts(data)) + "SELECT * FROM dispatch_list WHERE place = 1;")
    with pytest.raises(ValueError, match=mistake[0]):
        python_module(RULE)["dispatch_list"](**as_text(data), now=data.now)


def test_an_error_of_the_view_says_what_is_wrong(database):
    database.start_with(export(RULE, "sql", dialect=database.dialect))
    database.run("".join(inserts(EXAMPLE)))
    assert len(database.rows("SELECT * FROM dispatch_list")) == 4
    database.run("DELETE FROM work_centers WHERE machine = 'Mill'")
    with pytest.raises(database.Error, match="work_centers lacks Mill"):
        database.rows("SELECT * FROM dispatch_list")
    database.run("DELETE FROM clock")
    with pytest.raises(database.Error, match="clock must have one row"):
        database.rows("SELECT * FROM dispatch_list")


def test_a_due_date_in_the_year_9999_is_counted_exactly(database):
    never = EXAMPLE.open_operations[0]._replace(due=datetime(9999, 12, 31, 12))
    database.start_with(export(Rule("WTTD"), "sql", dialect=database.dialect))
    database.run("".join(inserts(replace(EXAMPLE, open_operations=[never]))))
    weeks = ((never.due - EXAMPLE.now).days - 4) / 7  # From a Monday to a Friday, with one holiday.
    assert database.rows("SELECT WTTD FROM dispatch_terminals") == [(60 * (40 * weeks + 28),)]


def small_shop(*operations, **parts):
    return build_shop([Job("J", operations)], **parts)


GROUP = [Machine("A", group="G", calendar="Day"), Machine("B", group="G")]
HOURS = {"calendars": [Calendar("Day", [Shift("Mon", "06:00", "14:00")])], "time_base": TimeBase("hours")}


@pytest.mark.parametrize(
    ("shop", "cause"),
    [
        (
            small_shop(Operation({"A": 1, "B": 2})),
            "alternative machines .*job J, operation 1 can run on A or B",
        ),
        (small_shop(Operation({"A": 1}), Operation({"A": 1}, after=[])), "jobs that fork or join"),
        (small_shop(Operation({"A": 1}), operators=[Operator("Ann")]), "operators"),
        (small_shop(Operation({"A": 1}, pallets=["P"]), pallets={"P": 1}), "pallets"),
        (
            small_shop(Operation({"G": 1}), Operation({"A": 1}), machines=GROUP, **HOURS),
            "A serves both G and A",
        ),
        (small_shop(Operation({"G": 1}), machines=GROUP, **HOURS), r"different calendars \(G\)"),
    ],
)
def test_what_a_list_cannot_express_is_refused_by_name(shop, cause):
    with pytest.raises(UnsupportedError, match=cause):
        raw_data(RULE, shop)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (Rule("PT + SOON"), "reads SOON"),
        (Rule("PT", scheme="pair"), "has the pair scheme"),
        (Rule("PT", relative_times=True), "has relative times"),
    ],
)
def test_only_a_plain_rule_takes_a_shop(rule, cause):
    with pytest.raises(GprulesError, match=f"{cause}.*--terminals plain"):
        export(rule, "sql", shop=plant(9))
    assert "dispatch_list" not in export(rule, "sql") + export(rule, "python")
