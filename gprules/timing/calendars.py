"""When work can advance. Shifts, holidays and downtime are all calendars: lists of working spans.

A task follows its machine's calendar and downtime, and the calendar of its operator, crew or station.
These functions read only the tables of `Hours`, which the compiled shop holds too.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, offsets
from gprules.shop.calendars import WEEK
from gprules.shop.features import Downtime, merged_windows
from gprules.shop.hours import MAX_SECONDS, WorkingHours, hours_around
from gprules.shop.model import Shop

# Work that is done but for rounding does not sit out the time off that begins then.
ROUNDING = 1e-9
# In seconds. A calendar ends here, so that a wait for working time that never comes ends too.
HORIZON = 4.0 * MAX_SECONDS

# See `WorkingHours`. Its spans run from `first` up to `end`, and it is off for `weekly_off` seconds a week.
CALENDAR = record("first end weekly", "unit weekly_off")
# In seconds. `off` is the time off between time 0 and the span.
SPAN = record(real="opens closes off")
# Rows of `calendars`, or NONE.
MACHINE_HOURS = record("calendar downtime")


class Hours(NamedTuple):
    """The shop's own calendars come first, then one for each machine that has downtime."""

    machine_hours: Any
    calendars: Any
    spans: Any


class HasHours(Protocol):
    @property
    def machine_hours(self) -> Any: ...
    @property
    def calendars(self) -> Any: ...
    @property
    def spans(self) -> Any: ...


def compile_hours(shop: Shop, downtime: Iterable[Downtime]) -> Hours:
    every, stopped = list(shop.working_hours), np.full(shop.num_machines, NONE)
    for machine, stops in enumerate(merged_windows(shop.machines, downtime)):
        if stops:
            stopped[machine] = len(every)
            every.append(hours_around(np.array(stops)))
    first = offsets([len(hours.spans) for hours in every])
    calendars = table(CALENDAR, len(every), first=first[:-1], end=first[1:])
    for row, hours in zip(calendars, every, strict=True):
        row["weekly"], row["unit"] = hours.weekly, hours.unit
        row["weekly_off"] = WEEK - np.diff(hours.spans[: hours.weekly]).sum()
    return Hours(
        table(MACHINE_HOURS, shop.num_machines, calendar=shop.machine_calendar, downtime=stopped),
        calendars,
        np.concatenate([table(SPAN, 0), *map(_spans, every)]),
    )


def _spans(hours: WorkingHours) -> np.ndarray:
    opens, closes = hours.spans.T
    off = np.append(0.0, np.cumsum(opens[1:] - closes[:-1]))
    at_zero = np.searchsorted(closes, 0.0, side="right")
    return table(SPAN, len(off), opens=opens, closes=closes, off=off - off[at_zero] + max(opens[at_zero], 0))


@subroutine
def _locate(shop: HasHours, calendar: int, time: float) -> tuple[int, float]:
    """The first span that closes after this time: its row, and by how many weeks it is shifted."""
    own = shop.calendars[calendar]
    first, end, weeks = own.first + 0, own.end + 0, 0.0
    if own.weekly:
        if time * own.unit >= shop.spans[end - own.weekly].opens:
            first = end - own.weekly
        if first > own.first or time * own.unit < shop.spans[first].opens:
            end, weeks = first + own.weekly, np.floor((time * own.unit - shop.spans[first].opens) / WEEK)
    low, high = first, end
    while low < high:
        middle = (low + high) // 2
        if (shop.spans[middle].closes + weeks * WEEK) / own.unit <= time:
            low = middle + 1
        else:
            high = middle
    return (first, weeks + 1) if low == end else (low, weeks)


@inline
def _edges(shop: HasHours, calendar: int, row: int, weeks: float) -> tuple[float, float]:
    span, unit = shop.spans[row], shop.calendars[calendar].unit
    return (span.opens + weeks * WEEK) / unit, (span.closes + weeks * WEEK) / unit


@inline
def span_at(shop: HasHours, calendar: int, time: float) -> tuple[float, float]:
    """When the calendar opens and closes around this time, or else next. Both are infinite if never."""
    own = shop.calendars[calendar]
    if time == math.inf or (own.weekly and time * own.unit > HORIZON):
        return math.inf, math.inf
    row, weeks = _locate(shop, calendar, time)
    return _edges(shop, calendar, row, weeks)


@inline
def _span_before(shop: HasHours, calendar: int, time: float) -> tuple[float, float]:
    """The last span that opens before this time."""
    own = shop.calendars[calendar]
    row, weeks = _locate(shop, calendar, time)
    if _edges(shop, calendar, row, weeks)[0] >= time:
        if own.weekly and (row == own.first or (weeks > 0 and row == own.end - own.weekly)):
            row, weeks = row + own.weekly, weeks - 1
        row -= 1
    return _edges(shop, calendar, row, weeks)


@inline
def worked(shop: HasHours, calendar: int, time: float) -> float:
    """The working time from time 0 until this time, which is negative before it."""
    if calendar == NONE:
        return time
    own = shop.calendars[calendar]
    row, weeks = _locate(shop, calendar, time)
    off = shop.spans[row].off + weeks * own.weekly_off
    return max(time, _edges(shop, calendar, row, weeks)[0]) - off / own.unit


@inline
def _nth_calendar(shop: HasHours, machine: int, calendar: int, which: int) -> int:
    if which == 0:
        return calendar
    if machine == NONE:
        return NONE
    return shop.machine_hours[machine].calendar if which == 1 else shop.machine_hours[machine].downtime


@subroutine
def working_span(shop: HasHours, machine: int, calendar: int, time: float) -> tuple[float, float]:
    """The first stretch from this time on in which both work. Either may be NONE."""
    closes = time
    while closes <= time < math.inf:
        closes = math.inf
        for which in range(3):
            own = _nth_calendar(shop, machine, calendar, which)
            if own != NONE:
                opens, until = span_at(shop, own, time)
                time, closes = max(time, opens), min(closes, until)
    return time, closes if time < math.inf else time


@subroutine
def _working_span_before(shop: HasHours, machine: int, calendar: int, time: float) -> tuple[float, float]:
    opens = time
    while opens >= time > -HORIZON:
        opens = -math.inf
        for which in range(3):
            own = _nth_calendar(shop, machine, calendar, which)
            if own != NONE:
                since, closes = _span_before(shop, own, time)
                opens, time = max(opens, since), min(time, closes)
    return opens if opens < time else -math.inf, time


@inline
def run_forward(
    shop: HasHours, machine: int, calendar: int, ready: float, work: float
) -> tuple[float, float]:
    """When a task starts and ends, as it waits and pauses for time off. Both are infinite if it never can."""
    if len(shop.calendars) == 0:
        return ready, ready + work
    start, closes = working_span(shop, machine, calendar, ready)
    end = start + work
    while closes < end - ROUNDING:
        left = end - closes
        opens, closes = working_span(shop, machine, calendar, closes)
        end = opens + left
    return start, end


@inline
def run_backward(shop: HasHours, machine: int, calendar: int, deadline: float, work: float) -> float:
    """The latest start of a task that must end by the deadline."""
    if len(shop.calendars) == 0 or deadline == math.inf:
        return deadline - work
    opens, end = _working_span_before(shop, machine, calendar, deadline)
    start = end - work
    while start + ROUNDING < opens:
        left = opens - start
        opens, end = _working_span_before(shop, machine, calendar, opens)
        start = end - left
    return max(start, opens)


@subroutine
def expected_end(shop: HasHours, machine: int, calendar: int, ready: float, work: float) -> float:
    """The end of `run_forward`, as terminals see it. It rounds otherwise, and stored rules depend on that."""
    opens, closes = working_span(shop, machine, calendar, ready)
    end = ready + work + (opens - ready)
    while closes < end - ROUNDING:
        since = closes
        opens, closes = working_span(shop, machine, calendar, since)
        end += opens - since
    return end
