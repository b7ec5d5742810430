"""Keeps the shop's state up to date as things happen. Both engines write through these functions.

It reads no realized duration and no future event, so neither can a rule.
"""

import math
from typing import Any

from gprules._jit.declare import inline
from gprules.rules.terminals import LOADS
from gprules.shop.arrays import NONE
from gprules.simulator.features import (
    has_crews,
    has_pallets,
    kept_choice,
    needs_unloading,
    planned_end,
    setup_time,
)
from gprules.simulator.state import QUEUE_SCHEME, ShopState
from gprules.timing.arrays import ShopArrays


@inline
def reset(shop: ShopArrays, state: ShopState, scheme: int, needs: int, relative_times: bool) -> None:
    overall = state.overall[0]
    overall.scheme, overall.needs, overall.relative_times = scheme, needs, relative_times
    overall.unfinished = shop.settings[0].measured
    overall.in_shop = overall.peak_in_shop = overall.released_operations = 0
    overall.now = overall.released_work = overall.crew_free = overall.station_free = 0.0
    overall.time_scale, overall.alarm = 1.0, math.inf
    for index in range(len(state.machines)):
        machine = state.machines[index]
        machine.head = machine.tail = machine.in_hand = machine.last_taken = machine.last_assigned = NONE
        machine.queued = machine.stops = 0
        machine.busy_until = machine.promised = machine.queued_work = machine.assigned_work = 0.0
        machine.load = machine.next_load = machine.sole_load = machine.down_until = 0.0
    for index in range(len(state.pallets)):
        state.pallets[index].taken, state.pallets[index].load = False, 0.0
    for index in range(len(state.crew_promised)):
        state.crew_promised[index] = 0.0


@inline
def _add_load(shop: ShopArrays, state: ShopState, operation: int, sign: float) -> None:
    step = shop.operations[operation]
    for option in range(step.first_option, step.first_option + step.flexibility):
        state.machines[shop.options[option].machine].load += sign * shop.options[option].load
    if step.flexibility == 1:
        state.machines[shop.options[step.first_option].machine].sole_load += sign * step.fastest
    if has_pallets(shop):
        for choice in range(step.first_choice, step.end_choice):
            share = step.fastest / (step.end_choice - step.first_choice)
            state.pallets[shop.choices[choice].pallet].load += sign * share


@inline
def _add_next_load(shop: ShopArrays, state: ShopState, operation: int, sign: float) -> None:
    step = shop.operations[operation]
    for option in range(step.first_option, step.first_option + step.flexibility):
        state.machines[shop.options[option].machine].next_load += sign * shop.options[option].load


@inline
def admit(shop: ShopArrays, state: ShopState, job: int) -> None:
    """The job is released."""
    overall, order = state.overall[0], shop.jobs[job]
    state.jobs[job].current = state.jobs[job].next = order.first
    overall.in_shop += 1
    overall.peak_in_shop = max(overall.peak_in_shop, overall.in_shop)
    overall.released_operations += order.end - order.first
    overall.released_work += shop.operations[order.first].least_left
    if overall.relative_times and overall.released_work > 0:
        overall.time_scale = overall.released_operations / overall.released_work
    if overall.needs & LOADS:
        _add_next_load(shop, state, order.first, 1.0)
        for operation in range(order.first, order.end):
            _add_load(shop, state, operation, 1.0)


@inline
def make_available(state: ShopState, job: int) -> None:
    """Nothing holds the job back from its current operation any more."""
    progress = state.jobs[job]
    progress.available = True
    if progress.next == progress.current:
        progress.ready = state.overall[0].now


@inline
def is_present(shop: ShopArrays, state: ShopState, operation: int) -> bool:
    progress = state.jobs[shop.operations[operation].job]
    return progress.available != 0 and progress.current == operation


@inline
def _enqueue(state: ShopState, machine: Any, operation: int) -> None:
    """A queue is in job order, which settles ties; a planned machine's list is in order of assignment."""
    ahead = machine.tail
    if state.overall[0].scheme == QUEUE_SCHEME and operation < ahead:
        ahead, behind = NONE, machine.head
        while behind < operation:
            ahead, behind = behind, state.bookings[behind].behind
    else:
        behind, machine.tail = NONE, operation
    state.bookings[operation].behind = behind
    if ahead == NONE:
        machine.head = operation
    else:
        state.bookings[ahead].behind = operation


@inline
def _dequeue(state: ShopState, machine: Any, operation: int) -> None:
    ahead, behind = NONE, state.bookings[operation].behind
    if machine.head == operation:
        machine.head = behind
    else:
        ahead = machine.head
        while state.bookings[ahead].behind != operation:
            ahead = state.bookings[ahead].behind
        state.bookings[ahead].behind = behind
    if behind == NONE:
        machine.tail = ahead


@inline
def _promise_crew(state: ShopState, start: float, end: float) -> None:
    """Expect the crew that comes free last before `start` to do this setup."""
    promised = state.crew_promised
    chosen, first_free = 0, end
    for crew in range(1, len(promised)):
        if promised[crew] <= start and not promised[crew] <= promised[chosen] <= start:
            chosen = crew
    promised[chosen] = end
    for crew in range(len(promised)):
        first_free = min(first_free, promised[crew])
    state.overall[0].crew_free = first_free


@inline
def _expected_unloading(shop: ShopArrays, state: ShopState, operation: int) -> float:
    return (
        shop.choices[state.bookings[operation].choice].time
        if needs_unloading(shop, state, operation)
        else 0.0
    )


@inline
def assign(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """The candidate's operation joins its machine's queue."""
    operation, booking = pair.operation, state.bookings[pair.operation]
    machine = state.machines[pair.machine]
    booking.machine, booking.time = pair.machine, pair.time
    booking.choice = kept_choice(shop, state, operation) if has_pallets(shop) else NONE
    state.jobs[pair.job].next = operation + 1
    _enqueue(state, machine, operation)
    machine.queued += 1
    machine.queued_work += pair.time
    machine.assigned_work += pair.time
    machine.last_assigned = operation
    if state.overall[0].needs & LOADS:
        _add_load(shop, state, operation, -1.0)
        _add_next_load(shop, state, operation, -1.0)
        if shop.operations[operation].steps_left > 1:
            _add_next_load(shop, state, operation + 1, 1.0)


@inline
def promise(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """Under the planning schemes the order is settled too, so the candidate's times are expected to hold."""
    state.machines[pair.machine].promised = pair.finish
    state.jobs[pair.job].ready = pair.finish + _expected_unloading(shop, state, pair.operation)
    if has_crews(shop) and pair.setup > 0:
        start = max(pair.free, state.overall[0].crew_free)
        _promise_crew(state, start, start + pair.setup)


@inline
def hand_pallet(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    state.bookings[pair.operation].choice = pair.choice
    state.pallets[shop.choices[pair.choice].pallet].taken = True
    state.jobs[pair.job].available = False


@inline
def take(shop: ShopArrays, state: ShopState, operation: int) -> float:
    """The machine takes the operation from its queue. Returns the setup that this needs."""
    overall, booking = state.overall[0], state.bookings[operation]
    machine = state.machines[booking.machine]
    _dequeue(state, machine, operation)
    machine.queued -= 1
    # An empty queue sheds the rounding of its running sum.
    machine.queued_work = machine.queued_work - booking.time if machine.queued else 0.0
    setup = setup_time(shop, state, machine.last_taken, operation, booking.machine, booking.time)
    machine.in_hand = machine.last_taken = operation
    start = overall.now
    if has_crews(shop) and setup > 0 and overall.scheme == QUEUE_SCHEME:
        start = max(start, overall.crew_free)
        _promise_crew(state, start, start + setup)
    machine.busy_until = planned_end(shop, booking.machine, start, setup + booking.time)
    return setup


@inline
def begin_processing(shop: ShopArrays, state: ShopState, operation: int) -> float:
    """Expectations catch up with the actual start. Returns the planned duration."""
    overall, booking = state.overall[0], state.bookings[operation]
    machine, progress = state.machines[booking.machine], state.jobs[shop.operations[operation].job]
    progress.available = False
    machine.busy_until = planned_end(shop, booking.machine, overall.now, booking.time)
    if overall.scheme != QUEUE_SCHEME:
        ready = machine.busy_until + _expected_unloading(shop, state, operation)
        progress.ready = ready if progress.next == operation + 1 else max(progress.ready, ready)
        if machine.queued == 0:
            machine.promised = 0.0
    return booking.time


@inline
def end_processing(shop: ShopArrays, state: ShopState, operation: int) -> None:
    machine = state.machines[state.bookings[operation].machine]
    machine.in_hand, machine.busy_until = NONE, max(state.overall[0].now, machine.down_until)
    state.jobs[shop.operations[operation].job].current = operation + 1


@inline
def leave(shop: ShopArrays, state: ShopState, job: int) -> None:
    state.overall[0].in_shop -= 1
    state.overall[0].unfinished -= shop.jobs[job].measured


@inline
def stop_machine(state: ShopState, index: int, length: float, foreseen: bool) -> None:
    """Downtime begins. From now on its length is known."""
    machine, now = state.machines[index], state.overall[0].now
    machine.stops += 1
    machine.down_until = max(machine.down_until, now + length)
    if machine.in_hand != NONE and not foreseen:
        machine.busy_until = max(machine.busy_until, now) + length
    machine.busy_until = max(machine.busy_until, now + length)
