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
from gprules.metaheuristics.annealing.spans import run_on
from gprules.metaheuristics.costs import Costs, merged, tally_of, worth
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import has_time_off, setup_for, working
from gprules.timing.features import (
    has_calendars,
    has_crews,
    has_moves,
    has_pallets,
    has_setups,
)

# When the machine is free, what it did last, and the row of `spans` that it has come to.
MACHINE_STATE = record("operation option span", "free")
# The `Tally` of the jobs that end in the block, with its setups, and its part of the energy beyond that.
BLOCK = record(real="total completion flowtime tardiness slope")
# A block has `block_size` steps. The last timing ran from `first_block` up to `end_block`, or ended there at
# `clash`: the place of a load on a pallet that is taken. It had `shifted` that many of the steps ahead.
PASS = record("number block_size first_block end_block clash shifted")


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
    spans: np.ndarray


def new_timed_list(shop: ShopArrays, order: np.ndarray, spans: np.ndarray) -> TimedList:
    machines, *pools = (shop.settings[name][0] for name in ("machines", "crews", "stations", "pallets"))
    size = max(16, 2 * machines + sum(pools), math.isqrt(len(order)))
    blocks = -(-len(order) // size)
    crews, stations, pallets = (np.zeros((blocks + 1) * units) for units in pools)
    first_spans = np.arange(machines) * (len(spans) // machines)
    return TimedList(
        order=order.copy(),
        machines=table(
            MACHINE_STATE,
            (blocks + 1) * machines,
            operation=NONE,
            option=NONE,
            span=np.tile(first_spans, blocks + 1),
        ),
        crews=crews,
        stations=stations,
        pallets=pallets,
        blocks=np.zeros(blocks, BLOCK),
        last_pass=table(PASS, 9, block_size=size)[4:5],
        spans=spans,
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
def _time_block(
    shop: ShopArrays, costs: Costs, weights: np.record, steps: np.ndarray, timed: TimedList, block: int
) -> int:
    """Advance the state after the block, which holds the one before it. Returns a clash, or NONE."""
    settings, last_pass, order, states = shop.settings[0], timed.last_pass[0], timed.order, timed.machines
    first_machine, first_crew = (block + 1) * settings.machines, (block + 1) * settings.crews
    first_station, first_pallet = (block + 1) * settings.stations, (block + 1) * settings.pallets
    # Read once, since the compiler must assume that each store changes them.
    crews, stations, pallets, spans, job_costs = (
        timed.crews,
        timed.stations,
        timed.pallets,
        timed.spans,
        costs.jobs,
    )
    sets_up, has_crew, pauses, number = (
        has_setups(shop),
        has_crews(shop),
        has_time_off(shop),
        last_pass.number,
    )
    slope = processing = setups = setup_costs = handling = held = 0.0
    tally, shifted = (0.0, 0.0, 0.0, 0.0), 0
    for place in range(block * last_pass.block_size, min(len(order), (block + 1) * last_pass.block_size)):
        index = order[place]
        step = steps[index]
        begins = end = step.ready if step.timed_in == number else step.kept_ready
        shifted -= end != step.kept_ready
        if step.machine >= 0:
            state = states[first_machine + step.machine]
            free, setup_start = state.free, np.inf
            if sets_up:
                if step.set_up_after != state.option:
                    step.setup = setup_for(shop, state.operation, state.option, step.operation, step.option)
                setup, step.set_up_after = step.setup, state.option
                state.operation, state.option = step.operation, step.option
                setups += setup
                setup_costs += setup * job_costs[step.branch].setup
                if setup > 0:
                    setup_start = free = max(free, crews[first_crew]) if has_crew else free
                    if not pauses:
                        free += setup
                    elif settings.crew_calendar == NONE:
                        setup_start, free, _ = run_on(shop, spans, state.span, step.machine, free, setup)
                    else:
                        setup_start, free = working(shop, step.machine, settings.crew_calendar, free, setup)
                    if has_crew:
                        _occupy(crews, first_crew, settings.crews, setup_start, free)
            start = max(free, end)
            end = start + step.time
            if pauses:
                start, end, state.span = run_on(shop, spans, state.span, step.machine, start, step.time)
            state.free, begins = end, min(setup_start, start) if has_crew else start
            processing += step.time
        elif step.machine == AT_STATION and has_pallets(shop):
            loads = step.kind == LOAD
            begins = max(end, stations[first_station], pallets[first_pallet + step.pallet] if loads else 0.0)
            if begins == np.inf:
                return place
            end = begins + step.time
            if has_calendars(shop):
                begins, end = working(shop, NONE, settings.station_calendar, begins, step.time)
            _occupy(stations, first_station, settings.stations, begins, end)
            pallets[first_pallet + step.pallet] = np.inf if loads else end
            handling, held = handling + step.time, held + (-begins if loads else end)
        step.begins = begins
        if step.is_last:
            tally = merged(tally, tally_of(costs, step.branch, end))
            slope += job_slope(costs, weights, step.branch, end)
        else:
            following = steps[index + 1]
            following.ready, following.timed_in = end + step.lag if has_moves(shop) else end, number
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
        copy.span = own.span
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
    """Time a trial that differs from the known list only at places `low` to `high`.

    Returns the objective, which is infinite after a clash, and the terms that give its plateaus a slope.
    """
    last_pass, source = trial.last_pass[0], known
    first = block = low // last_pass.block_size
    last_pass.number, last_pass.first_block, last_pass.shifted = last_pass.number + 1, first, 0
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
def adopt(shop: ShopArrays, steps: np.ndarray, known: TimedList, trial: TimedList) -> None:
    """Make the last timing the known one."""
    order, last_pass = trial.order, trial.last_pass[0]
    size = last_pass.block_size
    for place in range(last_pass.first_block * size, min(last_pass.end_block * size, len(order))):
        following = steps[order[place] + 1]
        following.kept_ready = following.ready
    for block in range(last_pass.first_block, last_pass.end_block):
        _copy_state(shop, trial, block + 1, known, block + 1)
        totals, timed = known.blocks[block], trial.blocks[block]
        totals.total, totals.completion, totals.flowtime = timed.total, timed.completion, timed.flowtime
        totals.tardiness, totals.slope = timed.tardiness, timed.slope
