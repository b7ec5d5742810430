"""The tables of calendars, holidays and overtime."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading, listed
from gprules.formats.tables.cells import DAY_ZERO, NO_VALUE, Cell, CellError, as_text, parse_clock
from gprules.formats.tables.column import BLANK, Column
from gprules.formats.tables.resources import calendars_named
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import GIVE_START, GIVE_UNIT, TimeScale
from gprules.shop import limits
from gprules.shop.arrays import Ints
from gprules.shop.calendars import Calendar, Holiday, Shift
from gprules.shop.hours import MAX_SECONDS
from gprules.shop.parts import Machine

_DAY = timedelta(days=1)


def calendar_names(table: Table | None) -> tuple[Ints, list[str]]:
    """Each row's calendar, and their names. A table that names none is one calendar."""
    if table is None:
        return np.zeros(0, dtype=np.int64), []
    if (column := table.get("calendar")) is None:
        return np.zeros(len(table["start"]), dtype=np.int64), ["Shifts"]
    return column.names("calendar")


def read_calendars(tables: Mapping[str, Table], scale: TimeScale) -> list[Calendar]:
    table = tables.get("calendars")
    if table is None:
        for name in ("holidays", "overtime"):
            if name in tables:
                raise InputError(
                    f"{tables[name].place}: the {name} table changes calendars, and there is no calendars "
                    "table. Add one with the columns calendar, days, start, end."
                )
        return []
    if scale.unit is None:
        raise InputError(f"{table.place}: shifts need to know the unit of the shop's times. {GIVE_UNIT}.")
    owner, names = calendar_names(table)
    shifts = _shifts(table, owner, names, scale.reading)
    holidays, overtime = (
        _holidays(tables.get("holidays"), names, scale),
        _overtime(tables.get("overtime"), names, scale),
    )
    if scale.origin is None:
        scale.reading.warn(f"{table.place}: without a start date, time 0 is a Monday at 00:00. {GIVE_START}.")
    return [Calendar(*parts) for parts in zip(names, shifts, holidays, overtime, strict=True)]


def _time_of_day(cell: Cell) -> time | None:
    """Also a whole hour, and the share of a day that a spreadsheet stores."""
    text = as_text(cell)
    if text.casefold() in NO_VALUE:
        return None
    span: Cell | None = cell
    if isinstance(cell, datetime) and cell < DAY_ZERO + 3 * _DAY:
        return cell.time()
    if text.isdecimal() and len(text) <= 4:
        span = parse_clock(f"{text}:00" if len(text) <= 2 else f"{text[:-2]}:{text[-2:]}")
    elif isinstance(cell, float) and 0 < cell < 1:
        span = timedelta(seconds=round(cell * _DAY.total_seconds()))
    elif isinstance(cell, str):
        span = parse_clock(text[:40].lower().replace("am", ":00am").replace("pm", ":00pm").replace(" ", ""))
    if not isinstance(span, timedelta) or not timedelta() <= span <= _DAY:
        raise CellError(f"{text[:60]!r} is not a time of day. Write it as 06:00 or 14:30")
    return (datetime.min + span).time()


def _shifts(table: Table, owner: Ints, names: list[str], reading: Reading) -> list[list[Shift]]:
    days, start, end = table["days"], table["start"], table["end"]
    opens, closes = start.parse(_time_of_day), end.parse(_time_of_day)
    limits.require_at_most(limits.MAX_SHIFTS, len(owner), "shifts", table.place)
    limits.require_at_most(
        limits.MAX_SHIFTS_OF_CALENDAR, np.bincount(owner).max(), "shifts in one calendar", table.place
    )
    rows: list[dict[int, Shift]] = [{} for _ in names]
    for row, calendar in enumerate(owner.tolist()):
        first, last = opens[start.codes[row]], closes[end.codes[row]]
        if first is None and last is None:
            continue  # A day off, listed among the others.
        if first is None or last is None:
            raise (start if first is None else end).fault(row, "a shift needs both a start and an end")
        if days.blank[row]:
            raise days.fault(row, "the days are missing. Write them as Mon-Fri, Sat or Mon|Wed|Fri")
        with days.blamed(row):
            shift = Shift(days.text(row)[:200], first, last)
        if first == time() and start.text(row) == end.text(row):
            reading.warn(
                f"{start.where(row)}: a shift from 00:00 to 00:00 is the whole day. "
                "For a day off, leave both empty."
            )
        for other, earlier in rows[calendar].items():
            if shift.overlaps(earlier):
                raise start.fault(
                    row,
                    f"in calendar {names[calendar]!r}, the shifts {shift} and {earlier} "
                    f"({start.line(other)}) overlap",
                )
        rows[calendar][row] = shift
    for calendar, own in enumerate(rows):
        if not own:
            row = int(np.argmax(owner == calendar))
            raise start.fault(row, f"calendar {names[calendar]!r} has no working time. Give it a shift")
    return [list(own.values()) for own in rows]


def _meant(table: Table, rows: int, names: list[str]) -> list[Sequence[int]]:
    """For each row, the calendar that it names, or else all."""
    column = table.get("calendar")
    named = np.full(rows, BLANK) if column is None else calendars_named(column, names)
    pairs = rows + int(np.count_nonzero(named == BLANK)) * (len(names) - 1)
    limits.require_at_most(limits.MAX_SPREAD_ROWS, pairs, "pairs of date and calendar", table.place)
    return [range(len(names)) if index == BLANK else [index] for index in named.tolist()]


def _holidays(table: Table | None, names: list[str], scale: TimeScale) -> list[list[Holiday]]:
    holidays: list[list[Holiday]] = [[] for _ in names]
    if table is None:
        return holidays
    if scale.origin is None:
        raise InputError(f"{table.place}: holidays need the moment at which work starts. {GIVE_START}.")
    dates, ends = table["date"], table.get("end")
    firsts = scale.days(dates)
    lasts = firsts if ends is None else scale.days(ends)
    for row, (first, last, meant) in enumerate(
        zip(firsts, lasts, _meant(table, len(dates), names), strict=True)
    ):
        if first is None:
            raise dates.fault(row, "the date is missing")
        last = last or first
        if first.time() != time() or time() < last.time() < time(23, 59):
            raise dates.fault(row, "a holiday is whole days. Give a part of a day as downtime")
        if max(abs(day.date() - scale.origin.date()) for day in (first, last)).total_seconds() > MAX_SECONDS:
            raise dates.fault(row, f"it passes the limit of {limits.MAX_CALENDAR_YEARS} years from the start")
        with dates.blamed(row):
            holiday = Holiday(first, last)
        for calendar in meant:
            holidays[calendar].append(holiday)
    return holidays


def _overtime(table: Table | None, names: list[str], scale: TimeScale) -> list[list[tuple[float, float]]]:
    overtime: list[list[tuple[float, float]]] = [[] for _ in names]
    if table is not None:
        starts, ends = scale.windows(table["start"], table["end"], "overtime")
        for start, end, meant in zip(
            starts.tolist(), ends.tolist(), _meant(table, len(starts), names), strict=True
        ):
            for calendar in meant if end > start else ():
                overtime[calendar].append((start, end))
    return overtime


def with_implied_calendars(machines: list[Machine], table: Table, reading: Reading) -> list[Machine]:
    """Where no column says who works when: a machine has the calendar of its name, or the only one."""
    names = calendar_names(table)[1]
    if set(names) <= {name for machine in machines for name in (machine.name, machine.group)}:
        return [
            replace(
                machine, calendar=next((own for own in (machine.name, machine.group) if own in names), None)
            )
            for machine in machines
        ]
    if len(names) > 1:
        raise InputError(
            f"{table.place}: nothing says who works by {listed(names)}. "
            "Give the machines table a column named calendar."
        )
    reading.warn(f"{table.place}: all machines work these shifts, since none names a calendar.")
    return [replace(machine, calendar=names[0]) for machine in machines]


def pool_calendars(named: Mapping[str, Column], names: Sequence[str]) -> dict[str, str]:
    """The crews' and the stations'."""
    return {pool: names[calendars_named(column, names)[0]] for pool, column in named.items()}
