"""The variables of the CP model. Each is made with its value in the warm start, so the hint is complete."""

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
    def integer(self, least: int, most: int, hint: int) -> Expression:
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

    def require(self, constraint: Any, *conditions: Literal) -> None:
        if constraint is not True:
            added = self.add(constraint)
            for condition in conditions:
                if condition is not True:
                    added.only_enforce_if(condition)


@dataclass
class Span:
    """A task on a machine, within `earliest` and `latest`. It lasts longer than its work if it pauses."""

    start: Expression
    size: Expression
    end: Expression
    earliest: int
    latest: int
    hinted_start: int
    hinted_end: int


@dataclass
class Step(Span):
    """The processing of an operation: its time on each machine, and the literal that chooses that machine."""

    time: dict[int, int]
    on: dict[int, Literal]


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
        self.limit = {stretch.job: self._limit(stretch) for stretch in scope.stretches}
        self.times = {
            operation: {machine: problem.option_ticks[option] for machine, option in options.items()}
            for operation, options in scope.options.items()
        }
        self.limit_of = self._operation_limits()
        earliest, latest = self._earliest_starts(), self._latest_ends()
        self.steps = {o: self._step(o, earliest[o], latest[o]) for o in sorted(scope.order)}
        self.most_gain = 0
        if problem.objective.total == "max":
            room = (
                self.limit[stretch.job] - earliest[operation] - min(self.times[operation].values())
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
        if stretch.closes < NEVER or not problem.counted[stretch.job]:
            return stretch.closes
        if problem.objective.total == "max":
            return problem.offset_ticks[stretch.job] + self.value
        return int(self._deadlines[stretch.job])

    def _operation_limits(self) -> dict[int, int]:
        """When each operation must end, less the gain, to leave time for the rest of its job."""
        limits = {}
        for stretch in self.scope.stretches:
            limit = self.limit[stretch.job]
            for operation in reversed(stretch.operations):
                limits[operation] = limit
                limit -= min(self.times[operation].values())
        return limits

    def _earliest_starts(self) -> dict[int, int]:
        scope = self.scope
        job_ready = {
            stretch.operations.start: stretch.ready for stretch in scope.stretches if stretch.operations
        }
        kept_ready: dict[int, int] = {}
        earliest = {}
        for operation in scope.order:
            times = self.times[operation]
            start = max(job_ready.get(operation, 0), min(scope.machine_ready[machine] for machine in times))
            if not scope.free[operation]:
                ((machine, time),) = times.items()
                start = max(start, kept_ready.get(machine, 0))
                kept_ready[machine] = start + time
            earliest[operation] = start
            if self._continues(operation):
                job_ready[operation + 1] = start + min(times.values())
        return earliest

    def _latest_ends(self) -> dict[int, int]:
        scope = self.scope
        job_closes = {s.operations[-1]: self.limit[s.job] for s in scope.stretches if s.operations}
        kept_closes: dict[int, int] = {}
        latest = {}
        for operation in reversed(scope.order):
            times = self.times[operation]
            on_machines = max(scope.machine_closes[machine] for machine in times)
            end = min(job_closes.get(operation, NEVER), on_machines, scope.horizon)
            if not scope.free[operation]:
                ((machine, time),) = times.items()
                end = min(end, kept_closes.get(machine, NEVER))
                kept_closes[machine] = end - time
            latest[operation] = end
            if self._continues(operation - 1):
                job_closes[operation - 1] = end - min(times.values())
        return latest

    def _continues(self, operation: int) -> bool:
        job = self.scope.problem.shop.operation_job
        return (
            operation in self.times and operation + 1 in self.times and job[operation] == job[operation + 1]
        )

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
        ends = int(table.end[PROCESS, operation]) if scope.problem.pauses[current] else begins + time[current]
        if any(scope.problem.pauses[machine] for machine in time):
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
        return Step(start, size, end, earliest, latest, begins, ends, time, on)
