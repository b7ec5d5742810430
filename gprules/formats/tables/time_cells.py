"""What each cell of a column of times is: a plain number, a duration, a time on a clock or a date."""

import math
import re
from collections.abc import Sequence
from datetime import MAXYEAR, datetime, timedelta
from functools import partial
from typing import NamedTuple

from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.formats.tables import cells
from gprules.formats.tables.cells import Cell, CellError, as_text
from gprules.formats.tables.column import Column
from gprules.formats.tables.titles import parse_title
from gprules.shop.features import SECONDS_IN

_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])|99991231")
# The numbers that a spreadsheet stores for the years 2015 to 2050.
_DAY_NUMBERS = (42005, 55153)


class Seconds(NamedTuple):
    """A duration that came with its unit."""

    amount: float


# A float is a plain number, or NaN for none. A timedelta was written as on a clock.
Time = float | Seconds | timedelta | datetime


class TimeParser:
    """The `dated` columns settle together whether the day or the month comes first."""

    def __init__(self, reading: Reading, dated: Sequence[Column]) -> None:
        self.reading = reading
        self.day_first = _day_first(dated, reading.hints.day_first)

    def parse(self, column: Column, moment: bool, only_dates: bool = False) -> list[Time]:
        """One for each distinct cell. Only a `moment` may be a date."""
        _require_minutes_first(column)
        given = (as_text(value) for value in column.values if value != "")
        compact = moment and all(map(_COMPACT_DATE.fullmatch, given))
        parsed = column.parse(partial(self._time, column, moment, compact))
        if not moment:
            return parsed
        return [
            math.nan if _is_never(time) else time for time in self._day_numbers(column, parsed, only_dates)
        ]

    def _day_numbers(self, column: Column, parsed: list[Time], only_dates: bool) -> list[Time]:
        """A spreadsheet's dates that have lost their format are numbers of days since 1899."""

        def is_day(time: Time) -> bool:
            shift = (column.day_zero - cells.DAY_ZERO).days
            return isinstance(time, float) and _DAY_NUMBERS[0] <= time + shift <= _DAY_NUMBERS[1]

        if only_dates or self.reading.hints.day_numbers:
            return [
                column.day_zero + timedelta(seconds=round(time * SECONDS_IN["days"]))
                if isinstance(time, float) and is_day(time)
                else time
                for time in parsed
            ]
        plain = [time for time in parsed if isinstance(time, float) and not math.isnan(time)]
        if self.reading.hints.day_numbers is None and plain and all(map(is_day, plain)):
            row = column.first_row(parsed.index(plain[0]))
            doubt = (
                f"{column.text(row)!r} may be a spreadsheet's number for a date. "
                "Choose with --format day-numbers or --format plain-times"
            )
            if "date" in column.title.casefold():
                raise column.fault(row, doubt)
            self.reading.warn(f"{column.where(row)}: read as a plain time, but {doubt}.")
        return parsed

    def _time(self, column: Column, moment: bool, compact: bool, cell: Cell) -> Time:
        if compact and cell != "":
            cell = re.sub(r"(....)(..)(..)", r"\1-\2-\3", as_text(cell))
        time: Time | None = column.number(cell)
        if time is None and isinstance(cell, str):
            time = self._written_time(column, moment, cell) if len(cell) < 80 else None
        elif time is None and isinstance(cell, datetime | timedelta):
            time = cell
        if time is None or (isinstance(time, datetime) and not moment):
            expected = "a number, a date such as 2030-01-31 14:00" if moment else "a number"
            raise CellError(f"expected {expected} or a time such as 1:30, not {as_text(cell)[:60]!r}")
        return time

    def _written_time(self, column: Column, moment: bool, text: str) -> Time | None:
        title = parse_title(column.title)
        if (clock := cells.parse_clock(text, title.minutes_first)) is not None:
            if (
                not moment
                and not title.minutes_first
                and text.count(":") == 1
                and "h:m" not in column.title.lower()
            ):
                self.reading.warn(
                    f"{column.where(0)}: times such as 1:30 are read as hours and minutes. "
                    "For minutes and seconds, end the title with (mm:ss)."
                )
            return clock
        if moment and (date := cells.parse_date(text, self.day_first)) is not None:
            return date
        seconds = cells.parse_amounts(text, column.decimal, column.usual_decimal)
        return None if seconds is None else Seconds(seconds)


def _require_minutes_first(column: Column) -> None:
    """Whatever the title says, a spreadsheet takes a typed 1:30 as hours and minutes."""
    spans = [cell for cell in column.values if isinstance(cell, timedelta) and cell]
    if spans and parse_title(column.title).minutes_first and not any(span.seconds % 60 for span in spans):
        raise column.fault(
            column.first_row(column.values.index(spans[0])),
            f"the title says minutes and seconds, but the spreadsheet holds {spans[0]}, "
            "in hours and minutes. Type 90 seconds as 0:01:30, or take mm:ss out of the title",
        )


def _is_never(time: Time) -> bool:
    """ERP systems write 9999-12-31 where there is no date."""
    return isinstance(time, datetime) and time.year == MAXYEAR


def _day_first(columns: Sequence[Column], hint: bool | None) -> bool | None:
    if hint is not None:
        return hint
    shown: dict[bool, str] = {}
    for column in columns:
        if notation := re.search(r"\b(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]yy", column.title.lower()):
            shown.setdefault(notation[1][0] == "d", f"{column.where(0)} says {notation[1]}")
        for code, value in enumerate(column.values):
            order = cells.shows_day_first(value) if isinstance(value, str) and len(value) < 80 else None
            if order is not None and order not in shown:
                shown[order] = f"{column.where(column.first_row(code))} has {value!r}"
    if len(shown) > 1:
        raise InputError(f"{shown[True]}, with the day first, but {shown[False]}. Write all dates alike.")
    return next(iter(shown), None)
