"""How jobs move through the state: from release, along their branches, to completion.

Both engines change the state only through these functions and those of `machines`. None of them shows a
realized duration or a future event to a rule.
"""

import math
from typing import Any

from gprules._jit.declare import inline
from gprules.rules.terminals import LOADS, NEXT_LOADS, SOLE_LOADS
from gprules.shop.arrays import NONE
from gprules.simulator.state import INSERT_SCHEME, JOB_SCHEME, ShopState
from gprules.timing.arcs import arcs_from, branch_of, branch_range, ends_branch, successor
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import (
    has_assemblies,
    has_batches,
    has_calendars,
    has_centers,
    has_operators,
    has_pallets,
)


@inline
def reset(
    shop: ShopArrays, state: ShopState, scheme: int, needs: int, relative_times: bool, patience: float
) -> None:
    overall, settings = state.overall[0], shop.settings[0]
    # A pallet is given only to a job that is there, and a stream has no end to plan up to.
    if scheme == INSERT_SCHEME and (settings.pallets or settings.stream):
        scheme = JOB_SCHEME
    overall.scheme, overall.needs, overall.relative_times = scheme, needs, relative_times
    overall.unfinished, overall.patience = settings.measured, patience
    overall.in_shop = overall.arrived = overall.peak_in_shop = overall.released_operations = overall.turn = 0
    overall.now = overall.released_work = overall.crew_free = overall.station_free = overall.setup_time = 0.0
    overall.time_scale, overall.next_edge = 1.0, 0.0
    overall.alarm = 0.0 if scheme == INSERT_SCHEME else math.inf
    for index in range(len(state.machines)):
        machine = state.machines[index]
        machine.head = machine.end = machine.base
        machine.in_hand = machine.last_taken = machine.last_assigned = NONE
        machine.queued = machine.stops = machine.engaged = machine.holding = 0
        machine.busy_until = machine.promised = machine.queued_work = machine.shared_work = 0.0
        machine.load = machine.next_load = machine.sole_load = machine.down_until = machine.assigned_work = (
            0.0
        )
    _reset_features(shop, state)


@inline
def _reset_features(shop: ShopArrays, state: ShopState) -> None:
    for index in range(len(state.crew_promised)):
        state.crew_promised[index] = 0.0
    if has_pallets(shop):
        for index in range(len(state.pallets)):
            state.pallets[index].taken, state.pallets[index].load = False, 0.0
    if has_centers(shop):
        for index in range(len(state.centers)):
            state.centers[index].head = state.centers[index].end = state.centers[index].base
    if has_calendars(shop):
        for index in range(len(state.calendars)):
            state.calendars[index].open, state.calendars[index].edge = True, 0.0
    if has_batches(shop):
        for index in range(len(state.coming)):
            state.coming[index] = 0
    if has_operators(shop):
        for index in range(len(state.operator_busy)):
            state.operator_busy[index] = False
        for index in range(len(state.wanting)):
            state.wanting[index] = 0
    if has_assemblies(shop):
        for index in range(len(state.joins)):
            branch, join = state.branches[index], state.joins[index]
            branch.current = branch.next = shop.branches[index].first
            join.unplanned = join.pending = shop.branches[index].sources + 1
            branch.available, branch.ready, join.arrives = False, 0.0, 0.0


@inline
def branches_of(shop: ShopArrays, job: int) -> tuple[int, int]:
    if has_assemblies(shop):
        return branch_of(shop, shop.jobs[job].first) + 0, branch_of(shop, shop.jobs[job].end - 1) + 1
    return job + 0, job + 1


@inline
def _add_load(shop: ShopArrays, state: ShopState, operation: int, sign: float) -> None:
    step, needs = shop.operations[operation], state.overall[0].needs
    if needs & SOLE_LOADS:
        machine = state.machines[shop.options[step.first_option].machine]
        machine.sole_load += sign * step.fastest * (step.flexibility == 1)
    if not needs & LOADS:
        return
    for option in range(step.first_option, step.first_option + step.flexibility):
        own = shop.options[option]
        state.machines[own.machine].load += sign * own.load
    if has_pallets(shop):
        for choice in range(step.first_choice, step.end_choice):
            share = step.fastest / (step.end_choice - step.first_choice)
            state.pallets[shop.choices[choice].pallet].load += sign * share


@inline
def _add_next_load(shop: ShopArrays, state: ShopState, operation: int, sign: float) -> None:
    step = shop.operations[operation]
    for option in range(step.first_option, step.first_option + step.flexibility):
        own = shop.options[option]
        state.machines[own.machine].next_load += sign * own.load


@inline
def is_unblocked(shop: ShopArrays, state: ShopState, branch: int) -> bool:
    """Whether all that comes before a known job's branch is assigned."""
    return state.joins[branch].unplanned == 0 if has_assemblies(shop) else True


@inline
def _unblock(shop: ShopArrays, state: ShopState, branch: int) -> None:
    if has_assemblies(shop):
        state.joins[branch].unplanned -= 1
    if state.overall[0].needs & NEXT_LOADS and is_unblocked(shop, state, branch):
        _add_next_load(shop, state, state.branches[branch].next, 1.0)


@inline
def learn_of(shop: ShopArrays, state: ShopState, job: int) -> None:
    """Rules know of the job from now on: at its release, or under the insert scheme from the start."""
    overall, order = state.overall[0], shop.jobs[job]
    first, end = branches_of(shop, job)
    if has_assemblies(shop):
        state.joins[first].open_branches = end - first
        for operation in range(order.first, order.end):
            overall.released_work += shop.operations[operation].fastest
        for branch in range(first, end):
            state.branches[branch].ready = max(state.branches[branch].ready, order.release)
    else:
        progress = state.branches[job]
        progress.current = progress.next = order.first
        progress.available, progress.ready = False, order.release
        overall.released_work += shop.operations[order.first].least_left
    overall.released_operations += order.end - order.first
    if overall.relative_times and overall.released_work > 0:
        overall.time_scale = overall.released_operations / overall.released_work
    for branch in range(first, end):
        _unblock(shop, state, branch)
    if overall.needs & (LOADS | SOLE_LOADS):
        for operation in range(order.first, order.end):
            _add_load(shop, state, operation, 1.0)


@inline
def admit(state: ShopState) -> None:
    """A job is released."""
    overall = state.overall[0]
    overall.arrived += 1
    overall.in_shop += 1
    overall.peak_in_shop = max(overall.peak_in_shop, overall.in_shop)


@inline
def note_assigned(shop: ShopArrays, state: ShopState, operation: int) -> None:
    state.branches[branch_of(shop, operation)].next = operation + 1
    if state.overall[0].needs & (LOADS | SOLE_LOADS):
        _add_load(shop, state, operation, -1.0)
    if state.overall[0].needs & NEXT_LOADS:
        _add_next_load(shop, state, operation, -1.0)
        if not ends_branch(shop, operation):
            _add_next_load(shop, state, operation + 1, 1.0)
    if has_assemblies(shop) and ends_branch(shop, operation):
        first, end = arcs_from(shop, operation)
        for arc in range(first, end):
            _unblock(shop, state, branch_of(shop, successor(shop, arc)))


@inline
def deliver(shop: ShopArrays, state: ShopState, branch: int, time: float) -> float:
    """The job's release, or a predecessor, lets the branch start at this time.

    Returns when it can start, which is infinite while it waits for more.
    """
    if has_assemblies(shop):
        join = state.joins[branch]
        join.pending, join.arrives = join.pending - 1, max(join.arrives, time)
        return math.inf if join.pending else join.arrives
    return time


@inline
def note_coming(shop: ShopArrays, state: ShopState, operation: int, change: int) -> None:
    if has_batches(shop):
        state.coming[shop.details[operation].batch + 1] += change


@inline
def arrive(shop: ShopArrays, state: ShopState, branch: int) -> None:
    """The branch has come to its current operation."""
    progress = state.branches[branch]
    progress.available = True
    if progress.next == progress.current:
        progress.ready = state.overall[0].now
    if has_batches(shop) and progress.current != branch_range(shop, branch)[0]:
        note_coming(shop, state, progress.current, -1)


@inline
def is_present(shop: ShopArrays, state: ShopState, operation: int) -> bool:
    return is_at(state.branches[branch_of(shop, operation)], operation)


@inline
def is_at(progress: Any, operation: int) -> bool:
    return (progress.available != 0) & (progress.current == operation)


@inline
def is_unassigned(shop: ShopArrays, state: ShopState, operation: int) -> bool:
    return operation >= state.branches[branch_of(shop, operation)].next


@inline
def finish_branch(shop: ShopArrays, state: ShopState, job: int) -> bool:
    """One of the job's branches is finished. Returns whether the job is complete."""
    if has_assemblies(shop):
        join = state.joins[branches_of(shop, job)[0]]
        join.open_branches -= 1
        if join.open_branches:
            return False
    state.overall[0].in_shop -= 1
    state.overall[0].unfinished -= shop.jobs[job].measured
    return True
