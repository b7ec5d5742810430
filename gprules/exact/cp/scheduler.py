"""Scheduling with CP-SAT: the method `cp`, and the parts of it that hybrid methods call.

Each returns an executed, feasible schedule that is no worse than the one it started from.
"""

import math
from collections.abc import Sequence

import numpy as np

from gprules._runtime.run import Run
from gprules.errors import InputError, unknown
from gprules.exact.cp.model import Model
from gprules.exact.cp.neighborhoods import NEIGHBORHOODS
from gprules.exact.cp.scope import Scope
from gprules.exact.cp.search import NeighborhoodSearch
from gprules.exact.cp.solver import for_small_models, new_solver, solve
from gprules.exact.incumbent import Incumbent, OnSolution, has_time_to_begin, starting_schedule, unsearched
from gprules.exact.problem import OutOfTimeError, SolverInput
from gprules.shop.arrays import first_where
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import TASK_NAMES, Schedule
from gprules.shop.support import PAPER_FEATURES, supports
from gprules.timing.initial_state import InitialState
from gprules.timing.repair import repair

FEATURES = (*PAPER_FEATURES, "calendars", "move times", "work in progress", "assemblies", "operators")


@supports(*FEATURES)
def cp(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    start: Schedule | None = None,
    windows: bool = True,
    on_solution: OnSolution | None = None,
) -> Result:
    """Search from `start`, or from the best rule's schedule, until the optimum is proved or the run is over.

    `windows` switches the large neighborhood search. Without it, all the time goes to the whole model,
    unless that is too large. `on_solution` gets the start and each better schedule, with the seconds
    since the run began.
    """
    if not isinstance(windows, bool):
        raise InputError(f"The option windows must be true or false, not {windows!r}.")
    start = starting_schedule("cp", shop, objective, run, start)
    if not has_time_to_begin(shop, run):
        return unsearched(start, objective, run, "No time was left to search so large a shop")
    best = Incumbent(SolverInput(shop, objective, start, run=run), on_solution)
    NeighborhoodSearch(best).alternate(windows)
    return best.result()


@supports(*FEATURES, name="cp")
def improve(
    shop: Shop,
    objective: Objective,
    run: Run,
    start: Schedule,
    *,
    neighborhoods: Sequence[str] = tuple(NEIGHBORHOODS),
    on_solution: OnSolution | None = None,
) -> Schedule:
    """Large neighborhood search alone."""
    for name in neighborhoods or [""]:
        if name not in NEIGHBORHOODS:
            raise unknown("neighborhood", name, NEIGHBORHOODS)
    start = starting_schedule("cp", shop, objective, run, start)
    best = Incumbent(SolverInput(shop, objective, start, run=run), on_solution)
    NeighborhoodSearch(best, tuple(neighborhoods)).lns()
    return best.schedule


@supports(*FEATURES, name="cp")
def finish(
    shop: Shop,
    objective: Objective,
    run: Run,
    frozen: Schedule,
    not_before: float = 0.0,
    *,
    start: Schedule | None = None,
    on_solution: OnSolution | None = None,
) -> Schedule:
    """Complete a partial schedule. `start` is a whole plan whose choices and order seed the search.

    Every other task starts at `not_before` or later, and after the frozen rows of its job, machine,
    pallet, crew, station and operator: see `InitialState`.
    """
    if not 0 <= not_before < math.inf:
        raise InputError(f"not_before must be a time of 0 or more, not {not_before!r}.")
    known = np.isin(frozen.kind, range(len(TASK_NAMES))) & np.isin(
        frozen.operation, range(shop.num_operations)
    )
    if (row := first_where(~known)) is not None:
        raise InputError(f"Frozen row {row + 1} is no task of {shop.name}.")
    state = InitialState(shop, frozen, not_before)
    plan = repair(state, starting_schedule("cp", shop, objective, run, start))
    if not has_time_to_begin(shop, run):
        return plan
    best = Incumbent(SolverInput(shop, objective, plan, state, run), on_solution)
    NeighborhoodSearch(best).alternate()
    return best.schedule


@supports(*FEATURES, name="cp")
def reoptimize(
    shop: Shop, objective: Objective, run: Run, plan: Schedule, free: np.ndarray, *, effort: float = 1.0
) -> Schedule:
    """One solver call of `effort` iterations on this thread, for the inner loop of another search.

    Operations that are not `free` keep their machines, pallets and relative orders. `plan` is not checked.
    """
    if np.shape(free) != (shop.num_operations,):
        raise InputError(f"`free` needs a truth value for each of the {shop.num_operations} operations.")
    objective.require_regular("cp")
    problem = SolverInput(shop, objective, plan, InitialState(shop), run)
    try:
        problem.require_time()
        model = Model(Scope(problem, problem.start, np.asarray(free, dtype=bool)))
    except OutOfTimeError:
        return problem.start
    found = solve(model, for_small_models(new_solver(run.seed, run.remaining, effort))).schedule
    return problem.start if found is None else min(found, problem.start, key=problem.value)


def assign_crews(
    shop: Shop, objective: Objective, run: Run, plan: Schedule, *, effort: float = 1.0
) -> Schedule:
    """Choose which crew does each setup, and when, with the plan's machines and orders fixed."""
    return reoptimize(shop, objective, run, plan, np.zeros(shop.num_operations, dtype=bool), effort=effort)
