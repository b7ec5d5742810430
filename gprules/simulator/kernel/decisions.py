"""What the kernel decides in a round: routes or plans, then pallets, then what each free machine takes."""

import math
from typing import Any, NamedTuple

from gprules._jit import simd
from gprules._jit.declare import inline, subroutine
from gprules.rules.terminals import TIMES
from gprules.shop.arrays import NONE
from gprules.simulator import candidates, jobs, machines
from gprules.simulator.expectations import expect_features, find_gap
from gprules.simulator.holding import is_worth_holding, may_hold, stop_holding
from gprules.simulator.kernel import tasks
from gprules.simulator.kernel.events import WORD, Events, alert, deviates, drop, join, ticket
from gprules.simulator.kernel.happenings import alert_for
from gprules.simulator.kernel.interpreter import lowest_candidate
from gprules.simulator.kernel.prefetching import prefetch_after
from gprules.simulator.kernel.program import Programs
from gprules.simulator.kernel.trace import record_decision
from gprules.simulator.operators import next_to_staff
from gprules.simulator.pallets import hand_pallet, needs_loading
from gprules.simulator.state import ShopState, inserts, uses_queues
from gprules.timing.arcs import arcs_from, branch_of, ends_branch, successor
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_assemblies, has_batches, has_centers, has_pallets


class CompiledRule(NamedTuple):
    programs: Programs
    priority: Any
    routing: Any
    registers: Any


@inline
def _choose(
    shop: ShopArrays,
    state: ShopState,
    events: Events,
    rule: CompiledRule,
    formula: Any,
    count: int,
    next_in_line: bool,
) -> Any:
    """A plan rests on its candidates' times, so they are worked out whether the formula reads them or not."""
    timed = formula.needs & TIMES != 0 or not (uses_queues(state) or inserts(state))
    expect_features(shop, state, count, next_in_line, timed)
    if count == 1:
        return state.candidates[0]
    best = lowest_candidate(shop, state, rule.programs, formula, rule.registers, count, NONE)
    if events.cursor[0].deviation or events.cursor[0].trace_every:
        best = _deviate_or_trace(shop, state, events, rule, formula, count, best)
    return state.candidates[best]


@subroutine
def _deviate_or_trace(
    shop: ShopArrays,
    state: ShopState,
    events: Events,
    rule: CompiledRule,
    formula: Any,
    count: int,
    best: int,
) -> int:
    if deviates(events):
        best = lowest_candidate(shop, state, rule.programs, formula, rule.registers, count, best)
    if events.cursor[0].trace_every:
        record_decision(shop, state, events, rule.programs.steps, formula, rule.registers, count)
    return best


@inline
def _assign(shop: ShopArrays, state: ShopState, events: Events, pair: Any) -> None:
    if inserts(state):
        find_gap(shop, state, pair)
    machines.assign(shop, state, pair)
    alert_for(shop, state, events, pair.operation)
    if uses_queues(state):
        prefetch_after(shop, state, pair.operation)


@inline
def _promise(shop: ShopArrays, state: ShopState, events: Events, pair: Any) -> None:
    machines.promise(shop, state, pair)
    if not ends_branch(shop, pair.operation):
        return
    drop(events.unassigned, branch_of(shop, pair.operation))
    if has_assemblies(shop):
        first, end = arcs_from(shop, pair.operation)
        for arc in range(first, end):
            if jobs.is_unblocked(shop, state, branch_of(shop, successor(shop, arc))):
                join(events.unassigned, branch_of(shop, successor(shop, arc)))


@inline
def _send_for_loading(shop: ShopArrays, state: ShopState, events: Events, pair: Any) -> None:
    hand_pallet(shop, state, pair)
    join(events.station_line, ticket(events, pair.operation))


@inline
def resume_running(shop: ShopArrays, state: ShopState, events: Events) -> None:
    for index in range(len(shop.running)):
        branch, pair = branch_of(shop, shop.running[index]), state.candidates[0]
        candidates.offer_running(shop, state, branch)
        _assign(shop, state, events, pair)
        if uses_queues(state):
            drop(events.unassigned, branch)
        else:
            _promise(shop, state, events, pair)
        machines.hold_running(shop, state, pair)


@inline
def route(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule) -> None:
    """Each ready operation joins a queue."""
    for place in range(1, events.unassigned[0] + 1):
        branch, pair = events.unassigned[place], state.candidates[0]
        # Only an operation that waits for a pallet shows which of a center's machines it was meant for.
        if not (
            has_centers(shop) and not has_pallets(shop) and candidates.offer_sole_queue(shop, state, branch)
        ):
            count = candidates.offer_machines(shop, state, branch, 0)
            if count > 1:
                pair = _choose(shop, state, events, rule, rule.routing, count, False)
        _assign(shop, state, events, pair)
        if has_pallets(shop) and needs_loading(shop, state, pair.operation):
            state.branches[branch].available = False
            join(events.unloaded, branch)
        if events.cursor[0].halted:
            break
    events.unassigned[0] = 0


@inline
def hand_out_pallets(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule) -> None:
    """While a station is free, the best of the routed operations gets a pallet."""
    overall = state.overall[0]
    while overall.station_free <= overall.now:
        count = 0
        for place in range(1, events.unloaded[0] + 1):
            count = candidates.offer_loading(shop, state, events.unloaded[place], count)
            if count == overall.shortlist > 0:
                break
        if count == 0:
            return
        pair = _choose(shop, state, events, rule, rule.priority, count, True)
        drop(events.unloaded, branch_of(shop, pair.operation))
        _send_for_loading(shop, state, events, pair)
        tasks.serve_stations(shop, state, events)


@inline
def plan(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule) -> None:
    """Commit the best candidate for as long as something unassigned could begin now, or insert them all."""
    overall, branches = state.overall[0], events.unassigned
    while not events.cursor[0].halted:
        alarm = overall.now if inserts(state) and branches[0] else math.inf
        for place in range(1, branches[0] + 1):
            alarm = min(alarm, candidates.first_move_at(shop, state, branches[place]))
            if alarm <= overall.now:
                break
        overall.alarm = alarm
        if alarm > overall.now:
            return
        count = 0
        for place in range(1, branches[0] + 1):
            if candidates.can_be_planned(shop, state, branches[place]):
                count = candidates.offer_machines(shop, state, branches[place], count)
        pair = _choose(shop, state, events, rule, rule.priority, count, False)
        _assign(shop, state, events, pair)
        if has_pallets(shop) and needs_loading(shop, state, pair.operation):
            _send_for_loading(shop, state, events, pair)
        _promise(shop, state, events, pair)
        if has_pallets(shop):
            tasks.serve_stations(shop, state, events)


@inline
def move_machines(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule) -> None:
    for word in range(len(events.alerted)):
        alerted, events.alerted[word] = events.alerted[word], 0
        while alerted:
            _move_machine(shop, state, events, rule, word * WORD + simd.first_bit(alerted))
            alerted = simd.without_first_bit(alerted)


@inline
def _move_machine(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule, index: int) -> None:
    """A machine that is up and idle takes work, and starts its setup or its processing."""
    machine = state.machines[index]
    if machine.engaged or machine.stops:
        return
    if machine.in_hand == NONE and (
        not _take(shop, state, events, rule, index) or tasks.set_up(shop, state, events, index)
    ):
        return
    if uses_queues(state) or jobs.is_present(shop, state, machine.in_hand):
        tasks.start_processing(shop, state, events, index)


@inline
def _take(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule, index: int) -> bool:
    if not uses_queues(state):
        return machines.take_planned(shop, state, index)
    if state.machines[index].queued == 0:
        return False
    if state.machines[index].queued == 1 and not has_pallets(shop) and not may_hold(shop, state, index):
        machines.take(shop, state, candidates.only_waiting(shop, state, index), index)
        return True
    count = candidates.offer_queue(shop, state, index, 0)
    if count == 0:
        return False
    return _take_best(
        shop, state, events, _choose(shop, state, events, rule, rule.priority, count, True), count
    )


@inline
def _take_best(shop: ShopArrays, state: ShopState, events: Events, winner: Any, count: int) -> bool:
    """Returns False if the winner's machine waits for a fuller batch instead, until the next round."""
    if (
        has_batches(shop)
        and may_hold(shop, state, winner.machine)
        and is_worth_holding(shop, state, winner, count)
    ):
        state.machines[winner.machine].holding = True
        alert(events, winner.machine)
        return False
    machines.take_best(shop, state, winner, count)
    return True


@inline
def move_staffed_machines(shop: ShopArrays, state: ShopState, events: Events, rule: CompiledRule) -> None:
    """Work in hand gets its operators first. Then the rule chooses what the others do."""
    stop_holding(state)
    if not uses_queues(state):
        for index in range(len(state.machines)):
            machine = state.machines[index]
            if machine.in_hand == NONE and not machine.stops and machines.take_planned(shop, state, index):
                tasks.set_up(shop, state, events, index)
    while True:
        waiting = next_to_staff(shop, state)
        if waiting == NONE:
            break
        tasks.start_processing(shop, state, events, waiting)
    while uses_queues(state):
        count = candidates.offer_free_machines(shop, state)
        if count == 0:
            break
        pair = _choose(shop, state, events, rule, rule.priority, count, True)
        if _take_best(shop, state, events, pair, count) and not tasks.set_up(
            shop, state, events, pair.machine
        ):
            tasks.start_processing(shop, state, events, pair.machine)
