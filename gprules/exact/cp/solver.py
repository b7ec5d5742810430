"""One call of CP-SAT."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ortools.sat.python import cp_model

from gprules.exact.cp.model import Model
from gprules.exact.incumbent import MOMENT
from gprules.shop.schedule import Schedule

# CP-SAT's deterministic time for one iteration. It counts work, so it is the same on any machine.
WORK_PER_ITERATION = 0.02


class Answer(NamedTuple):
    """`cost_bound` is a lower bound on the model's objective, and `solved` says that `schedule` meets it."""

    schedule: Schedule | None
    solved: bool
    cost_bound: float


def new_solver(seed: int, seconds: float, effort: float = math.inf, workers: int = 1) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.random_seed = seed % 2**31
    parameters.num_workers = workers
    parameters.max_time_in_seconds = seconds
    parameters.max_deterministic_time = effort * WORK_PER_ITERATION
    parameters.catch_sigint_signal = False
    return solver


def without_relaxation(solver: cp_model.CpSolver) -> cp_model.CpSolver:
    """Search without the linear relaxation, which gives a good first bound but makes proofs far slower."""
    solver.parameters.linearization_level = 0
    if solver.parameters.num_workers > 1:
        solver.parameters.extra_subsolvers.append("no_lp")
    return solver


def for_small_models(solver: cp_model.CpSolver) -> cp_model.CpSolver:
    """Skip the preparations that take longer than a small model's search."""
    parameters = solver.parameters
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    parameters.max_presolve_iterations = 1
    return without_relaxation(solver)


def for_capped_models(solver: cp_model.CpSolver) -> cp_model.CpSolver:
    """Under tight bounds each propagation is long, so those that only simplify clauses do not pay."""
    solver.parameters.use_sat_inprocessing = False
    return for_small_models(solver)


def solve(model: Model, solver: cp_model.CpSolver, found: Callable[[Schedule], None] | None = None) -> Answer:
    """`found` gets each solution as it appears, on one of the solver's threads."""
    status = solver.solve(model.cp, _Listener(model, found) if found else None)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.cp.validate() or solver.solution_info()}")
    # After Ctrl-C, one more solution is not worth the wait for a large shop's replay.
    too_slow = model.scope.problem.run.interrupted and model.scope.problem.replay_seconds > MOMENT
    if too_slow or status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, False, 0.0)
    return Answer(model.schedule(solver.value), status == cp_model.OPTIMAL, solver.best_objective_bound)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: Model, found: Callable[[Schedule], None]) -> None:
        super().__init__()
        self.model = model
        self.found = found

    def on_solution_callback(self) -> None:
        if (schedule := self.model.schedule(self.value)) is not None:
            self.found(schedule)
