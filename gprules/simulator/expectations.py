"""When each candidate would start and finish, once setups, crews, pallets and time off are counted."""

from typing import Any

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.machines import setup_time
from gprules.simulator.pallets import expect_pallet
from gprules.simulator.shifts import planned_end
from gprules.simulator.state import ShopState, inserts
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_calendars, has_crews, has_downtime, has_pallets, has_setups
from gprules.timing.setups import setup_between


@inline
def expect_features(shop: ShopArrays, state: ShopState, count: int, next_in_line: bool, timed: bool) -> None:
    """With `next_in_line` the candidates follow what their machine took last, else what it was assigned last.

    Unless `timed`, nobody reads their start and finish, and these are left as they are.
    """
    if inserts(state):
        for slot in range(count if timed or has_setups(shop) else 0):
            find_gap(shop, state, state.candidates[slot])
    elif has_setups(shop) or has_pallets(shop) or has_downtime(shop) or has_calendars(shop):
        for slot in range(count):
            _expect(shop, state, state.candidates[slot], next_in_line, timed)


@inline
def _expect(shop: ShopArrays, state: ShopState, pair: Any, next_in_line: bool, timed: bool) -> None:
    overall, machine = state.overall[0], state.machines[pair.machine]
    earlier = machine.last_taken if next_in_line else machine.last_assigned
    pair.setup = setup_time(shop, state, earlier, pair.operation, pair.machine, pair.time)
    if has_crews(shop):
        pair.crew_wait = max(overall.crew_free - pair.free, 0.0) if pair.setup > 0 else 0.0
    ready = pair.ready
    if has_pallets(shop):
        expect_pallet(shop, state, pair)
        if pair.loading > 0:
            ready = max(ready, overall.now, overall.station_free) + pair.loading
    if timed:
        _time(shop, state, pair, pair.free, ready)


@inline
def _time(shop: ShopArrays, state: ShopState, pair: Any, free: float, ready: float) -> None:
    pair.start = max(planned_end(shop, state, pair.machine, free + pair.crew_wait, pair.setup), ready)
    pair.finish = planned_end(shop, state, pair.machine, pair.start, pair.time)
    pair.idle = max(pair.start - free - pair.setup, 0.0)
    pair.paused = max(pair.finish - (pair.start + pair.time), 0.0)


@inline
def find_gap(shop: ShopArrays, state: ShopState, pair: Any) -> None:
    """Put the candidate in the first gap of its machine's plan that holds it and the setups on both sides."""
    machine = state.machines[pair.machine]
    earlier, free = machine.last_taken, max(machine.busy_until, state.overall[0].now)
    pair.cell, pair.crew_wait = machine.head, 0.0
    while True:
        later = state.waiting[pair.cell] + 0 if pair.cell < machine.end else NONE
        # Work of no length never goes first at an instant, so no tasks wait for each other in a circle.
        if later == NONE or max(free, pair.ready) + pair.time <= state.slots[later].start:
            pair.setup = setup_time(shop, state, earlier, pair.operation, pair.machine, pair.time)
            _time(shop, state, pair, free, pair.ready)
            if later == NONE:
                return
            both_times, until = pair.time + state.bookings[later].time, state.slots[later].start
            after = setup_between(shop, pair.operation, later, pair.machine, both_times)
            if pair.start < until and pair.finish + after <= until:
                return
        pair.cell, earlier, free = pair.cell + 1, later, state.slots[later].finish
