"""The activity list with a move in it, and the edits that moves are made of."""

from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record
from gprules._jit.rng import Stream, uniform
from gprules.metaheuristics.annealing.activity_list import refresh
from gprules.shop.arrays import NONE
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import (
    PALLET,
    Genome,
)

# The first and last place that a move touched, and how many genes it changed. See also `is_rebuilt`.
CHANGE = record("low high genes rebuilds")
OLD_GENE = record("layer operation value")


class Draft(NamedTuple):
    """`old_genes` lists what the move has overwritten."""

    order: np.ndarray
    steps: np.ndarray
    genome: Genome
    change: np.ndarray
    old_genes: np.ndarray
    spare: np.ndarray
    stream: Stream


@inline
def begin(draft: Draft, low: int, high: int) -> None:
    change = draft.change[0]
    change.low, change.high, change.genes = low, high, 0


@inline
def touch(draft: Draft, place: int) -> None:
    change = draft.change[0]
    change.low, change.high = min(change.low, place), max(change.high, place)


@subroutine
def _write_gene(shop: ShopArrays, draft: Draft, layer: int, operation: int, value: int) -> None:
    """A pallet also decides the unload before it and the load after it."""
    draft.genome[layer, operation], beside = value, layer == PALLET
    last = min(operation + beside, len(shop.operations) - 1)
    refresh(shop, draft.steps, draft.genome, max(operation - beside, 0), last)


@subroutine
def set_gene(shop: ShopArrays, draft: Draft, layer: int, operation: int, value: int) -> None:
    old = draft.old_genes[draft.change[0].genes]
    old.layer, old.operation, old.value = layer, operation, draft.genome[layer, operation]
    draft.change[0].genes += 1
    _write_gene(shop, draft, layer, operation, value)


@inline
def take_back(shop: ShopArrays, draft: Draft, order: np.ndarray) -> None:
    change = draft.change[0]
    for place in range(change.low, change.high + 1):
        draft.order[place] = order[place]
    for index in range(change.genes):
        old = draft.old_genes[index]
        _write_gene(shop, draft, old.layer + 0, old.operation + 0, old.value + 0)


@subroutine
def pull(draft: Draft, origin: int, goal: int) -> None:
    """Move a step to `goal`, along with those of its job that lie on the way."""
    order, steps = draft.order, draft.steps
    step, direction, free = order[origin], 1 if goal > origin else -1, origin
    job = steps[step].branch
    for place in range(origin, goal + direction, direction):
        if steps[order[place]].branch != job:
            order[free] = order[place]
            free += direction
    for place in range(free, goal + direction, direction):
        order[place] = step
        step += direction
    touch(draft, origin)
    touch(draft, goal)


@subroutine
def neighbor(draft: Draft, place: int, direction: int) -> int:
    """The place of the next step in this direction on the same machine, or at the stations; or NONE."""
    machine = draft.steps[draft.order[place]].machine
    place += direction
    while 0 <= place < len(draft.order):
        if draft.steps[draft.order[place]].machine == machine:
            return place
        place += direction
    return NONE


@inline
def hop(draft: Draft, place: int, direction: int, go_on: float) -> bool:
    """Pass one neighbor, and each further one with the chance `go_on`."""
    goal = neighbor(draft, place, direction)
    if goal == NONE:
        return False
    while uniform(draft.stream) < go_on:
        further = neighbor(draft, goal, direction)
        goal = goal if further == NONE else further
    pull(draft, place, goal)
    return True


@inline
def sort_by_time(draft: Draft) -> None:
    """Make neighbors in the list neighbors in time. The steps must hold the list's own timing."""
    order, steps = draft.order, draft.steps
    for index in range(1, len(order)):
        if not steps[index - 1].is_last:
            steps[index].begins = max(steps[index].begins, steps[index - 1].begins)
    for count in range(1, len(order)):
        step, place = order[count], count
        while place > 0 and steps[order[place - 1]].begins > steps[step].begins:
            order[place] = order[place - 1]
            place -= 1
        order[place] = step
