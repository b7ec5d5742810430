"""Who works on what: finding an operator, and which machine gets one first."""

import math

from gprules._jit.declare import inline, subroutine
from gprules.shop.arrays import NONE
from gprules.simulator.jobs import is_present
from gprules.simulator.shifts import is_open
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays
from gprules.timing.calendars import expected_end
from gprules.timing.features import has_calendars, has_operators
from gprules.timing.pools import can_work_at, skill_of


@inline
def _can_start(shop: ShopArrays, state: ShopState, operator: int, machine: int) -> bool:
    if state.operator_busy[operator]:
        return False
    return is_open(shop, state, shop.operators[operator].calendar) and can_work_at(shop, operator, machine)


@subroutine
def free_operators(shop: ShopArrays, state: ShopState, skill: int, machine: int) -> int:
    """How many with this skill could start on the machine now."""
    count = 0
    for member in range(shop.skills[skill].first, shop.skills[skill].end):
        count += _can_start(shop, state, shop.members[member], machine)
    return count


@inline
def is_staffed(shop: ShopArrays, state: ShopState, operation: int, machine: int) -> bool:
    if has_operators(shop) and skill_of(shop, operation) != NONE:
        return free_operators(shop, state, skill_of(shop, operation), machine) > 0
    return True


@inline
def engage_operator(shop: ShopArrays, state: ShopState, index: int) -> int:
    """Of those who would end the machine's work first, the least versatile. NONE if it needs nobody."""
    machine = state.machines[index]
    skill, best, soonest = skill_of(shop, machine.in_hand), NONE, math.inf
    if skill == NONE:
        return NONE
    for member in range(shop.skills[skill].first, shop.skills[skill].end):
        operator, end = shop.members[member] + 0, 0.0
        if not _can_start(shop, state, operator, index):
            continue
        if has_calendars(shop):
            calendar = shop.operators[operator].calendar
            end = expected_end(shop, index, calendar, state.overall[0].now, machine.time_in_hand)
        if best == NONE or end < soonest:
            best, soonest = operator, end
    state.operator_busy[best] = True
    return best


@inline
def next_to_staff(shop: ShopArrays, state: ShopState) -> int:
    """Of the machines that can start their work in hand now, the one that was given it first, or NONE."""
    best, first_turn = NONE, 0
    for index in range(len(state.machines)):
        machine = state.machines[index]
        if machine.engaged or machine.stops or machine.in_hand == NONE:
            continue
        turn = state.slots[machine.in_hand].turn
        if (
            (best == NONE or turn < first_turn)
            and is_present(shop, state, machine.in_hand)
            and is_staffed(shop, state, machine.in_hand, index)
        ):
            best, first_turn = index, turn
    return best
