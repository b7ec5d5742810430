"""The method `mip`: the papers' mixed-integer models for setups and for pallets, solved by SCIP."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import numpy as np
from ortools.linear_solver import pywraplp

from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.exact.incumbent import POLL_SECONDS, Incumbent, starting_schedule, unsearched
from gprules.exact.mip.machines import Sequences
from gprules.exact.mip.model import Linear, Program
from gprules.exact.mip.pallets import Handlings
from gprules.exact.problem import OutOfTimeError, SolverInput
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.shop.support import supports

MOST_CONSTRAINTS = 150_000
CONSTRAINTS_PER_SECOND = 4_000
NODES_PER_ITERATION = 100
# SCIP works in floating point. Beyond this many ticks, its tolerances come near a whole one.
MOST_TRUSTED_TICKS = 10**6


@supports("releases", "setups", "pallets", "warm-up")
def mip(shop: Shop, objective: Objective, run: Run, *, start: Schedule | None = None) -> Result:
    """Branch and bound from `start`, or from the best rule's schedule. It suits a few dozen operations."""
    start, size = starting_schedule("mip", shop, objective, run, start), _constraints(shop)
    if size > MOST_CONSTRAINTS:
        reason = f"The model would have about {size:,} constraints, which is too large for mip (use cp)"
        return unsearched(start, objective, run, reason)
    best = Incumbent(SolverInput(shop, objective, start, run=run))
    if size > CONSTRAINTS_PER_SECOND * (run.remaining + 0.5):
        best.notes.append("The model would take too long to build in the time allowed: this is the start.")
    elif not best.proved:
        with suppress(OutOfTimeError):
            _search(best)
    return best.result()


class MipModel:
    def __init__(self, problem: SolverInput) -> None:
        shop = problem.shop
        self.problem = problem
        self.program = program = Program(problem)
        self.sequences = Sequences(program)
        self.handlings = None if shop.pallets is None else Handlings(program, shop.pallets)
        completions = []
        for job, release in enumerate(problem.ticks.down(shop.release).tolist()):
            end = release
            for operation in shop.operations_of(job):
                span = program.start[operation], program.end[operation]
                begins, ends = self.handlings.span(operation) if self.handlings else span
                program.add(begins >= end)
                end = ends
            completions.append(end)
        program.solver.Minimize(self._cost(completions))

    def schedule(self) -> Schedule | None:
        shop, handlings = self.problem.shop, self.handlings
        pallet = handlings.chosen_pallets() if handlings else [NONE] * shop.num_operations
        tasks = [*(handlings.rows(pallet) if handlings else ()), *self.sequences.rows(pallet)]
        nothing = np.zeros_like(self.program.table.exists)
        # Within its tolerances, the solver may order short tasks in a way that cannot be executed.
        with suppress(InputError):
            return self.program.table.splice(nothing, tasks, nothing)
        return None

    def _cost(self, completions: list[Linear]) -> Linear:
        problem, program = self.problem, self.program
        objective, solver = problem.objective, program.solver
        # Whole numbers let the solver round its bound up.
        worst = solver.IntVar(0, solver.infinity(), "")
        total = 0
        for job in np.flatnonzero(problem.counted).tolist():
            allowed = min(problem.offset_ticks[job], program.horizon)
            late = completions[job] - allowed
            if objective.cost == "tardy":
                cost = program.binary(problem.start.completion[job] > problem.offset[job])
                program.add(late <= (program.horizon - allowed) * cost)
            else:
                cost = worst if objective.total == "max" else solver.IntVar(0, solver.infinity(), "")
                program.add(late <= cost)
            total += problem.whole_weight[job] * cost
        if objective.name == "makespan":
            counted = problem.counted[problem.shop.operation_job]
            for machine in self.sequences.candidates:
                program.add(worst >= self.sequences.work(machine, counted))
        return worst if objective.total == "max" else total


def _constraints(shop: Shop) -> int:
    """About how many the model has: two for each pair of tasks that may meet on a resource."""
    size = (np.bincount(shop.option_machine) ** 2).sum() * (1 if shop.setups is None else 3)
    if shop.pallets is not None:
        handlings = 2 * np.count_nonzero(np.diff(shop.pallets.first_choice))
        size += (np.bincount(shop.pallets.choice) ** 2).sum() + handlings**2 * min(
            shop.stations, shop.num_jobs
        )
    return int(size) + 3 * shop.num_operations


def _search(best: Incumbent) -> None:
    run, model = best.run, MipModel(best.problem)
    solver = model.program.solver
    solver.SetHint(*map(list, zip(*model.program.hints, strict=True)))
    settings = {"misc/catchctrlc": "FALSE", "randomization/randomseedshift": run.seed % 2**30}
    if run.iterations is not None:
        settings["limits/totalnodes"] = run.iterations * NODES_PER_ITERATION
    solver.SetSolverSpecificParametersAsString(
        "".join(f"{name} = {value}\n" for name, value in settings.items())
    )
    if run.remaining == 0:
        return
    if run.time_limit is not None:
        solver.SetTimeLimit(max(1, int(1000 * run.remaining)))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    with ThreadPoolExecutor(1) as threads:
        solving = threads.submit(solver.Solve, parameters)
        try:
            while run.remaining and wait([solving], POLL_SECONDS).not_done:
                best.report()
        finally:
            while wait([solving], POLL_SECONDS / 10).not_done:
                solver.InterruptSolve()
    if solving.result() in (solver.OPTIMAL, solver.FEASIBLE):
        best.offer(model.schedule())
        if model.program.horizon <= MOST_TRUSTED_TICKS:
            best.raise_bound(solver.Objective().BestBound() * (1 - 1e-9))
        else:
            best.notes.append(
                "The times have too many digits for mip's bound to be trusted. Use cp for a proof."
            )
