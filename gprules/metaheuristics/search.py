"""What every search keeps: the shop as compiled code reads it, its random numbers, and the best so far."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from msgspec import Meta

from gprules._runtime.run import Run
from gprules.metaheuristics.costs import compile_costs
from gprules.metaheuristics.variants import compiled
from gprules.shop.bounds import lower_bound
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.shop.support import unsupported
from gprules.simulator.starts import rule_schedules
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.generation import schedule_of
from gprules.timing.builder.genome import Genome

DEFAULT_SECONDS = 10.0
TOLERANCE = 1e-9
MOST_CP_ITERATIONS = 50

PopulationSize = Annotated[int, Meta(ge=2)]


class Search:
    def __init__(self, shop: Shop, objective: Objective, run: Run) -> None:
        objective.require(shop)
        run.default_time_limit(DEFAULT_SECONDS)
        self.shop, self.objective, self.run = shop, objective, run
        self.arrays, self.costs = compiled(shop), compile_costs(shop, objective)
        self.rng = np.random.default_rng(run.seed)
        self.bound = 0.0 if run.interrupted else lower_bound(shop, objective)
        self.value = np.inf
        self.notes: list[str] = []
        self._best: Callable[[], Schedule] | None = None

    @property
    def goal(self) -> float:
        """A value at or below this is optimal."""
        return self.bound * (1 + 2e-12) + TOLERANCE

    @property
    def is_longest_path(self) -> bool:
        """Whether the objective is the length of one in the disjunctive graph."""
        return self.objective.total == "max"

    @property
    def solved(self) -> bool:
        return self.value <= self.goal

    def over(self, stage: Run, iteration: int = 0) -> bool:
        return self.solved or stage.over(iteration)

    def offer(self, genome: Genome, value: float, fill_gaps: bool, note: str, iteration: int = 0) -> None:
        """Keep the genome if it is the best so far, and report progress either way."""
        self.offer_recipe(partial(self.decoded, genome.copy(), fill_gaps), value, note, iteration)

    def offer_recipe(self, make: Callable[[], Schedule], value: float, note: str, iteration: int = 0) -> None:
        """The schedule is made only if it is asked for."""
        if value < self.value - TOLERANCE:
            self.value, self._best = value, make
        self.run.report(self.value, note, iteration)

    def offer_schedule(self, schedule: Schedule, note: str) -> None:
        self.offer_recipe(lambda: schedule, schedule.value(self.objective.name), note)

    def offer_rules(self) -> list[Schedule]:
        """The schedules of the rules that the run affords, best first."""
        schedules = rule_schedules(self.shop, self.objective, self.run, ShopArrays(*self.arrays))
        self.offer_schedule(schedules[0], "rules")
        return schedules

    def decoded(self, genome: Genome, fill_gaps: bool) -> Schedule:
        return schedule_of(self.shop, self.arrays, genome, fill_gaps)

    @property
    def schedule(self) -> Schedule:
        assert self._best is not None
        return self._best()

    def hand_to_cp(self, stage: Run, windows: bool) -> None:
        """Let CP-SAT go on from the best schedule, if it supports the shop and the objective."""
        if self.over(stage):
            return
        from gprules.exact.cp.scheduler import FEATURES, cp

        if unsupported(self.shop, FEATURES) or not self.objective.regular:
            return
        result = cp(self.shop, self.objective, stage, start=self.schedule, windows=windows)
        self.offer_schedule(result.schedule, "CP-SAT")
        self.bound = self.value if result.status == "optimal" else max(self.bound, result.bound or 0.0)

    def finish_with_cp(self) -> None:
        """The papers' last stage. An iteration of CP-SAT is long, so it gets few."""
        self.objective.require_regular("The CP stage")
        iterations = self.run.iterations and min(MOST_CP_ITERATIONS, self.run.iterations)
        self.hand_to_cp(self.run.stage(1.0, iterations), windows=True)

    def result(self) -> Result:
        return Result(
            self.schedule,
            self.objective.name,
            status="optimal" if self.solved else "feasible",
            bound=min(self.bound, self.value),
            notes=tuple(self.notes),
        )
