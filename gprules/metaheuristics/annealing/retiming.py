"""Timing an activity list again after a small change, several times faster than building it.

The list is cut into blocks, and the state of the shop's resources is kept after each. Timing begins at the
block of the change, and ends as soon as that state is as it was, and no job is early or late for a step
further on. The times are the builder's.
"""

import math
from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record, table
from gprules.metaheuristics.annealing.activity_list import AT_STATION
from gprules.metaheuristics.annealing.energy import job_slope
from gprules.metaheuristics.costs import Costs, merged, tally_of, worth
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import after_setup, setup_for, working
from gprules.timing.features import (
    has_calendars,
    has_crews,
    has_downtime,
    has_moves,
    has_pallets,
    has_setups,
)

# When the machine is free, and what it did last.
MACHINE_STATE = record("operation option", "free")
# The `Tally` of the jobs that end in the block, with its setups, and its part of the energy beyond that.
BLOCK = record(real="total completion flowtime tardiness slope")
# A block has `block_size` steps. The last timing ran from `first_block` up to `end_block`, or ended there at
# `clash`: the place of a load on a pallet that is taken. It had `shifted` that many of the steps ahead.
PASS = record("block_size first_block end_block clash shifted")
# The last answer of a calendar for a step, which a move seldom changes.
PAUSED = record("option", "ready start end")


class TimedList(NamedTuple):
    """An order of steps with its timing.

    The four tables of resources hold all their units before the first block, and again after each. Those
    of crews, stations and pallets tell when each is free, with crews and stations earliest first.
    """

    order: np.ndarray
    machines: np.ndarray
    crews: np.ndarray
    stations: np.ndarray
    pallets: np.ndarray
    blocks: np.ndarray
    last_pass: np.ndarray
    paused: np.ndarray


def new_timed_list(shop: ShopArrays, order: np.ndarray) -> TimedList:
    machines, *pools = (shop.settings[name][0] for name in ("machines", "crews", "stations", "pallets"))
    size = max(16, 2 * machines + sum(pools), math.isqrt(len(order)))
    blocks = -(-len(order) // size)
    has_time_off = bool(shop.settings["downtime"][0] or shop.settings["calendars"][0])
    crews, stations, pallets = (np.zeros((blocks + 1) * units) for units in pools)
    return TimedList(
        order=order.copy(),
        machines=table(MACHINE_STATE, (blocks + 1) * machines, operation=NONE),
        crews=crews,
        stations=stations,
        pallets=pallets,
        blocks=np.zeros(blocks, BLOCK),
        last_pass=table(PASS, 9, block_size=size)[4:5],
        paused=table(PAUSED, len(shop.operations) * has_time_off, option=NONE),
    )


@inline
def _occupy(free: np.ndarray, first: int, count: int, start: float, end: float) -> None:
    """The last crew or station to be free by `start` works until `end`."""
    for unit in range(first, first + count - 1):
        own, following = free[unit], free[unit + 1]
        kept = own if following <= start else following
        free[unit], end = min(kept, end), max(kept, end)
    free[first + count - 1] = end


@inline
def _process(shop: ShopArrays, timed: TimedList, step: np.record, ready: float) -> tuple[float, float]:
    if not (has_downtime(shop) or has_calendars(shop)):
        return ready, ready + step.time
    known = timed.paused[step.operation]
    if known.ready != ready or known.option != step.option:
        known.option, known.ready = step.option, ready
        known.start, known.end = working(shop, step.machine, NONE, ready, step.time)
    return known.start, known.end


@inline
def _time_block(
    shop: ShopArrays, costs: Costs, weights: np.record, steps: np.ndarray, timed: TimedList, block: int
) -> int:
    """Advance the state after the block, which holds the one before it. Returns a clash, or NONE."""
    settings, last_pass, order, states = shop.settings[0], timed.last_pass[0], timed.order, timed.machines
    machines, crews = (block + 1) * settings.machines, (block + 1) * settings.crews
    stations, pallets = (block + 1) * settings.stations, (block + 1) * settings.pallets
    slope = processing = setups = setup_costs = handling = held = 0.0
    tally, shifted = (0.0, 0.0, 0.0, 0.0), 0
    for place in range(block * last_pass.block_size, min(len(order), (block + 1) * last_pass.block_size)):
        index = order[place]
        step = steps[index]
        begins = end = step.ready
        shifted -= end != step.kept_ready
        if step.machine >= 0:
            state = states[machines + step.machine]
            free, setup_start = state.free, np.inf
            if has_setups(shop):
                setup = setup_for(shop, state.operation, state.option, step.operation, step.option)
                state.operation, state.option = step.operation, step.option
                setups, setup_costs = setups + setup, setup_costs + setup * costs.jobs[step.branch].setup
                if has_crews(shop) and setup > 0:
                    free = max(free, timed.crews[crews])
                    setup_start, free = working(shop, step.machine, settings.crew_calendar, free, setup)
                    _occupy(timed.crews, crews, settings.crews, setup_start, free)
                else:
                    free = after_setup(shop, step.machine, free, setup)
            start, end = _process(shop, timed, step, max(free, end))
            state.free, begins = end, min(setup_start, start)
            processing += step.time
        elif has_pallets(shop) and step.machine == AT_STATION:
            loads = step.kind == LOAD
            begins = max(
                end, timed.stations[stations], timed.pallets[pallets + step.pallet] if loads else 0.0
            )
            if begins == np.inf:
                return place
            end = begins + step.time
            if has_calendars(shop):
                begins, end = working(shop, NONE, settings.station_calendar, begins, step.time)
            _occupy(timed.stations, stations, settings.stations, begins, end)
            timed.pallets[pallets + step.pallet] = np.inf if loads else end
            handling, held = handling + step.time, held + (-begins if loads else end)
        step.begins = begins
        if step.is_last:
            tally = merged(tally, tally_of(costs, step.branch, end))
            slope += job_slope(costs, weights, step.branch, end)
        else:
            following = steps[index + 1]
            following.ready = end + step.lag if has_moves(shop) else end
            shifted += following.ready != following.kept_ready
    slope += weights.processing * processing + weights.setups * setups
    totals = timed.blocks[block]
    totals.total, totals.completion, totals.flowtime, totals.tardiness = tally
    totals.total += setup_costs
    totals.slope = slope + weights.handling * handling + weights.held * held
    last_pass.shifted += shifted
    return NONE


@inline
def _copy_times(source: np.ndarray, origin: int, target: np.ndarray, goal: int, units: int) -> None:
    for unit in range(units):
        target[goal * units + unit] = source[origin * units + unit]


@inline
def _copy_state(shop: ShopArrays, source: TimedList, origin: int, target: TimedList, goal: int) -> None:
    """From before one block to before another."""
    settings, old, new = shop.settings[0], source.machines, target.machines
    for machine in range(settings.machines):
        own, copy = old[origin * settings.machines + machine], new[goal * settings.machines + machine]
        copy.free, copy.operation, copy.option = own.free, own.operation, own.option
    if has_crews(shop):
        _copy_times(source.crews, origin, target.crews, goal, settings.crews)
    if has_pallets(shop):
        _copy_times(source.stations, origin, target.stations, goal, settings.stations)
        _copy_times(source.pallets, origin, target.pallets, goal, settings.pallets)


@inline
def _same_times(one: np.ndarray, other: np.ndarray, block: int, units: int) -> bool:
    unit = block * units
    while unit < (block + 1) * units and one[unit] == other[unit]:
        unit += 1
    return unit == (block + 1) * units


@inline
def _same_state(shop: ShopArrays, known: TimedList, trial: TimedList, block: int) -> bool:
    settings = shop.settings[0]
    for row in range(block * settings.machines, (block + 1) * settings.machines):
        old, new = known.machines[row], trial.machines[row]
        if old.free != new.free or old.option != new.option:
            return False
    return (
        _same_times(known.crews, trial.crews, block, settings.crews)
        and _same_times(known.stations, trial.stations, block, settings.stations)
        and _same_times(known.pallets, trial.pallets, block, settings.pallets)
    )


@subroutine
def retime(
    shop: ShopArrays,
    costs: Costs,
    weights: np.record,
    steps: np.ndarray,
    known: TimedList,
    trial: TimedList,
    low: int,
    high: int,
) -> tuple[float, float]:
    """Time a trial that differs from the known list only at places `low` to `high`; then `adopt` or `forget`.

    Returns the objective, which is infinite after a clash, and the terms that give its plateaus a slope.
    """
    last_pass, source = trial.last_pass[0], known
    first = block = low // last_pass.block_size
    last_pass.first_block, last_pass.shifted = first, 0
    while block < len(trial.blocks):
        _copy_state(shop, source, block, trial, block + 1)
        last_pass.clash = _time_block(shop, costs, weights, steps, trial, block)
        block, source = block + 1, trial
        last_pass.end_block = block
        if last_pass.clash != NONE:
            return np.inf, 0.0
        is_past = not last_pass.shifted and block * last_pass.block_size > high
        if is_past and _same_state(shop, known, trial, block):
            break
    tally, slope = (0.0, 0.0, 0.0, 0.0), 0.0
    for index in range(len(trial.blocks)):
        totals = trial.blocks[index] if first <= index < block else known.blocks[index]
        tally = merged(tally, (totals.total, totals.completion, totals.flowtime, totals.tardiness))
        slope += totals.slope
    return worth(costs, tally), slope


@inline
def _places_timed(trial: TimedList) -> tuple[int, int]:
    last_pass = trial.last_pass[0]
    size = last_pass.block_size
    return last_pass.first_block * size, min(last_pass.end_block * size, len(trial.order))


@inline
def forget(steps: np.ndarray, trial: TimedList) -> None:
    """Undo the last timing, before the trial's order changes."""
    first, end = _places_timed(trial)
    order = trial.order
    for place in range(first, end):
        following = steps[order[place] + 1]
        following.ready = following.kept_ready


@inline
def adopt(shop: ShopArrays, steps: np.ndarray, known: TimedList, trial: TimedList) -> None:
    """Make the last timing the known one."""
    first, end = _places_timed(trial)
    order = trial.order
    for place in range(first, end):
        following = steps[order[place] + 1]
        following.kept_ready = following.ready
    for block in range(trial.last_pass[0].first_block, trial.last_pass[0].end_block):
        _copy_state(shop, trial, block + 1, known, block + 1)
        totals, timed = known.blocks[block], trial.blocks[block]
        totals.total, totals.completion, totals.flowtime = timed.total, timed.completion, timed.flowtime
        totals.tardiness, totals.slope = timed.tardiness, timed.slope
