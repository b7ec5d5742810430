"""What the terminals of plants need to know: working time, assemblies, operators and batches."""

import math

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.candidates import is_new_operation
from gprules.simulator.jobs import is_unassigned
from gprules.simulator.operators import free_operators
from gprules.simulator.queues import count_queues, queue_of
from gprules.simulator.shifts import is_open, worked_by_now
from gprules.simulator.state import ShopState
from gprules.timing.arcs import branch_of
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import (
    has_assemblies,
    has_calendars,
    has_details,
    has_moves,
    has_operators,
)
from gprules.timing.pools import batch_kind, skill_of


@inline
def count_working_time(shop: ShopArrays, state: ShopState, count: int) -> None:
    now, week = state.overall[0].now, shop.settings[0].week
    for slot in range(count):
        pair = state.candidates[slot]
        if has_calendars(shop):
            calendar, deadline = shop.machine_hours[pair.machine].calendar, shop.deadlines[pair.option]
            worked, pair.shift_left = worked_by_now(state, calendar), week
            pair.to_due, pair.to_latest = deadline.due - worked, deadline.latest - worked
            if calendar != NONE:
                pair.shift_left = (
                    min(state.calendars[calendar].edge - now, week) * state.calendars[calendar].open
                )
            continue
        step = shop.operations[pair.operation]
        pair.to_due, pair.shift_left = shop.jobs[pair.job].due - now, week
        if has_moves(shop) or has_assemblies(shop):
            pair.to_latest = shop.details[pair.operation].latest + step.fastest - pair.time - now
        else:
            pair.to_latest = pair.to_due - step.least_left + step.fastest - pair.time


@inline
def measure_paths(shop: ShopArrays, state: ShopState, count: int) -> None:
    for slot in range(count):
        pair = state.candidates[slot]
        if has_details(shop):
            pair.path, pair.moves_left = (
                shop.details[pair.operation].path,
                shop.details[pair.operation].moves_left,
            )
        else:
            pair.path = shop.operations[pair.operation].work_left


@inline
def compare_siblings(shop: ShopArrays, state: ShopState, count: int) -> None:
    if not has_assemblies(shop):
        return
    now, sibling = state.overall[0].now, 0.0
    for slot in range(count):
        operation = state.candidates[slot].operation
        if is_new_operation(state, slot):
            own, longest = branch_of(shop, operation), -math.inf
            for index in range(shop.branches[own].first_relative, shop.branches[own].end_relative):
                other = shop.relatives[index]
                progress = state.branches[other]
                if other != own and progress.current < shop.branches[other].end:
                    longest = max(longest, _time_to_end(shop, state, other, now))
            sibling = longest - shop.details[operation].path if longest > -math.inf else 0.0
        state.candidates[slot].sibling = sibling


@inline
def _time_to_end(shop: ShopArrays, state: ShopState, branch: int, now: float) -> float:
    """The path from its first unfinished operation, or from where its plan ends if that is longer."""
    progress = state.branches[branch]
    path = shop.details[progress.current].path
    if progress.current < progress.next < shop.branches[branch].end:
        return max(path, progress.ready - now + shop.details[progress.next].path)
    return path


@inline
def count_operators(shop: ShopArrays, state: ShopState, count: int) -> None:
    if not has_operators(shop):
        return
    for slot in range(count):
        pair = state.candidates[slot]
        skill, on_shift = skill_of(shop, pair.operation), 0
        if skill == NONE:
            pair.scarcity, pair.hands = 0.0, len(shop.operators)
            continue
        for member in range(shop.skills[skill].first, shop.skills[skill].end):
            on_shift += is_open(shop, state, shop.operators[shop.members[member]].calendar)
        pair.scarcity = (state.wanting[skill] + is_unassigned(shop, state, pair.operation)) / max(on_shift, 1)
        pair.hands = free_operators(shop, state, skill, pair.machine)


@inline
def _group_of(shop: ShopArrays, operation: int, by_family: bool) -> int:
    return shop.operations[operation].family + 0 if by_family else shop.details[operation].batch + 0


@inline
def _tally_queues(shop: ShopArrays, state: ShopState, machine: int, by_family: bool) -> int:
    """Count what waits by family or by batch kind. Returns the base above which `tally` has these counts."""
    base = state.tally[0]
    state.tally[0] += state.machines[machine].queued
    for which in range(count_queues(shop, machine)):
        queue = queue_of(shop, state, machine, which)
        for cell in range(queue.head, queue.end):
            group = _group_of(shop, state.waiting[cell], by_family) + 2
            state.tally[group] = max(state.tally[group], base) + 1
    return base


@inline
def count_companions(shop: ShopArrays, state: ShopState, count: int) -> None:
    tallied, base = NONE, 0
    for slot in range(count):
        pair = state.candidates[slot]
        pair.alike, pair.room, pair.coming = 1.0, 1.0, 0.0
        kind = batch_kind(shop, pair.operation, pair.machine)
        if kind != NONE:
            if pair.machine != tallied:
                tallied, base = pair.machine, _tally_queues(shop, state, pair.machine, False)
            pair.alike = max(state.tally[kind + 2] - base, 0) + is_unassigned(shop, state, pair.operation)
            pair.room, pair.coming = shop.machines[pair.machine].batch_size, state.coming[kind + 1]


@inline
def count_kin(shop: ShopArrays, state: ShopState, count: int) -> None:
    tallied, base = NONE, 0
    for slot in range(count):
        pair = state.candidates[slot]
        pair.kin, family = 1.0, shop.operations[pair.operation].family
        if family != NONE:
            if pair.machine != tallied:
                tallied, base = pair.machine, _tally_queues(shop, state, pair.machine, True)
            pair.kin = max(state.tally[family + 2] - base, 0) + is_unassigned(shop, state, pair.operation)
