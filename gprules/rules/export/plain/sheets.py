"""A plain rule's workbook, as the cells of its tables: the lists, the clock and the raw data."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from gprules.errors import InputError
from gprules.rules.export.plain.raw_data import (
    COLUMNS,
    DAYS,
    DayOff,
    OpenOperation,
    RawData,
    WeeklyShift,
    WorkCenter,
)
from gprules.rules.export.plain.sheet_formulas import SheetFormulas
from gprules.rules.rule import Rule

LIST_SHEET = "dispatch list"
# Each row looks through all rows, so recalculating takes time in their square.
MAX_OPERATIONS = 5000
SPARE_ROWS = {"open_operations": 200, "work_centers": 20, "shifts": 30, "holidays": 40, "overtime": 20}
_CLOCK_COLUMN = 7

Rows = Sequence[tuple[object, ...]]


def _example(job: str, step: int, machine: str, minutes: int, due_day: int, weight: int) -> OpenOperation:
    due, ready = datetime(2030, 1, due_day, 14), datetime(2030, 1, 7, 6)
    return OpenOperation(job, step, f"{10 * step}", machine, minutes, 0, due, weight, ready)


EXAMPLE = RawData(
    now=datetime(2030, 1, 7, 8),
    start=datetime(2030, 1, 7, 6),
    open_operations=[
        _example("example 1", 1, "Lathe", 90, 10, 1),
        _example("example 1", 2, "Mill", 240, 10, 1),
        _example("example 2", 1, "Lathe", 150, 7, 2),
        _example("example 3", 1, "Mill", 45, 11, 1),
        _example("example 4", 1, "Mill", 300, 8, 4),
    ],
    work_centers=[WorkCenter("Lathe", 1, "Day"), WorkCenter("Mill", 2, "Day")],
    shifts=[WeeklyShift("Day", day, time(6), time(14)) for day in DAYS[:5]],
    holidays=[DayOff("Day", date(2030, 1, 9))],
)


class SheetTable(NamedTuple):
    """Titles in row 1, then `length` rows: the inputs, the formulas that are shown, and the hidden ones."""

    sheet: str
    first_column: int
    length: int
    inputs: Sequence[str]
    given: Rows
    shown: dict[str, str]
    hidden: dict[str, str]

    @property
    def titles(self) -> list[str]:
        return [*self.inputs, *self.shown, *self.hidden]

    def letter(self, title: str) -> str:
        return get_column_letter(self.first_column + self.titles.index(title))


def sheet_tables(rule: Rule, data: RawData) -> dict[str, SheetTable]:
    if len(data.open_operations) > MAX_OPERATIONS:
        raise InputError(
            f"A workbook with live formulas holds up to {MAX_OPERATIONS:,} open operations, not "
            f"{len(data.open_operations):,}. Export to sql or python."
        )
    formulas = SheetFormulas(rule, data.dated)
    lengths = {name: len(data.rows(name)) + SPARE_ROWS[name] for name in COLUMNS}

    def table(
        name: str, sheet: str, column: int, length: int, inputs: Sequence[str], given: Rows
    ) -> SheetTable:
        return SheetTable(sheet, column, length, inputs, given, formulas.shown[name], formulas.hidden[name])

    clock = [(data.now, data.start, data.unit)]
    return {
        "list": table("list", LIST_SHEET, 1, lengths["open_operations"], (), []),
        "clock": table("clock", LIST_SHEET, _CLOCK_COLUMN, 1, ("now", "start", "unit"), clock),
        **{name: table(name, name, 1, lengths[name], own, data.rows(name)) for name, own in COLUMNS.items()},
    }


def formula_rows(table: SheetTable, tables: dict[str, SheetTable]) -> Iterator[list[str]]:
    """The formulas of each row, with their references spelled out."""

    def reference(match: re.Match[str]) -> str:
        name, _, title = match[1].rpartition(":")
        if not name:
            return f"${table.letter(title)}#"
        other = tables[name]
        sheet = "" if other.sheet == table.sheet else f"'{other.sheet}'!"
        if title == "A":
            return f"{sheet}$A:$A"
        column = f"${other.letter(title)}$"
        return f"{sheet}{column}2" if name == "clock" else f"{sheet}{column}2:{column}{other.length + 1}"

    formulas = ["=" + re.sub(r"\[(.+?)\]", reference, text) for text in (table.shown | table.hidden).values()]
    for row in range(2, table.length + 2):
        yield [formula.replace("#", str(row)) for formula in formulas]
