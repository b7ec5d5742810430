"""How the kernel starts, pauses and ends the tasks of machines, crews and stations."""

import math

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD
from gprules.simulator import machines, shifts
from gprules.simulator.kernel.events import Events, drop, join, operation_of, set_timer, ticket
from gprules.simulator.operators import engage_operator
from gprules.simulator.pallets import handling_time, pallet_of
from gprules.simulator.state import ShopState
from gprules.timing.arcs import branch_of
from gprules.timing.arrays import ShopArrays
from gprules.timing.calendars import ROUNDING
from gprules.timing.features import has_crews, has_operators, has_pallets, has_setups


@inline
def is_machine(shop: ShopArrays, state: ShopState, worker: int) -> bool:
    return worker < len(state.machines) if has_pallets(shop) else True


@inline
def _start_task(
    shop: ShopArrays, state: ShopState, events: Events, index: int, kind: int, operation: int, time: float
) -> None:
    worker, now = events.workers[index], state.overall[0].now
    worker.kind, worker.operation = kind, operation
    set_timer(events, index, now + time)
    if len(events.log):
        cursor, on_machine = events.cursor[0], is_machine(shop, state, index)
        worker.row = cursor.rows
        while operation != NONE:
            task = events.log[cursor.rows]
            task.operation, task.kind, task.start = operation, kind, now
            task.machine = index if on_machine else NONE
            task.resource = worker.resource if on_machine else index - len(state.machines)
            task.pallet = NONE if kind == SETUP else pallet_of(shop, state, operation)
            operation = machines.next_in_batch(shop, state, operation) if kind == PROCESS else NONE
            cursor.rows += 1
        worker.rows = cursor.rows - worker.row


@inline
def start_processing(shop: ShopArrays, state: ShopState, events: Events, index: int) -> None:
    machine, worker = state.machines[index], events.workers[index]
    if has_operators(shop):
        worker.resource = engage_operator(shop, state, index)
        if worker.resource != NONE:
            worker.calendar = shop.operators[worker.resource].calendar
    machine.engaged = True
    _start_task(
        shop, state, events, index, PROCESS, machine.in_hand, machines.begin_processing(shop, state, index)
    )


@inline
def set_up(shop: ShopArrays, state: ShopState, events: Events, index: int) -> bool:
    """Prepare the machine for its work in hand. Returns whether that takes a setup."""
    machine, setup = state.machines[index], machines.prepare(shop, state, index)
    if not has_setups(shop) or setup == 0:
        return False
    machine.engaged = True
    if has_crews(shop):
        events.workers[index].left = setup
        join(events.crew_line, ticket(events, machine.in_hand))
    else:
        _start_task(shop, state, events, index, SETUP, machine.in_hand, setup)
    return True


@inline
def close_task(shop: ShopArrays, state: ShopState, events: Events, index: int) -> int:
    """The worker's task has ended, and lets go of what it held. Returns its kind."""
    worker = events.workers[index]
    kind, worker.kind, events.timers[index] = worker.kind, NONE, math.inf
    if len(events.log):
        for row in range(worker.row, worker.row + worker.rows):
            events.log[row].end = state.overall[0].now
    if is_machine(shop, state, index):
        state.machines[index].engaged = False
    if (has_crews(shop) or has_operators(shop)) and worker.resource != NONE:
        if kind == SETUP:
            events.crew_busy[worker.resource] = False
        else:
            state.operator_busy[worker.resource] = False
        worker.resource = worker.calendar = NONE
    return kind


@inline
def pause_or_resume(shop: ShopArrays, state: ShopState, events: Events, index: int) -> None:
    """A task advances only while its machine and its crew, operator or station work."""
    worker, now = events.workers[index], state.overall[0].now
    stopped = is_machine(shop, state, index) and state.machines[index].stops > 0
    if stopped or not shifts.is_open(shop, state, worker.calendar):
        if now + ROUNDING < events.timers[index] < math.inf:
            worker.left, events.timers[index] = events.timers[index] - now, math.inf
    elif worker.kind != NONE and events.timers[index] == math.inf:
        events.timers[index] = now + worker.left


@inline
def serve_stations(shop: ShopArrays, state: ShopState, events: Events) -> None:
    first_free, opens = math.inf, shifts.stations_open_at(shop, state)
    for index in range(len(state.machines), len(events.workers)):
        worker = events.workers[index]
        if worker.kind == NONE and events.station_line[0] and opens == 0:
            operation = operation_of(events.station_line[1])
            drop(events.station_line, events.station_line[1])
            kind = LOAD if state.branches[branch_of(shop, operation)].current == operation else UNLOAD
            time, worker.calendar = handling_time(shop, state, operation), shop.settings[0].station_calendar
            worker.until = shifts.handling_end(shop, state, time)
            _start_task(shop, state, events, index, kind, operation, time)
        first_free = min(first_free, 0.0 if worker.kind == NONE else worker.until)
    state.overall[0].station_free = max(first_free, opens)


@inline
def serve_crews(shop: ShopArrays, state: ShopState, events: Events) -> None:
    """A machine that is down keeps its place in the line, but lets others pass."""
    place, calendar = 1, shop.settings[0].crew_calendar
    for crew in range(len(events.crew_busy) if shifts.is_open(shop, state, calendar) else 0):
        while not events.crew_busy[crew] and place <= events.crew_line[0]:
            operation = operation_of(events.crew_line[place])
            machine = state.bookings[operation].machine
            if state.machines[machine].stops:
                place += 1
                continue
            drop(events.crew_line, events.crew_line[place])
            worker = events.workers[machine]
            events.crew_busy[crew], worker.resource, worker.calendar = True, crew, calendar
            _start_task(shop, state, events, machine, SETUP, operation, worker.left)
