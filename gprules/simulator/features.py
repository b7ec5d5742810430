"""What setups, crews, pallets and planned downtime mean for one operation."""

import numpy as np

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.state import ShopState
from gprules.timing.arrays import BY_RATIO, NO_SETUPS, ShopArrays
from gprules.timing.calendars import expected_end


@inline
def has_setups(shop: ShopArrays) -> bool:
    return shop.settings[0].setups != NO_SETUPS


@inline
def has_crews(shop: ShopArrays) -> bool:
    return shop.settings[0].crews > 0


@inline
def has_pallets(shop: ShopArrays) -> bool:
    return shop.settings[0].pallets > 0


@inline
def has_downtime(shop: ShopArrays) -> bool:
    return shop.settings[0].downtime != 0


@inline
def setup_time(
    shop: ShopArrays, state: ShopState, earlier: int, later: int, machine: int, time: float
) -> float:
    """The setup before `later`, which takes `time` on this machine, when it follows `earlier`."""
    if not has_setups(shop) or earlier == NONE:
        return 0.0
    settings, before, after = shop.settings[0], shop.operations[earlier], shop.operations[later]
    if settings.setups == BY_RATIO:
        if before.job == after.job:
            return 0.0
        both = state.bookings[earlier].time + time
        return abs(np.ceil(settings.ratio_numerator * both / settings.ratio_denominator - 1e-9))
    if before.family == NONE or after.family == NONE:
        return 0.0
    return shop.setup_times[machine if len(shop.setup_times) > 1 else 0, before.family, after.family]


@inline
def planned_end(shop: ShopArrays, machine: int, start: float, duration: float) -> float:
    """When work that may begin at `start` ends, pausing for the machine's planned downtime."""
    end = start + duration
    if not has_downtime(shop):
        return end
    return expected_end(shop, machine, NONE, start, duration)


@inline
def kept_choice(shop: ShopArrays, state: ShopState, operation: int) -> int:
    """The operation's choice of the pallet that its job is already on, or NONE."""
    step = shop.operations[operation]
    if operation == shop.jobs[step.job].first or state.bookings[operation - 1].choice == NONE:
        return NONE
    pallet = shop.choices[state.bookings[operation - 1].choice].pallet
    for choice in range(step.first_choice, step.end_choice):
        if shop.choices[choice].pallet == pallet:
            return choice
    return NONE


@inline
def free_choice(shop: ShopArrays, state: ShopState, operation: int) -> int:
    """The operation's best choice of a pallet that no job holds, or NONE."""
    step = shop.operations[operation]
    for choice in range(step.first_choice, step.end_choice):
        if not state.pallets[shop.choices[choice].pallet].taken:
            return choice
    return NONE


@inline
def needs_loading(shop: ShopArrays, state: ShopState, operation: int) -> bool:
    step = shop.operations[operation]
    return (
        has_pallets(shop)
        and step.first_choice < step.end_choice
        and kept_choice(shop, state, operation) == NONE
    )


@inline
def needs_unloading(shop: ShopArrays, state: ShopState, operation: int) -> bool:
    if not has_pallets(shop) or state.bookings[operation].choice == NONE:
        return False
    return shop.operations[operation].steps_left == 1 or kept_choice(shop, state, operation + 1) == NONE
