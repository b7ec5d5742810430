"""A column that gives the unit of each row's times."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from gprules.formats.hints import UNIT_WORDS
from gprules.formats.tables.cells import Cell, CellError, as_text
from gprules.formats.tables.column import Column, in_order_of_appearance
from gprules.formats.tables.table import Table
from gprules.formats.tables.titles import parse_title
from gprules.shop.features import SECONDS_IN

DURATIONS = ("time", "setup", "move", "remaining")
# Beyond this a time is refused anyway, and no timedelta could hold it.
_MOST_SECONDS = 1e13


def apply_unit_columns(table: Table) -> None:
    """A column whose title has a unit keeps it. `unit` holds for the setups too, failing `setup unit`."""
    for field in DURATIONS:
        own = table.get("setup unit") if field == "setup" else None
        units, column = table.get("unit") if own is None else own, table.get(field)
        if units is not None and column is not None and parse_title(column.title).unit is None:
            table.fields[field] = _with_units(column, units)


def _unit(cell: Cell) -> str | None:
    text = as_text(cell)
    if text and text.casefold().rstrip(".") not in UNIT_WORDS:
        raise CellError(f"{text[:60]!r} is not a unit of time. Write s, min, h or d")
    return UNIT_WORDS.get(text.casefold().rstrip("."))


def _with_units(column: Column, units: Column) -> Column:
    named, numbers = units.parse(_unit), column.parse(column.number)
    if len(set(named)) == 1:
        return replace(column, title=f"{column.title} ({named[0]})")
    codes, first = in_order_of_appearance(column.codes * len(named) + units.codes)
    values: list[Cell] = []
    for row in first.tolist():
        number, unit = numbers[column.codes[row]], named[units.codes[row]]
        if number is None or math.isnan(number) or unit is None:
            values.append(column.values[column.codes[row]])
        elif abs(seconds := number * SECONDS_IN[unit]) > _MOST_SECONDS:
            raise column.fault(row, f"the time {column.text(row)[:60]} is too long")
        else:
            values.append(timedelta(seconds=seconds))
    return replace(column, values=values, codes=np.asarray(codes))
