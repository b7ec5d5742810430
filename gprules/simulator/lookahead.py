"""What terminals need to know beyond one candidate. Each part runs only for formulas that need it."""

import math

from gprules._jit.declare import inline, subroutine
from gprules.rules.terminals import (
    ALTERNATIVES,
    ARRIVALS,
    BOTTLENECKS,
    COMPANIONS,
    FAMILIES,
    FULLEST,
    HOURS,
    NEXT,
    NEXT_QUEUE,
    PATHS,
    PEAKS,
    QUEUE,
    RIVALS,
    ROUTE,
    SIBLINGS,
    SKILLS,
    VISITS,
)
from gprules.shop.arrays import NONE
from gprules.simulator import plant_lookahead
from gprules.simulator.bottlenecks import weigh_bottlenecks
from gprules.simulator.candidates import is_new_operation
from gprules.simulator.queues import count_queues, free_at, queue_of
from gprules.simulator.state import ShopState
from gprules.simulator.traffic import find_repeat_visits, weigh_arrivals
from gprules.timing.arrays import ShopArrays


@subroutine
def look_ahead(shop: ShopArrays, state: ShopState, count: int, needs: int) -> None:
    if needs & PEAKS:
        _find_peaks(shop, state, count, (needs & FULLEST) != 0)
    if needs & ROUTE:
        _weigh_routes(shop, state, count)
    if needs & ALTERNATIVES:
        _compare_machines(state, count)
    if needs & RIVALS:
        _compare_rivals(shop, state, count)
    if needs & NEXT:
        _look_at_next_machines(shop, state, count)
    if needs & QUEUE:
        _rank_in_queues(shop, state, count)
    if needs & BOTTLENECKS:
        weigh_bottlenecks(shop, state, count, needs)
    if needs & VISITS:
        find_repeat_visits(shop, state, count)
    if needs & ARRIVALS:
        weigh_arrivals(shop, state, count)
    if needs & NEXT_QUEUE:
        _weigh_next_queues(shop, state, count)
    if needs & HOURS:
        plant_lookahead.count_working_time(shop, state, count)
    if needs & PATHS:
        plant_lookahead.measure_paths(shop, state, count)
    if needs & SIBLINGS:
        plant_lookahead.compare_siblings(shop, state, count)
    if needs & SKILLS:
        plant_lookahead.count_operators(shop, state, count)
    if needs & COMPANIONS:
        plant_lookahead.count_companions(shop, state, count)
    if needs & FAMILIES:
        plant_lookahead.count_kin(shop, state, count)


@inline
def _find_peaks(shop: ShopArrays, state: ShopState, count: int, with_loads: bool) -> None:
    overall = state.overall[0]
    most_work = total_time = most_load = last_job_end = 0.0
    for slot in range(count):
        pair = state.candidates[slot]
        work = shop.operations[pair.operation].least_left
        most_work = max(most_work, work)
        last_job_end = max(last_job_end, max(pair.ready, overall.now) + work)
        total_time += pair.time
    if with_loads:
        for index in range(len(state.machines)):
            outlook = (
                free_at(shop, state, state.machines[index], overall.now)
                - overall.now
                + state.machines[index].load
            )
            state.outlook[index], most_load = outlook, max(most_load, outlook)
    overall.most_work_left, overall.mean_time, overall.most_load = most_work, total_time / count, most_load
    overall.horizon = max(last_job_end, overall.now + most_load)


@inline
def _weigh_routes(shop: ShopArrays, state: ShopState, count: int) -> None:
    ahead, overall = 0.0, state.overall[0]
    overall.load_unit = overall.most_load if overall.most_load > 0 else math.inf
    for slot in range(count):
        pair = state.candidates[slot]
        if is_new_operation(state, slot):
            ahead = 0.0
            step = shop.operations[pair.operation]
            option, end = step.first_option + step.flexibility, shop.jobs[pair.job].end_option
            # Four at a turn, in the same order: this is where a plan's decision spends the most time.
            while option + 4 <= end:
                ahead = ahead + _weighed(shop, state, option) + _weighed(shop, state, option + 1)
                ahead = ahead + _weighed(shop, state, option + 2) + _weighed(shop, state, option + 3)
                option += 4
            for rest in range(option, end):
                ahead += _weighed(shop, state, rest)
        pair.ahead = ahead


@inline
def _weighed(shop: ShopArrays, state: ShopState, option: int) -> float:
    return shop.options[option].load * state.outlook[shop.options[option].machine]


@inline
def _compare_machines(state: ShopState, count: int) -> None:
    first = 0
    while first < count:
        best, second, end = state.candidates[first].finish, math.inf, first + 1
        while end < count and not is_new_operation(state, end):
            finish = state.candidates[end].finish
            best, second, end = min(best, finish), min(second, max(best, finish)), end + 1
        second = best if end == first + 1 else second
        for slot in range(first, end):
            pair = state.candidates[slot]
            pair.regret = (second if pair.finish == best else best) - pair.finish
        first = end


@inline
def _compare_rivals(shop: ShopArrays, state: ShopState, count: int) -> None:
    for slot in range(count):
        machine = state.machines[state.candidates[slot].machine]
        machine.first_start = machine.second_start = math.inf
        machine.most_work = machine.second_work = 0.0
    for slot in range(count):
        pair = state.candidates[slot]
        machine, work = state.machines[pair.machine], shop.operations[pair.operation].least_left
        machine.second_start = min(machine.second_start, max(machine.first_start, pair.start))
        machine.first_start = min(machine.first_start, pair.start)
        machine.second_work = max(machine.second_work, min(machine.most_work, work))
        machine.most_work = max(machine.most_work, work)
    for slot in range(count):
        pair = state.candidates[slot]
        machine, work = state.machines[pair.machine], shop.operations[pair.operation].least_left
        pair.rival_start = machine.second_start if pair.start == machine.first_start else machine.first_start
        pair.rival_work = machine.second_work if work == machine.most_work else machine.most_work


@inline
def _look_at_next_machines(shop: ShopArrays, state: ShopState, count: int) -> None:
    now, wait = state.overall[0].now, 0.0
    for slot in range(count):
        pair = state.candidates[slot]
        if is_new_operation(state, slot):
            wait = 0.0
            if shop.operations[pair.operation].next != NONE:
                soonest, step = math.inf, shop.operations[shop.operations[pair.operation].next]
                for option in range(step.first_option, step.first_option + step.flexibility):
                    machine = state.machines[shop.options[option].machine]
                    soonest = min(soonest, free_at(shop, state, machine, now))
                wait = soonest - now
        pair.next_free = wait


@inline
def _rank_in_queues(shop: ShopArrays, state: ShopState, count: int) -> None:
    for slot in range(count):
        pair = state.candidates[slot]
        weight, shorter, delayed = shop.jobs[pair.job].weight, 0.0, 0.0
        left, before = shop.operations[pair.operation].work_left + pair.time, 0.0
        for which in range(count_queues(shop, pair.machine)):
            queue = queue_of(shop, state, pair.machine, which)
            for cell in range(queue.head, queue.end):
                other = state.waiting[cell]
                booking = state.bookings[other]
                other_weight = shop.jobs[shop.operations[other].job].weight
                shorter += booking.time if booking.time * weight < pair.time * other_weight else 0.0
                delayed += other_weight if booking.time * weight > pair.time * other_weight else 0.0
                before += booking.time if shop.operations[other].work_left + booking.time < left else 0.0
        pair.shorter, pair.delayed, pair.before = shorter, delayed, before


@inline
def _weigh_next_queues(shop: ShopArrays, state: ShopState, count: int) -> None:
    for slot in range(count):
        pair, least = state.candidates[slot], 0.0
        if shop.operations[pair.operation].next != NONE:
            least, step = math.inf, shop.operations[shop.operations[pair.operation].next]
            for option in range(step.first_option, step.first_option + step.flexibility):
                machine = state.machines[shop.options[option].machine]
                least = min(least, machine.queued_work - machine.shared_work)
        pair.next_queue = least
