"""The compiled event loop, which runs any rule under any scheme.

Each round moves the clock to the next event, ends the tasks that are due, reads the calendar, and only
then decides and starts work. `simpy_processes.py` states the same semantics as processes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gprules.compiled import inline, kernel
from gprules.references import by_reference, prefetch
from gprules.shop.schedule import NONE, PROCESS
from gprules.simulator import candidates, lanes, ledger, tasks
from gprules.simulator.agenda import (
    WORD,
    Agenda,
    alert,
    deviates,
    drop,
    join,
    next_timer,
    open_agenda,
    ticket,
)
from gprules.simulator.features import has_crews, has_pallets, needs_loading
from gprules.simulator.floor import QUEUE_SCHEME, Floor
from gprules.simulator.interpreter import load_constants, lowest_candidate
from gprules.simulator.layout import Layout
from gprules.simulator.program import PRIORITY, ROUTING, Programs
from gprules.simulator.trace import record_decision

# In operations: further than the jobs that are in a dynamic shop at once.
LOOK_AHEAD = 200


class Policy(NamedTuple):
    programs: Programs
    priority: Any
    routing: Any
    registers: Any


@kernel
def run_rules(
    shop: Layout,
    floor: Floor,
    agenda: Agenda,
    programs: Programs,
    registers: np.ndarray,
    chosen: np.ndarray,
    most_jobs: int,
    completions: np.ndarray,
) -> None:
    """Run each chosen program, filling its row of `completions`.

    A run with more than `most_jobs` in the shop at once is abandoned, and its row is infinite.
    """
    tables, state, work = by_reference(shop), by_reference(floor), by_reference(agenda)
    code, cells = by_reference(programs), by_reference(registers)
    for row in range(len(chosen)):
        header, formulas = programs.headers[chosen[row]], programs.formulas[chosen[row]]
        policy = Policy(code, formulas[PRIORITY], formulas[ROUTING], cells)
        load_constants(code, policy.priority, cells)
        load_constants(code, policy.routing, cells)
        ledger.open_floor(tables, state, header.scheme, header.needs, header.relative_times != 0)
        open_agenda(work)
        if not _run_rounds(tables, state, work, policy, most_jobs, by_reference(completions[row])):
            for job in range(completions.shape[1]):
                completions[row, job] = math.inf


@inline
def _run_rounds(
    shop: Layout, floor: Floor, agenda: Agenda, policy: Policy, most_jobs: int, completion: np.ndarray
) -> bool:
    """Returns whether the run came to its end."""
    state = floor.state[0]
    # A schedule needs every job; a score only the measured ones.
    if len(agenda.log):
        state.unfinished = len(shop.jobs) + 1
    while state.unfinished and (state.in_shop or state.released_operations < len(shop.operations)):
        state.now = min(next_timer(agenda), shop.calendar[agenda.cursor[0].entry].time, state.alarm)
        if state.in_shop > most_jobs or state.now == math.inf:
            return False
        tasks.end_due_tasks(shop, floor, agenda, completion)
        tasks.read_calendar(shop, floor, agenda, completion)
        _decide(shop, floor, agenda, policy)
        _move_machines(shop, floor, agenda, policy)
        if has_crews(shop):
            tasks.serve_crews(shop, floor, agenda)
        agenda.cursor[0].round += 1
    return True


@inline
def _choose(shop: Layout, floor: Floor, agenda: Agenda, policy: Policy, formula: Any, count: int) -> Any:
    if count == 1:
        return floor.candidates[0]
    best = NONE
    for _ in range(2 if deviates(agenda) else 1):
        best = lowest_candidate(shop, floor, policy.programs, formula, policy.registers, count, best)
    if agenda.cursor[0].trace_every:
        record_decision(shop, floor, agenda, policy.programs.steps, formula, policy.registers, count)
    return floor.candidates[best]


@inline
def _decide(shop: Layout, floor: Floor, agenda: Agenda, policy: Policy) -> None:
    """Route the ready operations and hand out pallets, or plan until nothing more could begin now."""
    queues = floor.state[0].scheme == QUEUE_SCHEME
    routed = 0
    while True:
        if has_pallets(shop):
            tasks.serve_stations(shop, floor, agenda)
        routing = queues and routed < agenda.unassigned[0]
        if routing:
            routed += 1
            count = candidates.offer_machines(shop, floor, agenda.unassigned[routed], 0)
        else:
            count = _offer_pallets(shop, floor, agenda) if queues else _offer_plans(shop, floor, agenda)
        if count == 0:
            break
        candidates.expect_features(shop, floor, count, queues and not routing)
        pair = _choose(shop, floor, agenda, policy, policy.routing if routing else policy.priority, count)
        if routing or not queues:
            ledger.assign(shop, floor, pair)
            alert(agenda, pair.machine, floor.machines[pair.machine].in_hand == NONE)
            _fetch_ahead(shop, floor, pair.operation)
        if needs_loading(shop, floor, pair.operation):
            _send_for_loading(shop, floor, agenda, pair, routing)
        if not queues:
            ledger.promise(shop, floor, pair)
            if shop.operations[pair.operation].steps_left == 1:
                drop(agenda.unassigned, pair.job)
    if queues:
        agenda.unassigned[0] = 0


@inline
def _fetch_ahead(shop: Layout, floor: Floor, operation: int) -> None:
    """A long stream does not fit the cache, and waiting for memory would take a third of the time."""
    prefetch(shop.operations, operation + LOOK_AHEAD, 2)
    prefetch(floor.bookings, operation + LOOK_AHEAD, 1)
    prefetch(shop.options, shop.operations[operation].first_option + 5 * LOOK_AHEAD, 4)


@inline
def _offer_pallets(shop: Layout, floor: Floor, agenda: Agenda) -> int:
    count = 0
    if has_pallets(shop) and floor.state[0].station_free <= floor.state[0].now:
        for place in range(1, agenda.unloaded[0] + 1):
            count = candidates.offer_loading(shop, floor, agenda.unloaded[place], count)
    return count


@inline
def _offer_plans(shop: Layout, floor: Floor, agenda: Agenda) -> int:
    state, jobs = floor.state[0], agenda.unassigned
    state.alarm = math.inf
    for place in range(1, jobs[0] + 1):
        state.alarm = min(state.alarm, candidates.first_move_at(shop, floor, jobs[place]))
        if state.alarm <= state.now:
            break
    count = 0
    if state.alarm <= state.now:
        for place in range(1, jobs[0] + 1):
            if candidates.can_be_planned(shop, floor, jobs[place]):
                count = candidates.offer_machines(shop, floor, jobs[place], count)
    return count


@inline
def _send_for_loading(shop: Layout, floor: Floor, agenda: Agenda, pair: Any, only_routed: bool) -> None:
    if only_routed:
        floor.jobs[pair.job].available = False
        join(agenda.unloaded, pair.job)
        return
    if floor.state[0].scheme == QUEUE_SCHEME:
        drop(agenda.unloaded, pair.job)
    ledger.hand_pallet(shop, floor, pair)
    join(agenda.station_line, ticket(agenda, pair.operation))


@inline
def _move_machines(shop: Layout, floor: Floor, agenda: Agenda, policy: Policy) -> None:
    for word in range(len(agenda.alerted)):
        alerted, agenda.alerted[word] = agenda.alerted[word], 0
        while alerted:
            _move_machine(shop, floor, agenda, policy, word * WORD + lanes.first_bit(alerted))
            alerted &= alerted - 1


@inline
def _move_machine(shop: Layout, floor: Floor, agenda: Agenda, policy: Policy, index: int) -> None:
    """A machine that is up and idle takes an operation, and starts its setup or its processing."""
    machine, worker = floor.machines[index], agenda.workers[index]
    if worker.kind != NONE or machine.stops or worker.needs_crew:
        return
    operation = machine.in_hand
    if operation == NONE:
        operation = _next_in_queue(shop, floor, agenda, policy, index)
        if operation == NONE:
            return
        setup = ledger.take(shop, floor, operation)
        if setup > 0:
            tasks.request_setup(shop, floor, agenda, index, setup)
            return
    if ledger.is_present(shop, floor, operation):
        time = ledger.begin_processing(shop, floor, operation) * shop.operations[operation].factor
        tasks.start_task(shop, floor, agenda, index, PROCESS, operation, time)


@inline
def _next_in_queue(shop: Layout, floor: Floor, agenda: Agenda, policy: Policy, index: int) -> int:
    machine = floor.machines[index]
    if floor.state[0].scheme != QUEUE_SCHEME or (machine.queued <= 1 and not has_pallets(shop)):
        return machine.head
    count = candidates.offer_queue(shop, floor, index)
    if count == 0:
        return NONE
    candidates.expect_features(shop, floor, count, True)
    return _choose(shop, floor, agenda, policy, policy.priority, count).operation
