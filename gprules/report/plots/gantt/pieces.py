"""Cutting a schedule's tasks where they pause, and deciding how much of it a chart can hold."""

from typing import NamedTuple

import numpy as np

from gprules.shop.arrays import Floats, Ints, ranges
from gprules.shop.schedule import Schedule
from gprules.shop.time_off import TimeOff


class Pieces(NamedTuple):
    """Stretches of work, each with its row in the schedule."""

    task: Ints
    start: Floats
    end: Floats

    def where(self, selection: np.ndarray) -> "Pieces":
        return Pieces(self.task[selection], self.start[selection], self.end[selection])


def joined(parts: list[Pieces]) -> Pieces:
    return Pieces._make(map(np.concatenate, zip(*parts, strict=True)))


def worked_pieces(schedule: Schedule, off: TimeOff, tasks: Ints, until: float) -> Pieces:
    """In the order of the tasks, without those that begin after `until`."""
    found = []
    pauses_alike = off.machine[tasks] * len(off.closed) + off.calendar[tasks]
    for key in np.unique(pauses_alike):
        own = tasks[pauses_alike == key]
        pauses = off.windows(off.machine[own[0]], off.calendar[own[0]])
        opens, closes = np.append(-np.inf, pauses[:, 1]), np.append(pauses[:, 0], np.inf)
        start, end = schedule.start[own], schedule.end[own]
        first = np.searchsorted(closes, start, "right")
        sizes = np.maximum(np.searchsorted(opens, np.minimum(end, np.nextafter(until, np.inf))) - first, 1)
        span, start, end = ranges(first, sizes), start.repeat(sizes), end.repeat(sizes)
        found.append(Pieces(own.repeat(sizes), opens[span].clip(start, end), np.minimum(closes[span], end)))
    pieces = joined(found)
    return pieces.where(np.argsort(pieces.task, kind="stable"))


def last_moment(schedule: Schedule, pauses: list[Floats], most: int) -> float:
    """The schedule's end, or else the start of the last task or pause that there is room for."""
    end = float(schedule.end.max())
    starts = np.concatenate([schedule.start, *(own[own[:, 0] < end, 0] for own in pauses)])
    if len(starts) <= most:
        return end
    return float(max(np.partition(starts, most - 1)[most - 1], schedule.start.min()))
