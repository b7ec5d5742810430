"""Keeps the floor's state up to date as things happen. Both engines write in this ledger.

It reads no realized duration and no future event, so neither can a rule.
"""

import math
from typing import Any

from gprules.compiled import inline
from gprules.rules.terminals import LOADS
from gprules.shop.schedule import NONE
from gprules.simulator.features import (
    has_crews,
    has_pallets,
    kept_choice,
    needs_unloading,
    planned_end,
    setup_time,
)
from gprules.simulator.floor import QUEUE_SCHEME, Floor
from gprules.simulator.layout import Layout


@inline
def open_floor(shop: Layout, floor: Floor, scheme: int, needs: int, relative_times: bool) -> None:
    state = floor.state[0]
    state.scheme, state.needs, state.relative_times = scheme, needs, relative_times
    state.unfinished = shop.settings[0].measured
    state.in_shop = state.peak_in_shop = state.released_operations = 0
    state.now = state.released_work = state.crew_free = state.station_free = 0.0
    state.time_scale, state.alarm = 1.0, math.inf
    for index in range(len(floor.machines)):
        machine = floor.machines[index]
        machine.head = machine.tail = machine.in_hand = machine.last_taken = machine.last_assigned = NONE
        machine.queued = machine.stops = 0
        machine.busy_until = machine.promised = machine.queued_work = machine.assigned_work = 0.0
        machine.load = machine.next_load = machine.sole_load = machine.down_until = 0.0
    for index in range(len(floor.pallets)):
        floor.pallets[index].taken, floor.pallets[index].load = False, 0.0
    for index in range(len(floor.crew_promised)):
        floor.crew_promised[index] = 0.0


@inline
def _add_load(shop: Layout, floor: Floor, operation: int, sign: float) -> None:
    step = shop.operations[operation]
    for option in range(step.first_option, step.first_option + step.flexibility):
        floor.machines[shop.options[option].machine].load += sign * shop.options[option].load
    if step.flexibility == 1:
        floor.machines[shop.options[step.first_option].machine].sole_load += sign * step.fastest
    if has_pallets(shop):
        for choice in range(step.first_choice, step.end_choice):
            share = step.fastest / (step.end_choice - step.first_choice)
            floor.pallets[shop.choices[choice].pallet].load += sign * share


@inline
def _add_next_load(shop: Layout, floor: Floor, operation: int, sign: float) -> None:
    step = shop.operations[operation]
    for option in range(step.first_option, step.first_option + step.flexibility):
        floor.machines[shop.options[option].machine].next_load += sign * shop.options[option].load


@inline
def admit(shop: Layout, floor: Floor, job: int) -> None:
    """The job is released."""
    state, order = floor.state[0], shop.jobs[job]
    floor.jobs[job].current = floor.jobs[job].next = order.first
    state.in_shop += 1
    state.peak_in_shop = max(state.peak_in_shop, state.in_shop)
    state.released_operations += order.end - order.first
    state.released_work += shop.operations[order.first].least_left
    if state.relative_times and state.released_work > 0:
        state.time_scale = state.released_operations / state.released_work
    if state.needs & LOADS:
        _add_next_load(shop, floor, order.first, 1.0)
        for operation in range(order.first, order.end):
            _add_load(shop, floor, operation, 1.0)


@inline
def make_available(floor: Floor, job: int) -> None:
    """Nothing holds the job back from its current operation any more."""
    progress = floor.jobs[job]
    progress.available = True
    if progress.next == progress.current:
        progress.ready = floor.state[0].now


@inline
def is_present(shop: Layout, floor: Floor, operation: int) -> bool:
    progress = floor.jobs[shop.operations[operation].job]
    return progress.available != 0 and progress.current == operation


@inline
def _enqueue(floor: Floor, machine: Any, operation: int) -> None:
    """A queue is in job order, which settles ties; a planned machine's list is in order of assignment."""
    ahead = machine.tail
    if floor.state[0].scheme == QUEUE_SCHEME and operation < ahead:
        ahead, behind = NONE, machine.head
        while behind < operation:
            ahead, behind = behind, floor.bookings[behind].behind
    else:
        behind, machine.tail = NONE, operation
    floor.bookings[operation].behind = behind
    if ahead == NONE:
        machine.head = operation
    else:
        floor.bookings[ahead].behind = operation


@inline
def _dequeue(floor: Floor, machine: Any, operation: int) -> None:
    ahead, behind = NONE, floor.bookings[operation].behind
    if machine.head == operation:
        machine.head = behind
    else:
        ahead = machine.head
        while floor.bookings[ahead].behind != operation:
            ahead = floor.bookings[ahead].behind
        floor.bookings[ahead].behind = behind
    if behind == NONE:
        machine.tail = ahead


@inline
def _promise_crew(floor: Floor, start: float, end: float) -> None:
    """Expect the crew that comes free last before `start` to do this setup."""
    promised = floor.crew_promised
    chosen, first_free = 0, end
    for crew in range(1, len(promised)):
        if promised[crew] <= start and not promised[crew] <= promised[chosen] <= start:
            chosen = crew
    promised[chosen] = end
    for crew in range(len(promised)):
        first_free = min(first_free, promised[crew])
    floor.state[0].crew_free = first_free


@inline
def _expected_unloading(shop: Layout, floor: Floor, operation: int) -> float:
    return (
        shop.choices[floor.bookings[operation].choice].time
        if needs_unloading(shop, floor, operation)
        else 0.0
    )


@inline
def assign(shop: Layout, floor: Floor, pair: Any) -> None:
    """The candidate's operation joins its machine's queue."""
    operation, booking = pair.operation, floor.bookings[pair.operation]
    machine = floor.machines[pair.machine]
    booking.machine, booking.time = pair.machine, pair.time
    booking.choice = kept_choice(shop, floor, operation) if has_pallets(shop) else NONE
    floor.jobs[pair.job].next = operation + 1
    _enqueue(floor, machine, operation)
    machine.queued += 1
    machine.queued_work += pair.time
    machine.assigned_work += pair.time
    machine.last_assigned = operation
    if floor.state[0].needs & LOADS:
        _add_load(shop, floor, operation, -1.0)
        _add_next_load(shop, floor, operation, -1.0)
        if shop.operations[operation].steps_left > 1:
            _add_next_load(shop, floor, operation + 1, 1.0)


@inline
def promise(shop: Layout, floor: Floor, pair: Any) -> None:
    """Under the planning schemes the order is settled too, so the candidate's times are expected to hold."""
    floor.machines[pair.machine].promised = pair.finish
    floor.jobs[pair.job].ready = pair.finish + _expected_unloading(shop, floor, pair.operation)
    if has_crews(shop) and pair.setup > 0:
        start = max(pair.free, floor.state[0].crew_free)
        _promise_crew(floor, start, start + pair.setup)


@inline
def hand_pallet(shop: Layout, floor: Floor, pair: Any) -> None:
    floor.bookings[pair.operation].choice = pair.choice
    floor.pallets[shop.choices[pair.choice].pallet].taken = True
    floor.jobs[pair.job].available = False


@inline
def take(shop: Layout, floor: Floor, operation: int) -> float:
    """The machine takes the operation from its queue. Returns the setup that this needs."""
    state, booking = floor.state[0], floor.bookings[operation]
    machine = floor.machines[booking.machine]
    _dequeue(floor, machine, operation)
    machine.queued -= 1
    # An empty queue sheds the rounding of its running sum.
    machine.queued_work = machine.queued_work - booking.time if machine.queued else 0.0
    setup = setup_time(shop, floor, machine.last_taken, operation, booking.machine, booking.time)
    machine.in_hand = machine.last_taken = operation
    start = state.now
    if has_crews(shop) and setup > 0 and state.scheme == QUEUE_SCHEME:
        start = max(start, state.crew_free)
        _promise_crew(floor, start, start + setup)
    machine.busy_until = planned_end(shop, booking.machine, start, setup + booking.time)
    return setup


@inline
def begin_processing(shop: Layout, floor: Floor, operation: int) -> float:
    """Expectations catch up with the actual start. Returns the planned duration."""
    state, booking = floor.state[0], floor.bookings[operation]
    machine, progress = floor.machines[booking.machine], floor.jobs[shop.operations[operation].job]
    progress.available = False
    machine.busy_until = planned_end(shop, booking.machine, state.now, booking.time)
    if state.scheme != QUEUE_SCHEME:
        ready = machine.busy_until + _expected_unloading(shop, floor, operation)
        progress.ready = ready if progress.next == operation + 1 else max(progress.ready, ready)
        if machine.queued == 0:
            machine.promised = 0.0
    return booking.time


@inline
def end_processing(shop: Layout, floor: Floor, operation: int) -> None:
    machine = floor.machines[floor.bookings[operation].machine]
    machine.in_hand, machine.busy_until = NONE, max(floor.state[0].now, machine.down_until)
    floor.jobs[shop.operations[operation].job].current = operation + 1


@inline
def leave(shop: Layout, floor: Floor, job: int) -> None:
    floor.state[0].in_shop -= 1
    floor.state[0].unfinished -= shop.jobs[job].measured


@inline
def stop_machine(floor: Floor, index: int, length: float, foreseen: bool) -> None:
    """Downtime begins. From now on its length is known."""
    machine, now = floor.machines[index], floor.state[0].now
    machine.stops += 1
    machine.down_until = max(machine.down_until, now + length)
    if machine.in_hand != NONE and not foreseen:
        machine.busy_until = max(machine.busy_until, now) + length
    machine.busy_until = max(machine.busy_until, now + length)
