"""The SimPy engine's time: the order of things at one instant, and the lines for crews and stations."""

from collections.abc import Callable
from enum import IntEnum
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, URGENT


class Phase(IntEnum):
    """The order at one instant. Tasks of no length end after the round that began them, and cause another."""

    ANSWER = URGENT - 1  # Nothing comes between a question to the caller and its answer.
    TASK_END = NORMAL + 1
    ARRIVAL = NORMAL + 2
    PLANNED_STOP = NORMAL + 3
    BREAKDOWN = NORMAL + 4
    RESTART = NORMAL + 5
    SHIFT = NORMAL + 6
    MOVE_END = NORMAL + 7
    USER = NORMAL + 8
    ROUND = NORMAL + 9


class PhasedEnvironment(simpy.Environment):
    def at(self, time: float, phase: Phase, value: Any = None) -> simpy.Event:
        """An event at this very time. A timeout would round: `now + (time - now)` need not be `time`."""
        return self.trigger(simpy.Event(self), time, phase, value)

    def trigger(self, event: simpy.Event, time: float, phase: int, value: Any = None) -> simpy.Event:
        event._ok, event._value = True, value
        entry: Any = (time, phase, next(self._eid), event)
        heappush(self._queue, entry)
        return event

    def schedule(self, event: simpy.Event, priority: Any = NORMAL, delay: float = 0) -> None:
        """Only users' processes wait for timeouts. They wake when all has happened and nothing is decided."""
        if isinstance(event, simpy.Timeout):
            priority = Phase.USER
        super().schedule(event, priority, delay)


class Line:
    """Identical crews or stations. Unlike a `simpy.Resource`, it grants requests only when told to."""

    def __init__(self, size: int) -> None:
        self.busy_until: list[float | None] = [None] * size
        self.waiting: dict[tuple[int, int], Callable[[int], float]] = {}

    def request(self, round_number: int, operation: int, start: Callable[[int], float]) -> None:
        """First come, first served; within a round, in job order. `start(unit)` returns the expected end."""
        self.waiting[round_number, operation] = start

    def serve(self, can_start: Callable[[int], bool] = lambda operation: True) -> None:
        """An operation that cannot start keeps its place in the line, but lets others pass."""
        idle = [unit for unit, until in enumerate(self.busy_until) if until is None]
        tickets = [ticket for ticket in sorted(self.waiting) if can_start(ticket[1])] if idle else []
        for unit, ticket in zip(idle, tickets, strict=False):
            self.busy_until[unit] = self.waiting.pop(ticket)(unit)

    @property
    def first_free(self) -> float:
        return min(until or 0.0 for until in self.busy_until)
