"""The compiled event loop, which runs any rule under any scheme.

Each round moves the clock to the next event, ends the tasks that are due, reads the timeline, and only
then decides and starts work. `simpy/processes.py` states the same semantics as processes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gprules._jit import simd
from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference, prefetch
from gprules.shop.arrays import NONE
from gprules.shop.schedule import PROCESS
from gprules.simulator import candidates, updates
from gprules.simulator.features import has_crews, has_pallets, needs_loading
from gprules.simulator.kernel import tasks
from gprules.simulator.kernel.events import (
    WORD,
    Events,
    alert,
    deviates,
    drop,
    join,
    next_timer,
    reset_events,
    ticket,
)
from gprules.simulator.kernel.interpreter import load_constants, lowest_candidate
from gprules.simulator.kernel.program import PRIORITY, ROUTING, Programs
from gprules.simulator.kernel.trace import record_decision
from gprules.simulator.state import QUEUE_SCHEME, ShopState
from gprules.timing.arrays import ShopArrays

# In operations: further than the jobs that are in a dynamic shop at once.
LOOK_AHEAD = 200


class CompiledRule(NamedTuple):
    programs: Programs
    priority: Any
    routing: Any
    registers: Any


@kernel
def run_rules(
    shop: ShopArrays,
    state: ShopState,
    events: Events,
    programs: Programs,
    registers: np.ndarray,
    chosen: np.ndarray,
    most_jobs: int,
    completions: np.ndarray,
) -> None:
    """Run each chosen program, filling its row of `completions`.

    A run with more than `most_jobs` in the shop at once is abandoned, and its row is infinite.
    """
    tables, live, work = by_reference(shop), by_reference(state), by_reference(events)
    code, cells = by_reference(programs), by_reference(registers)
    for row in range(len(chosen)):
        header, formulas = programs.headers[chosen[row]], programs.formulas[chosen[row]]
        policy = CompiledRule(code, formulas[PRIORITY], formulas[ROUTING], cells)
        load_constants(code, policy.priority, cells)
        load_constants(code, policy.routing, cells)
        updates.reset(tables, live, header.scheme, header.needs, header.relative_times != 0)
        reset_events(work)
        if not _run_rounds(tables, live, work, policy, most_jobs, by_reference(completions[row])):
            for job in range(completions.shape[1]):
                completions[row, job] = math.inf


@inline
def _run_rounds(
    shop: ShopArrays,
    state: ShopState,
    events: Events,
    policy: CompiledRule,
    most_jobs: int,
    completion: np.ndarray,
) -> bool:
    """Returns whether the run came to its end."""
    overall = state.overall[0]
    # A schedule needs every job; a score only the measured ones.
    if len(events.log):
        overall.unfinished = len(shop.jobs) + 1
    while overall.unfinished and (overall.in_shop or overall.released_operations < len(shop.operations)):
        overall.now = min(next_timer(events), shop.timeline[events.cursor[0].entry].time, overall.alarm)
        if overall.in_shop > most_jobs or overall.now == math.inf:
            return False
        tasks.end_due_tasks(shop, state, events, completion)
        tasks.read_timeline(shop, state, events, completion)
        _decide(shop, state, events, policy)
        _move_machines(shop, state, events, policy)
        if has_crews(shop):
            tasks.serve_crews(shop, state, events)
        events.cursor[0].round += 1
    return True


@inline
def _choose(
    shop: ShopArrays, state: ShopState, events: Events, policy: CompiledRule, formula: Any, count: int
) -> Any:
    if count == 1:
        return state.candidates[0]
    best = NONE
    for _ in range(2 if deviates(events) else 1):
        best = lowest_candidate(shop, state, policy.programs, formula, policy.registers, count, best)
    if events.cursor[0].trace_every:
        record_decision(shop, state, events, policy.programs.steps, formula, policy.registers, count)
    return state.candidates[best]


@inline
def _decide(shop: ShopArrays, state: ShopState, events: Events, policy: CompiledRule) -> None:
    """Route the ready operations and hand out pallets, or plan until nothing more could begin now."""
    queues = state.overall[0].scheme == QUEUE_SCHEME
    routed = 0
    while True:
        if has_pallets(shop):
            tasks.serve_stations(shop, state, events)
        routing = queues and routed < events.unassigned[0]
        if routing:
            routed += 1
            count = candidates.offer_machines(shop, state, events.unassigned[routed], 0)
        else:
            count = _offer_pallets(shop, state, events) if queues else _offer_plans(shop, state, events)
        if count == 0:
            break
        candidates.expect_features(shop, state, count, queues and not routing)
        pair = _choose(shop, state, events, policy, policy.routing if routing else policy.priority, count)
        if routing or not queues:
            updates.assign(shop, state, pair)
            alert(events, pair.machine, state.machines[pair.machine].in_hand == NONE)
            _fetch_ahead(shop, state, pair.operation)
        if needs_loading(shop, state, pair.operation):
            _send_for_loading(shop, state, events, pair, routing)
        if not queues:
            updates.promise(shop, state, pair)
            if shop.operations[pair.operation].steps_left == 1:
                drop(events.unassigned, pair.job)
    if queues:
        events.unassigned[0] = 0


@inline
def _fetch_ahead(shop: ShopArrays, state: ShopState, operation: int) -> None:
    """A long stream does not fit the cache, and waiting for memory would take a third of the time."""
    prefetch(shop.operations, operation + LOOK_AHEAD, 2)
    prefetch(state.bookings, operation + LOOK_AHEAD, 1)
    prefetch(shop.options, shop.operations[operation].first_option + 5 * LOOK_AHEAD, 4)


@inline
def _offer_pallets(shop: ShopArrays, state: ShopState, events: Events) -> int:
    count = 0
    if has_pallets(shop) and state.overall[0].station_free <= state.overall[0].now:
        for place in range(1, events.unloaded[0] + 1):
            count = candidates.offer_loading(shop, state, events.unloaded[place], count)
    return count


@inline
def _offer_plans(shop: ShopArrays, state: ShopState, events: Events) -> int:
    overall, jobs = state.overall[0], events.unassigned
    overall.alarm = math.inf
    for place in range(1, jobs[0] + 1):
        overall.alarm = min(overall.alarm, candidates.first_move_at(shop, state, jobs[place]))
        if overall.alarm <= overall.now:
            break
    count = 0
    if overall.alarm <= overall.now:
        for place in range(1, jobs[0] + 1):
            if candidates.can_be_planned(shop, state, jobs[place]):
                count = candidates.offer_machines(shop, state, jobs[place], count)
    return count


@inline
def _send_for_loading(
    shop: ShopArrays, state: ShopState, events: Events, pair: Any, only_routed: bool
) -> None:
    if only_routed:
        state.jobs[pair.job].available = False
        join(events.unloaded, pair.job)
        return
    if state.overall[0].scheme == QUEUE_SCHEME:
        drop(events.unloaded, pair.job)
    updates.hand_pallet(shop, state, pair)
    join(events.station_line, ticket(events, pair.operation))


@inline
def _move_machines(shop: ShopArrays, state: ShopState, events: Events, policy: CompiledRule) -> None:
    for word in range(len(events.alerted)):
        alerted, events.alerted[word] = events.alerted[word], 0
        while alerted:
            _move_machine(shop, state, events, policy, word * WORD + simd.first_bit(alerted))
            alerted &= alerted - 1


@inline
def _move_machine(
    shop: ShopArrays, state: ShopState, events: Events, policy: CompiledRule, index: int
) -> None:
    """A machine that is up and idle takes an operation, and starts its setup or its processing."""
    machine, worker = state.machines[index], events.workers[index]
    if worker.kind != NONE or machine.stops or worker.needs_crew:
        return
    operation = machine.in_hand
    if operation == NONE:
        operation = _next_in_queue(shop, state, events, policy, index)
        if operation == NONE:
            return
        setup = updates.take(shop, state, operation)
        if setup > 0:
            tasks.request_setup(shop, state, events, index, setup)
            return
    if updates.is_present(shop, state, operation):
        time = updates.begin_processing(shop, state, operation) * shop.operations[operation].factor
        tasks.start_task(shop, state, events, index, PROCESS, operation, time)


@inline
def _next_in_queue(
    shop: ShopArrays, state: ShopState, events: Events, policy: CompiledRule, index: int
) -> int:
    machine = state.machines[index]
    if state.overall[0].scheme != QUEUE_SCHEME or (machine.queued <= 1 and not has_pallets(shop)):
        return machine.head
    count = candidates.offer_queue(shop, state, index)
    if count == 0:
        return NONE
    candidates.expect_features(shop, state, count, True)
    return _choose(shop, state, events, policy, policy.priority, count).operation
