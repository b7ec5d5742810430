"""Schedules as tables and as JSON, by the names and dates of their shop."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import Reading
from gprules.formats.json import documents
from gprules.formats.json.shops import calendar_json
from gprules.formats.tables.cells import Cell, CellError, as_text, clean
from gprules.formats.tables.column import BLANK, Column, in_order_of_appearance
from gprules.formats.tables.output import Columns
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.tables.table import Table, load_table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.titles import FIELDS
from gprules.formats.tables.writer import moments, named, operation_labels
from gprules.shop.arrays import NONE, Floats, Ints
from gprules.shop.model import Shop
from gprules.shop.schedule import PROCESS, SETUP, TASK_NAMES, Schedule, resource_name

VERSION = 1

# Dates end at microseconds. This is within what the checker allows for rounding.
_DATE_TOLERANCE = 2.5e-7


def schedule_table(schedule: Schedule, dates: bool = True) -> Columns:
    shop = schedule.shop
    edges = moments(
        np.concatenate((schedule.start, schedule.end)), shop.time_base if dates else None, _DATE_TOLERANCE
    )
    return {
        "job": named(shop.jobs, shop.operation_job[schedule.operation]),
        "operation": operation_labels(shop, schedule.operation),
        "task": named(TASK_NAMES, schedule.kind),
        "machine": named(shop.machines, schedule.machine),
        "resource": list(map(resource_name, schedule.kind.tolist(), schedule.resource.tolist())),
        "pallet": named(shop.pallets.names if shop.pallets else (), schedule.pallet),
        "start": edges[: len(schedule)],
        "end": edges[len(schedule) :],
    }


def write_schedule_json(schedule: Schedule, path: Path) -> None:
    shop = schedule.shop
    head: dict[str, Any] = {"format": "gprules-schedule", "version": VERSION, "shop": shop.name}
    if shop.time_base:
        head["calendar"] = calendar_json(shop.time_base)
    table = schedule_table(schedule, dates=False)
    tasks = (
        {
            title: documents.compact(cell) if type(cell) is float else cell
            for title, cell in zip(table, row, strict=True)
            if cell != ""
        }
        for row in zip(*table.values(), strict=True)
    )
    documents.save(path, head, "tasks", tasks)


def json_sheet(text: str, place: str, shop: Shop) -> Sheet:
    """The tasks as a sheet with a row for each, so that one reader serves all formats."""
    document = documents.load(text, place, "schedule", VERSION)
    calendar = document.get("calendar")
    if calendar and shop.time_base and calendar != calendar_json(shop.time_base):
        raise InputError(
            f"{place}: its times count as {calendar}, but the shop's as {calendar_json(shop.time_base)}."
        )
    tasks = documents.typed(document.get("tasks"), list, f"{place}: tasks")
    titles = FIELDS["schedule"]

    def rows() -> Iterator[Row]:
        yield 0, titles
        for index, value in enumerate(tasks):
            where = f"{place}: tasks[{index}]"
            task = documents.members(value, ("start", "end"), titles, where)
            row = [task.get(title, "") for title in titles]
            yield (
                index + 1,
                [cell if type(cell) in (int, float) else documents.typed(cell, str, where) for cell in row],
            )

    return Sheet("schedule", place, rows, usual_decimal=".")


def read_schedule_table(shop: Shop, sheet: Sheet, reading: Reading) -> Schedule:
    """A name that the shop does not have is an error here. All else is for the checker to judge."""
    table = load_table(sheet, "schedule", reading)
    operation = _operations(shop, table)
    table.warn_of_ignored(reading)
    unset = np.full(len(operation), NONE)

    def indices(field: str, names: tuple[str, ...]) -> Ints:
        column = table.get(field)
        return unset if column is None else column.look_up(field, _cleaned(names), required=False)

    if (task := table.get("task")) is not None:
        table.fields["task"] = replace(task, hints=replace(task.hints, ignore_case=True))
    kind = indices("task", TASK_NAMES)
    kind = np.where(kind == BLANK, PROCESS, kind)
    table["machine"].require(table["machine"].blank & np.isin(kind, (SETUP, PROCESS)), "machine")
    resource = table.get("resource")
    start, end = _edges(shop, table, reading)
    return Schedule(
        shop,
        operation=operation,
        kind=kind,
        start=start,
        end=end,
        machine=indices("machine", shop.machines),
        resource=unset if resource is None else _resources(resource, kind),
        pallet=indices("pallet", shop.pallets.names if shop.pallets else ()),
    )


def _cleaned(names: tuple[str, ...]) -> list[str]:
    """As cells are when they are read."""
    return [as_text(clean(name)) for name in names]


def _label(name: str) -> str:
    """A spreadsheet saves 0010 as 10."""
    return name.lstrip("0") if name.isdigit() else name


def _operations(shop: Shop, table: Table) -> Ints:
    job, column = table["job"].look_up("job", _cleaned(shop.jobs)), table["operation"]
    given, texts = column.names("operation")
    steps = np.arange(shop.num_operations) - shop.first_operation[shop.operation_job]
    if shop.operation_names is None:
        own, names = steps, [str(step + 1) for step in range(steps.max() + 1)]
    else:
        position = {name: code for code, name in enumerate(dict.fromkeys(shop.operation_names))}
        own, names = np.array([position[name] for name in shop.operation_names]), _cleaned(tuple(position))
    labels: dict[str, int] = {}
    own, given = (
        np.array([labels.setdefault(column.key(_label(text)), len(labels)) for text in side], dtype=np.int64)[
            codes
        ]
        for side, codes in ((names, own), (texts, given))
    )
    # The shop's operations come first, so each keeps its index unless two have one name.
    keys = np.concatenate((shop.operation_job * len(labels) + own, job * len(labels) + given))
    codes = in_order_of_appearance(keys)[0]
    for twin in np.flatnonzero(codes[: len(own)] != np.arange(len(own)))[:1]:
        raise InputError(f"{table.place}: the shop has {shop.describe(twin)} twice, so a row cannot name it.")
    operation = codes[len(own) :]
    for row in np.flatnonzero(operation >= len(own))[:1]:
        known = map(shop.operation_name, shop.operations_of(job[row])[:100])
        raise unknown(
            f"operation of job {shop.jobs[job[row]]}:", column.text(row)[:200], known, column.where(row)
        )
    return operation


def _resources(column: Column, kind: Ints) -> Ints:
    def parse(cell: Cell) -> int:
        if cell == "":
            return NONE
        if not (match := re.fullmatch(r"[CS]?([1-9][0-9]{0,8})", as_text(cell).upper())):
            raise CellError(f"expected a crew such as C1 or a station such as S1, not {as_text(cell)[:60]!r}")
        return int(match[1]) - 1

    for letter, allowed in (("C", kind == SETUP), ("S", ~np.isin(kind, (SETUP, PROCESS)))):
        has_letter = column.test(lambda cell: as_text(cell).upper().startswith(letter))  # noqa: B023
        for row in np.flatnonzero(has_letter & ~allowed)[:1]:
            raise column.fault(row, f"a {TASK_NAMES[kind[row]]} task cannot use {column.text(row)}")
    return np.array(column.parse(parse))[column.codes]


def _edges(shop: Shop, table: Table, reading: Reading) -> list[Floats]:
    columns = [table["start"], table["end"]]
    unit, origin = (shop.time_base.unit, shop.time_base.origin) if shop.time_base else (None, None)
    timeline = TimeScale(reading, unit, origin, moments=columns)
    if timeline.unit != unit:
        raise columns[0].fault(0, "these times have a unit, but the shop's have none. Add --time-unit")
    edges = [timeline.times(column) for column in columns]
    for column, times, what in zip(columns, edges, ("start", "end"), strict=True):
        column.require(np.isnan(times), what)
    return edges
