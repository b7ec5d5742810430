from dataclasses import replace
from datetime import datetime

import pytest
from openpyxl import load_workbook

import gprules
from gprules import GprulesError, Job, Operation, Schedule, build_shop
from gprules.formats import read_schedule, require_schedule_format
from gprules.shop.features import TimeBase
from gprules.shop.parts import Machine, Operator
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Task
from tests.helpers import cli

SHOP = build_shop(
    [
        Job("=1+1", [Operation({"<script>": 1 / 3}, "a", ["F1"], "0010")]),
        Job("007", [Operation({"<script>": 2}, "b", name="20")]),
    ],
    setups={("a", "b"): 1},
    crews=1,
    pallets={"F1": 1},
)
TASKS = [
    Task(0, LOAD, 0, 1, resource=0, pallet=0),
    Task(0, PROCESS, 1, 1 + 1 / 3, machine=0, pallet=0),
    Task(0, UNLOAD, 2, 3, resource=0, pallet=0),
    Task(1, SETUP, 2, 3, machine=0, resource=0),
    Task(1, PROCESS, 3, 5, machine=0),
]
HEADER = "job,operation,task,machine,resource,pallet,start,end\n"
START = datetime(2030, 1, 7, 6)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "xlsx"])
@pytest.mark.parametrize(
    "calendar", [None, TimeBase("days"), TimeBase("minutes", START), TimeBase("seconds", START)]
)
def test_a_schedule_comes_back_feasible(tmp_path, suffix, calendar):
    shop = replace(SHOP, calendar=calendar)
    schedule = Schedule.from_tasks(shop, TASKS)
    gprules.write(schedule, tmp_path / f"plan.{suffix}")
    back = read_schedule(shop, tmp_path / f"plan.{suffix}")
    assert back == schedule
    assert gprules.check(shop, back) == []


def test_the_table_has_the_users_names_and_dates(tmp_path):
    schedule = Schedule.from_tasks(replace(SHOP, calendar=TimeBase("hours", START)), TASKS)
    gprules.write(schedule, tmp_path / "plan.csv")
    lines = (tmp_path / "plan.csv").read_text("utf-8").splitlines(keepends=True)
    assert lines[0] == HEADER
    assert lines[4] == "007,20,setup,<script>,C1,,2030-01-07 08:00:00,2030-01-07 09:00:00\n"
    gprules.write(schedule, tmp_path / "plan.xlsx")
    row = load_workbook(tmp_path / "plan.xlsx")["schedule"][3]
    dates = [datetime(2030, 1, 7, 7), datetime(2030, 1, 7, 7, 20)]
    assert [cell.value for cell in row] == ["=1+1", "0010", "process", "<script>", None, "F1", *dates]
    assert row[0].data_type == "s"


def test_a_planners_own_table(tmp_path):
    (tmp_path / "plan.csv").write_text(
        "Monday\nOrder;Step;Work center;Start;Finish\n=1+1;10;<script>;1,5;2\n"
    )
    assert read_schedule(SHOP, tmp_path / "plan.csv").tasks() == [Task(0, PROCESS, 1.5, 2, machine=0)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("008,20,process,<script>,,,0,1", "unknown job '008'"),
        ("007,10,process,<script>,,,0,1", "unknown operation.*'10'"),
        ("007,20,wait,<script>,,,0,1", "unknown task 'wait'"),
        ("007,20,process,M9,,,0,1", "unknown machine 'M9'"),
        ("007,20,process,,,,0,1", "the machine is missing"),
        ("007,20,setup,<script>,S1,,0,1", "a setup task cannot use S1"),
        ("007,20,process,<script>,,F9,0,1", "unknown pallet 'F9'"),
        ("007,20,process,<script>,,,0,", "the end is missing"),
        ("007,20,process,<script>,,,0,1:30", "the shop's have none"),
        ("007,20,process,<script>,,,2030-01-07,2030-01-08", "the moment at which work starts"),
    ],
)
def test_a_bad_row_names_place_and_cause(tmp_path, row, message):
    (tmp_path / "plan.csv").write_text(f"{HEADER}{row}\n")
    with pytest.raises(GprulesError, match=rf"plan\.csv, line 2.*{message}"):
        read_schedule(SHOP, tmp_path / "plan.csv")


def test_a_suffix_is_refused_before_a_run():
    assert require_schedule_format("plan.XLSX") == "xlsx"
    with pytest.raises(GprulesError, match="csv, tsv, xlsx, json"):
        require_schedule_format("plan.fjs")


OVEN = build_shop(
    [Job(name, [Operation({"Oven": 5}, batch="hot", skill="fire")]) for name in "ABC"],
    machines=[Machine("Oven", batch_size=2)],
    operators=[Operator("=Smith", "fire", count=2)],
)
BAKED = Schedule.from_tasks(
    OVEN, [Task(0, PROCESS, 0, 5, 0, 1), Task(1, PROCESS, 0, 5, 0, 1), Task(2, PROCESS, 5, 10, 0, 0)]
)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "xlsx"])
def test_operators_and_batches_come_back(tmp_path, suffix, caplog):
    gprules.write(BAKED, tmp_path / f"plan.{suffix}")
    assert read_schedule(OVEN, tmp_path / f"plan.{suffix}") == BAKED
    assert not gprules.check(OVEN, BAKED)
    assert not caplog.text


def test_only_operators_and_batches_raise_the_version(tmp_path):
    for schedule, version in ((BAKED, 2), (Schedule.from_tasks(SHOP, TASKS), 1)):
        gprules.write(schedule, tmp_path / "plan.json")
        text = (tmp_path / "plan.json").read_text()
        assert f'"version": {version}' in text
        assert ('"operator": "=Smith 2", "batch": "B1"' in text) == (version == 2)


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("B2", "late", 0, "Feasible: makespan 10"),
        ("C,1,", "C,1.0,", 0, "Feasible"),
        ("B2", "", 0, "Feasible"),
        (
            "B2",
            "B1",
            1,
            "job C, operation 1 is in batch B1, but does not share machine, start and end with line 2",
        ),
        ("B1\nC", "B7\nC", 1, "is in batch B7, but runs together with line 2, of batch B1"),
        ("'=Smith 1", "", 1, "operator: "),
        ("'=Smith 1", "Smyth", 2, "unknown operator 'Smyth'"),
    ],
)
def test_check_judges_both_columns(tmp_path, old, new, code, message):
    shop, plan = tmp_path / "shop.json", tmp_path / "plan.csv"
    gprules.write(OVEN, shop)
    gprules.write(BAKED, plan)
    plan.write_text(plan.read_text("utf-8").replace(old, new), "utf-8")
    done = cli("check", shop, plan)
    assert done.code == code
    assert message in done.out + done.err
