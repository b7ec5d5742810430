"""A calendar laid on the shop's clock: the spans of time in which a resource works."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from gprules.errors import InputError
from gprules.shop.arrays import Floats
from gprules.shop.calendars import DAY, WEEK, Calendar, seconds_of
from gprules.shop.features import SECONDS_IN, TimeBase
from gprules.shop.limits import MAX_CALENDAR_YEARS

MAX_SECONDS = MAX_CALENDAR_YEARS * 366 * DAY
# Regular weeks on each side of the holidays: the outermost is cut off, and the next one repeats.
_MARGIN = 4


@dataclass(frozen=True, eq=False)
class WorkingHours:
    """`spans` has a row of opening and closing for each stretch of working time, in seconds from time 0.

    Its last `weekly` rows repeat each week after it, and its first `weekly` rows each week before it.
    Where `weekly` is 0, the first span has no beginning and the last no end. Seconds keep an instant
    the same number on every calendar; `unit` is the length of the shop's unit in them.
    """

    spans: Floats
    weekly: int
    unit: float

    def between(self, since: float, until: float) -> Floats:
        """The spans that reach into this time, in the shop's unit and not cut to it."""
        spans = self.spans
        if self.weekly:
            before = math.ceil((spans[0, 0] - since * self.unit) / WEEK)
            after = math.ceil((until * self.unit - spans[-1, 1]) / WEEK)
            earlier = spans[: self.weekly] - WEEK * np.arange(before, 0, -1)[:, None, None]
            later = spans[-self.weekly :] + WEEK * np.arange(1, after + 1)[:, None, None]
            spans = np.concatenate((earlier.reshape(-1, 2), spans, later.reshape(-1, 2)))
        spans = spans / self.unit
        return spans[(spans[:, 1] >= since) & (spans[:, 0] <= until)]

    def time_off(self, until: float) -> Floats:
        """A row of start and end for each stretch of time off that begins from time 0 to `until`."""
        spans = self.between(-math.ulp(0.0), until)
        reach = WEEK / self.unit
        while not len(spans) or (spans[-1, 0] <= until and spans[-1, 1] < math.inf):
            spans, reach = self.between(0.0, until + reach), 2 * reach
        gaps = np.column_stack((np.append(0.0, spans[:-1, 1]), spans[:, 0]))
        return gaps[(gaps[:, 1] > gaps[:, 0]) & (gaps[:, 0] <= until)]

    def worked(self, since: Any, until: Any) -> Any:
        """The working time between two times, or arrays of them; negative if `until` comes first."""
        first = min(np.min(since, initial=0), np.min(until, initial=0))
        last = max(np.max(since, initial=0), np.max(until, initial=0))
        edges = np.append(first, self.between(first, last).clip(first, last))
        done = np.cumsum(np.diff(edges, prepend=first) * (np.arange(len(edges)) % 2 == 0))
        return np.interp(until, edges, done) - np.interp(since, edges, done)


def united(spans: Floats) -> Floats:
    """Rows of start and end in order, with those that touch or overlap made one."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    ends = np.maximum.accumulate(spans[:, 1])
    opens = spans[:, 0] > np.append(-np.inf, ends[:-1])
    opens[:1] = True
    return np.column_stack((spans[opens, 0], ends[np.roll(opens, -1)]))


def hours_around(stops: Floats) -> WorkingHours:
    """Round the clock, but for these rows of start and end, which are in order and apart."""
    return WorkingHours(np.concatenate(([-np.inf], np.ravel(stops), [np.inf])).reshape(-1, 2), 0, 1.0)


def working_hours(calendar: Calendar, time_base: TimeBase) -> WorkingHours:
    """Without an origin, time 0 is a Monday at 00:00."""
    origin, unit = time_base.origin, SECONDS_IN[time_base.unit]
    if origin is None and calendar.holidays:
        raise InputError(f"Calendar {calendar.name!r} has holidays, so the shop needs a start date.")
    monday = origin.date() - timedelta(origin.weekday()) if origin else date.min
    zero = origin.weekday() * DAY + seconds_of(origin.time()) if origin else 0.0
    off = [((day.first - monday).days, (day.last - monday).days + 1) for day in calendar.holidays]
    overtime = np.array(calendar.overtime).reshape(-1, 2) * unit
    irregular = np.concatenate(([0.0], np.ravel(off) * DAY, overtime.ravel() + zero))
    if np.abs(irregular).max() > MAX_SECONDS:
        raise InputError(
            f"Calendar {calendar.name!r} has a holiday or overtime more than {MAX_CALENDAR_YEARS} years "
            "from the start."
        )
    first, end = irregular.min() // WEEK - _MARGIN, irregular.max() // WEEK + _MARGIN + 2
    week = np.array([(opens, opens + shift.seconds) for shift in calendar.shifts for opens in shift.openings])
    shifts = (week + WEEK * np.arange(first, end)[:, None, None]).reshape(-1, 2)
    cancelled = (
        np.searchsorted(united(np.array(off).reshape(-1, 2)).ravel(), shifts[:, 0] // DAY, "right") % 2
    )
    spans = united(np.concatenate((shifts[cancelled == 0] - zero, overtime)))
    if calendar.share >= 1:
        spans[0, 0], spans[-1, 1] = -np.inf, np.inf
        return WorkingHours(spans, 0, unit)
    weeks = (spans[:, 0] + zero) // WEEK
    spans = spans[(weeks > first) & (weeks < end - 1)]
    return WorkingHours(spans, int(np.count_nonzero(weeks == first + 1)), unit)
