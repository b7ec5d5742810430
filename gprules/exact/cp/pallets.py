"""Pallets in the CP model: which one carries each operation, the loads and unloads, and the holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from gprules.exact.cp.pauses import add_pauses
from gprules.exact.cp.pools import Use, add_pool
from gprules.exact.cp.scope import Stretch
from gprules.exact.cp.variables import Expression, Literal, Span, Variables, negated
from gprules.exact.pools import Units
from gprules.shop.arrays import NONE
from gprules.shop.features import Pallets
from gprules.shop.schedule import LOAD, UNLOAD, Task


@dataclass
class Handling(Span):
    """A load or unload that may happen. `of` has a literal for each pallet, and at most one holds."""

    of: dict[int, Literal]


@dataclass
class Clamping:
    """The pallets that may carry an operation, and the warm start's."""

    on: dict[int, Literal]
    hinted: int

    @classmethod
    def known(cls, pallet: int) -> "Clamping":
        return cls({} if pallet == NONE else {pallet: True}, pallet)


class PalletFlow:
    def __init__(self, variables: Variables, pallets: Pallets, stations: Units) -> None:
        self.stations = stations
        self.pauses = variables.scope.problem.pauses(NONE, stations.calendar)
        self.variables = variables
        self.scope = variables.scope
        self.time: list[int] = self.scope.problem.ticks.down(pallets.time).tolist()
        self.clamping: dict[int, Clamping] = {}
        self.handling: dict[tuple[int, int], Handling] = {}
        self._holds: dict[int, list[Expression]] = defaultdict(list)
        self._work: dict[int, Expression] = defaultdict(int)

    def add_stretch(self, stretch: Stretch) -> Expression:
        """Chain its loads, operations, unloads and moves. The result is the end of the last task."""
        variables, scope = self.variables, self.scope
        before = Clamping.known(stretch.clamped)
        end, hinted_end = stretch.ready, stretch.ready
        for operation in (*stretch.operations, stretch.operations.stop):
            step = variables.steps[operation] if operation in stretch.operations else None
            after = Clamping.known(stretch.leaves_on)
            if step:
                hinted = int(scope.table.pallet[operation])
                after = Clamping(variables.model.choice(scope.pallets(stretch, operation), hinted), hinted)
                self.clamping[operation] = after
                for pallet, on in after.on.items():
                    self._work[pallet] += min(step.time.values()) * on
            for key, own, other in (
                ((UNLOAD, operation - 1), before, after),
                ((LOAD, operation), after, before),
            ):
                if step and key[0] == LOAD:
                    first = operation == stretch.operations.start
                    move = stretch.move if first else int(scope.problem.lag_ticks[operation - 1])
                    end, hinted_end = end + move, hinted_end + move
                if handling := self._handling(key, own, other, hinted_end):
                    variables.model.add(handling.start >= end)
                    end, hinted_end = handling.end, handling.hinted_end
            if step:
                variables.model.add(step.start >= end)
                before, end, hinted_end = after, step.end, step.hinted_end
        self._add_holds(stretch)
        return end

    def add_pallets(self) -> None:
        """Each pallet carries one job at a time, and kept operations take their turns as before."""
        variables, scope = self.variables, self.scope
        for pallet, holds in self._holds.items():
            variables.model.add_no_overlap(holds)
            variables.fit(self._work[pallet], scope.floor, max(variables.limit.values()))
        kept = defaultdict(list)
        for operation in scope.order:
            if not scope.free[operation] and scope.table.pallet[operation] != NONE:
                kept[scope.table.pallet[operation]].append(variables.steps[operation])
        for steps in kept.values():
            for earlier, later in pairwise(steps):
                variables.model.add(later.start >= earlier.end)

    def add_stations(self) -> None:
        uses, work = [], 0
        for own in self.handling.values():
            for pallet, happens in own.of.items():
                time = self.time[pallet]
                uses.append(Use(own.start, own.size if self.pauses else time, own.end, happens, not time))
                work += time * happens
        add_pool(self.variables, self.stations, uses, work)

    def pallet(self, operation: int, value: Callable[[Expression], int]) -> int:
        return next((pallet for pallet, on in self.clamping[operation].on.items() if value(on)), NONE)

    def rows(self, value: Callable[[Expression], int]) -> Iterator[Task]:
        for (kind, operation), handling in self.handling.items():
            for pallet in (pallet for pallet, happens in handling.of.items() if value(happens)):
                start = value(handling.start)
                end = value(handling.end) if self.time[pallet] else start
                yield Task(operation, kind, start, end, pallet=pallet)

    def _handling(self, key: tuple[int, int], own: Clamping, other: Clamping, after: int) -> Handling | None:
        """An operation's pallet is loaded or unloaded unless its neighbor in the job is on it too."""
        variables, scope, model = self.variables, self.scope, self.variables.model
        changes = own.hinted not in (NONE, other.hinted)
        of = {
            pallet: model.both(on, negated(other.on.get(pallet, False)), changes and own.hinted == pallet)
            for pallet, on in own.on.items()
        }
        of = {pallet: happens for pallet, happens in of.items() if happens is not False}
        if not of:
            return None
        begins = int(scope.table.start[key]) if changes else max(after, scope.floor)
        ends = begins
        if changes:
            ends = int(scope.table.end[key]) if self.pauses else begins + self.time[own.hinted]
        start, end = (model.integer(scope.floor, scope.horizon, hint) for hint in (begins, ends))
        work = size = sum(self.time[pallet] * happens for pallet, happens in of.items())
        if self.pauses:
            size = model.integer(
                work if isinstance(work, int) else 0, scope.horizon - scope.floor, ends - begins
            )
        model.add(end == start + size)
        handling = self.handling[key] = Handling(
            start, size, end, scope.floor, scope.horizon, begins, ends, of
        )
        if self.pauses:
            at_all = model.boolean(changes)
            model.add(at_all == sum(of.values()))
            add_pauses(model, self.pauses, handling, work, at_all)
        for pallet, happens in of.items():
            self._work[pallet] += self.time[pallet] * happens
            if key[0] == UNLOAD:
                variables.end_by(end, scope.pallet_closes[pallet], happens)
            elif scope.pallet_ready[pallet] > scope.floor:
                model.require(start >= scope.pallet_ready[pallet], happens)
        return handling

    def _add_holds(self, stretch: Stretch) -> None:
        """A hold lasts from a load to the next unload, so its end is found from the last task back."""
        model, scope, steps = self.variables.model, self.scope, self.variables.steps
        released: Expression = scope.horizon + 1
        hinted, carried = scope.horizon + 1, 0
        own, arrival = stretch.branch, stretch.operations.start - 1
        for operation in (*reversed(stretch.operations), arrival):
            unload = self.handling.get((UNLOAD, operation)) if operation in own else None
            if unload:
                clamping = (
                    self.clamping[operation] if operation != arrival else Clamping.known(stretch.clamped)
                )
                following = self.clamping.get(operation + 1) if operation + 1 in stretch.operations else None
                if following is None or not clamping.on.keys() & following.on.keys():
                    released, hinted = unload.end, unload.hinted_end
                else:
                    hinted = hinted if clamping.hinted == following.hinted else unload.hinted_end
                    later, released = released, model.integer(scope.floor, scope.horizon + 1, hinted)
                    model.add(released >= unload.end)
                    model.require(released >= later, *map(negated, unload.of.values()))
                carried = 0
            if operation == arrival:
                if stretch.clamped != NONE:
                    self._hold(stretch.clamped, True, (-1, -1), (released, hinted), 0)
                continue
            carried += min(steps[operation].time.values())
            if load := self.handling.get((LOAD, operation)):
                for pallet, happens in load.of.items():
                    least = carried + self.time[pallet] * (2 if stretch.leaves_on == NONE else 1)
                    self._hold(pallet, happens, (load.start, load.hinted_start), (released, hinted), least)

    def _hold(
        self,
        pallet: int,
        happens: Literal,
        start: tuple[Expression, int],
        end: tuple[Expression, int],
        least: int,
    ) -> None:
        """`start` and `end` come with their values in the warm start."""
        model = self.variables.model
        size = model.integer(least, self.scope.horizon + 2, max(least, end[1] - start[1]))
        self._holds[pallet].append(model.new_optional_interval_var(start[0], size, end[0], happens, ""))
