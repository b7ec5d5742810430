"""How an operation moves through the state on its machine: assigned, taken, set up and processed."""

import math
from typing import Any

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator import jobs, queues
from gprules.simulator.pallets import handling_time, kept_choice, needs_unloading
from gprules.simulator.shifts import planned_end
from gprules.simulator.state import ShopState, inserts, uses_queues
from gprules.timing.arcs import arcs_from, branch_of, ends_branch, lag_after, successor
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import (
    has_assemblies,
    has_batches,
    has_crews,
    has_operators,
    has_pallets,
    has_setups,
)
from gprules.timing.pools import batch_kind, skill_of
from gprules.timing.setups import setup_between


@inline
def setup_time(
    shop: ShopArrays, state: ShopState, earlier: int, later: int, machine: int, time: float
) -> float:
    """The setup before `later`, which takes `time` on this machine, when it follows `earlier`."""
    if not has_setups(shop) or earlier == NONE:
        return 0.0
    return setup_between(shop, earlier, later, machine, state.bookings[earlier].time + time)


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
def _ready_after(shop: ShopArrays, state: ShopState, operation: int, finish: float) -> float:
    unloading = handling_time(shop, state, operation) if needs_unloading(shop, state, operation) else 0.0
    return finish + unloading + lag_after(shop, operation)


@inline
def _note_turn(shop: ShopArrays, state: ShopState, operation: int) -> None:
    if has_operators(shop):
        state.slots[operation].turn = state.overall[0].turn
        state.overall[0].turn += 1


@inline
def assign(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """The candidate's operation joins the queue of its machine or of its center."""
    operation, booking = pair.operation, state.bookings[pair.operation]
    booking.machine, booking.option, booking.time = pair.machine, pair.option, pair.time
    if has_pallets(shop):
        booking.choice = kept_choice(shop, state, operation)
    queues.enqueue(shop, state, operation, pair.cell)
    jobs.note_assigned(shop, state, operation)
    if has_operators(shop) and skill_of(shop, operation) != NONE:
        state.wanting[skill_of(shop, operation)] += 1


@inline
def promise(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """Under the planning schemes the order is settled too, so the candidate's times are expected to hold."""
    operation, machine = pair.operation, state.machines[pair.machine]
    may_pass = inserts(state) or has_batches(shop)
    machine.promised = max(machine.promised, pair.finish) if may_pass else pair.finish
    ready = state.branches[branch_of(shop, operation)].ready = _ready_after(
        shop, state, operation, pair.finish
    )
    if inserts(state):
        state.slots[operation].start, state.slots[operation].finish = pair.start, pair.finish
    _note_turn(shop, state, operation)
    if has_assemblies(shop) and ends_branch(shop, operation):
        first, end = arcs_from(shop, operation)
        for arc in range(first, end):
            following = state.branches[branch_of(shop, successor(shop, arc))]
            following.ready = max(following.ready, ready)
    if has_crews(shop) and pair.setup > 0:
        start = max(pair.free, state.overall[0].crew_free)
        _promise_crew(state, start, start + pair.setup)


@inline
def next_in_batch(shop: ShopArrays, state: ShopState, operation: int) -> int:
    """From a machine's `in_hand`, this leads through all that it has in hand."""
    return state.bookings[operation].behind if has_batches(shop) else NONE


@inline
def kind_bit(kind: int) -> int:
    """One of the 31 that a record's field holds, so batch kinds may share it."""
    return 1 << min(kind & 31, 30)


@inline
def take(shop: ShopArrays, state: ShopState, operation: int, index: int) -> None:
    """The machine takes the operation from a queue, or adds it to its batch."""
    machine, booking = state.machines[index], state.bookings[operation]
    queues.dequeue(shop, state, operation, index)
    if uses_queues(state):
        _note_turn(shop, state, operation)
    if not has_batches(shop):
        machine.in_hand, machine.time_in_hand = operation, booking.time
        return
    ahead, behind = NONE, machine.in_hand + 0
    machine.time_in_hand = booking.time if behind == NONE else max(machine.time_in_hand, booking.time)
    if state.overall[0].patience > 0:
        follower = min(operation + 1, len(shop.details) - 1)
        machine.feeds = machine.feeds * (behind != NONE) | kind_bit(shop.details[follower].batch)
    while NONE < behind < operation:
        ahead, behind = behind, state.bookings[behind].behind
    booking.behind = behind
    if ahead == NONE:
        machine.in_hand = operation
    else:
        state.bookings[ahead].behind = operation


@inline
def room_beside(shop: ShopArrays, operation: int, index: int, time: float) -> int:
    """How many more can join the operation's batch. Work of no length runs alone."""
    return (
        shop.machines[index].batch_size - 1 if batch_kind(shop, operation, index) != NONE and time > 0 else 0
    )


@inline
def can_join(shop: ShopArrays, pair: Any, winner: Any) -> bool:
    same_kind = shop.details[pair.operation].batch == shop.details[winner.operation].batch
    return same_kind & (pair.machine == winner.machine) & (pair.operation != winner.operation)


@inline
def take_best(shop: ShopArrays, state: ShopState, winner: Any, count: int) -> None:
    """The winner's machine takes it, and fills its batch with the compatible candidates of lowest value."""
    take(shop, state, winner.operation, winner.machine)
    if not has_batches(shop):
        return
    room = room_beside(shop, winner.operation, winner.machine, winner.time)
    if room == 0:
        return
    first, listed = NONE, 0
    for slot in range(count - 1, -1, -1):
        joins = can_join(shop, state.candidates[slot], winner)
        state.candidates[slot].listed, first, listed = first, slot if joins else first, listed + joins
    for _ in range(min(room, listed)):
        ahead = NONE if listed <= room else _ahead_of_lowest(state, first)
        best = state.candidates[first if ahead == NONE else state.candidates[ahead].listed]
        if ahead == NONE:
            first = best.listed + 0
        else:
            state.candidates[ahead].listed = best.listed
        take(shop, state, best.operation, winner.machine)


@inline
def _ahead_of_lowest(state: ShopState, first: int) -> int:
    """In the list from `first`, the candidate before the first of lowest value."""
    found, ahead, slot, lowest = NONE, NONE, first, math.inf
    while slot != NONE:
        value = state.candidates[slot].value
        found, lowest = ahead if value < lowest else found, min(lowest, value)
        ahead, slot = slot, state.candidates[slot].listed + 0
    return found


@inline
def take_planned(shop: ShopArrays, state: ShopState, index: int) -> bool:
    """The machine takes the first of its list, and with it those of its batch kind that are there."""
    machine = state.machines[index]
    if machine.queued == 0:
        return False
    first = state.waiting[machine.head]
    if not has_batches(shop):
        take(shop, state, first, index)
        return True
    room = room_beside(shop, first, index, state.bookings[first].time)
    if room and not jobs.is_present(shop, state, first):
        return False
    take(shop, state, first, index)
    # Taking one moves only those ahead of it.
    for cell in range(machine.head, machine.end if room else 0):
        operation = state.waiting[cell]
        if shop.details[operation].batch == shop.details[first].batch and jobs.is_present(
            shop, state, operation
        ):
            take(shop, state, operation, index)
            room -= 1
            if room == 0:
                break
    return True


@inline
def prepare(shop: ShopArrays, state: ShopState, index: int) -> float:
    """The machine has all that it takes in hand. Returns the setup that this needs."""
    overall, machine = state.overall[0], state.machines[index]
    operation, start = machine.in_hand, overall.now
    setup = setup_time(shop, state, machine.last_taken, operation, index, state.bookings[operation].time)
    machine.last_taken = operation
    if has_setups(shop) and setup > 0:
        overall.setup_time += setup * shop.jobs[shop.operations[operation].job].measured
        if has_crews(shop) and uses_queues(state):
            start = max(start, overall.crew_free)
            _promise_crew(state, start, start + setup)
    machine.busy_until = planned_end(shop, state, index, start, setup + machine.time_in_hand)
    return setup


@inline
def hold_running(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """At time 0, a running operation that was assigned is on its machine and its pallet."""
    machine = state.machines[pair.machine]
    if has_pallets(shop) and state.bookings[pair.operation].choice != NONE:
        state.pallets[shop.choices[state.bookings[pair.operation].choice].pallet].taken = True
    take(shop, state, pair.operation, pair.machine)
    machine.last_taken = NONE
    prepare(shop, state, pair.machine)


@inline
def begin_processing(shop: ShopArrays, state: ShopState, index: int) -> float:
    """Expectations catch up with the actual start. Returns the realized time of the work in hand."""
    machine, longest = state.machines[index], 0.0
    machine.busy_until = planned_end(shop, state, index, state.overall[0].now, machine.time_in_hand)
    if not uses_queues(state) and machine.queued == 0:
        machine.promised = 0.0
    operation = machine.in_hand
    while operation != NONE:
        progress = state.branches[branch_of(shop, operation)]
        progress.available = False
        longest = max(longest, state.bookings[operation].time * shop.operations[operation].factor)
        if not uses_queues(state):
            ready = _ready_after(shop, state, operation, machine.busy_until)
            progress.ready = ready if progress.next == operation + 1 else max(progress.ready, ready)
        if has_batches(shop) and not ends_branch(shop, operation):
            jobs.note_coming(shop, state, operation + 1, 1)
        if has_operators(shop) and skill_of(shop, operation) != NONE:
            state.wanting[skill_of(shop, operation)] -= 1
        operation = next_in_batch(shop, state, operation)
    return longest


@inline
def end_processing(shop: ShopArrays, state: ShopState, index: int) -> int:
    """Returns the first operation that the machine had in hand."""
    machine = state.machines[index]
    first = operation = machine.in_hand
    machine.in_hand, machine.busy_until = NONE, max(state.overall[0].now, machine.down_until)
    while operation != NONE:
        state.branches[branch_of(shop, operation)].current = operation + 1
        operation = next_in_batch(shop, state, operation)
    return first
