"""The CP search: windows, which find good schedules, take turns with the whole model, which proves."""

import math
from bisect import bisect_left
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from copy import copy
from itertools import product
from queue import SimpleQueue

import numpy as np
from ortools.sat.python.cp_model import CpSolver

from gprules.exact.cp.model import Model
from gprules.exact.cp.neighborhoods import NEIGHBORHOODS, Neighborhood, pick, window
from gprules.exact.cp.scope import Scope
from gprules.exact.cp.solver import Outcome, for_small_models, new_solver, solve, without_relaxation
from gprules.exact.incumbent import POLL_SECONDS, Incumbent
from gprules.exact.problem import SolverInput
from gprules.shop.arrays import NONE
from gprules.shop.schedule import PROCESS, Schedule

# Sizes are those of `model_size`. The largest model takes several seconds to build.
LARGEST_MODEL = 150_000
SIZE_PER_SECOND = 3_000
# A shop this small is often proved sooner than windows would give up.
FEW_OPERATIONS = 30
# Operations that a window frees at first, without setups and with them.
FIRST_SIZES = (30, 14)
SECONDS_PER_ITERATION = 0.2
MOST_SECONDS_PER_WINDOW = 2.0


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
            size += 4 * options[machine] * pauses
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

    def alternate(self, windows: bool = True) -> None:
        size = model_size(self.problem)
        if not self._has_time_for(size):
            self.best.notes.append(
                "The whole model would be too large to build in time, so CP worked in windows."
            )
        elif not windows or self.open_operations < min(FIRST_SIZES):
            self.whole()
        else:
            # The larger the model, the longer windows must fail before it is worth building.
            patience, effort = 15 + size // 150, 3 + size // 1500
            relax = self.open_operations > FEW_OPERATIONS
            if not relax:
                self.whole(effort)
                effort *= 4
            while not self.over and self._has_time_for(size):
                before = self.best.value
                self.in_windows(patience)
                # Once windows are spent, what is left to do is mostly the proof.
                fruitful = self.best.value < before
                if self._has_time_for(size):
                    self.whole(effort, relax)
                patience, effort, relax = patience * (1 + fruitful), effort * (4 if fruitful else 8), False
        self.in_windows()

    def whole(self, effort: float = math.inf, relax: bool = False) -> None:
        """Solve the whole model for `effort` iterations, or for about as long as they would take."""
        if self.over:
            return
        if self.run.iterations is not None:
            effort = min(effort, self.run.iterations - self.best.iteration)
        seconds = min(self.run.remaining, effort * SECONDS_PER_ITERATION) if self.timed else math.inf
        solver = new_solver(self._seed(), seconds, effort if self.run.iterations else math.inf, self.workers)
        if not relax:
            solver = without_relaxation(solver)
        found: SimpleQueue[Schedule] = SimpleQueue()
        scope = Scope(self.problem, self.best.schedule)
        with ThreadPoolExecutor(1) as threads:
            running = {threads.submit(lambda: solve(Model(scope), solver, found.put)): solver}
            (finished,) = self._wait(running, found)
        outcome = finished.result()
        self.best.iteration += 1 if math.isinf(effort) else int(effort)
        self.best.raise_bound(outcome.cost_bound)
        self.best.offer(outcome.schedule)
        # On an inexact grid the model's optimum proves nothing, but no more time would better it.
        self.exhausted = outcome.solved

    def in_windows(self, patience: float = math.inf) -> None:
        """Solve windows until `patience` of them in a row bring no improvement."""
        running: dict[Future[Outcome], CpSolver] = {}
        kinds: dict[Future[Outcome], Neighborhood] = {}
        failures = 0
        with ThreadPoolExecutor(self.workers) as threads:
            while self.open_operations:
                while len(running) < self.workers and failures < patience and not self.over:
                    kind, solver = pick(self.neighborhoods, self.random), self._window_solver(failures)
                    future = threads.submit(
                        self._solve_window, self.best.schedule, copy(kind), self._seed(), solver
                    )
                    running[future], kinds[future] = solver, kind
                    self.best.iteration += 1
                if not running:
                    break
                for future in self._wait(running):
                    del running[future]
                    outcome = future.result()
                    improved = self.best.offer(outcome.schedule)
                    kinds.pop(future).learn(outcome.solved, improved)
                    failures = 0 if improved else failures + 1

    def _has_time_for(self, size: int) -> bool:
        return size <= min(LARGEST_MODEL, SIZE_PER_SECOND * (self.run.remaining + 1))

    def _window_solver(self, failures: int) -> CpSolver:
        """Many quick windows do better than a few large ones, until they stop finding anything."""
        seconds = min(self.run.remaining, MOST_SECONDS_PER_WINDOW) if self.timed else math.inf
        return for_small_models(new_solver(self._seed(), seconds, effort=min(0.2 + failures / 200, 1.0)))

    def _solve_window(self, plan: Schedule, kind: Neighborhood, seed: int, solver: CpSolver) -> Outcome:
        scope = window(self.problem, plan, kind.name, round(kind.size), np.random.default_rng(seed))
        return solve(Model(scope, kind.save_work), solver)

    def _wait(
        self, running: dict[Future[Outcome], CpSolver], found: SimpleQueue[Schedule] | None = None
    ) -> set[Future[Outcome]]:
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


def _stop(running: dict[Future[Outcome], CpSolver]) -> None:
    # A solver that has not begun yet misses the request, so it is repeated.
    while wait(running, POLL_SECONDS / 10).not_done:
        for solver in running.values():
            solver.stop_search()
