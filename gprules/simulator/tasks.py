"""How the kernel starts, pauses and ends the tasks of machines, crews and stations."""

import math

import numpy as np

from gprules.compiled import inline
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, UNLOAD
from gprules.simulator import lanes, ledger
from gprules.simulator.agenda import WORD, Agenda, alert, drop, join, operation_of, ringing, ticket
from gprules.simulator.features import ROUNDING, has_crews, needs_unloading
from gprules.simulator.floor import QUEUE_SCHEME, Floor
from gprules.simulator.layout import ARRIVAL, PLANNED_STOP, RESTART, Layout


@inline
def start_task(
    shop: Layout, floor: Floor, agenda: Agenda, index: int, kind: int, operation: int, time: float
) -> None:
    worker, now = agenda.workers[index], floor.state[0].now
    worker.kind, worker.operation = kind, operation
    agenda.timers[index] = now + time
    if len(agenda.log):
        worker.row = agenda.cursor[0].rows
        agenda.cursor[0].rows += 1
        task, choice, station = (
            agenda.log[worker.row],
            floor.bookings[operation].choice,
            index - len(floor.machines),
        )
        task.operation, task.kind, task.start = operation, kind, now
        task.machine = index if station < 0 else NONE
        task.resource = worker.crew if station < 0 else station
        task.pallet = NONE if kind == SETUP or choice == NONE else shop.choices[choice].pallet


@inline
def _move_on(shop: Layout, floor: Floor, agenda: Agenda, job: int, completion: np.ndarray) -> None:
    """The job is complete, or free for its current operation."""
    progress = floor.jobs[job]
    if progress.current == shop.jobs[job].end:
        completion[job] = floor.state[0].now
        ledger.leave(shop, floor, job)
        return
    ledger.make_available(floor, job)
    if progress.current < progress.next:
        alert(agenda, floor.bookings[progress.current].machine)
    elif floor.state[0].scheme == QUEUE_SCHEME or progress.current == shop.jobs[job].first:
        join(agenda.unassigned, job)


@inline
def end_due_tasks(shop: Layout, floor: Floor, agenda: Agenda, completion: np.ndarray) -> None:
    for word in range((len(agenda.timers) + WORD - 1) // WORD):
        due = ringing(agenda, word, floor.state[0].now)
        while due:
            _end_task(shop, floor, agenda, word * WORD + lanes.first_bit(due), completion)
            due &= due - 1


@inline
def _end_task(shop: Layout, floor: Floor, agenda: Agenda, index: int, completion: np.ndarray) -> None:
    worker = agenda.workers[index]
    kind, operation = worker.kind, worker.operation
    worker.kind, agenda.timers[index] = NONE, math.inf
    if len(agenda.log):
        agenda.log[worker.row].end = floor.state[0].now
    if index < len(floor.machines):
        alert(agenda, index)
    if kind == PROCESS:
        ledger.end_processing(shop, floor, operation)
        if needs_unloading(shop, floor, operation):
            join(agenda.station_line, ticket(agenda, operation))
            return
    elif kind == UNLOAD:
        floor.pallets[shop.choices[floor.bookings[operation].choice].pallet].taken = False
    elif kind == SETUP:
        if worker.crew != NONE:
            agenda.crew_busy[worker.crew], worker.crew = False, NONE
        return
    _move_on(shop, floor, agenda, shop.operations[operation].job, completion)


@inline
def read_calendar(shop: Layout, floor: Floor, agenda: Agenda, completion: np.ndarray) -> None:
    cursor, now = agenda.cursor[0], floor.state[0].now
    while shop.calendar[cursor.entry].time <= now:
        entry = shop.calendar[cursor.entry]
        cursor.entry += 1
        if entry.kind == ARRIVAL:
            ledger.admit(shop, floor, entry.subject)
            _move_on(shop, floor, agenda, entry.subject, completion)
            continue
        machine, worker = floor.machines[entry.subject], agenda.workers[entry.subject]
        if entry.kind == RESTART:
            machine.stops -= 1
            alert(agenda, entry.subject)
            if machine.stops == 0 and worker.kind != NONE and agenda.timers[entry.subject] == math.inf:
                agenda.timers[entry.subject] = now + worker.left
        else:
            ledger.stop_machine(floor, entry.subject, entry.length, entry.kind == PLANNED_STOP)
            if now + ROUNDING < agenda.timers[entry.subject] < math.inf:
                worker.left = agenda.timers[entry.subject] - now
                agenda.timers[entry.subject] = math.inf


@inline
def serve_stations(shop: Layout, floor: Floor, agenda: Agenda) -> None:
    first_free = math.inf
    for index in range(len(floor.machines), len(agenda.workers)):
        if agenda.workers[index].kind == NONE and agenda.station_line[0]:
            operation = operation_of(agenda.station_line[1])
            drop(agenda.station_line, agenda.station_line[1])
            kind = LOAD if floor.jobs[shop.operations[operation].job].current == operation else UNLOAD
            start_task(
                shop,
                floor,
                agenda,
                index,
                kind,
                operation,
                shop.choices[floor.bookings[operation].choice].time,
            )
        first_free = min(first_free, 0.0 if agenda.workers[index].kind == NONE else agenda.timers[index])
    floor.state[0].station_free = first_free


@inline
def request_setup(shop: Layout, floor: Floor, agenda: Agenda, machine: int, setup: float) -> None:
    operation = floor.machines[machine].in_hand
    if has_crews(shop):
        agenda.workers[machine].left = setup
        agenda.workers[machine].needs_crew = True
        join(agenda.crew_line, ticket(agenda, operation))
    else:
        start_task(shop, floor, agenda, machine, SETUP, operation, setup)


@inline
def serve_crews(shop: Layout, floor: Floor, agenda: Agenda) -> None:
    """A machine that is down keeps its place in the line, but lets others pass."""
    place = 1
    for crew in range(len(agenda.crew_busy)):
        while not agenda.crew_busy[crew] and place <= agenda.crew_line[0]:
            operation = operation_of(agenda.crew_line[place])
            machine = floor.bookings[operation].machine
            if floor.machines[machine].stops:
                place += 1
                continue
            drop(agenda.crew_line, agenda.crew_line[place])
            worker = agenda.workers[machine]
            agenda.crew_busy[crew], worker.crew, worker.needs_crew = True, crew, False
            start_task(shop, floor, agenda, machine, SETUP, operation, worker.left)
