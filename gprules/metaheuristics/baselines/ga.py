"""A baseline genetic algorithm."""

import numpy as np

from gprules._runtime.kinds import Share
from gprules._runtime.run import Run
from gprules._runtime.validation import validated
from gprules.metaheuristics.encoding.operators import POX, REASSIGN, SWAP, UNIFORM
from gprules.metaheuristics.encoding.toolbox import Toolbox, fittest
from gprules.metaheuristics.search import PopulationSize, Search
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, PLANT_FEATURES, supports
from gprules.timing.builder.genome import PALLET

SURVIVORS = 2


@supports(*PAPER_FEATURES, *PLANT_FEATURES)
@validated
def ga(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    population: PopulationSize = 100,
    crossover: Share = 0.7,
    mutation: Share = 0.3,
) -> Result:
    """Tournaments, POX and uniform crossover, swaps and reassignments. An iteration is a generation."""
    search = Search(shop, objective, run)
    tools, rng = Toolbox(search, run, "evolution"), search.rng
    population = tools.affordable(population)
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
        offspring = children, tools.values(children)
        if not tools.out_of_time:
            genomes, values = fittest(population, offspring, fittest(SURVIVORS, (genomes, values)))
    return search.result()
