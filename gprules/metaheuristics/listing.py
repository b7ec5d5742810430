"""Timing a list of operations again after a small change, ten times faster than decoding it.

The times are those of the decoder without `fill_gaps`, for shops without pallets. The list is cut into
blocks, and the state of the shop is kept after each. Timing begins at the block of the change, and ends
as soon as the state is the same as it was.
"""

from typing import Any, NamedTuple

import numpy as np

from gprules.compiled import inline, subroutine
from gprules.metaheuristics.energy import job_slope
from gprules.metaheuristics.problem import Problem, job_cost, setup_between
from gprules.metaheuristics.timeline import working
from gprules.shop.schedule import NONE
from gprules.simulator.layout import record

# `begins` is when its setup, or else its processing, began in the last timing.
STEP = record("job machine option is_last", "time begins")
BLOCK = record(real="cost slope")


class Listing(NamedTuple):
    """An order of operations with its timing.

    A state holds when each machine is free, its last option, when each job is ready, and when the crews
    are free, earliest first. `states` has one before the first block and one after each.
    """

    order: Any
    states: Any
    blocks: Any


@inline
def state_size(problem: Problem) -> int:
    return 2 * problem.settings[0].machines + len(problem.jobs) + problem.settings[0].crews


@inline
def block_size(problem: Problem) -> int:
    return max(16, state_size(problem) // 2)


def new_listing(problem: Problem, order: np.ndarray) -> Listing:
    machines, crews = problem.settings["machines"][0], problem.settings["crews"][0]
    start = np.concatenate(
        (np.zeros(machines), np.full(machines, NONE), problem.jobs["release"], np.zeros(crews))
    )
    blocks = -(-len(order) // max(16, len(start) // 2))
    return Listing(order.astype(np.int32), np.tile(start, blocks + 1), np.zeros(blocks, BLOCK))


@inline
def _occupy_crew(states: Any, first: int, count: int, start: float, end: float) -> None:
    """The last crew to be free by `start` works until `end`."""
    for crew in range(first, first + count - 1):
        own, following = states[crew], states[crew + 1]
        kept = own if following <= start else following
        states[crew], end = min(kept, end), max(kept, end)
    states[first + count - 1] = end


@inline
def _time_block(problem: Problem, weights: Any, steps: Any, listing: Listing, block: int) -> None:
    """Advance the state after the block, which holds the state before it, through its operations."""
    settings, states, order = problem.settings[0], listing.states, listing.order
    machines = (block + 1) * state_size(problem)
    options, jobs = machines + settings.machines, machines + 2 * settings.machines
    crews, crew_count, has_setups = jobs + len(problem.jobs), settings.crews, settings.setups
    cost = slope = processing = setups = 0.0
    for place in range(block * block_size(problem), min(len(order), (block + 1) * block_size(problem))):
        step = steps[order[place]]
        machine, job = step.machine, step.job
        free, begins = states[machines + machine], np.inf
        if has_setups:
            setup = setup_between(problem, int(states[options + machine]), step.option)
            states[options + machine] = step.option
            setups += setup
            if setup > 0 and crew_count:
                begins, free = working(problem, machine, max(free, states[crews]), setup)
                _occupy_crew(states, crews, crew_count, begins, free)
            elif setup > 0:
                free = working(problem, machine, free, setup)[1]
        start, end = working(problem, machine, max(free, states[jobs + job]), step.time)
        states[machines + machine] = states[jobs + job] = end
        step.begins = min(begins, start)
        processing += step.time
        if step.is_last:
            own = job_cost(problem, job, end)
            cost = max(cost, own) if settings.takes_max else cost + own
            slope += job_slope(problem, weights, job, end)
            states[jobs + job] = 0.0
    totals = listing.blocks[block]
    totals.cost, totals.slope = cost, slope + weights.processing * processing + weights.setups * setups


@subroutine
def retime(
    problem: Problem, weights: Any, steps: Any, known: Listing, trial: Listing, low: int, high: int
) -> tuple[int, float, float]:
    """Time a trial that differs from the known list only at places `low` to `high`.

    Returns the block at which timing ended, the objective, and the terms that give its plateaus a slope.
    """
    size, block = state_size(problem), low // block_size(problem)
    old, new, source = known.states, trial.states, known.states
    while block < len(trial.blocks):
        for cell in range(block * size, (block + 1) * size):
            new[cell + size] = source[cell]
        _time_block(problem, weights, steps, trial, block)
        block, source = block + 1, new
        cell = block * size
        while cell < (block + 1) * size and new[cell] == old[cell]:
            cell += 1
        if cell == (block + 1) * size and block * block_size(problem) > high:
            break
    value = slope = 0.0
    for index in range(len(trial.blocks)):
        totals = trial.blocks[index] if low // block_size(problem) <= index < block else known.blocks[index]
        value = max(value, totals.cost) if problem.settings[0].takes_max else value + totals.cost
        slope += totals.slope
    return block, value, slope


@inline
def adopt(problem: Problem, known: Listing, trial: Listing, low: int, high: int, end_block: int) -> None:
    first, size, old, new = low // block_size(problem), state_size(problem), known.states, trial.states
    for cell in range((first + 1) * size, (end_block + 1) * size):
        old[cell] = new[cell]
    for block in range(first, end_block):
        known.blocks[block].cost, known.blocks[block].slope = (
            trial.blocks[block].cost,
            trial.blocks[block].slope,
        )
    for place in range(low, high + 1):
        known.order[place] = trial.order[place]
