"""The compiled event loop, which runs any rule under any scheme.

Each round moves the clock to the next event, lets all happen that is due, and only then decides and starts
work. The SimPy engine keeps the same order with a clock of its own.
"""

import math

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules.simulator import jobs
from gprules.simulator.kernel import decisions, happenings, tasks
from gprules.simulator.kernel.decisions import CompiledRule
from gprules.simulator.kernel.events import Events, next_move_end, reset_events, scan_timers
from gprules.simulator.kernel.interpreter import load_constants
from gprules.simulator.kernel.program import PRIORITY, ROUTING, Programs
from gprules.simulator.state import ShopState, inserts, uses_queues
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import (
    has_calendars,
    has_crews,
    has_moves,
    has_operators,
    has_pallets,
    has_running,
)


@kernel
def run_rules(
    arrays: ShopArrays,
    tables: ShopState,
    work: Events,
    programs: Programs,
    registers: np.ndarray,
    chosen: np.ndarray,
    most_jobs: int,
    completions: np.ndarray,
    setup_times: np.ndarray,
) -> None:
    """Run each chosen program, filling its row of `completions` and its total in `setup_times`.

    A run with more than `most_jobs` in the shop at once is abandoned, and its row is infinite.
    """
    shop, state, events = by_reference(arrays), by_reference(tables), by_reference(work)
    code, cells = by_reference(programs), by_reference(registers)
    for row in range(len(chosen)):
        header, formulas = programs.headers[chosen[row]], programs.formulas[chosen[row]]
        rule = CompiledRule(code, formulas[PRIORITY], formulas[ROUTING], cells)
        load_constants(code, rule.priority, cells)
        load_constants(code, rule.routing, cells)
        jobs.reset(shop, state, header.scheme, header.needs, header.relative_times != 0, header.patience)
        reset_events(events)
        if not _run_rounds(shop, state, events, rule, most_jobs, by_reference(completions[row])):
            for job in range(completions.shape[1]):
                completions[row, job] = math.inf
        setup_times[row] = state.overall[0].setup_time


@inline
def _run_rounds(
    shop: ShopArrays,
    state: ShopState,
    events: Events,
    rule: CompiledRule,
    most_jobs: int,
    completion: np.ndarray,
) -> bool:
    """Returns whether the run came to its end."""
    overall, cursor = state.overall[0], events.cursor[0]
    # A schedule needs every job; a score only the measured ones.
    if len(events.log):
        overall.unfinished = len(shop.jobs) + 1
    if inserts(state):
        for job in range(len(shop.jobs)):
            happenings.learn_of(shop, state, events, job)
    while overall.unfinished and (overall.in_shop or overall.arrived < len(shop.jobs)):
        overall.now = _next_event(shop, state, events)
        if overall.in_shop > most_jobs or overall.now == math.inf or cursor.halted:
            return False
        happenings.end_due_tasks(shop, state, events, completion)
        happenings.read_timeline(shop, state, events)
        if has_calendars(shop) and overall.next_edge <= overall.now:
            happenings.change_shifts(shop, state, events)
        if has_moves(shop):
            happenings.end_moves(shop, state, events)
        scan_timers(events)
        _decide(shop, state, events, rule)
        cursor.round += 1
    return True


@inline
def _next_event(shop: ShopArrays, state: ShopState, events: Events) -> float:
    time = min(events.cursor[0].soonest, shop.timeline[events.cursor[0].entry].time)
    if not uses_queues(state):
        time = min(time, state.overall[0].alarm)
    if has_calendars(shop):
        time = min(time, state.overall[0].next_edge)
    if has_moves(shop):
        time = min(time, next_move_end(events))
    return time


@inline
def _decide(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule) -> None:
    if has_running(shop) and events.cursor[0].round == 0:
        decisions.resume_running(shop, state, events)
    if has_pallets(shop):
        tasks.serve_stations(shop, state, events)
    if uses_queues(state):
        decisions.route(shop, state, events, rule)
        if has_pallets(shop):
            decisions.hand_out_pallets(shop, state, events, rule)
    else:
        decisions.plan(shop, state, events, rule)
    if has_operators(shop):
        decisions.move_staffed_machines(shop, state, events, rule)
    else:
        decisions.move_machines(shop, state, events, rule)
    if has_crews(shop):
        tasks.serve_crews(shop, state, events)
