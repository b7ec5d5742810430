"""Times and intervals as a planner reads them."""

import math
from datetime import timedelta

from gprules.shop.features import SECONDS_IN, TimeBase
from gprules.shop.schedule import Schedule
from gprules.shop.usage import ResourceUse, resource_title
from gprules.studies.phrases import figure, spoken


def amount(value: float, unit: str) -> str:
    return f"{figure(value)} {unit.removesuffix('s') if value == 1 else unit}".rstrip()


def interval(low: float, high: float, signed: bool = False) -> str:
    return f"{figure(low, signed)} to {figure(high, signed)}" if low < high else "-"


def with_interval(mean: float, low: float, high: float, signed: bool = False) -> str:
    return figure(mean, signed) + (f" ({interval(low, high, signed)})" if low < high else "")


def axis_title(name: str, unit: str = "") -> str:
    return spoken(name).capitalize() + (f" ({unit})" if unit else "")


def row_title(use: ResourceUse) -> str:
    title = resource_title(use)
    return title if title == use.name else title[0].upper() + title[1:]


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:,.1f} s"


class Clock:
    """Tells the times of one schedule: as dates if its shop has a start date, otherwise as numbers."""

    def __init__(self, schedule: Schedule) -> None:
        calendar = schedule.shop.time_base
        self.unit = calendar.unit if calendar else ""
        self.calendar = calendar if calendar and _holds(calendar, schedule.end.max(initial=0)) else None

    def at(self, time: float) -> str:
        if self.calendar is None or not _holds(self.calendar, time):
            return f"{time:,.2f}".rstrip("0").rstrip(".") if abs(time) >= 1 else figure(time)
        assert self.calendar.origin is not None
        moment = self.calendar.origin + timedelta(seconds=round(time * SECONDS_IN[self.unit]))
        return f"{moment:%a} {moment.day} {moment:%b %Y %H:%M{':%S' * (self.unit == 'seconds')}}"

    def lasting(self, time: float) -> str:
        return amount(time, self.unit)

    def roughly(self, time: float) -> str:
        """In hours or days where the shop's unit would give a number too large to picture."""
        for unit in ("days", "hours"):
            if self.unit and 1 < SECONDS_IN[unit] / SECONDS_IN[self.unit] <= time / 2:
                return amount(round(time * SECONDS_IN[self.unit] / SECONDS_IN[unit], 1), unit)
        return self.lasting(time)


def _holds(calendar: TimeBase, time: float) -> bool:
    """Whether this time has a date, with room to spare for an axis's margins."""
    if calendar.origin is None:
        return False
    return 100 < calendar.origin.year + time * SECONDS_IN[calendar.unit] / (365 * 86400) < 9000
