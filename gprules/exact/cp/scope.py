"""The part of a schedule that one model decides, and what the rest of the schedule asks of it.

Each task is past, inside or future. Past and future tasks keep their times, and reach the model only as
the moments at which each branch of a job, machine and pallet is ready and must be handed back.
"""

from dataclasses import dataclass

import numpy as np

from gprules.exact.pools import Units, busy_until
from gprules.exact.problem import SolverInput
from gprules.exact.ticks import NEVER
from gprules.exact.timetable import Timetable
from gprules.shop.arrays import NONE, Ints
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule

PAST, INSIDE, FUTURE = range(3)


@dataclass(frozen=True)
class Stretch:
    """The operations inside the scope of one branch, which is a whole job if that is a chain.

    It arrives on the pallet `clamped` and must leave on `leaves_on`, either of which may be NONE. At
    `ready` its tasks outside are over, and then `move` must still pass before its first operation or load.
    It must end by `closes` for what follows outside, and its job then takes `rest` to complete.
    """

    job: int
    branch: range
    operations: range
    ready: int
    move: int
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
        shop, frozen = problem.shop, problem.state.settled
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

        # When each operation's tasks in the past are over, and when its first in the future starts.
        self.done = past_end[[LOAD, PROCESS, UNLOAD]].max(axis=0)
        resumes = future_start[[LOAD, PROCESS]].min(axis=0)
        branches = np.unique(shop.precedence.branch[slice(None) if self.whole else self.order]).tolist()
        self.stretches = [self._stretch(branch, stages[PROCESS], resumes) for branch in branches]
        # Each pair of stretches of which the second waits for the first, and the move time in between.
        ending = {own.branch[-1]: own for own in self.stretches if own.operations.stop == own.branch.stop}
        self.joints = [
            (ending[earlier], stretch, int(problem.lag_ticks[earlier]))
            for stretch in self.stretches
            if stretch.branch[0] in stretch.operations and not self.past[LOAD, stretch.branch[0]]
            for earlier in self._predecessors(stretch.branch[0]).tolist()
            if earlier in ending
        ]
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
        barred = set(self.held_outside)
        for kind, neighbor, outside in (
            (UNLOAD, operation - 1, self.past),
            (LOAD, operation + 1, self.future),
        ):
            if neighbor in stretch.branch and outside[kind, neighbor]:
                barred.add(int(table.pallet[neighbor]))
        return [pallet for pallet in pallets.of(operation) if pallet not in barred]

    def teams(self, operation: int) -> tuple[list[int], int]:
        """The teams that may staff the operation, and the one that does in the warm start."""
        shop, teams = self.problem.shop, self.problem.pools.teams
        if (skill := shop.operation_skill[operation]) == NONE:
            return [], NONE
        person = self.table.resource[PROCESS, operation]
        current = next(first for first, team in teams.items() if person in team.members)
        able = [first for first in teams if shop.staff.qualified[first, skill]]
        return able if self.free[operation] else [current], current

    def busy(self, units: Units) -> list[tuple[int, int]]:
        """When tasks outside occupy one of these crews, stations or operators."""
        table, state = self.table, self.problem.state
        near = (self.past | self.future) & (table.end >= self.floor) & (table.start <= self.horizon)
        kind, operation = np.nonzero(near & ~state.settled)
        own = units.serves(kind, table.resource[kind, operation])
        start, end = (times[kind[own], operation[own]].tolist() for times in (table.start, table.end))
        frozen = [(-1, int(self.problem.ticks.down(end))) for end in busy_until(units, state.rows).values()]
        return frozen + list(zip(start, end, strict=True))

    def _options(self, operation: int) -> dict[int, int]:
        options = self.problem.options(operation)
        if self.free[operation] and not self.problem.state.settled[SETUP, operation]:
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
        return max(floor, first - margin), max(last, min(last + margin, problem.reach))

    def _predecessors(self, operation: int) -> Ints:
        arcs = self.problem.shop.precedence
        return arcs.earlier[arcs.first_predecessor[operation] : arcs.first_predecessor[operation + 1]]

    def _stretch(self, branch: int, stage: Ints, resumes: Ints) -> Stretch:
        shop, table, lag = self.problem.shop, self.table, self.problem.lag_ticks
        arcs = shop.precedence
        own = range(*arcs.first_of_branch[branch : branch + 2].tolist())
        job = int(shop.operation_job[own.start])
        span = slice(own.start, own.stop)
        first = own.start + int(np.count_nonzero(stage[span] == PAST))
        after = own.stop - int(np.count_nonzero(stage[span] == FUTURE))
        clamped = leaves_on = NONE
        if first in own and self.past[LOAD, first]:
            clamped = int(table.pallet[first])
        elif first - 1 in own and not self.past[UNLOAD, first - 1]:
            clamped = int(table.pallet[first - 1])
        if after in own and not table.exists[LOAD, after]:
            leaves_on = int(table.pallet[after])

        waiting = arcs.successor[arcs.first_successor[after - 1] : arcs.first_successor[after]]
        closes, rest = int(resumes[waiting].min(initial=NEVER)), 0
        if closes < NEVER:
            closes -= int(lag[after - 1])
            if shop.operation_job[waiting[0]] == job:
                tasks = shop.operations_of(job)
                rest = int(table.end[:, tasks.start : tasks.stop].max()) - closes

        earlier = self._predecessors(own.start)
        arrives = self.done[earlier] + lag[earlier] * (stage[earlier] == PAST)
        ready = max(self.problem.ticks.down(shop.release[job]), self.done[span].max(), arrives.max(initial=0))
        moves = first in own and first - 1 in own and not self.past[LOAD, first]
        move = int(lag[first - 1]) if moves else 0
        return Stretch(job, own, range(first, after), int(ready), move, closes, rest, clamped, leaves_on)


def _by_group(combine: np.ufunc, groups: int, group: Ints, values: Ints, initial: int) -> list[int]:
    combined = np.full(groups, initial)
    combine.at(combined, group, values)
    return combined.tolist()
