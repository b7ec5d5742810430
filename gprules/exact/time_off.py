"""When tasks cannot advance, and how far in time a model must therefore reach."""

import math
from itertools import product

import numpy as np

from gprules.shop.arrays import NONE, Floats
from gprules.shop.bounds import end_of_work
from gprules.shop.features import FamilySetups, RatioSetups, merged_windows
from gprules.shop.hours import united
from gprules.timing.initial_state import InitialState


class Stoppages:
    """Downtime, known breakdowns, and each calendar's time off up to `reach`, as rows of start and end."""

    def __init__(self, state: InitialState, reach: float) -> None:
        self.state, self.shop, self.reach = state, state.shop, reach
        stops = self.shop.downtime + (state.realized.breakdowns if state.realized else ())
        self.down = [np.array(own).reshape(-1, 2) for own in merged_windows(self.shop.machines, stops)]
        # The last stands for no calendar.
        self.closed = [*(hours.time_off(reach) for hours in self.shop.working_hours), np.zeros((0, 2))]

    def every(self) -> Floats:
        return np.concatenate((*self.down, *self.closed))

    def key(self, machine: int, calendar: int) -> tuple[int, int, int]:
        """Equal for tasks that pause alike. `calendar` is their operator's, crew's or station's."""
        if machine == NONE:
            return NONE, NONE, calendar
        own = int(self.shop.machine_calendar[machine])
        return machine if len(self.down[machine]) else NONE, min(own, calendar), max(own, calendar)

    def of(self, machine: int, first: int, second: int) -> Floats:
        """For the parts of a key."""
        down = self.closed[NONE] if machine == NONE else self.down[machine]
        return united(np.concatenate((down, self.closed[first], self.closed[second])))

    def serial_end(self) -> float:
        """No schedule without needless waiting ends later than one that does a task at a time.

        With calendars, it is infinite if it lies beyond `reach`.
        """
        shop, state, work = self.shop, self.state, self._longest_tasks()
        since = max(shop.release.max(), state.not_before, state.rows.end.max(initial=0))
        total = work.sum() + shop.lag.sum()
        if not shop.calendars:
            end = since + total
            for begins, ends in united(self.every()).tolist():
                if begins <= end * (1 + 1e-9):
                    end += ends - begins
            return float(end)
        # The critical path advances at least while everything works, but that may be never.
        return min(_end(self._open(self.every()), since, total), self._in_turns(since, work))

    def _in_turns(self, since: float, work: Floats) -> float:
        """The end of as many tasks in a row, each the longest, and each on the calendars that suit least."""
        shop, calendars = self.shop, [*self.shop.calendars, None]
        pairs = {*product(shop.machine_calendar.tolist(), (NONE, *shop.staff.calendar, *shop.pool_calendars))}
        meeting = {(a, b) for a, b in pairs if a == NONE or shop.calendars[a].meets(calendars[b])}
        if meeting != pairs:
            # Only in overtime can the others do anything.
            since = max([since, *(end for own in shop.calendars for _, end in own.overtime)])
        spans = [self._open(np.concatenate((*self.down, self.closed[a], self.closed[b]))) for a, b in meeting]
        longest, lag = work.max(), shop.lag.max()
        for _ in work:
            if (since := max(_end(own, since + lag, longest) for own in spans)) == math.inf:
                break
        return since

    def _longest_tasks(self) -> Floats:
        """The most work of each task that a schedule can have."""
        shop = self.shop
        longest = np.maximum.reduceat(shop.option_time, shop.first_option[:-1])
        tasks = [longest]
        if isinstance(shop.setups, RatioSetups):
            # Each operation is on either side of one setup at most, so these add up to enough.
            tasks.append(2 * float(shop.setups.fraction) * longest + 1)
        elif isinstance(shop.setups, FamilySetups):
            tasks.append(np.append(shop.setups.times.max(axis=(0, 1), initial=0), 0.0)[shop.setups.family])
        if shop.pallets is not None:
            tasks.append(np.full(2 * shop.num_operations, shop.pallets.time.max(initial=0)))
        return np.concatenate(tasks)

    def _open(self, off: Floats) -> Floats:
        """The spans between stretches of time off."""
        return np.concatenate(([0.0], united(off).ravel(), [math.inf])).clip(0, self.reach).reshape(-1, 2)


def _end(spans: Floats, since: float, work: float) -> float:
    """With a little more work: a task of no length must sit out the time off that begins as it is due."""
    return float(end_of_work(spans, since, work + 1e-9 * (since + work) + 1e-5))
