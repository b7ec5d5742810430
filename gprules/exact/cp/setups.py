"""Setups in the CP model: a circuit through each machine's operations, and a task for each setup.

Only an arc of the circuit carries a setup, so nothing rests on the triangle inequality. Where that holds
and a whole shop's setups are mere gaps, `pairs` takes the circuit's place.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gprules.exact.cp.pairs import add_pairs, is_direct_shortest
from gprules.exact.cp.pauses import add_pauses
from gprules.exact.cp.variables import Expression, Literal, Span, Variables, negated
from gprules.shop.arrays import NONE, Floats
from gprules.shop.schedule import SETUP, Task

# The circuit's node for what the machine did before the scope, and does after it.
OUTSIDE = -1


class Arc(NamedTuple):
    """`later` directly follows `earlier`. A setup shorter than a tick is still `needed`."""

    machine: int
    earlier: int
    later: int
    ticks: int
    needed: bool
    literal: Literal


class Setups:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.scope = variables.scope
        self.arcs: dict[int, list[Arc]] = {}
        self.tasks: dict[int, Span] = {}
        self._hinted: dict[int, Arc] = {}
        self._in_pairs: dict[int, tuple[list[int], Floats]] = {}
        problem = self.scope.problem
        # Without crews and time off, a setup is only a gap between two operations.
        self.are_tasks = problem.shop.crews is not None or problem.has_pauses

    def add_machine(self, machine: int, operations: list[int]) -> Expression:
        """Sequence the machine if it has setups. The result is its time for setups between `operations`."""
        scope, steps = self.scope, self.variables.steps
        before, after = scope.previous[machine], scope.following[machine]
        known = [operation for operation in (before, *operations, after) if operation != NONE]
        real = scope.problem.setups(machine, [scope.problem.options(o)[machine] for o in known])
        if not real.any() and scope.prepared[machine] == NONE:
            return 0
        stands_alone = known == operations and scope.prepared[machine] == NONE and scope.whole
        if stands_alone and not self.are_tasks and len(operations) > 1 and scope.free[operations].all():
            ticks = np.minimum(scope.problem.ticks.down(real), scope.horizon + 1)
            time = np.array([steps[operation].time[machine] for operation in operations])
            if is_direct_shortest(ticks, time):
                self._in_pairs[machine] = operations, real
                return add_pairs(self.variables, machine, operations, ticks)
        return self._add_circuit(machine, operations, known, real)

    def _add_circuit(self, machine: int, operations: list[int], known: list[int], real: Floats) -> Expression:
        """`real` holds the setups between `known`: the operations, and their neighbors outside the scope."""
        scope, model, steps = self.scope, self.variables.model, self.variables.steps
        before, after = scope.previous[machine], scope.following[machine]
        nodes = [OUTSIDE, *operations]
        place = {operation: index for index, operation in enumerate(known)}
        ticks, needed = scope.problem.ticks.down(real).tolist(), (real > 0).tolist()
        current = [operation for operation in operations if scope.table.machine[operation] == machine]
        hinted = set(pairwise([OUTSIDE, *current, OUTSIDE]))
        all_kept = not scope.free[operations].any()

        arcs = self.arcs[machine] = []
        for earlier, later in self._neighbors(machine, operations):
            source = place.get(before if earlier == OUTSIDE else earlier)
            target = after if later == OUTSIDE else later
            setup = (0, False)
            if source is not None and target not in (NONE, scope.prepared[machine]):
                setup = ticks[source][place[target]], needed[source][place[target]]
            in_hint = (earlier, later) in hinted
            if in_hint or self._has_room(machine, earlier, later, setup[0]):
                arcs.append(Arc(machine, earlier, later, *setup, all_kept or model.boolean(in_hint)))
                self._separate(arcs[-1])
                if in_hint:
                    self._hinted[target] = arcs[-1]
        if not all_kept:
            node = {operation: index for index, operation in enumerate(nodes)}
            absent = [
                (o, negated(steps[o].on[machine])) for o in operations if steps[o].on[machine] is not True
            ]
            model.add_circuit(
                [(node[arc.earlier], node[arc.later], arc.literal) for arc in arcs]
                + [(node[operation], node[operation], literal) for operation, literal in absent]
            )
            # A circuit may skip its first node, but a machine is only idle if it gets no operation.
            for idle in (arc.literal for arc in arcs if arc.earlier == arc.later):
                model.add_bool_and(literal for _, literal in absent).only_enforce_if(idle)
        return sum(arc.ticks * arc.literal for arc in arcs if OUTSIDE not in (arc.earlier, arc.later))

    def add_tasks(self) -> None:
        """Give setups times of their own."""
        into = defaultdict(list)
        for arcs in self.arcs.values():
            for arc in arcs:
                into[self._target(arc)].append(arc)
        for operation, arcs in into.items():
            if any(arc.needed for arc in arcs):
                self.tasks[operation] = self._task(operation, arcs)

    def covers(self, machine: int) -> bool:
        return machine in self.arcs or machine in self._in_pairs

    def sequence(self, machine: int, value: Callable[[Expression], int]) -> Iterator[Arc]:
        """The arcs of a solution, from the machine's first operation to its last."""
        if machine in self._in_pairs:
            yield from self._sequence_by_starts(machine, value)
            return
        chosen = {arc.earlier: arc for arc in self.arcs[machine] if value(arc.literal)}
        arc = chosen[OUTSIDE]
        yield arc
        while arc.later != OUTSIDE:
            yield (arc := chosen[arc.later])

    def row(self, arc: Arc, value: Callable[[Expression], int]) -> Task:
        operation = self._target(arc)
        if task := self.tasks.get(operation):
            return Task(operation, SETUP, value(task.start), value(task.end), arc.machine)
        start = value(self._free_from(arc))
        return Task(operation, SETUP, start, start + arc.ticks, arc.machine)

    def _sequence_by_starts(self, machine: int, value: Callable[[Expression], int]) -> Iterator[Arc]:
        operations, real = self._in_pairs[machine]
        steps = (self.variables.steps[operation] for operation in operations)
        starts = sorted(
            (value(step.start), place) for place, step in enumerate(steps) if value(step.on[machine])
        )
        places = [place for _, place in starts]
        if places:
            yield Arc(machine, OUTSIDE, operations[places[0]], 0, False, True)
        for i, j in pairwise(places):
            ticks = int(self.scope.problem.ticks.down(real[i, j]))
            yield Arc(machine, operations[i], operations[j], ticks, real[i, j] > 0, True)

    def _neighbors(self, machine: int, operations: list[int]) -> Iterator[tuple[int, int]]:
        """The pairs that may be neighbors, given the kept order and a setup that is already done."""
        scope, steps = self.scope, self.variables.steps
        kept = [operation for operation in operations if not scope.free[operation]]
        free = [operation for operation in operations if scope.free[operation]]
        pairs = [(a, b) for a in free for b in (OUTSIDE, *operations) if a != b]
        pairs += [(a, b) for a in (OUTSIDE, *kept) for b in free]
        if kept or not any(steps[operation].on[machine] is True for operation in free):
            pairs += pairwise([OUTSIDE, *kept, OUTSIDE])
        first = scope.prepared[machine]
        return (pair for pair in pairs if first not in steps or (pair[0] == OUTSIDE) == (pair[1] == first))

    def _has_room(self, machine: int, earlier: int, later: int, setup: int) -> bool:
        scope, steps = self.scope, self.variables.steps
        begins, ends = scope.machine_ready[machine], scope.machine_closes[machine]
        if earlier != OUTSIDE:
            begins = max(begins, steps[earlier].earliest) + steps[earlier].time[machine]
        if later != OUTSIDE:
            ends = min(ends, steps[later].latest) - steps[later].time[machine]
            branch = scope.problem.shop.precedence.branch
            # Against the job's own order only if both take no time, and so share an instant.
            if later < earlier and branch[later] == branch[earlier]:
                return setup + steps[earlier].time[machine] + steps[later].time[machine] == 0
        return begins + setup <= ends

    def _target(self, arc: Arc) -> int:
        return self.scope.following[arc.machine] if arc.later == OUTSIDE else arc.later

    def _free_from(self, arc: Arc) -> Expression:
        if arc.earlier == OUTSIDE:
            return self.scope.machine_ready[arc.machine]
        return self.variables.steps[arc.earlier].end

    def _separate(self, arc: Arc) -> None:
        done = self._free_from(arc) + arc.ticks
        if arc.later != OUTSIDE:
            self.variables.model.require(self.variables.steps[arc.later].start >= done, arc.literal)
        elif arc.ticks:
            self.variables.end_by(done, self.scope.machine_closes[arc.machine], arc.literal)

    def _task(self, operation: int, arcs: list[Arc]) -> Span:
        variables, scope, table = self.variables, self.scope, self.scope.table
        model, step = variables.model, variables.steps.get(operation)
        machines = {arc.machine for arc in arcs}
        on = step.on if step else dict.fromkeys(machines, True)
        earliest = min(scope.machine_ready[machine] for machine in on)
        latest = step.latest if step else max(scope.horizon, earliest)

        hinted = self._hinted.get(operation)
        hinted_work = hinted.ticks if hinted else 0
        begins, ends = int(table.start[SETUP, operation]), int(table.end[SETUP, operation])
        if not table.exists[SETUP, operation]:
            begins = ends = step.hinted_start if step else min(latest, scope.machine_closes[arcs[0].machine])
        lengths = {arc.ticks for arc in arcs} | ({0} if len(machines) < len(on) else set())
        work = size = model.one_of(lengths, hinted_work)
        crews = scope.problem.shop.pool_calendars[0]
        paused = {machine: own for machine in machines if (own := scope.problem.pauses(machine, crews))}
        if paused:
            size = model.integer(0, latest - earliest, ends - begins)
            model.add(size >= work)
        else:
            ends = begins + hinted_work
        start, end = model.integer(earliest, latest, begins), model.integer(earliest, latest, ends)
        task = Span(start, size, end, earliest, latest, begins, ends)
        model.add(start + size == end)
        for arc in arcs:
            model.require(work == arc.ticks, arc.literal)
            if arc.needed:
                model.require(start >= self._free_from(arc), arc.literal)
        if step:
            model.add(end <= step.start)
        else:
            for arc in (arc for arc in arcs if arc.needed):
                variables.end_by(end, scope.machine_closes[arc.machine], arc.literal)
        if paused:
            needed = model.boolean(hinted_work > 0)
            model.require(work == 0, negated(needed))
            for machine, pauses in paused.items():
                add_pauses(model, pauses, task, work, needed, on[machine])
        return task
