"""Schedules as tables and as JSON, by the names and dates of their shop."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec.structs import astuple

from gprules._runtime.kinds import Record
from gprules._runtime.validation import at_place, checked
from gprules.errors import InputError, unknown
from gprules.formats.hints import Reading
from gprules.formats.json import documents
from gprules.formats.json.writer import time_base_json
from gprules.formats.tables.cells import Cell, CellError, as_text, clean
from gprules.formats.tables.column import BLANK, Column, in_order_of_appearance
from gprules.formats.tables.output import Columns
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.tables.table import Table, load_table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.writer import moments, named, operation_labels
from gprules.shop.arrays import NONE, Floats, Ints, first_where
from gprules.shop.checker import Violation
from gprules.shop.model import Shop
from gprules.shop.schedule import PROCESS, SETUP, TASK_NAMES, Schedule, resource_name

# Version 2 adds operators and batches.
VERSION = 2

# Dates end at microseconds. This is within what the checker allows for rounding.
_DATE_TOLERANCE = 2.5e-7


class ContradictedBatchesError(InputError):
    """A file's `batch` column disagrees with its times. A `Schedule` has no such column to be judged."""

    def __init__(self, schedule: Schedule, violations: list[Violation]) -> None:
        super().__init__(violations[0].message)
        self.schedule, self.violations = schedule, violations


class _TaskEntry(Record, frozen=True, kw_only=True):
    job: str | int | float = ""
    operation: str | int | float = ""
    task: str = ""
    machine: str | int | float = ""
    resource: str | int | float = ""
    pallet: str | int | float = ""
    start: str | int | float
    end: str | int | float
    operator: str | int | float = ""
    batch: str | int | float = ""


def schedule_table(schedule: Schedule, dates: bool = True) -> Columns:
    shop = schedule.shop
    edges = moments(
        np.concatenate((schedule.start, schedule.end)), shop.time_base if dates else None, _DATE_TOLERANCE
    )
    table: dict[str, list[Cell]] = {
        "job": named(shop.jobs, shop.operation_job[schedule.operation]),
        "operation": operation_labels(shop, schedule.operation),
        "task": named(TASK_NAMES, schedule.kind),
        "machine": named(shop.machines, schedule.machine),
        "resource": list(map(resource_name, schedule.kind.tolist(), schedule.resource.tolist())),
        "pallet": named(shop.pallets.names if shop.pallets else (), schedule.pallet),
        "start": edges[: len(schedule)],
        "end": edges[len(schedule) :],
    }
    if "operators" in shop.features:
        table["operator"] = named(
            shop.staff.names, np.where(schedule.kind == PROCESS, schedule.resource, NONE)
        )
    if "batches" in shop.features:
        table["batch"] = schedule.to_frame()["batch"].tolist()
    return table


def write_schedule_json(schedule: Schedule, path: Path) -> None:
    shop = schedule.shop
    version = VERSION if {"operators", "batches"} & set(shop.features) else 1
    head: dict[str, object] = {"format": "gprules-schedule", "version": version, "shop": shop.name}
    if shop.time_base:
        head["calendar"] = time_base_json(shop.time_base)
    table = schedule_table(schedule, dates=False)
    tasks = (
        {
            title: documents.compact(cell) if type(cell) is float else cell
            for title, cell in zip(table, row, strict=True)
            if cell != ""
        }
        for row in zip(*table.values(), strict=True)
    )
    documents.save(path, head | {"tasks": tasks})


def json_sheet(text: str, place: str, shop: Shop) -> Sheet:
    """The tasks as a sheet with a row for each, so that one reader serves all formats."""
    document = documents.load(text, place, "schedule", VERSION)
    calendar = document.get("calendar")
    if calendar and shop.time_base and calendar != time_base_json(shop.time_base):
        raise InputError(
            f"{place}: its times count as {calendar}, but the shop's as {time_base_json(shop.time_base)}."
        )
    with at_place(place):
        tasks = checked(document.get("tasks"), list[_TaskEntry], "tasks")

    def rows() -> Iterator[Row]:
        yield 0, _TaskEntry.__struct_fields__
        yield from enumerate(map(astuple, tasks), 1)

    return Sheet("schedule", place, rows, usual_decimal=".")


def read_schedule_table(shop: Shop, sheet: Sheet, reading: Reading) -> Schedule:
    """A name that the shop does not have is an error here. All else is for the checker to judge."""
    table = load_table(sheet, "schedule", reading)
    operation = _operations(shop, table)
    for field, feature in (("operator", "operators"), ("batch", "batches")):
        if feature not in shop.features and table.get(field) is not None:
            reading.warn(
                f"{table.place}: ignored {table.fields.pop(field).title!r}: the shop has no {feature}."
            )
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
    resource = unset if (given := table.get("resource")) is None else _resources(given, kind)
    if table.get("operator") is not None:
        operator = indices("operator", shop.staff.names)
        if (row := first_where((operator != BLANK) & (kind != PROCESS))) is not None:
            raise table["operator"].fault(row, f"a {TASK_NAMES[kind[row]]} task has no operator")
        resource = np.where(kind == PROCESS, operator, resource)
    start, end = _edges(shop, table, reading)
    schedule = Schedule(
        shop,
        operation=operation,
        kind=kind,
        start=start,
        end=end,
        machine=indices("machine", shop.machines),
        resource=resource,
        pallet=indices("pallet", shop.pallets.names if shop.pallets else ()),
    )
    if (batch := table.get("batch")) is not None and (violations := list(_contradictions(schedule, batch))):
        raise ContradictedBatchesError(schedule, violations)
    return schedule


def _contradictions(schedule: Schedule, batch: Column) -> Iterator[Violation]:
    """Rows of one batch must run together, and rows that run together must not name two batches."""
    shop, label = schedule.shop, batch.names()[0]
    rows = np.flatnonzero((label != BLANK) & (schedule.kind == PROCESS))
    named_alike, run_together = (
        rows[first[codes]]
        for codes, first in map(in_order_of_appearance, (label[rows], schedule.leader[rows]))
    )
    places = np.array((schedule.machine, schedule.start, schedule.end))
    apart = np.any(places[:, rows] != places[:, named_alike], axis=0)
    for others, wrong, cause in (
        (named_alike, apart, "does not share machine, start and end with"),
        (run_together, label[rows] != label[run_together], "runs together with"),
    ):
        for row, other in zip(rows[wrong].tolist(), others[wrong].tolist(), strict=True):
            yield Violation(
                "batch",
                shop.jobs[shop.operation_job[schedule.operation[row]]],
                shop.machines[schedule.machine[row]],
                float(schedule.start[row]),
                f"{batch.where(row)}: {shop.describe(schedule.operation[row])} is in batch "
                f"{batch.text(row)}, but {cause} {batch.line(other)}, of batch {batch.text(other)}.",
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
    # pandas writes 10 as 10.0 in a column that has a gap.
    spelled = set(names)
    texts = [text if text in spelled else re.sub(r"^(\d+)\.0+$", r"\1", text) for text in texts]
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
    if (twin := first_where(codes[: len(own)] != np.arange(len(own)))) is not None:
        raise InputError(f"{table.place}: the shop has {shop.describe(twin)} twice, so a row cannot name it.")
    operation = codes[len(own) :]
    if (row := first_where(operation >= len(own))) is not None:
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
        if (row := first_where(has_letter & ~allowed)) is not None:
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
