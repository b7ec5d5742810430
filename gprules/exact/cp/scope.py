"""The part of a schedule that one model decides, and what the rest of the schedule asks of it.

Each task is past, inside or future. Past and future tasks keep their times, and reach the model only as
the moments at which each job, machine and pallet is ready and must be handed back.
"""

from dataclasses import dataclass

import numpy as np

from gprules.exact.problem import SolverInput
from gprules.exact.ticks import NEVER
from gprules.exact.timetable import Timetable, committed_until
from gprules.shop.arrays import NONE, Ints
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule

PAST, INSIDE, FUTURE = range(3)


@dataclass(frozen=True)
class Stretch:
    """A job's operations inside the scope.

    It arrives on the pallet `clamped` and must leave on `leaves_on`, either of which may be NONE.
    `closes` is when its next task outside starts, and `rest` how long it then takes to complete.
    """

    job: int
    operations: range
    ready: int
    closes: int
    rest: int
    clamped: int
    leaves_on: int


class Scope:
    """`stage` holds each operation's part, and None means all that is not frozen.

    Operations inside that are not `free` keep their machines, pallets and relative orders.
    """

    def __init__(
        self, problem: SolverInput, plan: Schedule, free: np.ndarray | None = None, stage: Ints | None = None
    ) -> None:
        shop, frozen = problem.shop, problem.state.frozen
        self.problem = problem
        self.table = table = Timetable(problem, plan)
        self.value = problem.value(plan)
        self.whole = stage is None
        self.free = np.ones(shop.num_operations, dtype=bool) if free is None else free
        stages = np.where(frozen, PAST, INSIDE if stage is None else stage)
        self.order: list[int] = table.order[stages[PROCESS, table.order] == INSIDE].tolist()
        self.options = {operation: self._options(operation) for operation in self.order}

        self.previous = self._last_on_machines(table.order[stages[PROCESS, table.order] == PAST])
        self.following = self._last_on_machines(table.order[stages[PROCESS, table.order] == FUTURE][::-1])
        self.prepared = self._last_on_machines(np.flatnonzero(frozen[SETUP] & (stages[PROCESS] != PAST)))
        # The setup of a machine's next operation depends on what the model puts before it.
        for machine in {machine for options in self.options.values() for machine in options}:
            if (following := self.following[machine]) != NONE and not frozen[SETUP, following]:
                stages[SETUP, following] = INSIDE
        self.past, self.future = table.exists & (stages == PAST), table.exists & (stages == FUTURE)

        self.floor, self.horizon = self._time_range(table.exists & (stages == INSIDE))
        past_end = np.where(self.past, table.end, 0)
        future_start = np.where(self.future, table.start, NEVER)
        on_machines = past_end[[SETUP, PROCESS]].max(axis=0)
        self.machine_ready = _by_group(np.maximum, shop.num_machines, table.machine, on_machines, self.floor)
        self.machine_closes = [NEVER if o == NONE else int(table.start[PROCESS, o]) for o in self.following]
        # One more place takes the operations that have no pallet.
        places = 1 + (len(shop.pallets.names) if shop.pallets else 0)
        self.pallet_ready = _by_group(np.maximum, places, table.pallet, past_end[UNLOAD], self.floor)
        self.pallet_closes = _by_group(np.minimum, places, table.pallet, future_start[LOAD], NEVER)

        jobs = range(shop.num_jobs) if self.whole else np.unique(shop.operation_job[self.order]).tolist()
        self.stretches = [self._stretch(job, stages[PROCESS], past_end) for job in jobs]
        still_on = _by_group(np.add, places, table.pallet, 1 * self.past[LOAD] - self.past[UNLOAD], 0)
        clamped = {stretch.clamped for stretch in self.stretches}
        self.held_outside = {pallet for pallet, held in enumerate(still_on) if held} - clamped

    def pallets(self, stretch: Stretch, operation: int) -> list[int]:
        """The pallets that the operation may take. A load or unload outside means a change of pallet."""
        table, pallets = self.table, self.problem.shop.pallets
        if pallets is None or table.pallet[operation] == NONE:
            return []
        last = operation == stretch.operations[-1]
        if not self.free[operation] or self.past[LOAD, operation] or (last and stretch.leaves_on != NONE):
            return [int(table.pallet[operation])]
        own = self.problem.shop.operations_of(stretch.job)
        barred = set(self.held_outside)
        for kind, neighbor, outside in (
            (UNLOAD, operation - 1, self.past),
            (LOAD, operation + 1, self.future),
        ):
            if neighbor in own and outside[kind, neighbor]:
                barred.add(int(table.pallet[neighbor]))
        return [pallet for pallet in pallets.of(operation) if pallet not in barred]

    def busy(self, kinds: tuple[int, ...]) -> list[tuple[int, int]]:
        """When tasks outside occupy a crew or a station."""
        table, rows = self.table, list(kinds)
        outside = ((self.past | self.future) & ~self.problem.state.frozen)[rows]
        start, end = table.start[rows][outside], table.end[rows][outside]
        near = (end >= self.floor) & (start <= self.horizon)
        committed = [(-1, until) for until in committed_until(self.problem, kinds).values()]
        return committed + list(zip(start[near].tolist(), end[near].tolist(), strict=True))

    def _options(self, operation: int) -> dict[int, int]:
        options = self.problem.options(operation)
        if self.free[operation] and not self.problem.state.frozen[SETUP, operation]:
            return options
        machine = int(self.table.machine[operation])
        return {machine: options[machine]}

    def _last_on_machines(self, operations: Ints) -> list[int]:
        last = np.full(self.problem.shop.num_machines, NONE)
        np.maximum.at(last, self.table.machine[operations], np.arange(len(operations)))
        return np.append(operations, NONE)[last].tolist()

    def _time_range(self, inside: np.ndarray) -> tuple[int, int]:
        problem = self.problem
        floor = int(problem.ticks.down(problem.state.not_before))
        if self.whole:
            horizon = min(problem.horizon, int(problem.ticks.up(problem.deadlines(self.value).max())))
            return floor, max(horizon, floor, int(self.table.end.max()))
        first, last = int(self.table.start[inside].min()), int(self.table.end[inside].max())
        margin = (last - first) // 2
        return max(floor, first - margin), last + margin

    def _stretch(self, job: int, stage: Ints, past_end: Ints) -> Stretch:
        shop, table = self.problem.shop, self.table
        own = shop.operations_of(job)
        span = slice(own.start, own.stop)
        first = own.start + int(np.count_nonzero(stage[span] == PAST))
        after = own.stop - int(np.count_nonzero(stage[span] == FUTURE))
        clamped = leaves_on = NONE
        if first in own and self.past[LOAD, first]:
            clamped = int(table.pallet[first])
        elif first - 1 in own and not self.past[UNLOAD, first - 1]:
            clamped = int(table.pallet[first - 1])
        closes, rest = NEVER, 0
        if after in own:
            reloaded = table.exists[LOAD, after]
            leaves_on = NONE if reloaded else int(table.pallet[after])
            closes = int(table.start[LOAD if reloaded else PROCESS, after])
            rest = int(table.end[:, own[-1]].max()) - closes
        ready = max(self.problem.ticks.down(shop.release[job]), past_end[[LOAD, PROCESS, UNLOAD], span].max())
        return Stretch(job, range(first, after), int(ready), closes, rest, clamped, leaves_on)


def _by_group(combine: np.ufunc, groups: int, group: Ints, values: Ints, initial: int) -> list[int]:
    combined = np.full(groups, initial)
    combine.at(combined, group, values)
    return combined.tolist()
