"""The CP model of a scope, put together from the features that the shop has."""

from collections.abc import Callable

from gprules.exact.cp.machines import add_machine, candidates_by_machine
from gprules.exact.cp.pallets import PalletFlow
from gprules.exact.cp.scope import Scope, Stretch
from gprules.exact.cp.setups import OUTSIDE, Setups
from gprules.exact.cp.variables import Expression, HintedModel, Variables
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, Task

# What a tick of the objective is worth in ticks of work, where a model saves work too.
WORK_PER_TICK = 20


class Model:
    """With `save_work`, the model also prefers less processing time.

    That makes room for later windows, since most cannot lower the objective by themselves.
    """

    def __init__(self, scope: Scope, save_work: bool = False) -> None:
        shop = scope.problem.shop
        self.scope = scope
        self.cp = HintedModel()
        self.variables = Variables(self.cp, scope)
        self.setups = Setups(self.variables)
        self.pallets = None if shop.pallets is None else PalletFlow(self.variables, shop.pallets)
        self.candidates = candidates_by_machine(self.variables)

        ends = [self._add_job(stretch) for stretch in scope.stretches]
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
            if shop.crews is not None:
                self._add_crews(shop.crews)
        if self.pallets is not None:
            self.pallets.add_pallets()
            self._add_stations(self.pallets, shop.stations)
        self._minimize(ends, save_work)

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
            for operation in operations:
                pallet = self.pallets.pallet(operation, value) if self.pallets else NONE
                start, end = value(steps[operation].start), value(steps[operation].end)
                tasks.append(Task(operation, PROCESS, start, end, machine, NONE, pallet))
        return self.scope.table.splice(self.scope.past, tasks, self.scope.future)

    def _add_job(self, stretch: Stretch) -> Expression:
        end: Expression = stretch.ready
        if self.pallets is not None:
            end = self.pallets.add_job(stretch)
        else:
            for operation in stretch.operations:
                self.cp.add(self.variables.steps[operation].start >= end)
                end = self.variables.steps[operation].end
        self.variables.end_by(end, self.variables.limit[stretch.job])
        return end

    def _add_crews(self, crews: int) -> None:
        cp, tasks = self.cp, self.setups.tasks
        intervals = [cp.new_interval_var(task.start, task.size, task.end, "") for task in tasks.values()]
        busy = self.scope.busy((SETUP,))
        intervals += [
            cp.new_fixed_size_interval_var(start, end - start, "") for start, end in busy if end > start
        ]
        if crews < len(intervals):
            cp.add_cumulative(intervals, [1] * len(intervals), crews)
            if self.scope.whole:
                work = sum(task.size for task in tasks.values())
                self.variables.fit(work, self.scope.floor, max(self.variables.limit.values()), crews)

    def _add_stations(self, pallets: PalletFlow, stations: int) -> None:
        tasks = [
            (handling.start, pallets.time[pallet], happens)
            for handling in pallets.handling.values()
            for pallet, happens in handling.of.items()
        ]
        work = sum(time * happens for _, time, happens in tasks)
        tasks += [(start, end - start, True) for start, end in self.scope.busy((LOAD, UNLOAD))]
        if stations >= len(tasks):
            return
        # A task of no length needs a free station too, yet any number fit one instant. So each instant
        # gets a slot for each of them, which only the tasks that run across that instant cover.
        slots = 1 + sum(time == 0 for _, time, _ in tasks)
        own_slot = iter(range(slots))
        intervals = []
        for start, time, happens in tasks:
            first, length = (slots - 1, slots * (time - 1) + 1) if time else (next(own_slot), 1)
            intervals.append(
                self.cp.new_optional_fixed_size_interval_var(slots * start + first, length, happens, "")
            )
        self.cp.add_cumulative(intervals, [1] * len(intervals), stations)
        self.variables.fit(work, self.scope.floor, max(self.variables.limit.values()), stations)

    def _minimize(self, ends: list[Expression], save_work: bool) -> None:
        scope, variables, objective = self.scope, self.variables, self.scope.problem.objective
        if objective.total == "max":
            cost = variables.value - variables.gain
        else:
            costs = [self._job_cost(stretch, end) for stretch, end in zip(scope.stretches, ends, strict=True)]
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

    def _job_cost(self, stretch: Stretch, end: Expression) -> tuple[Expression, int]:
        """The job's cost, and its value in the warm start. One that goes on is taken to go on at once."""
        scope, problem = self.scope, self.scope.problem
        weight, allowed = problem.whole_weight[stretch.job], problem.offset_ticks[stretch.job] - stretch.rest
        if not weight:
            return 0, 0
        hinted = self._hinted_end(stretch) - allowed
        if problem.objective.cost == "flowtime":
            return weight * (end - allowed), weight * hinted
        if allowed >= scope.horizon:
            return 0, 0
        if problem.objective.cost == "tardy":
            tardy = self.cp.boolean(hinted > 0)
            self.cp.require(end <= allowed, ~tardy)
            return tardy, int(hinted > 0)
        tardiness = self.cp.integer(0, scope.horizon - allowed, max(hinted, 0))
        self.cp.add(tardiness >= end - allowed)
        return weight * tardiness, weight * max(hinted, 0)

    def _hinted_end(self, stretch: Stretch) -> int:
        last = stretch.operations.stop - 1
        if self.pallets is not None and (unload := self.pallets.handling.get((UNLOAD, last))):
            return unload.hinted_end
        return self.variables.steps[last].hinted_end if stretch.operations else stretch.ready
