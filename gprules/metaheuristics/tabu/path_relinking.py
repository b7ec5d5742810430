"""Tabu searches in a population: each child lies between two parents, and is then searched from.

Survivors must keep a distance from each other that shrinks to nothing as the run ends, so the population
converges when the time is up, however much of it there is.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gprules._runtime.executors import open_pool
from gprules._runtime.run import Run
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.tabu.walk import TabuWalk
from gprules.metaheuristics.time_slices import Pace, room_for
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule
from gprules.timing.builder.genome import MACHINE, ORDER, Genome, encode, ranks

# In moves per operation: the shortest search from a child, and the least budget for which mating pays.
SEARCH_LENGTH = 8
LEAST_FOR_MATING = 300
LEAST_GENERATIONS = 12
LARGEST_POPULATION = 40
# The first distance between survivors, as a share of that in the first generation.
SPREAD = 0.2


@dataclass(frozen=True)
class Member:
    shop: Shop
    value: float
    genome: Genome

    @cached_property
    def before(self) -> np.ndarray:
        """Each operation's predecessor on its machine."""
        machine = self.shop.option_machine[self.shop.first_option[:-1] + self.genome[MACHINE]]
        by_machine = np.lexsort((ranks(self.genome), machine))
        before = np.empty_like(by_machine)
        before[by_machine] = np.roll(by_machine, 1)
        return before


class _Descent(NamedTuple):
    start: Genome
    steps: int
    rng: np.random.Generator


def evolve(search: Search, run: Run, schedules: list[Schedule], is_exact: bool = True) -> list[Member]:
    """Search until the run is over, and return the last population, best first. An iteration is one move.

    Unless `is_exact`, the graph leaves out a feature, and its values are no more than a guide.
    """
    rng, operations, pace = search.rng, search.shop.num_operations, Pace()
    starts = [encode(search.arrays, schedules[0])]
    if run.over():
        return []
    budget = room_for(
        run, partial(TabuWalk(search.arrays, search.costs, starts[0], rng).advance, bound=-math.inf), pace
    )
    size, steps = _plan(budget, operations, run.workers if run.time_limit else 1)
    mates = budget > LEAST_FOR_MATING * operations
    children = starts * size
    if mates:
        starts += [encode(search.arrays, schedule) for schedule in schedules[1:size]]
        children = starts + [_shuffled(starts[0], rng) for _ in range(size - len(starts))]
    population: list[Member] = []
    used, spread = 0, 0.0
    with open_pool(run.workers) as pool:
        shared = pool.share((search, run, pace))
        while True:
            tasks = []
            for child, own in zip(children, rng.spawn(size), strict=True):
                tasks.append(_Descent(child, min(steps, (run.iterations or used + steps) - used), own))
                used += tasks[-1].steps
            for member in pool.map(_improve, shared, [task for task in tasks if task.steps]):
                if member is None:
                    continue
                population.append(member)
                if is_exact:
                    search.offer(member.genome, member.value, False, "tabu search", used)
                else:
                    run.report(search.value, "tabu search on a relaxation")
                if member.value <= search.goal:
                    return [member]
                if run.over():
                    break
            if search.over(run, used):
                return sorted(population, key=lambda member: member.value)[:size]
            if len(population) == size:
                spread = SPREAD * sum(_distance(population[0], other) for other in population) / (size - 1)
            population = _survivors(population, size, spread * (1 - run.done(used)))
            children = _children(population, rng) if mates else [population[0].genome] * size


def _plan(budget: float, operations: int, workers: int) -> tuple[int, int]:
    """The size of the population, and the moves of each search. Both grow with the budget."""
    steps = SEARCH_LENGTH * operations * max(1.0, budget / (2000 * operations)) ** (1 / 3)
    size = min(LARGEST_POPULATION, math.sqrt(budget / steps) / 2)
    size = max(2, workers * max(1, round(size / workers)))
    most = max(budget / (LEAST_GENERATIONS * size), min(100, budget / size))
    return size, max(1, int(min(steps, most)))


def _improve(shared: tuple[Search, Run, Pace], task: _Descent) -> Member | None:
    search, run, pace = shared
    if run.over():
        return None
    walk, left = TabuWalk(search.arrays, search.costs, task.start, task.rng), task.steps
    while True:
        taken, value = pace.timed(partial(walk.advance, bound=search.goal), left)
        left -= taken
        if not left or value <= search.goal or search.over(run):
            return Member(search.shop, value, walk.best)


def _shuffled(genome: Genome, rng: np.random.Generator) -> Genome:
    shuffled = genome.copy()
    rng.shuffle(shuffled[ORDER])
    return shuffled


def _distance(one: Member, other: Member) -> int:
    differs = (one.before != other.before) | (one.genome[MACHINE] != other.genome[MACHINE])
    return int(np.count_nonzero(differs))


def _survivors(members: list[Member], size: int, least_distance: float) -> list[Member]:
    """The best that are far enough from all chosen so far, or else the furthest. The young win ties."""
    rest = sorted(members, key=lambda member: member.value, reverse=True)[::-1]
    chosen: list[Member] = []
    nearest = [math.inf] * len(rest)
    while rest and len(chosen) < size:
        far = (index for index, distance in enumerate(nearest) if distance > least_distance)
        index = next(far, nearest.index(max(nearest)))
        chosen.append(rest.pop(index))
        del nearest[index]
        nearest = [min(old, _distance(chosen[-1], member)) for old, member in zip(nearest, rest, strict=True)]
    return chosen


def _children(population: list[Member], rng: np.random.Generator) -> list[Genome]:
    size = len(population)
    mates = (np.arange(size) + rng.integers(1, size, size)) % size
    return [_between(population[own].genome, population[mate].genome, rng) for own, mate in enumerate(mates)]


def _between(parent: Genome, mate: Genome, rng: np.random.Generator) -> Genome:
    """A genome on the path from the parent to its mate. It keeps every order on which the two agree."""
    own, other = ranks(parent), ranks(mate)
    if rng.random() < 0.5:  # Every operation goes part of the way.
        share = rng.uniform(0.25, 0.5)
        key, from_mate = (1 - share) * own + share * other, rng.random(len(own)) < share
    else:  # The parent's beginning gets the mate's ending.
        from_mate = own >= rng.uniform(0.2, 0.8) * len(own)
        key = np.where(from_mate, other + len(own), own)
    child = parent.copy()
    child[ORDER] = parent[ORDER][own[np.argsort(key, kind="stable")]]
    child[MACHINE, from_mate] = mate[MACHINE, from_mate]
    return child
