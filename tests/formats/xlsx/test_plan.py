from datetime import datetime

from openpyxl import load_workbook

import gprules
from gprules import Job, Operation, Schedule, build_shop
from gprules.formats import read_schedule
from gprules.formats.xlsx import plan
from gprules.shop.features import TimeBase
from gprules.shop.parts import Machine
from gprules.shop.schedule import PROCESS, Task


def written(schedule, folder):
    gprules.write(schedule, folder / "plan.xlsx")
    assert read_schedule(schedule.shop, folder / "plan.xlsx") == schedule
    return load_workbook(folder / "plan.xlsx")


def one_job_each(machines):
    shop = build_shop([Job(f"J{job}", [Operation({name: 1})]) for job, name in enumerate(machines)])
    tasks = [Task(job, PROCESS, job, job + 1, shop.machines.index(name)) for job, name in enumerate(machines)]
    return Schedule.from_tasks(shop, tasks)


def at(hour):
    return datetime(2030, 1, 7, hour)


def test_a_list_for_each_center_and_the_promised_dates(tmp_path):
    shop = build_shop(
        [Job("=1+1", product="P", quantity=2, due=3), Job("007", product="P", due=9)],
        routings={"P": [Operation({"Mill": 1}), Operation({"Saw": 1})]},
        machines=[Machine("Mill", 2), "Saw", "Idle"],
        time_base=TimeBase("hours", at(6)),
    )
    times = [(1, 3, 0), (3, 5, 2), (0, 1, 1), (1, 2, 2)]
    book = written(Schedule.from_tasks(shop, [Task(own, PROCESS, *times[own]) for own in range(4)]), tmp_path)
    assert book.sheetnames == ["schedule", "orders", "Mill", "Saw"]
    assert list(book["orders"].values)[1:] == [
        ("job", "product", "quantity", "start", "promised", "due", "late by"),
        ("=1+1", "P", 2, at(7), at(11), at(9), 2),
        ("007", "P", 1, at(6), at(8), at(15), None),
    ]
    mill = book["Mill"]
    assert list(mill.values)[1:] == [
        ("start", "end", "machine", "job", "operation", "product", "quantity", "due"),
        (at(6), at(7), "Mill 2", "007", 1, "P", 1, at(15)),
        (at(7), at(9), "Mill 1", "=1+1", 1, "P", 2, at(9)),
    ]
    assert mill["D4"].data_type == "s"
    assert (mill.print_title_rows, mill.page_setup.orientation) == ("$1:$2", "landscape")


def test_sheet_names_are_made_safe(tmp_path):
    names = [
        "a/b",
        "A:B",
        "Schedule",
        "orders",
        "History",
        "'it's'",
        "x" * 40,
        "x" * 41,
        "\U00020bb7" * 20,
        "<&\x01>",
    ]
    book = written(one_job_each(names), tmp_path)
    assert book.sheetnames[2:8] == ["a-b", "A-B (2)", "at Schedule", "at orders", "History (2)", "it's"]
    assert book.sheetnames[8:] == ["x" * 31, "x" * 27 + " (2)", "\U00020bb7" * 15, "<& >"]
    assert book["x" * 31]["C3"].value == "x" * 40


def test_long_lists_are_cut_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MAX_LIST_ROWS", 2)
    sheet = written(one_job_each("MMM"), tmp_path)["M"]
    assert (sheet.max_row, sheet["A1"].value) == (4, "M: the first 2 of 3 tasks, in order of start.")


def test_many_machines_share_one_sheet(tmp_path):
    book = written(one_job_each([f"M{number}" for number in range(201)]), tmp_path)
    assert book.sheetnames == ["schedule", "orders", "dispatch lists"]
    assert book["dispatch lists"].max_row == 203
