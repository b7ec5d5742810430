"""A schedule as a list of steps, in which each goes last on its machine, crew, station and pallet.

An operation is one step, or, in a shop with pallets, three: its load, processing and unload. A load or
unload that the job's pallets make unnecessary stays in the list, and is skipped. Steps are numbered
through each job in turn, as operations are.
"""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record
from gprules.metaheuristics.encoding.decoder import schedule_of_tasks, stays_clamped
from gprules.metaheuristics.encoding.genome import MACHINE, PALLET, Genome, encode
from gprules.metaheuristics.encoding.timeline import KINDS
from gprules.metaheuristics.problem import Problem
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, UNLOAD, Schedule

# In place of a machine.
SKIPPED, AT_STATION = -1, -2
# `begins` is when the step, or its setup, began in the last timing.
STEP = record("job operation kind machine option pallet is_last", "time begins")


class StepList(NamedTuple):
    """The genome gives the machines and pallets."""

    order: np.ndarray
    genome: Genome

    def copy(self) -> "StepList":
        return StepList(self.order.copy(), self.genome.copy())


@inline
def steps_per_operation(problem: Problem) -> int:
    return 3 if problem.settings[0].pallets else 1


def list_steps(schedule: Schedule) -> StepList:
    """The steps in the order in which they start."""
    shop = schedule.shop
    rank = np.argsort(np.lexsort((schedule.end, schedule.start)))
    place = np.zeros((KINDS, shop.num_operations), dtype=np.int64)
    is_process = schedule.kind == PROCESS
    place[:, schedule.operation[is_process]] = rank[is_process]
    place[schedule.kind, schedule.operation] = rank
    kinds = [LOAD, PROCESS, UNLOAD] if shop.pallets else [PROCESS]
    jobs = np.repeat(shop.operation_job, len(kinds))[np.argsort(place[kinds].T.ravel(), kind="stable")]
    # Going by jobs keeps each job's steps in order, even where they share an instant.
    return StepList(np.argsort(np.argsort(jobs, kind="stable")).astype(np.int32), encode(schedule))


def new_steps(problem: Problem) -> np.ndarray:
    """The steps before `refresh` has given them their machines and pallets."""
    kinds = [LOAD, PROCESS, UNLOAD] if problem.settings["pallets"][0] else [PROCESS]
    steps = np.zeros((len(problem.operations), len(kinds)), STEP)
    steps["operation"], steps["job"] = np.arange(len(steps))[:, None], problem.operations["job"][:, None]
    steps["kind"], steps["pallet"] = kinds, NONE
    steps["is_last"][problem.jobs["end"] - 1, -1] = True
    return steps.ravel()


@subroutine
def refresh(problem: Problem, steps: Any, genome: Genome, first: int, last: int) -> None:
    """Bring the steps of these operations in line with their genes."""
    for index in range(first * steps_per_operation(problem), (last + 1) * steps_per_operation(problem)):
        step = steps[index]
        operation, own = step.operation, problem.operations[step.operation]
        if step.kind == PROCESS:
            step.option = own.first_option + genome[MACHINE, operation]
            step.machine, step.time = problem.options[step.option].machine, problem.options[step.option].time
            continue
        earlier = operation - 1 if step.kind == LOAD else operation
        step.machine, step.pallet = SKIPPED, NONE
        if own.choices and (earlier < 0 or not stays_clamped(problem, genome, earlier)):
            choice = problem.choices[own.first_choice + genome[PALLET, operation]]
            step.machine, step.pallet, step.time = AT_STATION, choice.pallet, choice.time


def schedule_of_steps(shop: Shop, problem: Problem, listed: StepList) -> Schedule:
    steps = new_steps(problem)[listed.order]
    return schedule_of_tasks(shop, problem, listed.genome, KINDS * steps["operation"] + steps["kind"])
