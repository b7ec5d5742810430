"""Whether a batch machine waits for a fuller batch."""

from typing import Any

from gprules._jit.declare import inline, subroutine
from gprules.shop.arrays import NONE
from gprules.simulator.machines import can_join, kind_bit, next_in_batch, room_beside
from gprules.simulator.state import ShopState
from gprules.timing.arcs import ends_branch, lag_after
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_batches


@inline
def may_hold(shop: ShopArrays, state: ShopState, index: int) -> bool:
    return has_batches(shop) and state.overall[0].patience > 0 and shop.machines[index].batch_size > 1


@subroutine
def is_worth_holding(shop: ShopArrays, state: ShopState, winner: Any, count: int) -> bool:
    """Waiting delays all that the machine could start, and spares those that then join the rest of a run.

    It waits only for work that another machine has in hand, so the wait ends.
    """
    overall, kind = state.overall[0], shop.details[winner.operation].batch
    room, delayed = room_beside(shop, winner.operation, winner.machine, winner.time), 0
    for slot in range(count):
        room -= can_join(shop, state.candidates[slot], winner)
        delayed += state.candidates[slot].machine == winner.machine
    if room <= 0 or kind == NONE:
        return False
    for index in range(len(state.machines)):
        if not state.machines[index].feeds & kind_bit(kind):
            continue
        operation, coming, lag = state.machines[index].in_hand + 0, 0, 0.0
        while operation != NONE:
            if not ends_branch(shop, operation) and shop.details[operation + 1].batch == kind:
                coming, lag = coming + 1, max(lag, lag_after(shop, operation))
            operation = next_in_batch(shop, state, operation)
        wait = state.machines[index].busy_until + lag - overall.now
        if coming and delayed * wait < overall.patience * min(coming, room) * (winner.time - wait):
            return True
    return False


@inline
def stop_holding(state: ShopState) -> None:
    """Each round decides anew."""
    for index in range(len(state.machines)):
        state.machines[index].holding = False
