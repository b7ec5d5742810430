"""A schedule as an activity list: steps, of which each goes last on its machine, crew, station and pallet.

An operation is one step, or, where a shop with pallets is timed incrementally, three: its load, processing
and unload. A load or unload that the job's pallets make unnecessary stays in the list, and is skipped.
Steps are numbered through each job in turn, as operations are.
"""

from typing import NamedTuple

import numpy as np

from gprules._jit.declare import subroutine
from gprules._jit.records import record
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, UNLOAD, Schedule
from gprules.shop.support import PAPER_FEATURES, unsupported
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.generation import schedule_of, schedule_of_tasks
from gprules.timing.builder.genome import (
    FREE,
    HOLD,
    MACHINE,
    OPERATOR,
    ORDER,
    PALLET,
    Genome,
    branches_of,
    count_of_pallets,
    encode,
    ranks,
    stays_clamped,
)
from gprules.timing.builder.timeline import KINDS
from gprules.timing.features import has_pallets

# What `retiming` honors. In any other shop, the builder times each move.
INCREMENTAL_FEATURES = (*PAPER_FEATURES, "calendars", "move times", "work in progress")

# In place of a machine.
SKIPPED, AT_STATION = -1, -2
# `begins` is when the step, or its setup, began in the last timing. Its job is there at `kept_ready` in the
# list before the move, and at `ready` in the pass that it was `timed_in`. `lag` is the move time after it,
# and `setup` the last one that it was found to need, after the option `set_up_after`.
STEP = record(
    "branch operation kind machine option pallet is_last timed_in set_up_after",
    "time setup lag begins ready kept_ready",
)


class ActivityList(NamedTuple):
    """The genome gives all choices but the order."""

    order: np.ndarray
    genome: Genome

    def copy(self) -> "ActivityList":
        return ActivityList(self.order.copy(), self.genome.copy())


def is_incremental(shop: Shop) -> bool:
    """Running work becomes the state before the list, so it can have no unload there."""
    if shop.running and (shop.pallets or len(shop.running) == shop.num_operations):
        return False
    return not unsupported(shop, INCREMENTAL_FEATURES)


def _kinds(shop: Shop) -> list[int]:
    return [LOAD, PROCESS, UNLOAD] if shop.pallets and is_incremental(shop) else [PROCESS]


def list_steps(arrays: ShopArrays, schedule: Schedule) -> ActivityList:
    """The steps in the order in which they start."""
    shop, genome, kinds = schedule.shop, encode(arrays, schedule), _kinds(schedule.shop)
    if len(genome) > HOLD:  # The builder's own choices follow a change of order, and named ones would not.
        genome[OPERATOR], genome[HOLD, genome[HOLD] == 0] = FREE, FREE
    if len(kinds) == 1:
        return ActivityList(np.argsort(ranks(genome)).astype(np.int32), genome)
    rank = np.argsort(np.lexsort((schedule.end, schedule.start)))
    place = np.zeros((KINDS, shop.num_operations), dtype=np.int64)
    is_process = schedule.kind == PROCESS
    place[:, schedule.operation[is_process]] = rank[is_process]
    place[schedule.kind, schedule.operation] = rank
    jobs = np.repeat(shop.operation_job, len(kinds))[np.argsort(place[kinds].T.ravel(), kind="stable")]
    # Going by jobs keeps each job's steps in order, even where they share an instant.
    return ActivityList(np.argsort(np.argsort(jobs, kind="stable")).astype(np.int32), genome)


def new_steps(shop: Shop, arrays: ShopArrays) -> np.ndarray:
    """The steps before `refresh` has given them their machines and pallets, and a spare one at the end."""
    kinds = _kinds(shop)
    table = np.zeros(shop.num_operations * len(kinds) + 1, STEP)
    steps = table[:-1].reshape(-1, len(kinds))
    steps["operation"], steps["branch"] = np.arange(len(steps))[:, None], branches_of(arrays)[:, None]
    steps["kind"], steps["pallet"], steps["lag"][:, -1] = kinds, NONE, shop.lag
    steps["is_last"][shop.precedence.first_of_branch[1:] - 1, -1] = True
    steps["ready"][shop.first_operation[:-1], 0] = shop.release
    table["kept_ready"] = table["ready"]
    return table


@subroutine
def refresh(shop: ShopArrays, steps: np.ndarray, genome: Genome, first: int, last: int) -> None:
    """Bring the steps of these operations in line with their genes."""
    each = (len(steps) - 1) // len(shop.operations) if has_pallets(shop) else 1
    for index in range(first * each, (last + 1) * each):
        step = steps[index]
        operation, own = step.operation, shop.operations[step.operation]
        if step.kind == PROCESS and step.machine != SKIPPED:
            step.setup, step.set_up_after = 0.0, NONE
            step.option = own.first_option + genome[MACHINE, operation]
            step.machine, step.time = shop.options[step.option].machine, shop.options[step.option].time
        elif has_pallets(shop):
            earlier = operation - 1 if step.kind == LOAD else operation
            step.machine, step.pallet = SKIPPED, NONE
            if count_of_pallets(shop, operation) and (
                earlier < 0 or not stays_clamped(shop, genome, earlier)
            ):
                choice = shop.choices[own.first_choice + genome[PALLET, operation]]
                step.machine, step.pallet, step.time = AT_STATION, choice.pallet, choice.time


def schedule_of_steps(shop: Shop, arrays: ShopArrays, listed: ActivityList) -> Schedule:
    kinds, genome = np.array(_kinds(shop)), listed.genome.copy()
    operation, kind = np.divmod(listed.order, len(kinds))
    if len(kinds) > 1:
        return schedule_of_tasks(shop, arrays, genome, KINDS * operation + kinds[kind])
    genome[ORDER] = branches_of(arrays)[operation]
    return schedule_of(shop, arrays, genome, fill_gaps=not is_incremental(shop), appends=True)
