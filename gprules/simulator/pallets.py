"""Which pallet an operation is on, and whether it must be loaded or unloaded."""

from typing import Any

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.state import ShopState
from gprules.timing.arcs import branch_of, ends_branch, is_running, opens_branch
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_pallets


@inline
def kept_choice(shop: ShopArrays, state: ShopState, operation: int) -> int:
    """The operation's choice of the pallet that its job is already on, or NONE."""
    step = shop.operations[operation]
    if is_running(shop, operation) and step.first_choice < step.end_choice:
        return step.first_choice
    if opens_branch(shop, operation) or state.bookings[operation - 1].choice == NONE:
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
    if not has_pallets(shop):
        return False
    step = shop.operations[operation]
    return step.first_choice < step.end_choice and kept_choice(shop, state, operation) == NONE


@inline
def needs_unloading(shop: ShopArrays, state: ShopState, operation: int) -> bool:
    if not has_pallets(shop) or state.bookings[operation].choice == NONE:
        return False
    return ends_branch(shop, operation) or kept_choice(shop, state, operation + 1) == NONE


@inline
def pallet_of(shop: ShopArrays, state: ShopState, operation: int) -> int:
    if not has_pallets(shop) or state.bookings[operation].choice == NONE:
        return NONE
    return shop.choices[state.bookings[operation].choice].pallet


@inline
def handling_time(shop: ShopArrays, state: ShopState, operation: int) -> float:
    """Of loading or unloading the pallet that it was given."""
    return shop.choices[state.bookings[operation].choice].time


@inline
def hand_pallet(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    state.bookings[pair.operation].choice = pair.choice
    state.pallets[shop.choices[pair.choice].pallet].taken = True
    state.branches[branch_of(shop, pair.operation)].available = False


@inline
def expect_pallet(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """Work out the pallet that the candidate would be on."""
    pair.choice = kept_choice(shop, state, pair.operation)
    pair.stays = pair.choice != NONE
    pair.loading = pair.hold = pair.demand = 0.0
    step = shop.operations[pair.operation]
    if step.first_choice == step.end_choice:
        return
    assigned = pair.operation < state.branches[branch_of(shop, pair.operation)].next
    if assigned and state.bookings[pair.operation].choice != NONE:
        pair.choice = state.bookings[pair.operation].choice
    elif not pair.stays:
        pair.choice = max(free_choice(shop, state, pair.operation), step.first_choice)
        pair.loading = shop.choices[pair.choice].time
    pair.hold = shop.choices[pair.choice].hold
    pair.demand = state.pallets[shop.choices[pair.choice].pallet].load
