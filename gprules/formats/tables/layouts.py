"""Other ways to lay operations out, each turned into the table with a row per eligible machine."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading, listed, option
from gprules.formats.tables.cells import NO_VALUE, Broken, Cell, as_text, is_number
from gprules.formats.tables.column import Column
from gprules.formats.tables.sheet import Sheet, fields_named
from gprules.formats.tables.table import Table
from gprules.formats.tables.titles import field_of, parse_title, table_of, without_unit
from gprules.shop import limits
from gprules.shop.arrays import first_where

_OTHER_TITLES = (
    "priority prio rev revision cost price total sum id no row index plant site rate "
    "notes note comment comments remarks description customer"
)
_NOT_MACHINES = {"", *_OTHER_TITLES.split()}
_NOT_ELIGIBLE = NO_VALUE | {"inf", "\u221e"}

Matrix = list[tuple[int, list[Cell]]]


def _is_time(cell: Cell) -> bool:
    if isinstance(cell, str):
        return is_number(cell) or bool(re.fullmatch(r"\d+:\d\d(:\d\d)?|\d[\d.,]* ?(s|min|h|d)\b.*", cell))
    return not hasattr(cell, "year")


def _stem(column: Column) -> str:
    return re.sub(r"\d+", "0", column.title.casefold())


def _eligible(column: Column) -> np.ndarray:
    return column.test(lambda cell: not isinstance(cell, str) or cell.casefold() not in _NOT_ELIGIBLE)


def stacked(columns: list[Column], given: np.ndarray, title: str) -> tuple[np.ndarray, Column, Column]:
    """For each cell that is given, row by row: its row, its column's title and its value."""
    rows, which = np.nonzero(given)
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    codes = (np.stack([column.codes for column in columns], axis=1) + starts[:-1])[rows, which]
    everything, labels = np.arange(len(rows)), columns[0].rows[rows]
    values = [value for column in columns for value in column.values]
    titles = replace(columns[0], title="", values=[column.title for column in columns], codes=which)
    cells = replace(columns[0], title=title, values=values, codes=codes)
    return rows, titles.take(everything, labels), cells.take(everything, labels)


def unfold_wide(table: Table, reading: Reading) -> Table:
    """A column per machine. Any column of numbers could pass for one, so doubt is an error."""
    others = [
        column
        for column in table.others
        if parse_title(column.title).key not in _NOT_MACHINES and not field_of("operations", column.title)
    ]
    timed = [column for column in others if any(map(_is_time, column.values))]
    # A column without times is an idle machine if it is titled like those with them.
    stems = set(map(_stem, timed))
    machines = [column for column in others if _stem(column) in stems]
    if not machines:
        return table
    for column in machines:
        if (field_of("operations", re.sub(r"\d+", "", column.title)) or ("",))[0] == "time":
            raise InputError(
                f"{table.header}: {column.title!r} is a time, but of which machine? Give each eligible "
                "machine a row of its own, or title each column of times with its machine."
            )
    eligible = np.stack([_eligible(column) for column in machines], axis=1)
    units = {
        parse_title(column.title).unit if without_unit(column.title) != column.title else None
        for column in machines
    }
    if not reading.hints.wide:
        _require_plainly_wide(table, machines, eligible, len(units) == 1)
    if (row := first_where(~eligible.any(axis=1))) is not None:
        raise InputError(
            f"{machines[0].place} {machines[0].rows[row]}: no machine has a time for this operation."
        )
    if len(units) > 1:
        raise InputError(f"{table.header}: the machines' titles must all have the same unit, or none.")
    unit = units.pop()
    named = [replace(column, title=without_unit(column.title)) for column in machines]
    rows, machine, time = stacked(named, eligible, f"time ({unit})" if unit else "")
    reading.warn(
        f"{table.place}: read with a column per machine: {listed(column.title for column in named)}."
    )
    fields = {field: column.take(rows) for field, column in table.fields.items()}
    others = [column for column in table.others if column not in machines and _eligible(column).any()]
    return replace(table, fields=fields | {"machine": machine, "time": time}, others=others)


def _require_plainly_wide(table: Table, machines: list[Column], eligible: np.ndarray, one_unit: bool) -> None:
    stems = list(map(_stem, machines))
    stem, alike = Counter(stems).most_common(1)[0]
    titles = listed(column.title for column in machines)
    if eligible.all() and alike == 1 and (len(machines) <= 2 or not one_unit):
        advice = f" If {titles} are machines, add --format wide." if one_unit and len(machines) > 1 else ""
        raise InputError(
            f"{table.header}: found no machine and time columns. Machines and times must be in one table "
            "with the operations. If they are here, name them with --columns machine=TITLE,time=TITLE."
            + advice
        )
    for index, column in enumerate(machines):
        if alike > 1 and stems[index] != stem and eligible[:, index].all():
            raise InputError(
                f"{table.header}: is {column.title!r} a machine? If so, add --format wide; "
                f"if not, {option('--columns', f'ignore={column.title}')}."
            )
    for column in machines if eligible.all() else ():
        if (row := first_where(column.test(lambda cell: as_text(cell) in ("0", "0.0", "0,0")))) is not None:
            raise column.fault(
                row,
                "0 may be a time or mean that the machine is not eligible. "
                "Leave such cells empty, or add --format wide to read them as times",
            )


def _caption(row: list[Cell] | list[str]) -> str | None:
    filled = [cell for cell in row if cell != ""]
    table = table_of(as_text(filled[0])) if len(filled) == 1 else None
    return table if table in ("times", "machines") else None


def has_captions(sheet: Sheet) -> bool:
    """Whether the sheet holds matrices under the captions Times and Machines."""
    return any(_caption(row) for _, row in sheet.head)


def _rows(sheet: Sheet) -> Matrix:
    rows, cells = [], 0
    for row in sheet.filled_rows():
        cells += len(row[1])
        limits.require_at_most(3 * limits.MAX_OPERATIONS, cells, "cells of a matrix", sheet.place)
        rows.append(row)
    return rows


def _captioned(sheet: Sheet) -> tuple[Matrix, Matrix]:
    blocks: dict[str, Matrix] = {}
    current: Matrix = []
    for number, row in _rows(sheet):
        if caption := _caption(row):
            if caption in blocks:
                raise InputError(f"{sheet.row_place} {number}: a second matrix of {caption}.")
            current = blocks[caption] = []
        else:
            current.append((number, row))
    if len(blocks) < 2:
        raise InputError(
            f"{sheet.place}: a job shop needs two matrices, under the captions Times and Machines."
        )
    return blocks["times"], blocks["machines"]


def _trimmed(matrix: Matrix, sheet: Sheet) -> Matrix:
    """Without title rows and empty margins, and with rows of one length."""
    filled = [[index for index, cell in enumerate(row) if cell != ""] for _, row in matrix]
    if not filled:
        raise InputError(f"{sheet.place}: a matrix is empty.")
    top = next((index for index, own in enumerate(filled) if len(own) > 1), 0)
    if any(_is_time(row[own[0]]) for (_, row), own in islice(zip(matrix, filled, strict=True), top)):
        top = 0
    left, right = min(own[0] for own in filled[top:]), max(own[-1] for own in filled[top:]) + 1
    limits.require_at_most(
        3 * limits.MAX_OPERATIONS, len(matrix) * (right - left), "cells of a matrix", sheet.place
    )
    for number, row in matrix:
        for cell in row:
            if isinstance(cell, Broken):
                raise InputError(f"{sheet.row_place} {number}: {cell.cause}.")
    return [(number, [*row, *[""] * right][left:right]) for number, row in matrix[top:]]


def _are_labels(of_times: list[Cell], of_machines: list[Cell]) -> bool:
    """Whether the first row, or column, holds labels: words, or the same count in both matrices."""
    texts = [as_text(cell) for cell in of_times]
    counts = (
        len(texts) > 2
        and texts[0] in ("0", "1")
        and texts == [str(int(texts[0]) + n) for n in range(len(texts))]
    )
    return not any(map(_is_time, of_times)) or (counts and texts == [as_text(cell) for cell in of_machines])


def unfold_matrices(time_sheet: Sheet, machine_sheet: Sheet, reading: Reading) -> Table:
    """A job shop: a row per job and a column per step, in a matrix of times and one of machines."""
    both = (
        _captioned(time_sheet) if time_sheet is machine_sheet else (_rows(time_sheet), _rows(machine_sheet))
    )
    times, machines = _trimmed(both[0], time_sheet), _trimmed(both[1], machine_sheet)
    shapes = [f"{len(matrix)} x {len(matrix[0][1])}" for matrix in (times, machines)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"{time_sheet.place}: the matrix of times is {shapes[0]}, but that of machines is {shapes[1]}."
        )
    corner = as_text(times[0][1][0])
    has_corner = not corner or bool({"job", "product"} & fields_named("jobs", [corner], reading.hints))
    top = int(has_corner or _are_labels(times[0][1], machines[0][1]))
    left = int(has_corner or _are_labels(*([row[0] for _, row in own[top:]] for own in (times, machines))))
    titles = [as_text(cell) for cell in times[0][1]] if top else []
    named = {as_text(cell) for _, row in machines[top:] for cell in row[left:]} - NO_VALUE
    # Times under the machines' own names are listed by machine, not by step.
    by_machine = named <= set(titles[left:]) and not any(map(is_number, named))
    records: list[tuple[Cell, int, Cell, Cell]] = []
    numbers, seen = [], set()
    for job, ((number, own_times), (_, route)) in enumerate(zip(times[top:], machines[top:], strict=True), 1):
        name = as_text(own_times[0]) if left else f"J{job}"
        if name in seen or (left and as_text(route[0]) != name):
            raise InputError(
                f"{time_sheet.row_place} {number}: both matrices must list each job once and in the same "
                f"order, but this row is {name!r} and that of machines {as_text(route[0])!r}."
            )
        seen.add(name)
        for step, (machine, time) in enumerate(zip(route[left:], own_times[left:], strict=True), 1):
            idle = as_text(machine) in NO_VALUE
            if by_machine:
                time = "" if idle else own_times[titles.index(as_text(machine), left)]
            if not idle or as_text(time) not in NO_VALUE:
                records.append((name, step, "" if idle else machine, time))
                numbers.append(number)
    reading.facts.append(f"operations: {time_sheet.place}: matrices of times and machines, {len(seen)} jobs")
    flat = replace(time_sheet, rows=lambda: zip(numbers, records, strict=True))
    fields = dict(
        zip(("job", "operation", "machine", "time"), flat.columns(-1, [""] * 4, reading), strict=True)
    )
    return Table(time_sheet.place, time_sheet.place, fields, [])
