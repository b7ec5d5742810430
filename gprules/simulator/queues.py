"""The queues of machines and of work centers: each is a range of the state's `waiting`."""

from typing import Any

from gprules._jit import sorted_runs
from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.state import ShopState, inserts, uses_queues
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_centers


@inline
def free_at(shop: ShopArrays, state: ShopState, machine: Any, now: float) -> float:
    """When the machine is expected to have done its share of the assigned work."""
    work = machine.queued_work - machine.shared_work if has_centers(shop) else machine.queued_work
    free = max(machine.busy_until, now) + work
    return free if uses_queues(state) else max(free, machine.promised)


@inline
def center_of(shop: ShopArrays, state: ShopState, option: int) -> int:
    """The center in whose queue an operation with this option waits, or NONE."""
    return shop.options[option].center + 0 if has_centers(shop) and uses_queues(state) else NONE


@inline
def count_queues(shop: ShopArrays, index: int) -> int:
    """A machine picks from its own queue, and from that of each of its centers."""
    if has_centers(shop):
        return 1 + (shop.machines[index].center != NONE) + (shop.machines[index].second_center != NONE)
    return 1


@inline
def queue_of(shop: ShopArrays, state: ShopState, index: int, which: int) -> Any:
    if has_centers(shop) and which > 0:
        return state.centers[
            shop.machines[index].center if which == 1 else shop.machines[index].second_center
        ]
    return state.machines[index]


@inline
def place_in(shop: ShopArrays, index: int, which: int) -> int:
    """The machine's position among those that pick from one of its queues."""
    if has_centers(shop) and which > 0:
        return shop.machines[index].place + 0 if which == 1 else shop.machines[index].second_place + 0
    return 0


@inline
def _place_in_center(shop: ShopArrays, index: int, center: int) -> int:
    return place_in(shop, index, 1 + (shop.machines[index].center != center))


@inline
def _is_in_job_order(state: ShopState) -> bool:
    """That order settles ties. A planned machine's list is in the order of its plan."""
    return not state.overall[0].shortlist if uses_queues(state) else False


@inline
def _add(state: ShopState, queue: Any, operation: int, cell: int) -> None:
    if _is_in_job_order(state) and queue.head < queue.end:
        sorted_runs.insert(state.waiting, queue.head, queue.end, operation)
    else:
        if inserts(state):
            for later in range(cell, queue.end):
                state.waiting[later], operation = operation, state.waiting[later] + 0
        state.waiting[queue.end] = operation
    queue.end += 1


@inline
def _remove(state: ShopState, queue: Any, operation: int) -> None:
    if _is_in_job_order(state):
        queue.end -= 1
        sorted_runs.remove(state.waiting, queue.head, queue.end, operation)
        return
    cell, ahead = queue.head + 0, state.waiting[queue.head]
    while ahead != operation:
        cell += 1
        state.waiting[cell], ahead = ahead, state.waiting[cell]
    queue.head += 1


@inline
def _count_in_center(shop: ShopArrays, state: ShopState, center: int, change: int, time: float) -> None:
    pool = shop.centers[center]
    shared = time - time / (pool.end - pool.first)
    for member in range(pool.first, pool.end):
        machine = state.machines[shop.members[member]]
        machine.queued += change
        machine.queued_work = machine.queued_work + change * time if machine.queued else 0.0
        machine.shared_work = machine.shared_work + change * shared if machine.queued else 0.0


@inline
def enqueue(shop: ShopArrays, state: ShopState, operation: int, cell: int) -> None:
    """Only the insert scheme says at which `cell`."""
    booking = state.bookings[operation]
    if has_centers(shop):
        booking.center, booking.place = center_of(shop, state, booking.option), 0
        if booking.center != NONE:
            booking.place = _place_in_center(shop, booking.machine, booking.center)
            _add(state, state.centers[booking.center], operation, cell)
            _count_in_center(shop, state, booking.center, 1, booking.time)
            return
    machine = state.machines[booking.machine]
    _add(state, machine, operation, cell)
    machine.queued += 1
    machine.queued_work += booking.time
    machine.assigned_work += booking.time
    machine.last_assigned = operation


@inline
def dequeue(shop: ShopArrays, state: ShopState, operation: int, index: int) -> None:
    """The machine takes it. An empty queue sheds the rounding of its running sum."""
    booking, machine = state.bookings[operation], state.machines[index]
    if has_centers(shop) and booking.center != NONE:
        _remove(state, state.centers[booking.center], operation)
        _count_in_center(shop, state, booking.center, -1, booking.time)
        booking.option += _place_in_center(shop, index, booking.center) - booking.place
        booking.machine = index
        machine.assigned_work += booking.time
        machine.last_assigned = operation
        return
    _remove(state, machine, operation)
    machine.queued -= 1
    machine.queued_work = machine.queued_work - booking.time if machine.queued else 0.0
    if has_centers(shop) and not machine.queued:
        machine.shared_work = 0.0
