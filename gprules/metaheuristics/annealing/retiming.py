"""Timing a list of steps again after a small change, several times faster than decoding it.

The list is cut into blocks, and the state of the shop is kept after each. Timing begins at the block of
the change, and ends as soon as the state is the same as it was. The times are the decoder's.
"""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record, table
from gprules.metaheuristics.annealing.activity_list import AT_STATION
from gprules.metaheuristics.annealing.energy import job_slope
from gprules.metaheuristics.encoding.timeline import working
from gprules.metaheuristics.problem import Problem, job_cost, setup_between
from gprules.shop.arrays import NONE, offsets
from gprules.shop.schedule import LOAD

# Where the parts of a state begin: when each machine is free, its last option, when each job is ready,
# when the crews and the stations are free, earliest first, and when each pallet is.
PARTS = "machines options jobs crews stations pallets size"
# `block` is the number of steps in a block. The last timing ended at `end_block`, or else at `clash`:
# the place of a load on a pallet that is taken.
SHAPE = record(f"{PARTS} block end_block clash")
BLOCK = record(real="cost slope")


class Listing(NamedTuple):
    """An order of steps with its timing. `states` has one before the first block and one after each."""

    order: Any
    states: Any
    blocks: Any
    shape: Any


def new_listing(problem: Problem, order: np.ndarray) -> Listing:
    settings = problem.settings[0]
    parts = [np.zeros(settings["machines"]), np.full(settings["machines"], NONE), problem.jobs["release"]]
    parts += [np.zeros(settings[name]) for name in ("crews", "stations", "pallets")]
    firsts = offsets([len(part) for part in parts])
    block = max(16, firsts[-1] // 2)
    count = -(-len(order) // block)
    shape = table(SHAPE, 5, block=block, **dict(zip(PARTS.split(), firsts, strict=True)))[2:3]
    return Listing(order.copy(), np.tile(np.concatenate(parts), count + 1), np.zeros(count, BLOCK), shape)


@inline
def _occupy(states: Any, first: int, count: int, start: float, end: float) -> None:
    """The last crew or station to be free by `start` works until `end`."""
    for cell in range(first, first + count - 1):
        own, following = states[cell], states[cell + 1]
        kept = own if following <= start else following
        states[cell], end = min(kept, end), max(kept, end)
    states[first + count - 1] = end


@inline
def _time_block(problem: Problem, weights: Any, steps: Any, listing: Listing, block: int) -> int:
    """Advance the state after the block, which holds the one before it. Returns a clash, or NONE."""
    settings, shape, states, order = problem.settings[0], listing.shape[0], listing.states, listing.order
    machines = (block + 1) * shape.size
    options, jobs, crews = machines + shape.options, machines + shape.jobs, machines + shape.crews
    stations, pallets, has_setups = machines + shape.stations, machines + shape.pallets, settings.setups
    cost = slope = processing = setups = handling = held = 0.0
    for place in range(block * shape.block, min(len(order), (block + 1) * shape.block)):
        step = steps[order[place]]
        machine, job = step.machine, jobs + step.job
        begins = end = states[job]
        if machine >= 0:
            free, setup_start = states[machines + machine], np.inf
            if has_setups:
                setup = setup_between(problem, int(states[options + machine]), step.option)
                states[options + machine] = step.option
                setups += setup
                if setup > 0 and settings.crews:
                    setup_start, free = working(problem, machine, max(free, states[crews]), setup)
                    _occupy(states, crews, settings.crews, setup_start, free)
                elif setup > 0:
                    free = working(problem, machine, free, setup)[1]
            start, end = working(problem, machine, max(free, end), step.time)
            states[machines + machine], begins = end, min(setup_start, start)
            processing += step.time
        elif machine == AT_STATION:
            loads = step.kind == LOAD
            begins = max(end, states[stations], states[pallets + step.pallet] if loads else 0.0)
            if begins == np.inf:
                return place
            end = begins + step.time
            _occupy(states, stations, settings.stations, begins, end)
            states[pallets + step.pallet] = np.inf if loads else end
            handling, held = handling + step.time, held + (-begins if loads else end)
        states[job], step.begins = end, begins
        if step.is_last:
            own = job_cost(problem, step.job, end)
            cost = max(cost, own) if settings.takes_max else cost + own
            slope += job_slope(problem, weights, step.job, end)
            states[job] = 0.0
    slope += weights.processing * processing + weights.setups * setups
    totals = listing.blocks[block]
    totals.cost, totals.slope = cost, slope + weights.handling * handling + weights.held * held
    return NONE


@subroutine
def retime(
    problem: Problem, weights: Any, steps: Any, known: Listing, trial: Listing, low: int, high: int
) -> tuple[float, float]:
    """Time a trial that differs from the known list only at places `low` to `high`.

    Returns the objective, which is infinite after a clash, and the terms that give its plateaus a slope.
    """
    shape, old, new, source = trial.shape[0], known.states, trial.states, known.states
    size, first = shape.size, low // shape.block
    block = first
    while block < len(trial.blocks):
        for cell in range(block * size, (block + 1) * size):
            new[cell + size] = source[cell]
        shape.clash = _time_block(problem, weights, steps, trial, block)
        if shape.clash != NONE:
            return np.inf, 0.0
        block, source = block + 1, new
        cell = block * size
        while cell < (block + 1) * size and new[cell] == old[cell]:
            cell += 1
        if cell == (block + 1) * size and block * shape.block > high:
            break
    shape.end_block = block
    value = slope = 0.0
    for index in range(len(trial.blocks)):
        totals = trial.blocks[index] if first <= index < block else known.blocks[index]
        value = max(value, totals.cost) if problem.settings[0].takes_max else value + totals.cost
        slope += totals.slope
    return value, slope


@inline
def adopt(known: Listing, trial: Listing, low: int, high: int) -> None:
    shape, old, new = trial.shape[0], known.states, trial.states
    first = low // shape.block
    for cell in range((first + 1) * shape.size, (shape.end_block + 1) * shape.size):
        old[cell] = new[cell]
    for block in range(first, shape.end_block):
        totals, timed = known.blocks[block], trial.blocks[block]
        totals.cost, totals.slope = timed.cost, timed.slope
    for place in range(low, high + 1):
        known.order[place] = trial.order[place]
