"""More working time: another weekly shift, or overtime."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Annotated

from msgspec import Meta

from gprules._runtime.kinds import Many, Name, Record
from gprules.errors import InputError
from gprules.shop.calendars import DAY, WEEK, Calendar, Shift
from gprules.shop.features import SECONDS_IN
from gprules.shop.model import Shop
from gprules.shop.parts import Machine, Operator, unit_names
from gprules.studies.whatif.changes.people import people_named, set_apart
from gprules.studies.whatif.changes.values import Amount, Moment, on_the_clock, require_one
from gprules.studies.whatif.edits import copy_name, index_of, machines_named, one_by_one

HOUR = 3600
MAX_WEEKS = 1000

ClockTime = str | time


class NewShift(Record, frozen=True):
    days: Annotated[str, Meta(description='days in quotes, such as "Mon-Fri" or "Sat"')]
    start: ClockTime
    end: ClockTime | None = None
    hours: Annotated[float, Meta(ge=0, le=24)] | None = None
    machines: Many[Name] | None = None
    operators: Many[Name] | None = None
    calendars: Many[Name] | None = None

    def __post_init__(self) -> None:
        require_one(end=self.end, hours=self.hours)


class ExtraHours(Record, frozen=True):
    start: Moment
    end: Moment | None = None
    hours: Amount | None = None
    weeks: Annotated[int, Meta(ge=0, le=MAX_WEEKS)] = 1
    machines: Many[Name] | None = None
    operators: Many[Name] | None = None
    calendars: Many[Name] | None = None

    def __post_init__(self) -> None:
        require_one(end=self.end, hours=self.hours)


def add_shift(shop: Shop, new: NewShift) -> Shop:
    shift = Shift(new.days, new.start, new.start if new.end is None else new.end)
    seconds = shift.seconds if new.hours is None else round(new.hours * HOUR)

    def extended(calendar: Calendar) -> Calendar:
        added = [own for opens in shift.openings for own in _not_yet_worked(calendar, opens, opens + seconds)]
        return Calendar(calendar.name, (*calendar.shifts, *added), calendar.holidays, calendar.overtime)

    return _with_hours(shop, new, extended)


def overtime(shop: Shop, new: ExtraHours) -> Shop:
    def extended(calendar: Calendar) -> Calendar:
        assert shop.time_base is not None
        unit, start = SECONDS_IN[shop.time_base.unit], on_the_clock(new.start, "start", shop.time_base)
        end = start + (new.hours or 0) * HOUR / unit
        end = end if new.end is None else on_the_clock(new.end, "end", shop.time_base)
        later = [week * WEEK / unit for week in range(new.weeks) if end != start]
        spans = (*calendar.overtime, *((start + own, end + own) for own in later))
        return Calendar(calendar.name, calendar.shifts, calendar.holidays, spans)

    return _with_hours(shop, new, extended)


def _not_yet_worked(calendar: Calendar, opens: float, closes: float) -> list[Shift]:
    """Shifts for the parts of this time of the week that the calendar lacks, since they may not overlap."""
    worked = sorted(
        (begins + week, begins + week + shift.seconds)
        for shift in calendar.shifts
        for begins in shift.openings
        for week in (-WEEK, 0, WEEK)
    )
    shifts = []
    for begins, ends in (*worked, (closes, closes)):
        if opens < (until := min(begins, closes)):
            shifts.append(Shift([int(opens % WEEK // DAY)], _clock_time(opens), _clock_time(until)))
        opens = max(opens, ends)
    return shifts


def _clock_time(seconds: float) -> time:
    return (datetime.min + timedelta(seconds=seconds)).time()


def _center_or_machine(shop: Shop, name: str) -> list[str]:
    """A machine that has been given a twin lends its name to their center."""
    return [shop.machines[own] for own in shop.centers.get(name, ())] or machines_named(shop, name)


def _with_hours(shop: Shop, who: NewShift | ExtraHours, extended: Callable[[Calendar], Calendar]) -> Shop:
    """Named machines and operators get a copy of their calendar. If nobody is named, everybody is meant."""
    if "calendars" not in shop.features:
        raise InputError(f"{shop.name} has no calendars: it works round the clock already.")
    names = [calendar.name for calendar in shop.calendars]
    everybody = who.machines is None and who.operators is None and who.calendars is None
    whole = names if everybody else [names[index_of("calendar", own, names)] for own in who.calendars or ()]
    calendars = {own.name: extended(own) if own.name in whole else own for own in shop.calendars}
    copies = {name: name for name in whole}

    def calendar_for(entry: Machine | Operator) -> str:
        if entry.calendar is None:
            raise InputError(f"{entry.name} has no calendar, and so works round the clock already.")
        if entry.calendar not in copies:
            longer = extended(calendars[entry.calendar])
            name = copies[entry.calendar] = copy_name(entry.calendar, calendars)
            calendars[name] = Calendar(name, longer.shifts, longer.holidays, longer.overtime)
        return copies[entry.calendar]

    machines = {own for name in who.machines or () for own in _center_or_machine(shop, name)}
    people = [own for name in who.operators or () for own in people_named(shop, name)]
    equipment = list(shop.equipment or map(Machine, shop.machines))
    for entry in shop.equipment:
        if not (machines.isdisjoint(unit_names(entry)) or machines.issuperset(unit_names(entry))):
            equipment = one_by_one(equipment, min(machines.intersection(unit_names(entry))))
    equipment = [
        replace(entry, calendar=calendar_for(entry)) if unit_names(entry)[0] in machines else entry
        for entry in equipment
    ]
    operators = tuple(
        replace(entry, calendar=calendar_for(entry)) if unit_names(entry)[0] in people else entry
        for entry in set_apart(shop.operators, people)
    )
    return replace(
        shop,
        equipment=tuple(equipment) if shop.equipment else (),
        operators=operators,
        calendars=tuple(calendars.values()),
    )
