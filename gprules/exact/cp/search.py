"""Large neighborhood search (LNS), which finds good schedules, in turns with the whole model's proofs."""

import math
from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from copy import copy
from itertools import product
from queue import SimpleQueue

import numpy as np
from ortools.sat.python.cp_model import CpSolver

from gprules.exact.cp.model import Model
from gprules.exact.cp.neighborhoods import NEIGHBORHOODS, Neighborhood, pick, subproblem
from gprules.exact.cp.scope import Scope
from gprules.exact.cp.solver import (
    Answer,
    for_capped_models,
    for_small_models,
    new_solver,
    solve,
    without_relaxation,
)
from gprules.exact.incumbent import MOMENT, POLL_SECONDS, Incumbent
from gprules.exact.problem import OutOfTimeError, SolverInput
from gprules.shop.arrays import NONE
from gprules.shop.schedule import PROCESS, Schedule

# Sizes are those of `model_size`. The largest model takes several seconds to build.
LARGEST_MODEL = 150_000
SIZE_PER_SECOND = 3_000
# A shop this small is often proved sooner than LNS would give up.
FEW_OPERATIONS = 30
# Operations that a neighborhood frees at first, without setups and with them.
FIRST_SIZES = (30, 14)
# Within this share of the bound, it is worth asking whether the bound itself can be met.
NARROW_GAP = 0.05
SECONDS_PER_ITERATION = 0.2
MOST_SECONDS_PER_SUBPROBLEM = 2.0
# Cutting out a subproblem and putting its solution back take about as long as this many replays.
REPLAYS_PER_SUBPROBLEM = 6


def model_size(problem: SolverInput) -> int:
    """About the number of Boolean variables in the whole model, with an interval counted as several."""
    shop = problem.shop
    is_open = ~problem.state.frozen[PROCESS]
    options = np.bincount(shop.option_machine[is_open[shop.option_operation]], minlength=shop.num_machines)
    size = 15 * options.sum() + 15 * len(problem.pools.teams) * is_open.sum()
    if problem.has_pauses:
        calendars = {NONE, *(units.calendar for units in problem.pools.every())}
        for machine, calendar in product(np.flatnonzero(options).tolist(), calendars):
            pauses = bisect_left(problem.pauses(machine, calendar), (problem.horizon + 1, 0))
            if (size := size + 4 * options[machine] * pauses) > LARGEST_MODEL:
                break
    if shop.setups is not None:
        size += (options @ options) * (1 if shop.crews is None and not problem.has_pauses else 2)
    if shop.pallets is not None:
        size += 45 * np.diff(shop.pallets.first_choice)[is_open].sum()
    return int(size)


class NeighborhoodSearch:
    """Solvers run on threads, so that this one is free to report, and to stop them at Ctrl-C."""

    def __init__(self, best: Incumbent, neighborhoods: tuple[str, ...] = tuple(NEIGHBORHOODS)) -> None:
        self.best = best
        self.problem = best.problem
        self.run = best.run
        first_size = FIRST_SIZES[self.problem.shop.setups is not None]
        self.neighborhoods = [
            Neighborhood(name, save_work, first_size) for name in neighborhoods for save_work in (False, True)
        ]
        self.random = np.random.default_rng(self.run.seed)
        self.timed = self.run.time_limit is not None
        # Threads that race each other would make the result depend on their speed.
        self.workers = self.run.workers if self.timed else 1
        self.open_operations = int(np.count_nonzero(~self.problem.state.frozen[PROCESS]))
        self.exhausted = False

    @property
    def over(self) -> bool:
        return self.exhausted or self.best.proved or self.run.over(self.best.iteration)

    def alternate(self, with_lns: bool = True) -> None:
        if self.over:
            return
        size = model_size(self.problem)
        if not self._has_time_for(size):
            self.best.notes.append(
                "The whole model would be too large to build in time, so CP only searched neighborhoods."
            )
        elif not with_lns or self.open_operations < min(FIRST_SIZES):
            self.whole()
        else:
            # The larger the model, the longer LNS must fail before it is worth building.
            patience, effort = 15 + size // 150, 3 + size // 1500
            relax = self.open_operations > FEW_OPERATIONS
            if not relax:
                self.whole(effort)
                effort *= 4
            while self._has_time_for_a_step() and self._has_time_for(size):
                before = self.best.value
                self.lns(patience)
                # Once LNS is spent, what is left to do is mostly the proof.
                fruitful = self.best.value < before
                if self._has_time_for(size) and self._may_meet_bound():
                    self.whole(effort / 2, at_bound=True)
                if self._has_time_for(size):
                    self.whole(effort, relax)
                patience, effort, relax = patience * (1 + fruitful), effort * (4 if fruitful else 8), False
        self.lns()

    def whole(self, effort: float = math.inf, relax: bool = False, at_bound: bool = False) -> None:
        """Solve the whole model for `effort` iterations, or for about as long as they would take.

        `at_bound` seeks only schedules that meet the lower bound, which leaves little room to search.
        """
        if self.over:
            return
        if self.run.iterations is not None:
            effort = min(effort, self.run.iterations - self.best.iteration)
        seconds = min(self.run.remaining, effort * SECONDS_PER_ITERATION) if self.timed else math.inf
        solver = new_solver(self._seed(), seconds, effort if self.run.iterations else math.inf, self.workers)
        if not relax:
            solver = for_capped_models(solver) if at_bound else without_relaxation(solver)
        found: SimpleQueue[Schedule] = SimpleQueue()
        scope, bound = Scope(self.problem, self.best.schedule), int(self.problem.ticks.up(self.best.bound))

        def build_and_solve() -> Answer:
            return solve(Model(scope).cap(bound) if at_bound else Model(scope), solver, found.put)

        with ThreadPoolExecutor(1) as threads:
            running = {threads.submit(_unless_too_late, build_and_solve): solver}
            (finished,) = self._wait(running, found)
        answer = finished.result()
        self.best.iteration += 1 if math.isinf(effort) else int(effort)
        self.best.raise_bound(answer.cost_bound)
        self.best.offer(answer.schedule)
        # On an inexact grid the model's optimum proves nothing, but no more time would better it.
        self.exhausted = answer.solved

    def lns(self, patience: float = math.inf) -> None:
        """Solve subproblems until `patience` of them in a row bring no improvement."""
        running: dict[Future[Answer], CpSolver] = {}
        kinds: dict[Future[Answer], Neighborhood] = {}
        failures = 0
        with ThreadPoolExecutor(self.workers) as threads:
            while self.open_operations:
                while len(running) < self.workers and failures < patience and self._has_time_for_a_step():
                    kind, solver = pick(self.neighborhoods, self.random), self._subproblem_solver(failures)
                    future = threads.submit(
                        self._solve_subproblem, self.best.schedule, copy(kind), self._seed(), solver
                    )
                    running[future], kinds[future] = solver, kind
                    self.best.iteration += 1
                if not running:
                    break
                for future in self._wait(running):
                    del running[future]
                    answer = future.result()
                    improved = self.best.offer(answer.schedule)
                    kinds.pop(future).learn(answer.solved, improved)
                    failures = 0 if improved else failures + 1

    def _may_meet_bound(self) -> bool:
        is_near = self.best.value <= self.best.bound * (1 + NARROW_GAP)
        return is_near and self.problem.exact and self.problem.objective.total == "max"

    def _has_time_for_a_step(self) -> bool:
        seconds = REPLAYS_PER_SUBPROBLEM * self.problem.replay_seconds
        return not self.over and seconds < self.run.remaining + MOMENT

    def _has_time_for(self, size: int) -> bool:
        return size <= min(LARGEST_MODEL, SIZE_PER_SECOND * (self.run.remaining + 1))

    def _subproblem_solver(self, failures: int) -> CpSolver:
        """Many quick subproblems do better than a few large ones, until they stop finding anything."""
        seconds = min(self.run.remaining, MOST_SECONDS_PER_SUBPROBLEM) if self.timed else math.inf
        return for_small_models(new_solver(self._seed(), seconds, effort=min(0.2 + failures / 200, 1.0)))

    def _solve_subproblem(self, plan: Schedule, kind: Neighborhood, seed: int, solver: CpSolver) -> Answer:
        size, random = round(kind.size), np.random.default_rng(seed)
        return _unless_too_late(
            lambda: solve(
                Model(subproblem(self.problem, plan, kind.name, size, random), kind.save_work), solver
            )
        )

    def _wait(
        self, running: dict[Future[Answer], CpSolver], found: SimpleQueue[Schedule] | None = None
    ) -> set[Future[Answer]]:
        """Report until a solver is done. If the run ends, or a listener raises, stop them all first."""
        try:
            while True:
                done, _ = wait(running, POLL_SECONDS, FIRST_COMPLETED)
                while found is not None and not found.empty():
                    self.best.offer(found.get())
                if done:
                    return done
                self.best.report()
                if self.run.remaining == 0 or (self.timed and self.best.proved):
                    _stop(running)
        except BaseException:
            _stop(running)
            raise

    def _seed(self) -> int:
        return int(self.random.integers(2**31))


def _unless_too_late(build_and_solve: Callable[[], Answer]) -> Answer:
    try:
        return build_and_solve()
    except OutOfTimeError:
        return Answer(None, False, 0.0)


def _stop(running: dict[Future[Answer], CpSolver]) -> None:
    # A solver that has not begun yet misses the request, so it is repeated.
    while wait(running, POLL_SECONDS / 10).not_done:
        for solver in running.values():
            solver.stop_search()
