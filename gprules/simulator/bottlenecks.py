"""What terminals know of bottlenecks: which machines bound the makespan, and how each job bears on them.

All of it comes from the candidates' routes, each walked as if its job never had to wait.
"""

import math
from typing import Any

from gprules._jit.declare import inline, subroutine
from gprules.rules.terminals import HARMS, PROSPECTS
from gprules.shop.arrays import NONE
from gprules.simulator.candidates import is_new_operation
from gprules.simulator.queues import free_at
from gprules.simulator.state import ShopState
from gprules.timing.arcs import branch_of, branch_range
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_assemblies

# A job's later work counts a quarter at this many usual operation times.
REACH = 5.0


@inline
def faded(distance: float) -> float:
    return 1 / ((1 + distance) * (1 + distance))


@inline
def pace_of(state: ShopState) -> float:
    """1 over the usual time of an operation, whether or not the rule's times are relative."""
    overall = state.overall[0]
    return overall.released_operations / overall.released_work if overall.released_work > 0 else 1.0


@inline
def share_of(shop: ShopArrays, option: int) -> float:
    """How much of its operation the option's machine is expected to get."""
    own = shop.options[option]
    return own.load / own.time if own.time > 0 else 1.0


@inline
def _end_of_route(shop: ShopArrays, operation: int) -> int:
    """As an option. One loop over these has fewer branches to guess than one for each operation."""
    if not has_assemblies(shop):
        return shop.jobs[shop.operations[operation].job].end_option + 0
    last = shop.operations[branch_range(shop, branch_of(shop, operation))[1] - 1]
    return last.first_option + last.flexibility


@inline
def _job_end(shop: ShopArrays, pair: Any, now: float) -> float:
    return max(pair.ready - now, 0.0) + shop.operations[pair.operation].least_left


@subroutine
def weigh_bottlenecks(shop: ShopArrays, state: ShopState, count: int, needs: int) -> None:
    pace = pace_of(state)
    bound = _bound_machines(state, _walk_routes(shop, state, count, pace))
    _weigh_candidates(shop, state, count, bound)
    if needs & HARMS:
        _add_up_delays(shop, state, count)
    if needs & PROSPECTS:
        for slot in range(count):
            pair = state.candidates[slot]
            if is_new_operation(state, slot):
                _follow_route(shop, state, pair, pace, bound)
            else:
                same = state.candidates[slot - 1]
                pair.supply, pair.crowd, pair.feed, pair.phase = (
                    same.supply,
                    same.crowd,
                    same.feed,
                    same.phase,
                )


@inline
def _walk_routes(shop: ShopArrays, state: ShopState, count: int, pace: float) -> float:
    """Note on each machine when work could reach it and what follows that. Returns the latest job's end."""
    now, latest = state.overall[0].now, 0.0
    for index in range(len(state.prospects)):
        prospect = state.prospects[index]
        prospect.free = prospect.near = free_at(shop, state, state.machines[index], now) - now
        prospect.head = prospect.tail = math.inf
        prospect.load = prospect.phase = 0.0
    for slot in range(count):
        if not is_new_operation(state, slot):
            continue
        pair = state.candidates[slot]
        end = _job_end(shop, pair, now)
        latest = max(latest, end)
        for option in range(
            shop.operations[pair.operation].first_option, _end_of_route(shop, pair.operation)
        ):
            step, load = shop.operations[shop.option_operation[option]], shop.options[option].load
            prospect = state.prospects[shop.options[option].machine]
            head, tail = end - step.least_left, step.least_left - step.fastest
            prospect.head, prospect.tail = min(prospect.head, head), min(prospect.tail, tail)
            prospect.load += load
            prospect.phase += load * (head - tail)
            prospect.near += load * faded(head * pace)
    return latest


@inline
def _bound_machines(state: ShopState, bound: float) -> float:
    """Returns the shop's bound, of which each machine's `criticality` is then its own share."""
    for index in range(len(state.prospects)):
        prospect = state.prospects[index]
        around = (
            max(prospect.head, prospect.free) + prospect.tail if prospect.head < math.inf else prospect.free
        )
        prospect.criticality = around + state.machines[index].load
        prospect.phase = prospect.phase / prospect.load if prospect.load > 0 else 0.0
        bound = max(bound, prospect.criticality)
    bound = bound if bound > 0 else 1.0
    for index in range(len(state.prospects)):
        state.prospects[index].criticality /= bound
    return bound


@inline
def _weigh_candidates(shop: ShopArrays, state: ShopState, count: int, bound: float) -> None:
    expected = urgency = 0.0
    for slot in range(count):
        pair = state.candidates[slot]
        if is_new_operation(state, slot):
            step, expected = shop.operations[pair.operation], 0.0
            for option in range(step.first_option, step.first_option + step.flexibility):
                expected += (
                    shop.options[option].load * state.prospects[shop.options[option].machine].criticality
                )
            urgency = _job_end(shop, pair, state.overall[0].now) / bound
        pair.criticality, pair.urgency = state.prospects[pair.machine].criticality, urgency * urgency
        pair.strain = pair.time * pair.criticality - expected


@inline
def _add_up_delays(shop: ShopArrays, state: ShopState, count: int) -> None:
    """All that already wait for a machine are delayed alike. The few that come later are linked in a list."""
    for slot in range(count):
        prospect = state.prospects[state.candidates[slot].machine]
        prospect.claims, prospect.listed = 0.0, NONE
    for slot in range(count):
        pair = state.candidates[slot]
        prospect, pair.claim = state.prospects[pair.machine], pair.urgency * share_of(shop, pair.option)
        if pair.ready <= pair.free:
            prospect.claims += pair.claim
        else:
            pair.listed, prospect.listed = prospect.listed, slot
    for slot in range(count):
        pair = state.candidates[slot]
        prospect = state.prospects[pair.machine]
        claims = prospect.claims - pair.claim if pair.ready <= pair.free else prospect.claims
        harm, other = claims * (pair.finish - pair.free), prospect.listed + 0
        while other != NONE:
            rival = state.candidates[other]
            harm += rival.claim * max(pair.finish - rival.ready, 0.0) if other != slot else 0.0
            other = rival.listed + 0
        pair.harm = harm


@inline
def _follow_route(shop: ShopArrays, state: ShopState, pair: Any, pace: float, bound: float) -> None:
    own, end = shop.operations[pair.operation], _job_end(shop, pair, state.overall[0].now)
    after, slow_pace = own.least_left - own.fastest, pace / REACH
    supply = crowd = feed = phase = 0.0
    for option in range(own.first_option + own.flexibility, _end_of_route(shop, pair.operation)):
        step, load = shop.operations[shop.option_operation[option]], shop.options[option].load
        prospect = state.prospects[shop.options[option].machine]
        near_load = load * faded((after - step.least_left) * slow_pace)
        behind = 1 + (max(end - step.least_left, prospect.free) - prospect.head) * pace
        supply += near_load * prospect.criticality
        crowd += near_load * prospect.near
        feed += prospect.criticality / (behind * behind * step.flexibility)
        phase += load * prospect.phase
    pair.supply, pair.crowd, pair.feed, pair.phase = supply, crowd * pace, feed, phase / (bound * bound)
