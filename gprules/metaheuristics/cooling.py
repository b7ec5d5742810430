"""Annealing walks side by side. They cool together as the run goes on, and the worst gives way to the best."""

import math
from typing import NamedTuple

from gprules import clock
from gprules.metaheuristics.energy import weigh
from gprules.metaheuristics.genome import Genome
from gprules.metaheuristics.list_walk import ListWalk
from gprules.metaheuristics.pallet_walk import PalletWalk
from gprules.metaheuristics.search import Pace, Search
from gprules.pool import open_pool
from gprules.run import Run

Walk = ListWalk | PalletWalk
ROUNDS = 40
C = dict(T0=0.08, T1=0.01, enough=100, alpha=0.5)


class _Round(NamedTuple):
    """One walk's work in a round: until it has taken its steps, or until the run is this far done."""

    walk: Walk
    temperature: float
    steps: int
    seconds: float


def anneal(search: Search, run: Run, starts: list[Genome]) -> None:
    """Search until the run is over. An iteration is one move that is tried."""
    problem, operations = search.problem, search.shop.num_operations
    kind = PalletWalk if search.shop.pallets else ListWalk
    pace = Pace()
    budget = _budget(run, kind(problem, starts[0], search.rng), pace)
    size = _walks(budget, operations, run.workers if run.time_limit else 0)
    walks = [
        kind(problem, starts[index % len(starts)], rng) for index, rng in enumerate(search.rng.spawn(size))
    ]
    hottest, coldest = _temperatures(search, budget / size)
    rounds = (
        max(1, min(ROUNDS, int(budget / size / 100)))
        if run.time_limit is None
        else max(ROUNDS, int(2 * run.time_limit))
    )
    used = 0
    with open_pool(run.workers) as pool:
        shared = pool.share((search, run, pace))
        while not search.over(run, used):
            temperature = hottest * (coldest / hottest) ** run.done(used)
            steps = (
                math.ceil(min(run.iterations / rounds, run.iterations - used) / size)
                if run.iterations
                else 2**62
            )
            seconds = run.time_limit / rounds / math.ceil(size / run.workers) if run.time_limit else math.inf
            tasks = [_Round(walk, temperature, steps, seconds) for walk in walks]
            used += size * steps if run.iterations else 0
            for walk, value in zip(walks, pool.map(_advance, shared, tasks), strict=True):
                search.offer(walk.best, value, walk.fills_gaps, "annealing", used)
            walks.sort(key=lambda walk: walk.energy)
            for index in range(math.ceil(size / 8) if size > 1 else 0):
                if search.rng.random() < size / 8:
                    walks[-1 - index] = kind(problem, walks[index].current, search.rng.spawn(1)[0])


def _advance(shared: tuple[Search, Run, Pace], task: _Round) -> float:
    search, run, pace = shared
    left, until = task.steps, clock.now() + task.seconds
    while True:
        taken, value = pace.timed(lambda steps: task.walk.advance(steps, task.temperature, search.goal), left)
        left -= taken
        if not left or value <= search.goal or search.over(run) or clock.now() >= until:
            return value


def _budget(run: Run, walk: Walk, pace: Pace) -> float:
    """About how many moves the run has room for."""
    if run.time_limit is None:
        return run.iterations or 1
    walk.advance(1, 1e-9, -1.0)
    moves, started = 0, clock.now()
    while not moves or clock.now() - started < min(0.02, 0.01 * run.time_limit):
        moves += pace.timed(lambda steps: walk.advance(steps, 1e-9, -1.0), 2**62)[0]
    budget = moves / max(clock.now() - started, 1e-6) * run.remaining * run.workers
    return min(budget, run.iterations or budget)


def _walks(budget: float, operations: int, workers: int) -> int:
    """More walks pay once each has had enough moves."""
    size = min(32, max(1, round(math.sqrt(budget / (C["enough"] * operations**2)))))
    return workers * max(1, round(size / workers)) if workers else max(2, size)


def _temperatures(search: Search, moves: float) -> tuple[float, float]:
    """With few moves for its size a shop is kept cool, as it could not recover from heat."""
    operations = search.shop.num_operations
    scale = float(weigh(search.problem)["unit"][0])
    if search.objective.total != "max":
        scale *= 4 / search.shop.num_jobs
    scale *= min(
        2.0,
        (moves / (10 * operations**2)) ** 0.25
        if moves > 10 * operations**2
        else (moves / (10 * operations**2)) ** C["alpha"],
    )
    scale = max(scale, 1e-12)
    return C["T0"] * scale, C["T1"] * scale
