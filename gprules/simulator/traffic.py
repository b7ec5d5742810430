"""What terminals know of the traffic at a machine: jobs that would stay there, and jobs about to arrive."""

import math

from gprules._jit.declare import inline, subroutine
from gprules.shop.arrays import NONE
from gprules.simulator.bottlenecks import faded, pace_of, share_of
from gprules.simulator.jobs import is_unassigned
from gprules.simulator.machines import next_in_batch
from gprules.simulator.queues import free_at
from gprules.simulator.state import ShopState
from gprules.timing.arcs import lag_after
from gprules.timing.arrays import ShopArrays


@subroutine
def find_repeat_visits(shop: ShopArrays, state: ShopState, count: int) -> None:
    for slot in range(count):
        pair = state.candidates[slot]
        in_hand = state.machines[pair.machine].in_hand
        pair.again = _chance_to_stay(shop, pair.operation, pair.machine)
        pair.back = 0.0 if in_hand == NONE else _chance_to_stay(shop, in_hand, pair.machine)


@inline
def _chance_to_stay(shop: ShopArrays, operation: int, machine: int) -> float:
    if shop.operations[operation].next == NONE:
        return 0.0
    step, found = shop.operations[shop.operations[operation].next], NONE
    for option in range(step.first_option, step.first_option + step.flexibility):
        found = option if shop.options[option].machine == machine else found
    return 0.0 if found == NONE else share_of(shop, found)


@subroutine
def weigh_arrivals(shop: ShopArrays, state: ShopState, count: int) -> None:
    now, pace = state.overall[0].now, pace_of(state)
    for index in range(len(state.prospects)):
        state.prospects[index].free_at, state.prospects[index].listed = (
            free_at(shop, state, state.machines[index], now),
            NONE,
        )
    for slot in range(count):
        pair = state.candidates[slot]
        prospect = state.prospects[pair.machine]
        pair.clash = pair.overlap = 0.0
        pair.listed, prospect.listed = prospect.listed, slot
    for index in range(len(state.machines)):
        operation = state.machines[index].in_hand + 0
        while operation != NONE:
            following = shop.operations[operation].next
            if following != NONE and is_unassigned(shop, state, following):
                arrives = max(state.machines[index].busy_until, now) + lag_after(shop, operation)
                _weigh_arrival(shop, state, following, arrives, faded((arrives - now) * pace))
            operation = next_in_batch(shop, state, operation)


@inline
def _weigh_arrival(
    shop: ShopArrays, state: ShopState, operation: int, arrives: float, nearness: float
) -> None:
    step, first, second = shop.operations[operation], math.inf, math.inf
    for option in range(step.first_option, step.first_option + step.flexibility):
        start = max(state.prospects[shop.options[option].machine].free_at, arrives)
        first, second = min(first, start), min(second, max(first, start))
    for option in range(step.first_option, step.first_option + step.flexibility):
        prospect = state.prospects[shop.options[option].machine]
        start, slot = max(prospect.free_at, arrives), prospect.listed + 0
        elsewhere = second if start == first else first
        while slot != NONE:
            pair = state.candidates[slot]
            if pair.operation != operation:
                pair.overlap += share_of(shop, option) * max(pair.finish - start, 0.0)
                pair.clash += nearness * max(min(pair.finish, elsewhere) - start, 0.0)
            slot = pair.listed + 0
