"""The candidates of each kind of decision, and what is expected of each."""

import math
from typing import Any

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.features import (
    free_choice,
    has_crews,
    has_downtime,
    has_pallets,
    has_setups,
    kept_choice,
    needs_loading,
    planned_end,
    setup_time,
)
from gprules.simulator.state import JOB_SCHEME, ShopState
from gprules.simulator.updates import is_present
from gprules.timing.arrays import ShopArrays


@inline
def free_at(machine: Any, now: float) -> float:
    """When the machine is expected to have done all its assigned work."""
    return max(max(machine.busy_until, now) + machine.queued_work, machine.promised)


@inline
def _offer(pair: Any, job: int, operation: int, machine: int, time: float, ready: float, free: float) -> None:
    """Make the operation on this machine a candidate, with the times that a plain shop would give it."""
    pair.job, pair.operation, pair.machine = job, operation, machine
    start = max(free, ready)
    pair.time, pair.ready, pair.free = time, ready, free
    pair.start, pair.finish, pair.idle = start, start + time, start - free


@inline
def _expect_pallet(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    pair.choice = kept_choice(shop, state, pair.operation)
    pair.stays = pair.choice != NONE
    pair.loading = pair.hold = pair.demand = 0.0
    step = shop.operations[pair.operation]
    if step.first_choice == step.end_choice:
        return
    loaded = pair.operation < state.jobs[pair.job].next and state.bookings[pair.operation].choice != NONE
    if loaded:
        pair.choice = state.bookings[pair.operation].choice
    elif not pair.stays:
        pair.choice = max(free_choice(shop, state, pair.operation), step.first_choice)
        pair.loading = shop.choices[pair.choice].time
    pair.hold = shop.choices[pair.choice].hold
    pair.demand = state.pallets[shop.choices[pair.choice].pallet].load


@inline
def expect_features(shop: ShopArrays, state: ShopState, count: int, next_in_line: bool) -> None:
    """Add setups, crews, pallets and downtime to the candidates' times.

    With `next_in_line` they follow the operation that their machine took last, and otherwise the one
    assigned to it last.
    """
    if not (has_setups(shop) or has_pallets(shop) or has_downtime(shop)):
        return
    overall = state.overall[0]
    for slot in range(count):
        pair = state.candidates[slot]
        machine = state.machines[pair.machine]
        earlier = machine.last_taken if next_in_line else machine.last_assigned
        pair.setup = setup_time(shop, state, earlier, pair.operation, pair.machine, pair.time)
        pair.crew_wait = (
            max(overall.crew_free - pair.free, 0.0) if has_crews(shop) and pair.setup > 0 else 0.0
        )
        prepared = planned_end(shop, pair.machine, pair.free + pair.crew_wait, pair.setup)
        ready = pair.ready
        if has_pallets(shop):
            _expect_pallet(shop, state, pair)
            if pair.loading > 0:
                ready = max(ready, overall.now, overall.station_free) + pair.loading
        pair.start = max(prepared, ready)
        pair.finish = planned_end(shop, pair.machine, pair.start, pair.time)
        pair.idle = max(pair.start - pair.free - pair.setup, 0.0)
        pair.paused = max(pair.finish - (pair.start + pair.time), 0.0)


@inline
def _options(shop: ShopArrays, state: ShopState, operation: int) -> tuple[int, int]:
    """The range of options to offer: all, or under the job scheme the one of least cumulative time."""
    step = shop.operations[operation]
    first, end = step.first_option + 0, step.first_option + step.flexibility
    if state.overall[0].scheme != JOB_SCHEME:
        return first, end
    least = first
    for option in range(first + 1, end):
        work = state.machines[shop.options[option].machine].assigned_work
        if work < state.machines[shop.options[least].machine].assigned_work:
            least = option
    return least, least + 1


@inline
def offer_machines(shop: ShopArrays, state: ShopState, job: int, count: int) -> int:
    """Add the job's next operation on its machines to `count` candidates. Returns the new count."""
    operation, ready, now = state.jobs[job].next, state.jobs[job].ready, state.overall[0].now
    first, end = _options(shop, state, operation)
    for index in range(first, end):
        machine, time = shop.options[index].machine, shop.options[index].time
        free = free_at(state.machines[machine], now)
        _offer(state.candidates[count], job, operation, machine, time, ready, free)
        count += 1
    return count


@inline
def offer_queue(shop: ShopArrays, state: ShopState, machine: int) -> int:
    """The operations in the machine's queue whose jobs are there."""
    count, operation, now = 0, state.machines[machine].head, state.overall[0].now
    while operation != NONE:
        if not has_pallets(shop) or is_present(shop, state, operation):
            job, time = shop.operations[operation].job, state.bookings[operation].time
            _offer(state.candidates[count], job, operation, machine, time, state.jobs[job].ready, now)
            count += 1
        operation = state.bookings[operation].behind
    return count


@inline
def offer_loading(shop: ShopArrays, state: ShopState, job: int, count: int) -> int:
    """Add the job's routed operation, if one of the pallets that it waits for is free."""
    operation = state.jobs[job].current
    if free_choice(shop, state, operation) == NONE:
        return count
    booking = state.bookings[operation]
    free = max(state.machines[booking.machine].busy_until, state.overall[0].now)
    _offer(
        state.candidates[count], job, operation, booking.machine, booking.time, state.jobs[job].ready, free
    )
    return count + 1


@inline
def can_be_planned(shop: ShopArrays, state: ShopState, job: int) -> bool:
    """A job takes a pallet only when it holds none and can be loaded at once, so pallets cannot deadlock."""
    operation = state.jobs[job].next
    if not needs_loading(shop, state, operation):
        return True
    return is_present(shop, state, operation) and free_choice(shop, state, operation) != NONE


@inline
def first_move_at(shop: ShopArrays, state: ShopState, job: int) -> float:
    """When a vacant machine or station should begin on the job's next operation; infinite if none can."""
    overall, operation = state.overall[0], state.jobs[job].next
    if needs_loading(shop, state, operation):
        return (
            overall.now
            if overall.station_free <= overall.now and can_be_planned(shop, state, job)
            else math.inf
        )
    present, moment = is_present(shop, state, operation), math.inf
    if not (present or has_setups(shop)):
        return moment
    first, end = _options(shop, state, operation)
    for index in range(first, end):
        option = shop.options[index]
        machine = state.machines[option.machine]
        if machine.in_hand == NONE and machine.queued == 0 and machine.stops == 0:
            if present:
                return overall.now
            setup = setup_time(shop, state, machine.last_assigned, operation, option.machine, option.time)
            if setup > 0:
                moment = min(moment, state.jobs[job].ready - setup)
    return moment
