"""The candidates of each kind of decision."""

import math
from typing import Any

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.jobs import is_at, is_present
from gprules.simulator.machines import room_beside, setup_time
from gprules.simulator.operators import free_operators, is_staffed
from gprules.simulator.pallets import free_choice, needs_loading
from gprules.simulator.queues import center_of, count_queues, free_at, place_in, queue_of
from gprules.simulator.shifts import planned_end
from gprules.simulator.state import JOB_SCHEME, ShopState, uses_queues
from gprules.timing.arcs import branch_of
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import (
    has_assemblies,
    has_batches,
    has_centers,
    has_pallets,
    has_setups,
)
from gprules.timing.pools import batch_kind, skill_of


@inline
def _offer(
    pair: Any,
    job: int,
    operation: int,
    option: int,
    machine: int,
    time: float,
    ready: float,
    free: float,
) -> None:
    """Make the operation on this machine a candidate, with the times that a plain shop would give it."""
    pair.job, pair.operation = job, operation
    pair.machine, pair.option = machine, option
    start = max(free, ready)
    pair.time, pair.ready, pair.free = time, ready, free
    pair.start, pair.finish, pair.idle = start, start + time, start - free


@inline
def is_new_operation(state: ShopState, slot: int) -> bool:
    """An operation's candidates follow each other."""
    return slot == 0 or state.candidates[slot].operation != state.candidates[slot - 1].operation


@inline
def _options(shop: ShopArrays, state: ShopState, operation: int) -> tuple[int, int]:
    """The range of options to offer: all, or where a rule picks a job, the one of least cumulative time."""
    step = shop.operations[operation]
    first, end = step.first_option + 0, step.first_option + step.flexibility
    if uses_queues(state) or state.overall[0].scheme < JOB_SCHEME:
        return first, end
    least = first
    for option in range(first + 1, end):
        work = state.machines[shop.options[option].machine].assigned_work
        if work < state.machines[shop.options[least].machine].assigned_work:
            least = option
    return least, least + 1


@inline
def _joins_batch(shop: ShopArrays, state: ShopState, operation: int, index: int) -> bool:
    """Whether it would run in the batch that a planned machine is about to start."""
    machine, kind = state.machines[index], batch_kind(shop, operation, index)
    if kind == NONE or machine.in_hand != NONE or machine.stops or machine.queued == 0:
        return False
    first = state.waiting[machine.head]
    if shop.details[first].batch != kind or not (
        is_present(shop, state, first) and is_present(shop, state, operation)
    ):
        return False
    room = room_beside(shop, first, index, state.bookings[first].time)
    for cell in range(machine.head + 1, machine.end):
        other = state.waiting[cell]
        room -= shop.details[other].batch == kind and is_present(shop, state, other)
    return room > 0


@inline
def offer_machines(shop: ShopArrays, state: ShopState, branch: int, count: int) -> int:
    """Add the branch's next operation on its machines to `count` candidates. Returns the new count.

    A center with a queue is one candidate, on the machine that is free first.
    """
    operation, ready, now = state.branches[branch].next, state.branches[branch].ready, state.overall[0].now
    job = shop.operations[operation].job + 0 if has_assemblies(shop) else branch + 0
    first, end = _options(shop, state, operation)
    for index in range(first, end):
        option = shop.options[index]
        free = free_at(shop, state, state.machines[option.machine], now)
        if (
            has_centers(shop)
            and index > first
            and center_of(shop, state, index) == shop.options[index - 1].center != NONE
        ):
            if free >= state.candidates[count - 1].free:
                continue
            count -= 1
        if (
            has_batches(shop)
            and not uses_queues(state)
            and _joins_batch(shop, state, operation, option.machine)
        ):
            free = now
        _offer(state.candidates[count], job, operation, index, option.machine, option.time, ready, free)
        count += 1
    return count


@inline
def offer_sole_queue(shop: ShopArrays, state: ShopState, branch: int) -> bool:
    """Whether the branch's next operation can join only one queue, which is then the first candidate."""
    operation = state.branches[branch].next
    step, pair = shop.operations[operation], state.candidates[0]
    first, last = shop.options[step.first_option], shop.options[step.first_option + step.flexibility - 1]
    pair.operation, pair.option = operation, step.first_option
    pair.machine, pair.time = first.machine, first.time
    return (step.flexibility == 1) | ((first.center == last.center) & (first.center != NONE))


@inline
def offer_running(shop: ShopArrays, state: ShopState, branch: int) -> None:
    """Make the branch's running operation the first candidate. It needs no setup."""
    offer_machines(shop, state, branch, 0)
    pair = state.candidates[0]
    pair.setup, pair.finish = 0.0, planned_end(shop, state, pair.machine, 0.0, pair.time)


@inline
def offer_queue(shop: ShopArrays, state: ShopState, machine: int, count: int) -> int:
    """Add the operations in the machine's queues that could start there now."""
    now, shortlist = state.overall[0].now, state.overall[0].shortlist
    for which in range(count_queues(shop, machine)):
        queue, own_place = queue_of(shop, state, machine, which), place_in(shop, machine, which)
        most = count + shortlist if shortlist else NONE
        for cell in range(queue.head, queue.end):
            operation = state.waiting[cell]
            if (not has_pallets(shop) or is_present(shop, state, operation)) and is_staffed(
                shop, state, operation, machine
            ):
                booking, job = state.bookings[operation], shop.operations[operation].job
                ready = state.branches[branch_of(shop, operation)].ready
                option = booking.option + own_place - booking.place if has_centers(shop) else booking.option
                _offer(state.candidates[count], job, operation, option, machine, booking.time, ready, now)
                count += 1
                if count == most:
                    break
    return count


@inline
def only_waiting(shop: ShopArrays, state: ShopState, machine: int) -> int:
    """The one operation in the machine's queues."""
    cell = state.machines[machine].head + 0
    if has_centers(shop):
        for which in range(1, count_queues(shop, machine)):
            queue = queue_of(shop, state, machine, which)
            cell = queue.head + 0 if queue.head < queue.end else cell
    return state.waiting[cell]


@inline
def offer_free_machines(shop: ShopArrays, state: ShopState) -> int:
    """The candidates of the first free machine or, when operators are short, those of all free machines.

    They are short when more machines want one than there are for some skill that is wanted.
    """
    count = first_count = wanting = 0
    fewest = len(shop.operators)
    for index in range(len(state.machines)):
        machine, before, wants = state.machines[index], count, False
        if machine.queued == 0 or machine.in_hand != NONE or machine.stops or machine.holding:
            continue
        count = offer_queue(shop, state, index, count)
        for slot in range(before, count):
            skill = skill_of(shop, state.candidates[slot].operation)
            if skill != NONE:
                wants, fewest = True, min(fewest, free_operators(shop, state, skill, index))
        wanting, first_count = wanting + wants, first_count or count
    return count if wanting > fewest else first_count


@inline
def offer_loading(shop: ShopArrays, state: ShopState, branch: int, count: int) -> int:
    """Add the branch's routed operation, if one of the pallets that it waits for is free."""
    operation, ready = state.branches[branch].current, state.branches[branch].ready
    if free_choice(shop, state, operation) == NONE:
        return count
    booking, job = state.bookings[operation], shop.operations[operation].job
    free = max(state.machines[booking.machine].busy_until, state.overall[0].now)
    _offer(
        state.candidates[count],
        job,
        operation,
        booking.option,
        booking.machine,
        booking.time,
        ready,
        free,
    )
    return count + 1


@inline
def can_be_planned(shop: ShopArrays, state: ShopState, branch: int) -> bool:
    """A job takes a pallet only when it holds none and can be loaded at once, so pallets cannot deadlock."""
    operation = state.branches[branch].next
    if not has_pallets(shop) or not needs_loading(shop, state, operation):
        return True
    return is_present(shop, state, operation) and free_choice(shop, state, operation) != NONE


@inline
def first_move_at(shop: ShopArrays, state: ShopState, branch: int) -> float:
    """When a vacant machine or station should begin on the branch's next operation; infinite if none can."""
    overall, operation = state.overall[0], state.branches[branch].next
    if has_pallets(shop) and needs_loading(shop, state, operation):
        return (
            overall.now
            if overall.station_free <= overall.now and can_be_planned(shop, state, branch)
            else math.inf
        )
    present, moment = is_at(state.branches[branch], operation), math.inf
    if not (present or has_setups(shop)):
        return moment
    first, end = _options(shop, state, operation)
    for index in range(first, end):
        option = shop.options[index]
        machine = state.machines[option.machine]
        if (machine.in_hand == NONE) & (machine.queued | machine.stops == 0):
            if present:
                return overall.now
            setup = setup_time(shop, state, machine.last_assigned, operation, option.machine, option.time)
            if setup > 0:
                moment = min(moment, state.branches[branch].ready - setup)
        elif has_batches(shop) and _joins_batch(shop, state, operation, option.machine):
            return overall.now
    return moment
