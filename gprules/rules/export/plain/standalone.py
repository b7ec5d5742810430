"""Every plain terminal from raw data. The Python export holds this source, so it imports nothing of ours."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from typing import Any

DAY, WEEK = 86400, 7 * 86400
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
A_MONDAY = datetime(2001, 1, 1)


class Row:
    """A row of a table. A cell that cannot be read is a ValueError that names it."""

    def __init__(self, place: str, cells: Mapping[str, Any]) -> None:
        self.place, self.cells = place, cells

    def fault(self, column: str, wanted: str) -> ValueError:
        return ValueError(f"{self.place}: {column} must be {wanted}, not {self.cells.get(column)!r}")

    def name(self, column: str, default: str | None = None) -> str:
        value = self.cells.get(column)
        if value not in (None, "") and value == value:  # pandas has NaN for a blank.
            return str(value)
        if default is None:
            raise self.fault(column, "a name")
        return default

    def one_of(self, column: str, known: Iterable[str], default: str | None = None) -> str:
        value = self.name(column, default)
        if value != default and value not in known:
            raise self.fault(column, "one of " + ", ".join(list(known)[:20]))
        return value

    def number(self, column: str, default: float | None = None, least: float = 0) -> float:
        """The default stands in for a column that is left out, never for a blank."""
        try:
            value = float(self.cells.get(column, default))
        except (TypeError, ValueError):
            value = math.nan
        if not least <= value < 1e300:
            raise self.fault(column, f"a number of {least:g} or more" if least >= 0 else "a number")
        return value

    def date_and_time(self, column: str) -> float:
        """In seconds since A_MONDAY."""
        try:
            text = str(self.cells.get(column))
            if text[4:5] == "-":
                return (datetime.fromisoformat(text).replace(tzinfo=None) - A_MONDAY).total_seconds()
        except ValueError:
            pass
        raise self.fault(column, "a date and time such as 2030-01-07 06:00")

    def time_of_day(self, column: str) -> float:
        text = str(self.cells.get(column))
        try:
            clock = time.fromisoformat("00:00" if text in ("24:00", "24:00:00") else text)
        except ValueError:
            raise self.fault(column, "a time of day such as 06:00") from None
        return clock.hour * 3600 + clock.minute * 60 + clock.second


def rows_of(tables: Mapping[str, Iterable[Mapping[str, Any]]], table: str) -> list[Row]:
    return [Row(f"{table}, row {number}", cells) for number, cells in enumerate(tables[table], 1)]


class PresentTime:
    """Moments are dates or, if `start` is a number, numbers in the unit."""

    def __init__(self, now: object, start: object, unit: str) -> None:
        row = Row("clock", {"now": now, "start": now if start is None else start, "unit": unit})
        self.unit = SECONDS_IN[row.one_of("unit", SECONDS_IN)]
        self.dated = not isinstance(row.cells["start"], (int, float))
        self.now_seconds = self.seconds(row, "now")
        self.zero = self.seconds(row, "start")
        self.now = self.shop_time(row, "now")

    def seconds(self, row: Row, column: str) -> float:
        return row.date_and_time(column) if self.dated else self.shop_time(row, column) * self.unit

    def shop_time(self, row: Row, column: str) -> float:
        if self.dated:
            return (row.date_and_time(column) - self.zero) / self.unit
        return row.number(column, least=-1e300)


class WorkingTime:
    """One calendar, in seconds. Shifts are (opening, length), and overtime is (start, end)."""

    def __init__(self) -> None:
        self.weekly: list[tuple[float, float]] = []
        self.cancelled: set[tuple[float, float]] = set()
        self.overtime: list[tuple[float, float]] = []

    def in_shifts(self, until: float) -> float:
        worked = sum(
            (until - opens) // WEEK * length + min((until - opens) % WEEK, length)
            for opens, length in self.weekly
        )
        return worked - sum(min(until - opens, length) for opens, length in self.cancelled if opens < until)

    def worked(self, until: float) -> float:
        """The working time up to this moment, from an arbitrary one."""
        worked, counted = self.in_shifts(until), -math.inf
        for start, end in sorted(self.overtime):
            start, end = max(start, counted), min(end, until)
            if start < end:
                worked += end - start - (self.in_shifts(end) - self.in_shifts(start))
                counted = end
        return worked

    def until_stop(self, now: float) -> float:
        """The furthest end of a shift or of overtime, within a week, that has no time off before it."""
        waits = [WEEK - (now - opens - length) % WEEK for opens, length in self.weekly]
        waits += [WEEK, *(end - now for _, end in self.overtime if now < end < now + WEEK)]
        so_far = self.worked(now)
        return max((wait for wait in waits if self.worked(now + wait) - so_far > wait - 1e-4), default=0.0)


def read_calendars(tables: Mapping[str, Any], present: PresentTime) -> dict[str, WorkingTime]:
    calendars: dict[str, WorkingTime] = defaultdict(WorkingTime)
    for row in rows_of(tables, "shifts"):
        starts, weekly = row.time_of_day("starts"), calendars[row.name("calendar")].weekly
        opens = DAYS.index(row.one_of("day", DAYS)) * DAY + starts
        length = (row.time_of_day("ends") - starts) % DAY or DAY
        if any((other - opens) % WEEK < length or (opens - other) % WEEK < its for other, its in weekly):
            raise ValueError(f"{row.place}: the shift overlaps another")
        weekly.append((opens, length))
    for row in rows_of(tables, "holidays"):
        own, day = calendars[row.one_of("calendar", calendars)], present.seconds(row, "day") // DAY
        own.cancelled |= {
            (day * DAY + opens % DAY, length) for opens, length in own.weekly if opens // DAY == day % 7
        }
    for row in rows_of(tables, "overtime"):
        starts, ends = present.seconds(row, "starts"), present.seconds(row, "ends")
        if ends <= starts:
            raise row.fault("ends", "after starts")
        calendars[row.one_of("calendar", calendars)].overtime.append((starts, ends))
    return calendars


def read_orders(rows: list[Row], centers: Iterable[str], present: PresentTime) -> dict[str, list[Any]]:
    """Each order's steps that are not done, in order."""
    orders: dict[str, dict[float, Any]] = {row.name("job"): {} for row in rows}
    for row in rows:
        steps, step = orders[row.name("job")], row.number("step")
        if step in steps:
            raise row.fault("step", "one that the order has only once")
        status = row.one_of("status", ("open", "running", "done"), "open")
        steps[step] = {
            "job": row.name("job"),
            "operation": row.name("operation", f"{step:.15g}"),
            "machine": row.one_of("machine", centers),
            "status": status,
            "parent": row.one_of("parent", orders, "") if status != "done" else "",
            "parent_operation": row.name("parent_operation", ""),
            "move": row.number("move", 0),
            "due_seconds": present.seconds(row, "due"),
            "PT": row.number("time"),
            "W": row.number("weight", 1),
            "DD": present.shop_time(row, "due"),
            "READY": present.shop_time(row, "ready"),
        }
    left = {job: [own[n] for n in sorted(own) if own[n]["status"] != "done"] for job, own in orders.items()}
    return {job: steps for job, steps in left.items() if steps}


def waiting_operations(tables: Mapping[str, Any], present: PresentTime) -> dict[str, list[dict[str, Any]]]:
    """For each work center, the operations that wait there with their terminals, in the order of jobs."""
    calendars, centers, now = read_calendars(tables, present), {}, present.now
    for row in rows_of(tables, "work_centers"):
        if row.name("machine") in centers:
            raise row.fault("machine", "listed only once")
        hours = calendars.get(row.one_of("calendar", calendars, ""))
        centers[row.name("machine")] = row.number("machines", 1, least=1), hours
    orders = read_orders(rows_of(tables, "open_operations"), centers, present)
    held_up = {(step["parent"], step["parent_operation"]) for steps in orders.values() for step in steps}
    queues: dict[str, list[dict[str, Any]]] = {name: [] for name in centers}
    work: dict[str, float] = defaultdict(float)
    for job, (step, *_) in orders.items():
        is_free = held_up.isdisjoint({(job, ""), (job, step["operation"])})
        if step["status"] == "open" and step["READY"] <= now and is_free:
            queues[step["machine"]].append(step)
            work[step["machine"]] += step["PT"]
    for name, queue in queues.items():
        hours = centers[name][1]
        so_far = hours.worked(present.now_seconds) if hours else 0.0
        shift = (hours.until_stop(present.now_seconds) if hours else WEEK) / present.unit
        for step in queue:
            steps, to_due = orders[step["job"]], step["DD"] - now
            working = (hours.worked(step["due_seconds"]) - so_far) / present.unit if hours else to_due
            remaining = sum(own["PT"] for own in reversed(steps))
            step.update(CT=now, OWT=now - step["READY"], TTD=to_due, SL=to_due - remaining, RPT=remaining)
            step.update(NOR=len(steps), RMT=sum(own["move"] for own in steps[:-1]), NPT=0.0, NEXTQ=0.0)
            step.update(WIQ=work[name], NIQ=len(queue), MPT=work[name] / len(queue))
            step.update(WTTD=working, WSL=working - remaining, SHIFT=shift)
            if len(steps) > 1:
                following = steps[1]["machine"]
                step.update(NPT=steps[1]["PT"], NEXTQ=work[following] / centers[following][0])
    return queues
