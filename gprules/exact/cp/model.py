"""The CP model of a scope, put together from the features that the shop has."""

from collections import defaultdict
from collections.abc import Callable

from gprules.exact.cp.machines import add_machine, candidates_by_machine
from gprules.exact.cp.pallets import PalletFlow
from gprules.exact.cp.pauses import add_step_pauses
from gprules.exact.cp.pools import Use, add_pool, add_teams
from gprules.exact.cp.scope import Scope, Stretch
from gprules.exact.cp.setups import OUTSIDE, Setups
from gprules.exact.cp.variables import Expression, HintedModel, Span, Variables
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD, PROCESS, UNLOAD, Schedule, Task

# What a tick of the objective is worth in ticks of work, where a model saves work too.
WORK_PER_TICK = 20


class Model:
    """With `save_work`, the model also prefers less processing time.

    That makes room for later neighborhoods, since most cannot lower the objective by themselves.
    """

    def __init__(self, scope: Scope, save_work: bool = False) -> None:
        shop, (crews, stations, _) = scope.problem.shop, scope.problem.pools
        self.scope = scope
        self.cp = HintedModel(scope.problem.require_time)
        self.variables = Variables(self.cp, scope)
        self.setups = Setups(self.variables)
        self.pallets = (
            PalletFlow(self.variables, shop.pallets, stations) if shop.pallets and stations else None
        )
        self.candidates = candidates_by_machine(self.variables)

        ends = {stretch: self._add_stretch(stretch) for stretch in scope.stretches}
        for earlier, later, move in scope.joints:
            self.cp.add(self._first_task(later).start >= ends[earlier] + move)
        for step in self.variables.steps.values():
            if step.pausing:
                add_step_pauses(self.variables, step)
        add_teams(self.variables)
        if shop.setups is not None:
            # A machine that lost all its candidates may still owe its next operation a setup.
            for machine in {machine for options in scope.options.values() for machine in options}:
                if scope.prepared[machine] in (NONE, *self.candidates.get(machine, ())):
                    self.candidates.setdefault(machine, [])
        for machine, operations in sorted(self.candidates.items()):
            setup_work = 0 if shop.setups is None else self.setups.add_machine(machine, operations)
            add_machine(self.variables, machine, operations, setup_work)
        if shop.setups is not None and self.setups.are_tasks:
            self.setups.add_tasks()
            if crews:
                uses = [Use(task.start, task.size, task.end) for task in self.setups.tasks.values()]
                add_pool(self.variables, crews, uses, sum(use.size for use in uses), instants=False)
        if self.pallets is not None:
            self.pallets.add_pallets()
            self.pallets.add_stations()
        self._minimize(ends, save_work)

    def cap(self, ticks: int) -> "Model":
        """Admit only schedules whose maximum cost is this or less. The warm start is then no solution."""
        self.cp.add(self.variables.value - self.variables.gain <= ticks)
        self.cp.clear_hints()
        return self

    def schedule(self, value: Callable[[Expression], int]) -> Schedule | None:
        """The executed schedule of a solution, given the solver's value of each variable."""
        tasks = list(self.pallets.rows(value)) if self.pallets else []
        steps = self.variables.steps
        for machine, candidates in self.candidates.items():
            if self.setups.covers(machine):
                arcs = list(self.setups.sequence(machine, value))
                tasks += [self.setups.row(arc, value) for arc in arcs if arc.needed]
                operations = [arc.later for arc in arcs if arc.later != OUTSIDE]
            else:
                operations = sorted(o for o in candidates if value(steps[o].on[machine]))
                # Among tasks of no length at one instant, the rows' order counts.
                operations.sort(key=lambda operation: operation != self.scope.prepared[machine])
            for operation in operations:
                pallet = self.pallets.pallet(operation, value) if self.pallets else NONE
                step = steps[operation]
                start = value(step.start)
                end = value(step.end) if step.time[machine] else start
                team = next((team for team, by in step.by.items() if value(by)), NONE)
                tasks.append(Task(operation, PROCESS, start, end, machine, team, pallet))
        return self.scope.table.splice(self.scope.past, tasks, self.scope.future)

    def _add_stretch(self, stretch: Stretch) -> Expression:
        end: Expression = stretch.ready
        if self.pallets is not None:
            end = self.pallets.add_stretch(stretch)
        else:
            move = stretch.move
            for operation in stretch.operations:
                self.cp.add(self.variables.steps[operation].start >= end + move)
                end, move = self.variables.steps[operation].end, int(self.scope.problem.lag_ticks[operation])
        self.variables.end_by(end, self.variables.limit[stretch])
        return end

    def _first_task(self, stretch: Stretch) -> Span:
        first = stretch.operations.start
        load = self.pallets.handling.get((LOAD, first)) if self.pallets else None
        return load or self.variables.steps[first]

    def _minimize(self, ends: dict[Stretch, Expression], save_work: bool) -> None:
        scope, variables, objective = self.scope, self.variables, self.scope.problem.objective
        if objective.total == "max":
            cost = variables.value - variables.gain
        else:
            by_job: dict[int, dict[Stretch, Expression]] = defaultdict(dict)
            for stretch, end in ends.items():
                by_job[stretch.job][stretch] = end
            costs = [self._job_cost(job, own) for job, own in by_job.items()]
            cost = sum(cost for cost, _ in costs)
            self.cp.require(cost <= sum(hinted for _, hinted in costs))
        if save_work:
            steps = variables.steps.values()
            work = sum(time * step.on[machine] for step in steps for machine, time in step.time.items())
            cost = (
                cost * (scope.horizon - scope.floor + 1 if objective.cost == "tardy" else WORK_PER_TICK)
                + work
            )
        self.cp.minimize(cost)

    def _completion(self, job: int, ends: dict[Stretch, Expression]) -> tuple[Expression, int, int]:
        """With its value in the warm start, and its largest. A job that goes on is taken to go on at once."""
        scope, own = self.scope, self.scope.problem.shop.operations_of(job)
        done = int(scope.done[own.start : own.stop].max())
        hinted = max(done, *(self._hinted_end(stretch) + stretch.rest for stretch in ends))
        most = max(done, *(max(scope.horizon, stretch.ready) + stretch.rest for stretch in ends))
        for stretch, end in ends.items():
            if stretch.branch == own:
                return end + stretch.rest, hinted, most
        completion = self.cp.integer(done, most, hinted)
        for stretch, end in ends.items():
            self.cp.add(completion >= end + stretch.rest)
        return completion, hinted, most

    def _job_cost(self, job: int, ends: dict[Stretch, Expression]) -> tuple[Expression, int]:
        """The job's cost, and its value in the warm start."""
        problem = self.scope.problem
        weight, allowed = problem.whole_weight[job], problem.offset_ticks[job]
        if not weight:
            return 0, 0
        end, hinted, most = self._completion(job, ends)
        hinted -= allowed
        if problem.objective.cost == "flowtime":
            return weight * (end - allowed), weight * hinted
        if allowed >= most:
            return 0, 0
        if problem.objective.cost == "tardy":
            tardy = self.cp.boolean(hinted > 0)
            self.cp.require(end <= allowed, ~tardy)
            return tardy, int(hinted > 0)
        tardiness = self.cp.integer(0, most - allowed, max(hinted, 0))
        self.cp.add(tardiness >= end - allowed)
        return weight * tardiness, weight * max(hinted, 0)

    def _hinted_end(self, stretch: Stretch) -> int:
        last = stretch.operations.stop - 1
        if self.pallets is not None and (unload := self.pallets.handling.get((UNLOAD, last))):
            return unload.hinted_end
        return self.variables.steps[last].hinted_end if stretch.operations else stretch.ready
