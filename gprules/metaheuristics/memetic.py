"""Tabu searches in a population: each child lies between two parents, and is then searched from.

Survivors must keep a distance from each other that shrinks to nothing as the run ends, as in Constantino
and Segura (2022), so the population converges when the time is up, however much of it there is.
"""

import math
from typing import NamedTuple

import numpy as np

from gprules import clock
from gprules.metaheuristics.genome import MACHINE, ORDER, Genome, ranks
from gprules.metaheuristics.search import Pace, Search
from gprules.metaheuristics.tabu_walk import TabuWalk
from gprules.pool import open_pool
from gprules.run import Run

M = dict(L=15, pop=0.5, dist=0.3, cross=0, share=0.5, thr=300)


class Member(NamedTuple):
    """`before` is each operation's predecessor on its machine."""

    value: float
    genome: Genome
    before: np.ndarray


class _Task(NamedTuple):
    start: Genome
    steps: int
    rng: np.random.Generator


def evolve(search: Search, run: Run, starts: list[Genome], is_exact: bool = True) -> list[Member]:
    """Search until the run is over, and return the last population, best first. An iteration is one move.

    Unless `is_exact`, the graph leaves out a feature, and its values are no more than a guide.
    """
    rng, operations = search.rng, search.shop.num_operations
    budget = _budget(search, run, starts[0])
    size, steps = _plan(budget, operations, run.workers if run.time_limit else 1)
    mixes = budget > M["thr"] * operations
    children = [starts[index] if index < len(starts) else _shuffled(starts[0], rng) for index in range(size)]
    children = children if mixes else [starts[0]] * size
    population: list[Member] = []
    used, spread = 0, 0.0
    with open_pool(run.workers) as pool:
        shared = pool.share((search, run, Pace()))
        while True:
            tasks = []
            for child, stream in zip(children, rng.spawn(size), strict=True):
                tasks.append(_Task(child, min(steps, (run.iterations or used + steps) - used), stream))
                used += tasks[-1].steps
            for member in pool.map(_improve, shared, [task for task in tasks if task.steps]):
                population.append(member)
                if is_exact:
                    search.offer(member.genome, member.value, False, "tabu search", used)
                if member.value <= search.goal:
                    return [member]
            if len(population) == size:
                spread = M["dist"] * float(
                    np.mean([_distance(population[0], other) for other in population[1:]])
                )
            population = _survivors(population, size, spread * (1 - run.done(used)))
            if search.over(run, used):
                return sorted(population, key=lambda member: member.value)
            children = _children(population, rng) if mixes else [population[0].genome] * size


def _budget(search: Search, run: Run, start: Genome) -> float:
    """About how many moves the run has room for."""
    if run.time_limit is None:
        return run.iterations or 1
    walk, moves = TabuWalk(search.problem, start, search.rng), 0
    walk.advance(1, -1.0)
    started = clock.now()
    while not moves or clock.now() - started < min(0.02, 0.01 * run.time_limit):
        walk.advance(moves // 4 + 1, -math.inf)
        moves += moves // 4 + 1
    budget = moves / max(clock.now() - started, 1e-6) * run.remaining * run.workers
    return min(budget, run.iterations or budget)


def _plan(budget: float, operations: int, workers: int) -> tuple[int, int]:
    """The size of the population, and the moves of each search."""
    steps = M["L"] * operations * max(1.0, budget / (2000 * operations)) ** 0.33
    size = min(40, max(2, round(M["pop"] * math.sqrt(budget / steps))))
    size = max(2, workers * max(1, round(size / workers)))
    return size, max(1, int(min(steps, max(budget / (12 * size), min(100, budget / size)))))


def _improve(shared: tuple[Search, Run, Pace], task: _Task) -> Member:
    search, run, pace = shared
    walk, left = TabuWalk(search.problem, task.start, task.rng), task.steps
    while True:
        taken, value = pace.timed(lambda steps: walk.advance(steps, search.goal), left)
        left -= taken
        if not left or value <= search.goal or search.over(run):
            return _member(search, value, walk.best)


def _member(search: Search, value: float, genome: Genome) -> Member:
    shop = search.shop
    machine = shop.option_machine[shop.first_option[:-1] + genome[MACHINE]]
    by_machine = np.lexsort((ranks(genome), machine))
    before = np.empty_like(by_machine)
    before[by_machine] = np.roll(by_machine, 1)
    return Member(value, genome, before)


def _shuffled(genome: Genome, rng: np.random.Generator) -> Genome:
    shuffled = genome.copy()
    rng.shuffle(shuffled[ORDER])
    return shuffled


def _distance(one: Member, other: Member) -> int:
    return int(
        np.count_nonzero((one.before != other.before) | (one.genome[MACHINE] != other.genome[MACHINE]))
    )


def _survivors(members: list[Member], size: int, least_distance: float) -> list[Member]:
    """The best of those that are far enough from all chosen so far, or else the furthest. The young win ties."""
    rest = sorted(reversed(members), key=lambda member: member.value)
    chosen, nearest = [], [math.inf] * len(rest)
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
    return [
        _between(member.genome, population[mate].genome, rng)
        for member, mate in zip(population, mates, strict=True)
    ]


def _between(parent: Genome, mate: Genome, rng: np.random.Generator) -> Genome:
    """A genome part of the way from the parent to its mate. It keeps every order on which they agree."""
    own, other, share = ranks(parent), ranks(mate), M["share"] * rng.uniform(0.5, 1)
    cross = M["cross"] if M["cross"] < 3 else rng.integers(3)
    if cross == 0:
        key, from_mate = (1 - share) * own + share * other, rng.random(len(own)) < share
    elif cross == 1:
        cut = rng.uniform(0.2, 0.8) * len(own)
        from_mate = own >= cut
        key = np.where(from_mate, other + len(own), own)
    else:
        job = parent[ORDER][own]
        from_mate = (rng.random(job[-1] + 1) < share)[job]
        key = np.where(from_mate, other, own)
    child = parent.copy()
    child[ORDER] = parent[ORDER][own[np.argsort(key, kind="stable")]]
    child[MACHINE, from_mate] = mate[MACHINE, from_mate]
    return child
