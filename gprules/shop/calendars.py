"""Calendars as a planner gives them: weekly shifts, holidays and overtime."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import combinations

from gprules.errors import InputError

DAY = 86_400
WEEK = 7 * DAY
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SETS_OF_DAYS = {"daily": range(7), "all": range(7), "weekdays": range(5), "weekend": range(5, 7)}


def _weekday(word: str, text: str) -> int:
    found = [day for day, name in enumerate(WEEKDAYS) if name.lower().startswith(word.strip(". "))]
    if len(found) != 1:
        raise InputError(f"{text!r} does not name days. Write them as Mon-Fri, Sat or Mon|Wed|Fri.")
    return found[0]


def parse_days(text: str) -> tuple[int, ...]:
    """The days, with Monday as 0, of a text such as "Mon-Fri", "Sun-Thu", "Mon|Wed" or "daily"."""
    days: set[int] = set()
    ranges = re.sub(r"\s*(?:[-\u2010-\u2015]|\bto\b)\s*", "-", text.strip().lower())
    for part in re.split(r"[\s,;|/+&]+", ranges):
        if part in _SETS_OF_DAYS:
            days.update(_SETS_OF_DAYS[part])
            continue
        first, dash, last = part.partition("-")
        start, end = _weekday(first, text), _weekday(last if dash else first, text)
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return tuple(sorted(days))


def _clock_time(value: str | time) -> time:
    if isinstance(value, time):
        return value.replace(tzinfo=None)
    if match := re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", str(value).strip()):
        hour, minute, second = (int(part or 0) for part in match.groups())
        if (hour, minute, second) <= (24, 0, 0):
            return time(hour % 24, minute, second)
    raise InputError(f"{value!r} is not a clock time. Write it as 06:00 or 14:30.")


def seconds_of(clock: time) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


@dataclass(frozen=True, init=False)
class Shift:
    """Working time that repeats each week.

    Args:
        days: The days on which it begins: a text such as "Mon-Fri" or "Mon|Wed", or numbers with Monday
            as 0.
        start: A clock time, such as "06:00".
        end: A clock time. If it is not after `start`, the shift runs over midnight.

    Raises:
        InputError: If the days or a time cannot be read.
    """

    days: tuple[int, ...]
    start: time
    end: time

    def __init__(self, days: str | Iterable[int], start: str | time, end: str | time) -> None:
        days = parse_days(days) if isinstance(days, str) else tuple(sorted(set(days)))
        if not days or any(day not in range(7) for day in days):
            raise InputError(f"A shift needs days from 0 (Monday) to 6 (Sunday), not {days}.")
        vars(self).update(days=days, start=_clock_time(start), end=_clock_time(end))

    @property
    def seconds(self) -> float:
        """Its length."""
        return (seconds_of(self.end) - seconds_of(self.start)) % DAY or DAY

    @property
    def openings(self) -> list[float]:
        """When it begins, in seconds from Monday 00:00."""
        return [day * DAY + seconds_of(self.start) for day in self.days]

    @property
    def days_text(self) -> str:
        """Its days, as `parse_days` reads them."""
        firsts = [day for day in self.days if day - 1 not in self.days]
        lasts = [day for day in self.days if day + 1 not in self.days]
        runs = (dict.fromkeys(run) for run in zip(firsts, lasts, strict=True))
        return "|".join("-".join(WEEKDAYS[day][:3] for day in run) for run in runs)

    def overlaps(self, other: "Shift") -> bool:
        """Whether two shifts share any time of the week.

        Args:
            other: Another shift.

        Returns:
            True if they do. Shifts that only touch do not.
        """
        return any(
            (theirs - own) % WEEK < self.seconds or (own - theirs) % WEEK < other.seconds
            for own in self.openings
            for theirs in other.openings
        )

    def __str__(self) -> str:
        start, end = (clock.isoformat("seconds").removesuffix(":00") for clock in (self.start, self.end))
        return f"{self.days_text} {start}-{end}"


def _as_date(value: date | str) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not a date. Write it as 2030-01-31.") from None


@dataclass(frozen=True, init=False)
class Holiday:
    """Days on which no shift begins.

    Args:
        first: The first day, as a date or as "2030-12-24".
        last: The last day, which is off too. By default the first.

    Raises:
        InputError: If a date cannot be read, or `last` is before `first`.
    """

    first: date
    last: date

    def __init__(self, first: date | str, last: date | str | None = None) -> None:
        vars(self).update(first=_as_date(first), last=_as_date(first if last is None else last))
        if self.last < self.first:
            raise InputError(f"The holiday from {self.first} ends before it begins, on {self.last}.")


@dataclass(frozen=True, init=False)
class Calendar:
    """When a machine, an operator, the crews or the stations work. It repeats without end.

    Args:
        name: What machines and operators call it.
        shifts: The weekly shifts, which may touch but not overlap.
        holidays: Days off, each a `Holiday` or a date.
        overtime: Further working time that happens once, as (start, end) in the shop's own times.

    Raises:
        InputError: If there is no shift, two shifts overlap, or overtime ends before it starts.
    """

    name: str
    shifts: tuple[Shift, ...]
    holidays: tuple[Holiday, ...]
    overtime: tuple[tuple[float, float], ...]

    def __init__(
        self,
        name: str,
        shifts: Iterable[Shift],
        holidays: Iterable[Holiday | date | str] = (),
        overtime: Iterable[tuple[float, float]] = (),
    ) -> None:
        vars(self).update(
            name=name,
            shifts=tuple(shifts),
            holidays=tuple(day if isinstance(day, Holiday) else Holiday(day) for day in holidays),
            overtime=tuple((float(start), float(end)) for start, end in overtime),
        )
        if not self.shifts:
            raise InputError(f"Calendar {name!r} has no working time: give it a shift.")
        for one, other in combinations(self.shifts, 2):
            if one.overlaps(other):
                raise InputError(f"Calendar {name!r}: the shifts {one} and {other} overlap.")
        for start, end in self.overtime:
            if not 0 <= start < end < math.inf:
                raise InputError(
                    f"Calendar {name!r}: overtime from {start:g} to {end:g} must start at 0 or later, "
                    "and end after its start."
                )

    @property
    def share(self) -> float:
        """The share of a week without holidays or overtime that is working time."""
        return sum(shift.seconds * len(shift.days) for shift in self.shifts) / WEEK

    def meets(self, other: "Calendar | None") -> bool:
        """Whether two calendars work at the same time in every week.

        Args:
            other: Another calendar, or None for round the clock.

        Returns:
            True if any of their shifts overlap.
        """
        return other is None or any(own.overlaps(theirs) for own in self.shifts for theirs in other.shifts)
