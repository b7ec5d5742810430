"""C-VNS-CP (Wu, Yang, Meng et al., 2025): two variable neighborhood searches that cooperate, then CP."""

import numpy as np

from gprules._runtime.kinds import Count
from gprules._runtime.run import Run
from gprules._runtime.validation import validated
from gprules.metaheuristics.encoding.operators import CROSSOVERS, MUTATIONS
from gprules.metaheuristics.encoding.toolbox import Toolbox, fittest
from gprules.metaheuristics.search import Search
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, supports
from gprules.timing.builder.genome import MACHINE, PALLET, Genomes

RANDOM_STARTS = 3000


@supports(*PAPER_FEATURES)
@validated
def cvns_cp(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    cooperative: bool = True,
    restarts: bool = True,
    cp: bool = True,
    neighbors: Count = 8,
    patience: Count = 400,
) -> Result:
    """`neighbors` is the paper's SN and `patience` its RN. An iteration is one shake and its local search."""
    search = Search(shop, objective, run)
    tools = Toolbox(search, run.stage(0.5 if cp else 1.0), "variable neighborhood search")
    neighborhoods = [*MUTATIONS, *(CROSSOVERS if cooperative else ())]
    solutions, values = _best_of_random(tools, 2 if cooperative else 1)
    stale = 0
    while tools.next_iteration():
        stale = 0 if _shake_and_search(tools, solutions, values, neighborhoods, neighbors) else stale + 1
        if restarts and stale > patience:
            worst, stale = [values.argmax()], 0
            solutions[worst], values[worst] = _best_of_random(tools, 1)
    if cp:
        search.finish_with_cp()
    return search.result()


def _best_of_random(tools: Toolbox, count: int) -> tuple[Genomes, Floats]:
    batch = max(2, min(100, 20_000 // tools.search.shop.num_operations))
    best = tools.random(0), np.zeros(0)
    for made in range(0, RANDOM_STARTS, batch):
        genomes = tools.random(max(count, min(batch, RANDOM_STARTS - made)))
        best = fittest(count, best, (genomes, tools.values(genomes)))
        if tools.out_of_time:
            break
    return best


def _neighbors(tools: Toolbox, solutions: Genomes, neighborhood: int, count: int) -> Genomes:
    """`count` neighbors of the first solution, then as many of the second."""
    neighbors = np.repeat(solutions, count, axis=0)
    layer = PALLET if PALLET in tools.layers and tools.rng.random() < 0.5 else MACHINE
    if neighborhood in MUTATIONS:
        tools.mutate(neighbors, neighborhood, layer)
    else:
        tools.cross(neighbors[:count], neighbors[count:], neighborhood, layer)
    return neighbors


def _shake_and_search(
    tools: Toolbox, solutions: Genomes, values: Floats, neighborhoods: list[int], count: int
) -> bool:
    """Steps 3 and 4: descend from a shaken pair. Returns whether either solution became better."""
    shaken = _neighbors(tools, solutions, neighborhoods[tools.rng.integers(len(neighborhoods))], 1)
    reached, index = tools.values(shaken), 0
    while index < len(neighborhoods) and not tools.out_of_time:
        neighbors = _neighbors(tools, shaken, neighborhoods[index], count)
        found = tools.values(neighbors).reshape(-1, count)
        index += 1
        for side, best in enumerate(found.argmin(axis=1).tolist()):
            if found[side, best] < reached[side]:
                index = 0
            # An equal neighbor is taken too: on a plateau, nothing else moves the search.
            if found[side, best] <= reached[side]:
                shaken[side], reached[side] = neighbors[side * count + best], found[side, best]
    improved, kept = bool(np.any(reached < values)), reached <= values
    solutions[kept], values[kept] = shaken[kept], reached[kept]
    return improved
