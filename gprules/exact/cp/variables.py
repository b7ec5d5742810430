"""The variables of the CP model. Each is made with its value in the warm start, so the hint is complete."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from ortools.sat.python.cp_model import CpModel, Domain

from gprules.exact.cp.scope import Scope, Stretch
from gprules.exact.ticks import NEVER
from gprules.shop.arrays import NONE
from gprules.shop.schedule import PROCESS

# A solver's variable or expression, or a plain bool or int where the answer is known.
Literal = Any
Expression = Any


def negated(literal: Literal) -> Literal:
    return not literal if isinstance(literal, bool) else ~literal


class HintedModel(CpModel):
    """`require_time` is called as the model grows, and may raise to abandon it."""

    def __init__(self, require_time: Callable[[], None]) -> None:
        super().__init__()
        self._require_time = require_time

    def integer(self, least: int, most: int, hint: int) -> Expression:
        self._require_time()
        variable = self.new_int_var(least, max(least, most), "")
        self.add_hint(variable, hint)
        return variable

    def one_of(self, values: set[int], hint: int) -> Expression:
        if len(values) == 1:
            return next(iter(values))
        variable = self.new_int_var_from_domain(Domain.from_values(sorted(values)), "")
        self.add_hint(variable, hint)
        return variable

    def boolean(self, hint: bool) -> Literal:
        self._require_time()
        variable = self.new_bool_var("")
        self.add_hint(variable, bool(hint))
        return variable

    def choice(self, alternatives: list[int], hint: int) -> dict[int, Literal]:
        """A literal for each alternative, of which exactly one holds."""
        if len(alternatives) <= 1:
            return dict.fromkeys(alternatives, True)
        chosen = {alternative: self.boolean(alternative == hint) for alternative in alternatives}
        self.add_exactly_one(chosen.values())
        return chosen

    def both(self, first: Literal, second: Literal, hint: bool) -> Literal:
        for known, other in ((first, second), (second, first)):
            if isinstance(known, bool):
                return known and other
        both = self.boolean(hint)
        self.add_bool_and(first, second).only_enforce_if(both)
        self.add_bool_or(~first, ~second, both)
        return both

    def any_of(self, choice: dict[int, Literal], some: Collection[int], hint: int) -> Literal:
        """Whether a choice falls on one of some alternatives."""
        if len(some) in (0, len(choice)):
            return bool(some)
        if len(some) == 1:
            return choice[next(iter(some))]
        chosen = self.boolean(hint in some)
        self.add(chosen == sum(choice[alternative] for alternative in some))
        return chosen

    def require(self, constraint: Any, *conditions: Literal) -> None:
        if constraint is not True:
            added = self.add(constraint)
            for condition in conditions:
                if condition is not True:
                    added.only_enforce_if(condition)


@dataclass
class Span:
    """A task within `earliest` and `latest`. It lasts longer than its work if it pauses."""

    start: Expression
    size: Expression
    end: Expression
    earliest: int
    latest: int
    hinted_start: int
    hinted_end: int


@dataclass
class Step(Span):
    """The processing of an operation: its time on each machine, and the literal that chooses that machine.

    `by` has the same for each team of operators. On the machines in `pausing` it may be interrupted.
    """

    time: dict[int, int]
    on: dict[int, Literal]
    by: dict[int, Literal]
    hinted_machine: int
    hinted_team: int
    pausing: set[int]


class Variables:
    """The operations' variables, and `gain`: by how much the schedule beats the warm start.

    A maximum over jobs falls by `gain` when each job, and everything that the future waits for, is done
    that much before its limit. For a sum over jobs, `gain` is 0 and the limits keep the future in place.
    """

    def __init__(self, model: HintedModel, scope: Scope) -> None:
        self.model = model
        self.scope = scope
        problem = scope.problem
        self.value = int(problem.ticks.down(scope.value))
        self._deadlines = problem.ticks.up(problem.deadlines(scope.value))
        self.limit = {stretch: self._limit(stretch) for stretch in scope.stretches}
        self.times = {
            operation: {machine: problem.option_ticks[option] for machine, option in options.items()}
            for operation, options in scope.options.items()
        }
        self._arcs_from = self._arcs()
        self.limit_of = self._latest_ends(on_machines=False)
        earliest, latest = self._earliest_starts(), self._latest_ends(on_machines=True)
        self.steps = {o: self._step(o, earliest[o], latest[o]) for o in sorted(scope.order)}
        self.most_gain = 0
        if problem.objective.total == "max":
            room = (
                self.limit[stretch] - earliest[operation] - min(self.times[operation].values())
                for stretch in scope.stretches
                for operation in stretch.operations[-1:]
            )
            self.most_gain = max(0, min([self.value, *room]))
        self.gain = model.integer(0, self.most_gain, 0) if self.most_gain else 0

    def end_by(self, end: Expression, limit: int, *conditions: Literal) -> None:
        if limit < NEVER:
            self.model.require(end + self.gain <= limit, *conditions)

    def fit(self, work: Expression, head: int, limit: int, units: int = 1) -> None:
        """Redundant, but it bounds the linear relaxation: all of `work` fits from `head` to `limit`."""
        if limit < self.scope.horizon + self.most_gain:
            # A resource that stays unused must not hold back the gain.
            room = max(limit - head, self.most_gain)
            self.model.require(work + units * self.gain <= units * room)

    def _limit(self, stretch: Stretch) -> int:
        problem = self.scope.problem
        if not problem.counted[stretch.job]:
            return stretch.closes
        if problem.objective.total == "max":
            return min(stretch.closes, problem.offset_ticks[stretch.job] + self.value)
        return min(stretch.closes, int(self._deadlines[stretch.job]))

    def _arcs(self) -> dict[int, list[tuple[int, int]]]:
        """Each operation's successors inside the scope, with the move time."""
        scope = self.scope
        arcs: dict[int, list[tuple[int, int]]] = {operation: [] for operation in scope.order}
        for stretch in scope.stretches:
            for operation in stretch.operations[:-1]:
                arcs[operation].append((operation + 1, int(scope.problem.lag_ticks[operation])))
        for earlier, later, move in scope.joints:
            if earlier.operations:
                arcs[earlier.operations[-1]].append((later.operations[0], move))
        return arcs

    def _earliest_starts(self) -> dict[int, int]:
        scope = self.scope
        earliest = {
            o: stretch.ready + stretch.move for stretch in scope.stretches for o in stretch.operations
        }
        kept_ready: dict[int, int] = {}
        for operation in scope.order:
            times = self.times[operation]
            start = max(earliest[operation], min(scope.machine_ready[machine] for machine in times))
            if not scope.free[operation]:
                ((machine, time),) = times.items()
                start = max(start, kept_ready.get(machine, 0))
                kept_ready[machine] = start + time
            earliest[operation] = start
            for later, move in self._arcs_from[operation]:
                earliest[later] = max(earliest[later], start + min(times.values()) + move)
        return earliest

    def _latest_ends(self, on_machines: bool) -> dict[int, int]:
        """To leave time for what follows in the job. Without `on_machines`, they hold less the gain too."""
        scope = self.scope
        latest = {o: self.limit[stretch] for stretch in scope.stretches for o in stretch.operations}
        kept_closes: dict[int, int] = {}
        for operation in reversed(scope.order):
            times, end = self.times[operation], latest[operation]
            for later, move in self._arcs_from[operation]:
                end = min(end, latest[later] - min(self.times[later].values()) - move)
            if on_machines:
                end = min(end, max(scope.machine_closes[machine] for machine in times), scope.horizon)
                if not scope.free[operation]:
                    ((machine, time),) = times.items()
                    end = min(end, kept_closes.get(machine, NEVER))
                    kept_closes[machine] = end - time
            latest[operation] = end
        return latest

    def _step(self, operation: int, earliest: int, latest: int) -> Step:
        model, scope, table = self.model, self.scope, self.scope.table
        current = int(table.machine[operation])
        time = {
            machine: ticks
            for machine, ticks in self.times[operation].items()
            if machine == current
            or (
                max(earliest, scope.machine_ready[machine]) + ticks
                <= min(latest, scope.machine_closes[machine])
                and (scope.prepared[machine] == NONE or scope.prepared[machine] in self.times)
            )
        }
        on = model.choice(list(time), current)
        shortest, begins = min(time.values()), int(table.start[PROCESS, operation])
        start = model.integer(earliest, latest - shortest, begins)
        work = sum(ticks * on[machine] for machine, ticks in time.items())
        (teams, team), problem = scope.teams(operation), scope.problem
        calendars = {problem.pools.teams[own].calendar for own in teams} or {NONE}
        pausing = {machine for machine in time for own in calendars if problem.pauses(machine, own)}
        ends = int(table.end[PROCESS, operation]) if current in pausing else begins + time[current]
        if pausing:
            size = model.integer(shortest, latest - earliest, ends - begins)
            model.require(size >= work)
        else:
            size = model.one_of(set(time.values()), time[current])
            if not isinstance(size, int):
                model.add(size == work)
        if isinstance(size, int):
            end = start + size
        else:
            end = model.integer(earliest + shortest, latest, ends)
            model.new_interval_var(start, size, end, "")
        by = model.choice(teams, team)
        return Step(start, size, end, earliest, latest, begins, ends, time, on, by, current, team, pausing)
