"""Which calendars are open now, when machines stop, and when work is expected to end."""

import math

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays
from gprules.timing.calendars import expected_end, span_at, worked
from gprules.timing.features import has_calendars, has_downtime


@inline
def is_open(shop: ShopArrays, state: ShopState, calendar: int) -> bool:
    if has_calendars(shop) and calendar != NONE:
        return state.calendars[calendar].open != 0
    return True


@inline
def worked_by_now(state: ShopState, calendar: int) -> float:
    now = state.overall[0].now
    if calendar == NONE:
        return now
    own = state.calendars[calendar]
    return own.worked + (now - own.since) * own.open


@inline
def planned_end(shop: ShopArrays, state: ShopState, machine: int, start: float, work: float) -> float:
    """When work that may begin at `start`, now or later, ends, pausing for planned time off."""
    if has_downtime(shop):
        return expected_end(shop, machine, NONE, start, work)
    if has_calendars(shop):
        calendar = shop.machine_hours[machine].calendar
        if (
            calendar != NONE
            and start + work >= state.calendars[calendar].edge * state.calendars[calendar].open
        ):
            return expected_end(shop, machine, NONE, start, work)
    return start + work


@inline
def stop_machine(state: ShopState, index: int, length: float, foreseen: bool) -> None:
    """Downtime or time off begins. From now on its length is known."""
    machine, now = state.machines[index], state.overall[0].now
    machine.stops += 1
    machine.down_until = max(machine.down_until, now + length)
    if machine.in_hand != NONE and not foreseen:
        machine.busy_until = max(machine.busy_until, now) + length
    machine.busy_until = max(machine.busy_until, now + length)


@inline
def change_shifts(shop: ShopArrays, state: ShopState) -> None:
    """Open and close the calendars whose edge has come, and their machines with them."""
    overall = state.overall[0]
    now, overall.next_edge = overall.now, math.inf
    for index in range(len(state.calendars)):
        calendar = state.calendars[index]
        if calendar.edge <= now:
            opens, closes = span_at(shop, index, now)
            was_open, calendar.open = calendar.open, opens <= now
            calendar.since, calendar.worked = now, worked(shop, index, now)
            calendar.edge = closes if calendar.open else opens
            for machine in range(len(state.machines) if calendar.open != was_open else 0):
                if shop.machine_hours[machine].calendar != index:
                    continue
                if calendar.open:
                    state.machines[machine].stops -= 1
                else:
                    stop_machine(state, machine, opens - now, True)
        overall.next_edge = min(overall.next_edge, calendar.edge)


@inline
def stations_open_at(shop: ShopArrays, state: ShopState) -> float:
    """0 if they are open now."""
    calendar = shop.settings[0].station_calendar
    return 0.0 if is_open(shop, state, calendar) else state.calendars[calendar].edge


@inline
def handling_end(shop: ShopArrays, state: ShopState, work: float) -> float:
    """When a load or an unload that starts now ends."""
    if has_calendars(shop):
        return expected_end(shop, NONE, shop.settings[0].station_calendar, state.overall[0].now, work)
    return state.overall[0].now + work
