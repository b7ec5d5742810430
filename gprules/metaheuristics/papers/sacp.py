"""SACP (Zhou, Lv, Du et al., 2026): evolution, with mutation at critical paths and points."""

import numpy as np

from gprules._runtime.kinds import Count, Share
from gprules._runtime.run import Run
from gprules._runtime.validation import validated
from gprules.metaheuristics.encoding.operators import UNIFORM
from gprules.metaheuristics.encoding.toolbox import Toolbox, fittest
from gprules.metaheuristics.search import PopulationSize, Search
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, supports
from gprules.timing.builder.genome import MACHINE, PALLET, Genome, Genomes
from gprules.timing.builder.timeline import KINDS, placed_tasks

# From the paper's Table X.
MATES = (0.6, 0.2, 0.2)
MUTATION_TRIES = 5
ACCEPTABLE = 1.2
AWARD = 0.01

CRITICAL_POINTS, REST_OF_PATH, ANY_FOUR = range(3)


@supports(*PAPER_FEATURES)
@validated
def sacp(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    critical_mutation: bool = True,
    population: PopulationSize = 100,
    crossover: Share = 0.7,
    mutation: Share = 0.3,
    elites: Count = 20,
    patience: Count | None = None,
) -> Result:
    """It also stops after `patience` generations without improvement. An iteration is one generation."""
    search = Search(shop, objective, run)
    tools = Toolbox(search, run, "evolution")
    genomes, values = tools.first_population(population, grouped=True)
    elite = fittest(elites, (genomes, values))
    weights = np.array([critical_mutation, critical_mutation, True], dtype=float)
    stale = 0
    while stale != patience and tools.next_iteration():
        best = search.value
        children = _crossed(tools, genomes, elite[0], crossover)
        offspring = [(children, tools.values(children))]
        parents = np.concatenate((genomes, children))
        for index in np.flatnonzero(tools.rng.random(len(parents)) < mutation):
            if not tools.out_of_time:
                offspring.append(_mutant(tools, parents[index], weights))
        genomes, values = fittest(population, *offspring, (genomes, values))
        elite = fittest(elites, elite, *offspring)
        stale = 0 if search.value < best else stale + 1
    return search.result()


def _jobs_of(tools: Toolbox, operations: np.ndarray) -> np.ndarray:
    marked = np.zeros(tools.search.shop.num_jobs, dtype=bool)
    marked[tools.search.shop.operation_job[operations]] = True
    return marked


def _crossed(tools: Toolbox, genomes: Genomes, elite: Genomes, share: float) -> Genomes:
    """Rule 8 on machines and pallets, with a mate from the population, from the elite, or the best."""
    rng = tools.rng
    ones = genomes[rng.random(len(genomes)) < share]
    pools = [(genomes, elite, elite[:1])[pool] for pool in rng.choice(3, size=len(ones), p=MATES)]
    children = np.array([*ones, *(pool[rng.integers(len(pool))] for pool in pools)], dtype=np.int32)
    children = children.reshape(-1, *genomes.shape[1:])
    pallets = children[:, PALLET].copy()
    for layer in (MACHINE, PALLET):
        tools.cross(children[: len(ones)], children[len(ones) :], UNIFORM, layer)
    for index, child in enumerate(children):
        if tools.out_of_time:
            return children[:index]
        tools.regroup(child, _jobs_of(tools, child[PALLET] != pallets[index]))
    return children


def critical_points(tools: Toolbox, path: np.ndarray) -> np.ndarray:
    """Whether each task of the path is one at whose end several others start."""
    tasks, placed = tools.timeline.tasks, placed_tasks(tools.timeline)
    starts, ends = np.sort(tasks["start"][placed]), tasks["end"][path]
    return np.searchsorted(starts, ends, "right") - np.searchsorted(starts, ends, "left") > 1


def _mutant(tools: Toolbox, genome: Genome, weights: Floats) -> tuple[Genomes, Floats]:
    """Mutate until the result is within the acceptable range, which raises its operator's weight."""
    rng, limit = tools.rng, ACCEPTABLE * tools.value(genome)
    path = tools.critical_tasks()
    is_point = critical_points(tools, path)
    for _ in range(MUTATION_TRIES):
        operator = int(np.searchsorted(weights.cumsum(), rng.random() * weights.sum(), "right"))
        if operator == ANY_FOUR:
            operations = rng.integers(genome.shape[1], size=4)
        else:
            operations = path[is_point == (operator == CRITICAL_POINTS)] // KINDS
        mutant, layer = genome.copy(), MACHINE if rng.random() < 0.5 else PALLET
        mutant[layer, operations] = rng.integers(tools.counts[layer, operations])
        if layer == PALLET:
            tools.regroup(mutant, _jobs_of(tools, operations))
        if (value := tools.value(mutant)) <= limit:
            weights[operator] += AWARD
            break
    return mutant[None], np.array([value])
