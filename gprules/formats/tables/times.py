"""From numbers, durations and dates to times in one unit, counted from one moment."""

import math
import re
from collections.abc import Sequence
from datetime import MAXYEAR, datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.formats.tables import cells
from gprules.formats.tables.cells import Cell, CellError, as_text
from gprules.formats.tables.column import Column
from gprules.formats.tables.titles import parse_title
from gprules.shop.arrays import Floats, first_where
from gprules.shop.features import SECONDS_IN, TimeBase

_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])|99991231")
# The numbers that a spreadsheet stores for the years 2015 to 2050.
_DAY_NUMBERS = (42005, 55153)
GIVE_START = "Give it with --format start=YYYY-MM-DDTHH:MM, or as `start` in the settings table"
GIVE_UNIT = "Add --time-unit seconds, minutes, hours or days"


class Seconds(NamedTuple):
    """A duration that came with its unit."""

    amount: float


# A float is a plain number, or NaN for none. A timedelta was written as on a clock.
Time = float | Seconds | timedelta | datetime


class TimeScale:
    """Reads all of a shop's columns of times together, since one may settle what another leaves open.

    `durations` begins with the operations' times. `releases` and `moments` are points in time, and `days`
    are dates on a calendar.
    """

    def __init__(
        self,
        reading: Reading,
        unit: str | None,
        origin: Column | datetime | None,
        durations: Sequence[Column] = (),
        releases: Sequence[Column] = (),
        moments: Sequence[Column] = (),
        days: Sequence[Column] = (),
    ) -> None:
        self.reading = reading
        self.moments = [*releases, *moments]
        dated = [*self.moments, origin] if isinstance(origin, Column) else self.moments
        self.day_first = _day_first([*dated, *days], reading.hints.day_first)
        self.parsed = {column: self._parse(column, column in dated) for column in (*durations, *dated)}
        self._days = {column: self._parse(column, True) for column in days}
        self.origin = self._origin(origin, releases)
        titled = (parse_title(column.title).unit for column in durations[:1])
        self.unit = unit or next(titled, None) or self._implied_unit()

    @property
    def calendar(self) -> TimeBase | None:
        return TimeBase(self.unit, self.origin) if self.unit else None

    def times(self, column: Column) -> Floats:
        """Each row's time, or NaN."""
        per_unit = SECONDS_IN[self.unit or "seconds"]
        own_unit = parse_title(column.title).unit
        origin = self.origin if column in self.moments else None

        def convert(time: Time) -> float:
            if isinstance(time, float):
                return time * SECONDS_IN[own_unit] / per_unit if own_unit not in (None, self.unit) else time
            if isinstance(time, Seconds):
                return time.amount / per_unit
            if origin is None:
                assert isinstance(time, timedelta)
                return time.total_seconds() / per_unit
            if isinstance(time, timedelta):  # A time of day on the first day.
                time = origin.replace(hour=0, minute=0, second=0, microsecond=0) + time
            return (time - origin).total_seconds() / per_unit

        try:
            return np.array([convert(time) for time in self.parsed[column]], dtype=float)[column.codes]
        except OverflowError:
            raise column.fault(0, "a time in this column lies past the year 9999") from None

    def durations(self, column: Column, what: str, required: bool = True) -> Floats:
        times = column.within_range(self.times(column), what)
        if required:
            column.require(np.isnan(times), what)
        return times

    def days(self, column: Column) -> list[datetime | None]:
        """Each row's date, if it has one."""
        for code, time in enumerate(self._days[column]):
            if not isinstance(time, datetime) and time == time:
                row = column.first_row(code)
                raise column.fault(row, f"expected a date such as 2030-01-31, not {column.text(row)[:60]!r}")
        dates = [time if isinstance(time, datetime) else None for time in self._days[column]]
        return [dates[code] for code in column.codes.tolist()]

    def windows(self, starts: Column, ends: Column, what: str) -> tuple[Floats, Floats]:
        """An end that is only a time of day is the next such time after its start."""
        start, end = self.times(starts), self.times(ends)
        starts.require(np.isnan(start), "start")
        ends.require(np.isnan(end), "end")
        day, on_the_clock = (
            SECONDS_IN["days"] / SECONDS_IN[self.unit or "seconds"],
            self._times_of_day(starts),
        )
        behind = self._times_of_day(ends) & (on_the_clock | self._are(starts, datetime)) & (end < start)
        end[behind] += day * np.ceil((start - end)[behind] / day)
        if (row := first_where(end < start)) is not None:
            raise ends.fault(
                row, f"the {what} ends at {ends.text(row)}, before its start at {starts.text(row)}"
            )
        if (row := first_where(on_the_clock)) is not None:
            self.reading.warn(
                f"{starts.where(row)}: a time without a date holds on the first day only. For hours that "
                "repeat, give the shifts in a table named calendars: calendar, days, start, end."
            )
        self.warn_of_bare_dates(ends)
        return self._not_before_start(starts, start, "start"), self._not_before_start(ends, end, "end")

    def _are(self, column: Column, kind: type) -> np.ndarray:
        return np.array([isinstance(time, kind) for time in self.parsed[column]], dtype=bool)[column.codes]

    def _times_of_day(self, column: Column) -> np.ndarray:
        within = [isinstance(time, timedelta) and time <= timedelta(days=1) for time in self.parsed[column]]
        return np.array(within, dtype=bool)[column.codes]

    def from_start(self, column: Column, what: str) -> Floats:
        """Moments that cannot lie before time 0. A date that does has passed, and counts as 0."""
        return self._not_before_start(column, self.times(column), what)

    def _not_before_start(self, column: Column, times: Floats, what: str) -> Floats:
        past = (times < 0) & ~self._are(column, float)
        if (row := first_where(past)) is not None:
            self.reading.warn(
                f"{column.where(row)}: dates before the start, {self.origin}, count as the start."
            )
        return column.within_range(np.where(past, 0.0, times), what)

    def warn_of_bare_dates(self, column: Column) -> None:
        dates = [time for time in self.parsed[column] if isinstance(time, datetime)]
        if dates and self.unit != "days" and not any(date.hour or date.minute for date in dates):
            self.reading.warn(f"{column.where(0)}: a date without a time means 00:00, when that day begins.")

    def _parse(self, column: Column, moment: bool) -> list[Time]:
        given = (as_text(value) for value in column.values if value != "")
        compact = moment and all(map(_COMPACT_DATE.fullmatch, given))
        parsed = column.parse(partial(self._time, column, moment, compact))
        if not moment:
            return parsed
        return [math.nan if _is_never(time) else time for time in self._day_numbers(column, parsed)]

    def _day_numbers(self, column: Column, parsed: list[Time]) -> list[Time]:
        """A spreadsheet's dates that have lost their format are numbers of days since 1899."""

        def is_day(time: Time) -> bool:
            return isinstance(time, float) and _DAY_NUMBERS[0] <= time <= _DAY_NUMBERS[1]

        if self.reading.hints.day_numbers:
            return [
                cells.DAY_ZERO + timedelta(seconds=round(time * SECONDS_IN["days"]))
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

    def _first(
        self, columns: Sequence[Column], kind: type | tuple[type, ...], but: object = None
    ) -> tuple[Column, int] | None:
        """The first cell with a time of this kind."""
        for column in columns:
            for code, time in enumerate(self.parsed[column]):
                if isinstance(time, kind) and time == time and time != but:
                    return column, column.first_row(code)
        return None

    def _origin(self, given: Column | datetime | None, releases: Sequence[Column]) -> datetime | None:
        origin = given
        if isinstance(origin, Column):
            start = self.parsed.pop(origin)[0]
            if not isinstance(start, datetime):
                raise origin.fault(0, f"the start must be a date, not {origin.text(0)!r}")
            origin = start
        dates = [
            (column, code, time)
            for column in self.moments
            for code, time in enumerate(self.parsed[column])
            if isinstance(time, datetime)
        ]
        for column, code, date in dates:
            if (date.tzinfo is None) != ((origin or dates[0][2]).tzinfo is None):
                raise column.fault(column.first_row(code), "either all dates have a time zone, or none")
        if origin or not dates:
            return origin
        if other := self._first(self.moments, (float, Seconds, timedelta), but=0.0):
            column, row = other
            raise column.fault(
                row,
                f"{column.text(row)!r} stands among dates, and the moment it counts from is not known. "
                f"{GIVE_START}",
            )
        released = [date for column, _, date in dates if column in releases]
        if not released:
            column, code, _ = dates[0]
            raise column.fault(
                column.first_row(code), f"dates need the moment at which work starts. {GIVE_START}"
            )
        return min(released)

    def _implied_unit(self) -> str | None:
        """Minutes, where every time has a unit of its own; none, where no time has."""
        columns = list(self.parsed)
        untitled = [column for column in columns if not parse_title(column.title).unit]
        if not (self.origin or len(untitled) < len(columns) or self._first(columns, (Seconds, timedelta))):
            return None
        if plain := self._first(untitled, float, but=0.0):
            column, row = plain
            raise column.fault(
                row,
                f"{column.text(row)!r} has no unit, but other times are dates or have one. " + GIVE_UNIT,
            )
        return "minutes"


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
