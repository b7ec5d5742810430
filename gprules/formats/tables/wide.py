"""A column per machine, turned into the table with a row per eligible machine."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading, listed, option
from gprules.formats.tables.cells import NO_VALUE, as_text, is_time
from gprules.formats.tables.column import Column
from gprules.formats.tables.table import Table
from gprules.formats.tables.titles import field_of, parse_title, without_unit
from gprules.shop.arrays import first_where

_OTHER_TITLES = (
    "priority prio rev revision cost price total sum id no row index plant site rate "
    "notes note comment comments remarks description customer"
)
_NOT_MACHINES = {"", *_OTHER_TITLES.split()}
_NOT_ELIGIBLE = NO_VALUE | {"inf", "\u221e"}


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
    timed = [column for column in others if any(map(is_time, column.values))]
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
