"""The queues of machines and of work centers: lists that are linked through the bookings."""

from typing import Any

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.state import ShopState, inserts, uses_queues
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_centers


@inline
def free_at(machine: Any, now: float) -> float:
    """When the machine is expected to have done its share of the assigned work."""
    return max(max(machine.busy_until, now) + (machine.queued_work - machine.shared_work), machine.promised)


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
def head_of(shop: ShopArrays, state: ShopState, index: int, queue: int) -> int:
    if has_centers(shop) and queue > 0:
        return state.centers[
            shop.machines[index].center if queue == 1 else shop.machines[index].second_center
        ].head
    return state.machines[index].head


@inline
def option_on(shop: ShopArrays, state: ShopState, operation: int, index: int) -> int:
    """The option of an operation that waits in one of this machine's queues."""
    booking = state.bookings[operation]
    if has_centers(shop) and booking.machine != index:
        center = shop.options[booking.option].center
        return booking.option + _place_in(shop, center, index) - _place_in(shop, center, booking.machine)
    return booking.option + 0


@inline
def _place_in(shop: ShopArrays, center: int, index: int) -> int:
    machine = shop.machines[index]
    return machine.place if machine.center == center else machine.second_place


@inline
def _link(state: ShopState, queue: Any, operation: int, follows: int) -> None:
    """A queue is in job order, which settles ties. A planned machine's list is in the order of its plan."""
    ahead, behind = queue.tail + 0, NONE
    if inserts(state):
        ahead, behind = follows, queue.head if follows == NONE else state.bookings[follows].behind
    elif uses_queues(state) and operation < ahead and not state.overall[0].shortlist:
        ahead, behind = NONE, queue.head
        while behind < operation:
            ahead, behind = behind, state.bookings[behind].behind
    state.bookings[operation].behind = behind
    if behind == NONE:
        queue.tail = operation
    if ahead == NONE:
        queue.head = operation
    else:
        state.bookings[ahead].behind = operation


@inline
def _unlink(state: ShopState, queue: Any, operation: int) -> None:
    ahead, behind = NONE, state.bookings[operation].behind
    if queue.head == operation:
        queue.head = behind
    else:
        ahead = queue.head
        while state.bookings[ahead].behind != operation:
            ahead = state.bookings[ahead].behind
        state.bookings[ahead].behind = behind
    if behind == NONE:
        queue.tail = ahead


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
def enqueue(shop: ShopArrays, state: ShopState, operation: int, follows: int) -> None:
    booking = state.bookings[operation]
    center = center_of(shop, state, booking.option)
    if has_centers(shop) and center != NONE:
        _link(state, state.centers[center], operation, NONE)
        _count_in_center(shop, state, center, 1, booking.time)
        return
    machine = state.machines[booking.machine]
    _link(state, machine, operation, follows)
    machine.queued += 1
    machine.queued_work += booking.time
    machine.assigned_work += booking.time
    machine.last_assigned = operation


@inline
def dequeue(shop: ShopArrays, state: ShopState, operation: int, index: int) -> None:
    """The machine takes it. An empty queue sheds the rounding of its running sum."""
    booking, machine = state.bookings[operation], state.machines[index]
    center = center_of(shop, state, booking.option)
    if has_centers(shop) and center != NONE:
        _unlink(state, state.centers[center], operation)
        _count_in_center(shop, state, center, -1, booking.time)
        booking.option, booking.machine = option_on(shop, state, operation, index), index
        machine.assigned_work += booking.time
        machine.last_assigned = operation
        return
    _unlink(state, machine, operation)
    machine.queued -= 1
    machine.queued_work = machine.queued_work - booking.time if machine.queued else 0.0
    if has_centers(shop) and not machine.queued:
        machine.shared_work = 0.0
