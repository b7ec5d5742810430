"""A baseline genetic algorithm."""

import numpy as np

from gprules._runtime.run import Run, require_count
from gprules.metaheuristics.encoding.genome import PALLET
from gprules.metaheuristics.encoding.operators import POX, REASSIGN, SWAP, UNIFORM
from gprules.metaheuristics.encoding.toolbox import Toolbox, fittest
from gprules.metaheuristics.search import Search, require_share
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, supports

SURVIVORS = 2


@supports(*PAPER_FEATURES)
def ga(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    population: int = 100,
    crossover: float = 0.7,
    mutation: float = 0.3,
) -> Result:
    """Tournaments, POX and uniform crossover, swaps and reassignments. An iteration is a generation."""
    require_count("population", population, least=2)
    require_share("crossover", crossover)
    require_share("mutation", mutation)
    search = Search(shop, objective, run)
    tools, rng = Toolbox(search, run, "evolution"), search.rng
    layers = [layer for layer in tools.layers if layer <= PALLET]
    genomes, values = tools.first_population(population)
    while tools.next_iteration():
        one, other = rng.integers(len(genomes), size=(2, population))
        children = genomes[np.where(values[one] <= values[other], one, other)]
        pairs = rng.binomial(population // 2, crossover)
        tools.cross(children[:pairs], children[pairs : 2 * pairs], POX)
        for layer in layers:
            tools.cross(children[:pairs], children[pairs : 2 * pairs], UNIFORM, layer)
        chosen = rng.random(population) < mutation
        mutants = children[chosen]
        tools.mutate(mutants, SWAP)
        for layer in layers:
            tools.mutate(mutants, REASSIGN, layer)
        children[chosen] = mutants
        survivors = fittest(SURVIVORS, (genomes, values))
        genomes, values = fittest(population, (children, tools.values(children)), survivors)
    return search.result()
