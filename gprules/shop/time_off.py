"""The time in which a finished schedule's tasks could not advance, for the checker and for reports."""

import math
from collections.abc import Iterator

import numpy as np

from gprules.shop.arrays import NONE, Floats, Ints
from gprules.shop.hours import MAX_SECONDS, united
from gprules.shop.model import Shop
from gprules.shop.schedule import PROCESS, SETUP, Schedule


class TimeOff:
    """A task pauses for its machine's downtime, breakdowns and calendar, and for its resource's calendar."""

    def __init__(self, shop: Shop, schedule: Schedule) -> None:
        self.shop = shop
        hours = shop.working_hours
        # The checker takes any schedule, and calendars must not be unrolled without end for it.
        self.horizon = 4 * MAX_SECONDS / hours[0].unit if hours else math.inf
        until = min(schedule.end[np.isfinite(schedule.end)].max(initial=0), self.horizon)
        self.closed = [*(own.time_off(until) for own in hours), np.zeros((0, 2))]
        index = {name: number for number, name in enumerate(shop.machines)}
        self.stops: dict[int, list[tuple[float, float]]] = {}
        for stop in shop.downtime + (schedule.realized.breakdowns if schedule.realized else ()):
            if stop.end > stop.start and stop.machine in index:
                self.stops.setdefault(index[stop.machine], []).append((stop.start, stop.end))
        kind, resource = schedule.kind, schedule.resource
        on_machine = (kind == SETUP) | (kind == PROCESS)
        known = on_machine & (schedule.machine >= 0) & (schedule.machine < shop.num_machines)
        self.machine = np.where(known, schedule.machine, NONE)
        self.calendar = np.full(len(schedule), NONE)
        if hours:
            people = np.append(shop.staff.calendar, NONE)
            person = np.where((resource >= 0) & (resource < len(people)), resource, NONE)
            self.calendar = np.select(
                [kind == PROCESS, kind == SETUP],
                [people[person], shop.pool_calendars[0]],
                shop.pool_calendars[1],
            )

    def windows(self, machine: int, calendar: int = NONE) -> Floats:
        """A row of start and end for each stretch in which the machine or the calendar does not work."""
        own = NONE if machine == NONE else self.shop.machine_calendar[machine]
        stops = np.array(self.stops.get(machine, ())).reshape(-1, 2)
        return united(np.concatenate((stops, self.closed[own], self.closed[calendar])))

    def follows_calendar(self, row: int) -> bool:
        machine = self.machine[row]
        return self.calendar[row] != NONE or (machine != NONE and self.shop.machine_calendar[machine] != NONE)

    def _groups(self, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Places among `rows` whose tasks pause alike, and the pauses' starts and ends, alternating."""
        if not (self.stops or self.shop.calendars) or not len(rows):
            return
        key = self.machine[rows] * len(self.closed) + self.calendar[rows]
        order = np.argsort(key, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
            edges = self.windows(self.machine[rows[own[0]]], self.calendar[rows[own[0]]]).ravel()
            if len(edges):
                yield own, edges

    def within(self, rows: Ints, start: Floats, end: Floats) -> Floats:
        """How long each of these tasks would pause between these times."""
        paused = np.zeros(len(rows))
        for own, edges in self._groups(rows):
            lost = np.cumsum(np.diff(edges, prepend=0) * (np.arange(len(edges)) % 2))
            paused[own] = np.interp(end[own], edges, lost) - np.interp(start[own], edges, lost)
        return np.maximum(paused, 0.0)

    def around(self, rows: Ints, time: Floats) -> tuple[Floats, Floats]:
        """The start and end of each task's pause at this time; the time itself, twice, if there is none."""
        since, until = time.copy(), time.copy()
        for own, edges in self._groups(rows):
            passed = np.searchsorted(edges, time[own], side="right")
            off = passed % 2 == 1
            since[own[off]], until[own[off]] = edges[passed[off] - 1], edges[passed[off]]
        return since, until

    def worked(self, start: Floats, end: Floats) -> Floats:
        """For every row, the time between these two in which it can advance."""
        return np.maximum(end - start - self.within(np.arange(len(start)), start, end), 0.0)

    def total(self, machine: int, calendar: int, since: float, until: float) -> float:
        if not (self.stops or self.shop.calendars):
            return 0.0
        return float(np.diff(self.windows(machine, calendar).clip(since, until)).sum())
