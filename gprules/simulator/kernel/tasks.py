"""How the kernel starts, pauses and ends the tasks of machines, crews and stations."""

import math

import numpy as np

from gprules._jit import simd
from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD
from gprules.simulator import updates
from gprules.simulator.features import has_crews, needs_unloading
from gprules.simulator.kernel.events import WORD, Events, alert, drop, join, operation_of, ringing, ticket
from gprules.simulator.state import QUEUE_SCHEME, ShopState
from gprules.timing.arrays import ARRIVAL, PLANNED_STOP, RESTART, ShopArrays
from gprules.timing.calendars import ROUNDING


@inline
def start_task(
    shop: ShopArrays, state: ShopState, events: Events, index: int, kind: int, operation: int, time: float
) -> None:
    worker, now = events.workers[index], state.overall[0].now
    worker.kind, worker.operation = kind, operation
    events.timers[index] = now + time
    if len(events.log):
        worker.row = events.cursor[0].rows
        events.cursor[0].rows += 1
        task, choice, station = (
            events.log[worker.row],
            state.bookings[operation].choice,
            index - len(state.machines),
        )
        task.operation, task.kind, task.start = operation, kind, now
        task.machine = index if station < 0 else NONE
        task.resource = worker.crew if station < 0 else station
        task.pallet = NONE if kind == SETUP or choice == NONE else shop.choices[choice].pallet


@inline
def _move_on(shop: ShopArrays, state: ShopState, events: Events, job: int, completion: np.ndarray) -> None:
    """The job is complete, or free for its current operation."""
    progress = state.jobs[job]
    if progress.current == shop.jobs[job].end:
        completion[job] = state.overall[0].now
        updates.leave(shop, state, job)
        return
    updates.make_available(state, job)
    if progress.current < progress.next:
        alert(events, state.bookings[progress.current].machine)
    elif state.overall[0].scheme == QUEUE_SCHEME or progress.current == shop.jobs[job].first:
        join(events.unassigned, job)


@inline
def end_due_tasks(shop: ShopArrays, state: ShopState, events: Events, completion: np.ndarray) -> None:
    for word in range((len(events.timers) + WORD - 1) // WORD):
        due = ringing(events, word, state.overall[0].now)
        while due:
            _end_task(shop, state, events, word * WORD + simd.first_bit(due), completion)
            due &= due - 1


@inline
def _end_task(shop: ShopArrays, state: ShopState, events: Events, index: int, completion: np.ndarray) -> None:
    worker = events.workers[index]
    kind, operation = worker.kind, worker.operation
    worker.kind, events.timers[index] = NONE, math.inf
    if len(events.log):
        events.log[worker.row].end = state.overall[0].now
    if index < len(state.machines):
        alert(events, index)
    if kind == PROCESS:
        updates.end_processing(shop, state, operation)
        if needs_unloading(shop, state, operation):
            join(events.station_line, ticket(events, operation))
            return
    elif kind == UNLOAD:
        state.pallets[shop.choices[state.bookings[operation].choice].pallet].taken = False
    elif kind == SETUP:
        if worker.crew != NONE:
            events.crew_busy[worker.crew], worker.crew = False, NONE
        return
    _move_on(shop, state, events, shop.operations[operation].job, completion)


@inline
def read_timeline(shop: ShopArrays, state: ShopState, events: Events, completion: np.ndarray) -> None:
    cursor, now = events.cursor[0], state.overall[0].now
    while shop.timeline[cursor.entry].time <= now:
        entry = shop.timeline[cursor.entry]
        cursor.entry += 1
        if entry.kind == ARRIVAL:
            updates.admit(shop, state, entry.subject)
            _move_on(shop, state, events, entry.subject, completion)
            continue
        machine, worker = state.machines[entry.subject], events.workers[entry.subject]
        if entry.kind == RESTART:
            machine.stops -= 1
            alert(events, entry.subject)
            if machine.stops == 0 and worker.kind != NONE and events.timers[entry.subject] == math.inf:
                events.timers[entry.subject] = now + worker.left
        else:
            updates.stop_machine(state, entry.subject, entry.length, entry.kind == PLANNED_STOP)
            if now + ROUNDING < events.timers[entry.subject] < math.inf:
                worker.left = events.timers[entry.subject] - now
                events.timers[entry.subject] = math.inf


@inline
def serve_stations(shop: ShopArrays, state: ShopState, events: Events) -> None:
    first_free = math.inf
    for index in range(len(state.machines), len(events.workers)):
        if events.workers[index].kind == NONE and events.station_line[0]:
            operation = operation_of(events.station_line[1])
            drop(events.station_line, events.station_line[1])
            kind = LOAD if state.jobs[shop.operations[operation].job].current == operation else UNLOAD
            start_task(
                shop,
                state,
                events,
                index,
                kind,
                operation,
                shop.choices[state.bookings[operation].choice].time,
            )
        first_free = min(first_free, 0.0 if events.workers[index].kind == NONE else events.timers[index])
    state.overall[0].station_free = first_free


@inline
def request_setup(shop: ShopArrays, state: ShopState, events: Events, machine: int, setup: float) -> None:
    operation = state.machines[machine].in_hand
    if has_crews(shop):
        events.workers[machine].left = setup
        events.workers[machine].needs_crew = True
        join(events.crew_line, ticket(events, operation))
    else:
        start_task(shop, state, events, machine, SETUP, operation, setup)


@inline
def serve_crews(shop: ShopArrays, state: ShopState, events: Events) -> None:
    """A machine that is down keeps its place in the line, but lets others pass."""
    place = 1
    for crew in range(len(events.crew_busy)):
        while not events.crew_busy[crew] and place <= events.crew_line[0]:
            operation = operation_of(events.crew_line[place])
            machine = state.bookings[operation].machine
            if state.machines[machine].stops:
                place += 1
                continue
            drop(events.crew_line, events.crew_line[place])
            worker = events.workers[machine]
            events.crew_busy[crew], worker.crew, worker.needs_crew = True, crew, False
            start_task(shop, state, events, machine, SETUP, operation, worker.left)
