"""From numbers, durations and dates to times in one unit, counted from one moment."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from gprules.formats.hints import Reading
from gprules.formats.tables.column import Column
from gprules.formats.tables.time_cells import Seconds, Time, TimeParser
from gprules.formats.tables.titles import parse_title
from gprules.shop.arrays import Floats, first_where
from gprules.shop.features import SECONDS_IN, TimeBase

GIVE_START = "Give it with --format start=YYYY-MM-DDTHH:MM, or as `start` in the settings table"
GIVE_UNIT = "Add --time-unit seconds, minutes, hours or days"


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
        start = [origin] if isinstance(origin, Column) else []
        parser = TimeParser(reading, [*self.moments, *start, *days])
        self.parsed = {column: parser.parse(column, False) for column in durations}
        self.parsed |= {
            column: parser.parse(column, True, column in start) for column in (*self.moments, *start)
        }
        self._days = {column: parser.parse(column, True, only_dates=True) for column in days}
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
