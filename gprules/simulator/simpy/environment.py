"""The SimPy engine's time: the order of things at one instant, and the lines for crews and stations."""

from collections.abc import Callable
from enum import IntEnum
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, URGENT


class Phase(IntEnum):
    """The order at one instant. Signals between processes, at SimPy's own priorities, come before all.

    A round is finished (SETTLE) before the tasks of no length that it began can end. Those then cause
    another round at the same instant.
    """

    ANSWER = URGENT - 1  # Nothing comes between a question to the caller and its answer.
    SETTLE = NORMAL + 1
    TASK_END = NORMAL + 2
    ARRIVAL = NORMAL + 3
    PLANNED_STOP = NORMAL + 4
    BREAKDOWN = NORMAL + 5
    RESTART = NORMAL + 6
    USER = NORMAL + 7
    ROUND = NORMAL + 8


class PhasedEnvironment(simpy.Environment):
    def at(self, time: float, phase: Phase) -> simpy.Event:
        """An event at this very time. A timeout would round: `now + (time - now)` need not be `time`."""
        event = self.event()
        event._ok, event._value = True, None
        entry: Any = (float(time), phase, next(self._eid), event)
        heappush(self._queue, entry)
        return event

    def schedule(self, event: simpy.Event, priority: Any = NORMAL, delay: float = 0) -> None:
        """Only users' processes wait for timeouts. They wake when all has happened and nothing is decided."""
        if isinstance(event, simpy.Timeout):
            priority = Phase.USER
        super().schedule(event, priority, delay)


class Pool:
    """Identical crews or stations. Unlike a `simpy.Resource`, it grants requests only when told to."""

    def __init__(self, env: PhasedEnvironment, size: int) -> None:
        self.env = env
        self.busy_until: list[float | None] = [None] * size
        self.line: dict[tuple[int, int], tuple[simpy.Event, float]] = {}

    def request(self, round_number: int, operation: int, time: float) -> simpy.Event:
        """First come, first served; within a round, in job order. The event's value is the unit granted."""
        granted = self.env.event()
        self.line[round_number, operation] = granted, time
        return granted

    def release(self, unit: int) -> None:
        self.busy_until[unit] = None

    def serve(self, can_start: Callable[[int], bool] = lambda operation: True) -> None:
        """An operation that cannot start keeps its place in the line, but lets others pass."""
        idle = [unit for unit, until in enumerate(self.busy_until) if until is None]
        tickets = [ticket for ticket in sorted(self.line) if can_start(ticket[1])]
        for unit, ticket in zip(idle, tickets, strict=False):
            granted, time = self.line.pop(ticket)
            self.busy_until[unit] = self.env.now + time
            granted.succeed(unit)

    @property
    def first_free(self) -> float:
        return min(until or 0.0 for until in self.busy_until)
