"""What happens at the start of a round: tasks and moves end, jobs arrive, and machines stop or restart."""

import math

import numpy as np

from gprules._jit import simd
from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD, PROCESS, UNLOAD
from gprules.simulator import jobs, machines, shifts
from gprules.simulator.kernel import tasks
from gprules.simulator.kernel.events import (
    WORD,
    Events,
    alert,
    join,
    next_move_end,
    pop_move,
    push_move,
    ticket,
)
from gprules.simulator.kernel.prefetching import prefetch_next_jobs
from gprules.simulator.pallets import needs_unloading, pallet_of
from gprules.simulator.state import ShopState, inserts, uses_queues
from gprules.timing.arcs import arcs_from, branch_of, ends_branch, lag_after, successor
from gprules.timing.arrays import ARRIVAL, PLANNED_STOP, RESTART, ShopArrays
from gprules.timing.features import has_assemblies, has_centers, has_moves, has_pallets, has_stops


@inline
def alert_for(shop: ShopArrays, state: ShopState, events: Events, operation: int) -> None:
    """Alert the machines that could go on with this assigned operation."""
    booking = state.bookings[operation]
    if has_centers(shop) and booking.center != NONE:
        for member in range(shop.centers[booking.center].first, shop.centers[booking.center].end):
            alert(events, shop.members[member], state.machines[shop.members[member]].engaged == 0)
    else:
        alert(events, booking.machine, state.machines[booking.machine].engaged == 0)


@inline
def _arrive(shop: ShopArrays, state: ShopState, events: Events, branch: int) -> None:
    progress = state.branches[branch]
    jobs.arrive(shop, state, branch)
    if uses_queues(state):
        join(events.unassigned, branch)
    elif progress.current < progress.next:
        alert_for(shop, state, events, progress.current)


@inline
def _travel(shop: ShopArrays, state: ShopState, events: Events, branch: int, arrives: float) -> None:
    if has_assemblies(shop) and arrives == math.inf:
        return
    if has_moves(shop) and arrives > state.overall[0].now:
        push_move(events, branch, arrives)
    else:
        _arrive(shop, state, events, branch)


@inline
def _move_on(
    shop: ShopArrays, state: ShopState, events: Events, operation: int, completion: np.ndarray
) -> None:
    """The operation's last task has ended."""
    now, job = state.overall[0].now, shop.operations[operation].job
    arrives = now + lag_after(shop, operation)
    if not ends_branch(shop, operation):
        _travel(shop, state, events, branch_of(shop, operation), arrives)
        return
    if has_assemblies(shop):
        first, end = arcs_from(shop, operation)
        for arc in range(first, end):
            branch = branch_of(shop, successor(shop, arc))
            _travel(shop, state, events, branch, jobs.deliver(shop, state, branch, arrives))
    if jobs.finish_branch(shop, state, job):
        completion[job] = now


@inline
def end_due_tasks(shop: ShopArrays, state: ShopState, events: Events, completion: np.ndarray) -> None:
    for word in range(len(events.ringing) if events.cursor[0].soonest <= state.overall[0].now else 0):
        due = events.ringing[word]
        while due:
            _end_task(shop, state, events, word * WORD + simd.first_bit(due), completion)
            due = simd.without_first_bit(due)


@inline
def _end_task(shop: ShopArrays, state: ShopState, events: Events, index: int, completion: np.ndarray) -> None:
    kind, operation = tasks.close_task(shop, state, events, index), events.workers[index].operation
    if tasks.is_machine(shop, state, index):
        alert(events, index, (kind != PROCESS) | (state.machines[index].queued > 0))
    if kind == PROCESS:
        operation = machines.end_processing(shop, state, index)
        while operation != NONE:
            if has_pallets(shop) and needs_unloading(shop, state, operation):
                join(events.station_line, ticket(events, operation))
            else:
                _move_on(shop, state, events, operation, completion)
            operation = machines.next_in_batch(shop, state, operation)
    elif has_pallets(shop) and kind == LOAD:
        state.branches[branch_of(shop, operation)].available = True
        alert_for(shop, state, events, operation)
    elif has_pallets(shop) and kind == UNLOAD:
        state.pallets[pallet_of(shop, state, operation)].taken = False
        _move_on(shop, state, events, operation, completion)


@inline
def learn_of(shop: ShopArrays, state: ShopState, events: Events, job: int) -> None:
    jobs.learn_of(shop, state, job)
    if not uses_queues(state):
        first, end = jobs.branches_of(shop, job)
        for branch in range(first, end):
            if jobs.is_unblocked(shop, state, branch):
                join(events.unassigned, branch)


@inline
def _release(shop: ShopArrays, state: ShopState, events: Events, job: int) -> None:
    if not inserts(state):
        learn_of(shop, state, events, job)
    jobs.admit(state)
    if uses_queues(state):
        prefetch_next_jobs(shop, state, job)
    first, end = jobs.branches_of(shop, job)
    for branch in range(first, end):
        _travel(shop, state, events, branch, jobs.deliver(shop, state, branch, state.overall[0].now))


@inline
def read_timeline(shop: ShopArrays, state: ShopState, events: Events) -> None:
    cursor = events.cursor[0]
    while shop.timeline[cursor.entry].time <= state.overall[0].now:
        entry = shop.timeline[cursor.entry]
        cursor.entry += 1
        if not has_stops(shop) or entry.kind == ARRIVAL:
            _release(shop, state, events, entry.subject)
            continue
        if entry.kind == RESTART:
            state.machines[entry.subject].stops -= 1
            alert(events, entry.subject)
        else:
            shifts.stop_machine(state, entry.subject, entry.length, entry.kind == PLANNED_STOP)
        tasks.pause_or_resume(shop, state, events, entry.subject)


@inline
def change_shifts(shop: ShopArrays, state: ShopState, events: Events) -> None:
    shifts.change_shifts(shop, state)
    for index in range(len(events.workers)):
        tasks.pause_or_resume(shop, state, events, index)
    for index in range(len(state.machines)):
        machine = state.machines[index]
        alert(
            events,
            index,
            (machine.engaged | machine.stops) == 0 and (machine.queued > 0 or machine.in_hand != NONE),
        )


@inline
def end_moves(shop: ShopArrays, state: ShopState, events: Events) -> None:
    while next_move_end(events) <= state.overall[0].now:
        _arrive(shop, state, events, pop_move(events))
