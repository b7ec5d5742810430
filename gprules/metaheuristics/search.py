"""What every search keeps: the shop as compiled code reads it, its random numbers, and the best so far."""

from collections.abc import Callable
from functools import partial
from numbers import Real

import numpy as np

from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.metaheuristics.encoding.decoder import schedule_of
from gprules.metaheuristics.encoding.genome import Genome
from gprules.metaheuristics.problem import pose
from gprules.shop.bounds import lower_bound
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule

DEFAULT_SECONDS = 10.0
TOLERANCE = 1e-9
MOST_CP_ITERATIONS = 50


class Search:
    def __init__(self, shop: Shop, objective: Objective, run: Run) -> None:
        objective.require(shop)
        run.default_time_limit(DEFAULT_SECONDS)
        self.shop, self.objective, self.run = shop, objective, run
        self.problem = pose(shop, objective)
        self.rng = np.random.default_rng(run.seed)
        self.bound = _cheap_bound(shop, objective)
        self.value = np.inf
        self.notes: list[str] = []
        self._best: Callable[[], Schedule] | None = None

    @property
    def goal(self) -> float:
        """A value at or below this is optimal."""
        return self.bound + TOLERANCE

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

    def decoded(self, genome: Genome, fill_gaps: bool) -> Schedule:
        return schedule_of(self.shop, self.problem, genome, fill_gaps)

    @property
    def schedule(self) -> Schedule:
        assert self._best is not None
        return self._best()

    def hand_to_cp(self, stage: Run, windows: bool) -> None:
        """Let CP-SAT go on from the best schedule."""
        if self.over(stage):
            return
        from gprules.exact.cp.scheduler import cp

        result = cp(self.shop, self.objective, stage, start=self.schedule, windows=windows)
        self.offer_schedule(result.schedule, "CP-SAT")
        self.bound = self.value if result.status == "optimal" else max(self.bound, result.bound or 0.0)

    def finish_with_cp(self) -> None:
        """The papers' last stage. An iteration of CP-SAT is long, so it gets few."""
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


def _cheap_bound(shop: Shop, objective: Objective) -> float:
    """No job is complete before it has had its shortest times."""
    alone = shop.release + np.add.reduceat(shop.shortest_time, shop.first_operation[:-1])
    bound = float(objective.value(shop, alone))
    return max(bound, lower_bound(shop)) if objective.name == "makespan" else bound


def require_share(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}.")


def require_switch(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
