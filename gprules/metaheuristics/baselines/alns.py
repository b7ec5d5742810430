"""Baseline adaptive large neighborhood search: take some operations out, and put them back."""

import numpy as np

from gprules._runtime.run import Run
from gprules.metaheuristics.baselines.sa import Thermometer
from gprules.metaheuristics.encoding.toolbox import Toolbox
from gprules.metaheuristics.search import Search
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import PROCESS
from gprules.shop.support import PAPER_FEATURES, PLANT_FEATURES, supports
from gprules.timing.builder.genome import FREE, MACHINE, ORDER, PALLET, Genome, order_by, ranks
from gprules.timing.builder.timeline import KINDS

MOST_REMOVED = 6
# What the two operators earn for a new best, an improvement, an accepted result and a rejected one.
REWARDS = (30.0, 10.0, 1.0, 0.5)
DECAY = 0.98


@supports(*PAPER_FEATURES, *PLANT_FEATURES)
def alns(shop: Shop, objective: Objective, run: Run) -> Result:
    """An iteration is one removal and one repair."""
    search = Search(shop, objective, run)
    tools = Toolbox(search, run, "large neighborhood search")
    thermometer = Thermometer(tools)
    removals, repairs = (
        (_at_random, _critical, _of_one_job, _in_a_row),
        (_anywhere, _greedily, _best_of_three),
    )
    removal_weights, repair_weights = np.ones(len(removals)), np.ones(len(repairs))
    current = tools.by_rules(tools.random(1)[0])
    value = tools.value(current)
    while tools.next_iteration():
        removal, repair, best = _spin(tools, removal_weights), _spin(tools, repair_weights), search.value
        removed = removals[removal](tools, current, int(search.rng.integers(1, MOST_REMOVED + 1)))
        trial, found = repairs[repair](tools, current, removed)
        accepted = thermometer.accepts(found - value)
        reward = REWARDS[(found < best, found < value, accepted, True).index(True)]
        removal_weights[removal] = DECAY * removal_weights[removal] + (1 - DECAY) * reward
        repair_weights[repair] = DECAY * repair_weights[repair] + (1 - DECAY) * reward
        if accepted:
            current, value = trial, found
    return search.result()


def _spin(tools: Toolbox, weights: np.ndarray) -> int:
    return int(np.searchsorted(weights.cumsum(), tools.rng.random() * weights.sum()))


def _at_random(tools: Toolbox, genome: Genome, count: int) -> np.ndarray:
    return tools.rng.integers(genome.shape[1], size=count)


def _critical(tools: Toolbox, genome: Genome, count: int) -> np.ndarray:
    tools.value(genome)
    path = tools.critical_tasks()
    return path[tools.rng.integers(len(path), size=count)] // KINDS


def _of_one_job(tools: Toolbox, genome: Genome, count: int) -> np.ndarray:
    shop, first = tools.search.shop, int(tools.rng.integers(genome.shape[1]))
    return np.arange(first, min(first + count, shop.first_operation[shop.operation_job[first] + 1]))


def _in_a_row(tools: Toolbox, genome: Genome, count: int) -> np.ndarray:
    first = int(tools.rng.integers(genome.shape[1]))
    return np.argsort(ranks(genome))[first : first + count]


def _reinserted(tools: Toolbox, genome: Genome, removed: np.ndarray) -> Genome:
    """The operations go back near where they were, and perhaps on other pallets."""
    rng, shop = tools.rng, tools.search.shop
    trial, place = genome.copy(), ranks(genome).astype(float)
    place[removed] += rng.normal(0, shop.num_jobs, len(removed))
    trial[ORDER] = order_by(tools.arrays, place)
    if PALLET in tools.layers and rng.random() < 0.5:
        trial[PALLET, removed] = rng.integers(tools.counts[PALLET, removed])
    return trial


def _anywhere(tools: Toolbox, genome: Genome, removed: np.ndarray) -> tuple[Genome, float]:
    trial = _reinserted(tools, genome, removed)
    trial[MACHINE, removed] = tools.rng.integers(tools.counts[MACHINE, removed])
    return trial, tools.value(trial)


def _greedily(tools: Toolbox, genome: Genome, removed: np.ndarray) -> tuple[Genome, float]:
    """The builder gives each operation the machine on which it ends soonest."""
    trial = _reinserted(tools, genome, removed)
    trial[MACHINE, removed] = FREE
    value = tools.value(trial)
    chosen = tools.timeline.tasks["option"][KINDS * removed + PROCESS]
    trial[MACHINE, removed] = chosen - tools.search.shop.first_option[removed]
    return trial, value


def _best_of_three(tools: Toolbox, genome: Genome, removed: np.ndarray) -> tuple[Genome, float]:
    tries = (_greedily(tools, genome, removed) for number in range(3) if not (number and tools.out_of_time))
    return min(tries, key=lambda repaired: repaired[1])
