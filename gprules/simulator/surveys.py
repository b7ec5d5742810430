"""What terminals need to know beyond one candidate. Each survey runs only for formulas that need it."""

import math

from gprules.compiled import inline, subroutine
from gprules.rules.terminals import ALTERNATIVES, LOADS, NEXT, PEAKS, QUEUE, RIVALS, ROUTE, View
from gprules.shop.schedule import NONE
from gprules.simulator.candidates import free_at
from gprules.simulator.floor import Floor
from gprules.simulator.layout import Layout


def view_of(shop: Layout, floor: Floor, slot: int) -> View:
    """For Python. Compiled code cannot return a tuple of records: see `readings.py`."""
    pair = floor.candidates[slot]
    job, operation = shop.jobs[pair.job], shop.operations[pair.operation]
    return View(pair, job, operation, floor.machines[pair.machine], floor.state[0])


@subroutine
def survey(shop: Layout, floor: Floor, count: int, needs: int) -> None:
    if needs & PEAKS:
        _find_peaks(shop, floor, count, (needs & LOADS) != 0)
    if needs & ROUTE:
        _weigh_routes(shop, floor, count)
    if needs & ALTERNATIVES:
        _compare_machines(floor, count)
    if needs & RIVALS:
        _compare_rivals(shop, floor, count)
    if needs & NEXT:
        _look_at_next_machines(shop, floor, count)
    if needs & QUEUE:
        _rank_in_queues(shop, floor, count)


@inline
def _find_peaks(shop: Layout, floor: Floor, count: int, with_loads: bool) -> None:
    state = floor.state[0]
    most_work = total_time = most_load = last_job_end = 0.0
    for slot in range(count):
        pair = floor.candidates[slot]
        work = shop.operations[pair.operation].least_left
        most_work = max(most_work, work)
        last_job_end = max(last_job_end, max(pair.ready, state.now) + work)
        total_time += pair.time
    if with_loads:
        for index in range(len(floor.machines)):
            machine = floor.machines[index]
            machine.outlook = free_at(machine, state.now) - state.now + machine.load
            most_load = max(most_load, machine.outlook)
    state.most_work_left, state.mean_time, state.most_load = most_work, total_time / count, most_load
    state.horizon = max(last_job_end, state.now + most_load)


@inline
def _is_new_operation(floor: Floor, slot: int) -> bool:
    return slot == 0 or floor.candidates[slot].operation != floor.candidates[slot - 1].operation


@inline
def _weigh_routes(shop: Layout, floor: Floor, count: int) -> None:
    ahead, most_load = 0.0, floor.state[0].most_load
    for slot in range(count):
        pair = floor.candidates[slot]
        if _is_new_operation(floor, slot):
            ahead = 0.0
            step, last = shop.operations[pair.operation], shop.operations[shop.jobs[pair.job].end - 1]
            for option in range(step.first_option + step.flexibility, last.first_option + last.flexibility):
                ahead += shop.options[option].load * floor.machines[shop.options[option].machine].outlook
            ahead = ahead / most_load if most_load > 0 else 0.0
        pair.ahead = ahead


@inline
def _compare_machines(floor: Floor, count: int) -> None:
    first = 0
    while first < count:
        best, second, end = floor.candidates[first].finish, math.inf, first + 1
        while end < count and not _is_new_operation(floor, end):
            finish = floor.candidates[end].finish
            best, second, end = min(best, finish), min(second, max(best, finish)), end + 1
        second = best if end == first + 1 else second
        for slot in range(first, end):
            pair = floor.candidates[slot]
            pair.regret = (second if pair.finish == best else best) - pair.finish
        first = end


@inline
def _compare_rivals(shop: Layout, floor: Floor, count: int) -> None:
    for slot in range(count):
        machine = floor.machines[floor.candidates[slot].machine]
        machine.first_start = machine.second_start = math.inf
        machine.most_work = machine.second_work = 0.0
    for slot in range(count):
        pair = floor.candidates[slot]
        machine, work = floor.machines[pair.machine], shop.operations[pair.operation].least_left
        machine.second_start = min(machine.second_start, max(machine.first_start, pair.start))
        machine.first_start = min(machine.first_start, pair.start)
        machine.second_work = max(machine.second_work, min(machine.most_work, work))
        machine.most_work = max(machine.most_work, work)
    for slot in range(count):
        pair = floor.candidates[slot]
        machine, work = floor.machines[pair.machine], shop.operations[pair.operation].least_left
        pair.rival_start = machine.second_start if pair.start == machine.first_start else machine.first_start
        pair.rival_work = machine.second_work if work == machine.most_work else machine.most_work


@inline
def _look_at_next_machines(shop: Layout, floor: Floor, count: int) -> None:
    now, soonest = floor.state[0].now, 0.0
    for slot in range(count):
        pair = floor.candidates[slot]
        if _is_new_operation(floor, slot):
            soonest = now
            if shop.operations[pair.operation].steps_left > 1:
                soonest, step = math.inf, shop.operations[pair.operation + 1]
                for option in range(step.first_option, step.first_option + step.flexibility):
                    soonest = min(soonest, free_at(floor.machines[shop.options[option].machine], now))
        pair.next_free = soonest - now


@inline
def _rank_in_queues(shop: Layout, floor: Floor, count: int) -> None:
    for slot in range(count):
        pair = floor.candidates[slot]
        weight, shorter, delayed = shop.jobs[pair.job].weight, 0.0, 0.0
        other = floor.machines[pair.machine].head
        while other != NONE:
            booking = floor.bookings[other]
            other_weight = shop.jobs[shop.operations[other].job].weight
            shorter += booking.time if booking.time * weight < pair.time * other_weight else 0.0
            delayed += other_weight if booking.time * weight > pair.time * other_weight else 0.0
            other = booking.behind
        pair.shorter, pair.delayed = shorter, delayed
