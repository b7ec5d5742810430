"""Annealing walks side by side. They cool together as the run goes on, and the worst give way to the best."""

import math
from functools import partial
from typing import NamedTuple

from gprules._runtime import clock
from gprules._runtime.executors import open_pool
from gprules._runtime.run import Run
from gprules.metaheuristics.annealing.activity_list import list_steps, schedule_of_steps
from gprules.metaheuristics.annealing.spans import working_spans
from gprules.metaheuristics.annealing.walk import AnnealingWalk
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.time_slices import Pace, room_for
from gprules.shop.schedule import Schedule

ROUNDS = 40
MOST_SECONDS_PER_ROUND = 0.5
MOST_WALKS = 32
# How many times lower the last temperature is than the first.
COOLING = 10
# In moves per squared number of operations: what a walk needs for the full heat, and to be worth a rival.
MOVES_FOR_HEAT, MOVES_FOR_RIVAL = 5, 100


class _Round(NamedTuple):
    """One walk's work in a round: until it has taken its steps, or has had its seconds."""

    walk: AnnealingWalk
    temperature: float
    steps: float
    seconds: float


def anneal(search: Search, run: Run, schedules: list[Schedule]) -> None:
    """Search until the run is over. An iteration is one move that is tried."""
    arrays, rng, pace = search.arrays, search.rng, Pace()
    new_walk = partial(AnnealingWalk, search.shop, arrays, search.costs, working_spans(arrays))
    if search.over(run):
        return
    starts = [list_steps(arrays, schedules[0])]
    if run.over():
        return
    probe = new_walk(starts[0], rng)
    budget = room_for(run, partial(probe.advance, temperature=0.0, bound=-1.0), pace)
    ample = budget / search.shop.num_operations**2
    size = _count_of_walks(ample, run)
    walks = [probe]
    for index, own in enumerate(rng.spawn(size - 1), 1):
        if run.over():
            return
        if index < len(schedules):
            starts.append(list_steps(arrays, schedules[index]))
        walks.append(new_walk(starts[index % len(starts)], own))
    # With few moves for its size a shop is kept cool, as it would not recover from the heat.
    hottest = float(probe.weights["heat"][0]) * min(1.5, math.sqrt(ample / size / MOVES_FOR_HEAT))
    seconds = min(MOST_SECONDS_PER_ROUND, run.time_limit / ROUNDS) if run.time_limit else math.inf
    used = 0
    with open_pool(run.workers) as pool:
        shared = pool.share((search, run, pace))
        while True:
            temperature, steps = hottest / COOLING ** run.done(used), math.inf
            if run.iterations:
                steps = math.ceil(min(max(run.iterations / ROUNDS, 200), run.iterations - used) / size)
                used += size * steps
            tasks = [
                _Round(walk, temperature, steps, seconds / math.ceil(size / run.workers)) for walk in walks
            ]
            for walk, value in zip(walks, pool.map(_advance, shared, tasks), strict=True):
                best = walk.best.copy() if value < search.value else walk.best
                make = partial(schedule_of_steps, search.shop, arrays, best)
                search.offer_recipe(make, value, "annealing", used)
            if search.over(run, used):
                return
            walks.sort(key=lambda walk: walk.energy)
            for index in range(min(size // 2, int(size / 8 + rng.random()))):
                walks[-1 - index] = new_walk(walks[index].current, rng.spawn(1)[0])


def _count_of_walks(ample: float, run: Run) -> int:
    """More walks pay once each has had enough moves. Without a time limit the workers must not matter."""
    size = min(MOST_WALKS, round(math.sqrt(ample / MOVES_FOR_RIVAL)))
    return run.workers * max(1, round(size / run.workers)) if run.time_limit else max(2, size)


def _advance(shared: tuple[Search, Run, Pace], task: _Round) -> float:
    search, run, pace = shared
    advance = partial(task.walk.advance, temperature=task.temperature, bound=search.goal)
    left, until = task.steps, clock.now() + task.seconds
    while True:
        taken, value = pace.timed(advance, left)
        left -= taken
        if not left or value <= search.goal or search.over(run) or clock.now() >= until:
            return value
