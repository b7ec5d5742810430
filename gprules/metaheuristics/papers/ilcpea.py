"""ILCPEA (Cheng, Zhang, Meng et al.): evolution with three ways to assign crews, local search, then CP."""

from collections.abc import Callable

import numpy as np

from gprules._runtime import clock
from gprules._runtime.kinds import Share, Whole
from gprules._runtime.run import Run
from gprules._runtime.validation import validated
from gprules.errors import InputError
from gprules.metaheuristics.encoding.operators import MUTATIONS, POX, REASSIGN, SWAP, UNIFORM
from gprules.metaheuristics.encoding.toolbox import Toolbox, fittest
from gprules.metaheuristics.search import PopulationSize, Search
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import SETUP
from gprules.shop.support import PAPER_FEATURES, supports
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import (
    CREW,
    FREE,
    LOAD_STATION,
    MACHINE,
    Genome,
    Genomes,
    random_genomes,
    ranks,
)
from gprules.timing.builder.timeline import KINDS, Timeline

# Rewrites a genome's crews, and its order as far as each machine's stays the same. The timeline is for
# its own use.
CrewDecoder = Callable[[ShopArrays, Timeline, Genome], object]


@supports(*PAPER_FEATURES)
@validated
def ilcpea(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    decoder: CrewDecoder | None = None,
    population: PopulationSize = 300,
    crossover: Share = 0.7,
    mutation: Share = 0.1,
    elites: Whole = 20,
    basic: bool = True,
    cp_decodes: Whole = 1,
    learned: bool = True,
    cp: bool = True,
) -> Result:
    """`cp_decodes` caps the matheuristic decodings of a generation. An iteration is one generation."""
    if not (basic or learned or cp_decodes):
        raise InputError("With basic=false, learned=false and cp_decodes=0, no decoding is left.")
    search = Search(shop, objective, run)
    tools = Toolbox(search, run.stage(0.5 if cp else 1.0), "evolution", fill_gaps=False)
    if "crews" not in shop.features:
        decoder, cp_decodes = None, 0
        search.notes.append("The shop has no crews to assign, so only basic decoding was used.")
    elif learned and "pallets" in shop.features:
        decoder = None
        search.notes.append("The learned decoder does not support pallets, so it was left out.")
    hybrid = HybridDecoding(tools, basic, cp_decodes, decoder if learned else None)
    population = tools.affordable(population)
    genomes, values = _first_population(tools, population)
    while tools.next_iteration():
        children = _offspring(tools, genomes, crossover, mutation)
        offspring = children, hybrid.values(children)
        if tools.out_of_time:
            break
        genomes, values = fittest(population, offspring, (genomes, values))
        for index in range(min(elites, len(genomes))):
            if not tools.out_of_time:
                improved, value = _local_search(tools, genomes[index])
                if value < values[index]:
                    genomes[index], values[index] = improved, value
    if cp:
        search.finish_with_cp()
    return search.result()


def _first_population(tools: Toolbox, size: int) -> tuple[Genomes, Floats]:
    genomes: list[Genome] = []
    values = []
    while len(genomes) < size and not tools.out_of_time:
        genomes.append(random_genomes(tools.arrays, 1, tools.rng)[0])
        genomes[-1][LOAD_STATION:] = FREE
        values.append(tools.value(genomes[-1]))
    return np.array(genomes), np.array(values)


def _offspring(tools: Toolbox, genomes: Genomes, crossover: float, mutation: float) -> Genomes:
    rng, layers = tools.rng, [layer for layer in tools.layers if layer <= CREW]
    pairs = rng.binomial(len(genomes) // 2, crossover)
    children = genomes[rng.integers(len(genomes), size=2 * pairs + rng.binomial(len(genomes), mutation))]
    ones, others, mutants = children[:pairs], children[pairs : 2 * pairs], children[2 * pairs :]
    tools.cross(ones, others, POX)
    tools.mutate(mutants, SWAP)
    for layer in layers:
        tools.cross(ones, others, UNIFORM, layer)
        tools.mutate(mutants, REASSIGN, layer)
    return children[rng.permutation(len(children))]


class HybridDecoding:
    """Each decoding has an equal share of the offspring, and writes the crews it chooses to their genes."""

    def __init__(self, tools: Toolbox, basic: bool, cp_decodes: int, learned: CrewDecoder | None) -> None:
        self.tools, self.learned, self.cp_decodes = tools, learned, cp_decodes
        self.shares = max(1, basic + (cp_decodes > 0) + (learned is not None))
        self.seconds_in_cp = 0.0

    def values(self, genomes: Genomes) -> Floats:
        share = len(genomes) // self.shares
        for index in range(len(genomes) - share, len(genomes)):
            if self.learned and not self.tools.out_of_time:
                self.learned(self.tools.arrays, self.tools.timeline, genomes[index])
        values = self.tools.values(genomes)
        run = self.tools.run
        for index in np.argsort(values[:share], kind="stable")[: self.cp_decodes]:
            if self.tools.out_of_time or (run.time_limit and self.seconds_in_cp > run.seconds / 2):
                break
            values[index] = self._optimize_crews(genomes[index])
        return values

    def _optimize_crews(self, genome: Genome) -> float:
        from gprules.exact.cp.scheduler import assign_crews

        search, started = self.tools.search, clock.now()
        schedule = assign_crews(search.shop, search.objective, self.tools.run, search.decoded(genome, False))
        search.offer_schedule(schedule, "matheuristic decoding")
        setups = schedule.rows(schedule.kind == SETUP)
        genome[CREW, setups.operation] = setups.resource % self.tools.counts[CREW, 0]
        self.seconds_in_cp += clock.now() - started
        return schedule.value(search.objective.name)


def _local_search(tools: Toolbox, genome: Genome) -> tuple[Genome, float]:
    """Algorithm 5: shake in one neighborhood, then descend through all four."""

    def neighbor(source: Genome, path: np.ndarray, neighborhood: int) -> Genome:
        operation, changed = int(path[tools.rng.integers(len(path))]) // KINDS, source.copy()
        anchor = operation if neighborhood == REASSIGN else int(ranks(source)[operation])
        tools.mutate(changed[None], neighborhood, MACHINE, anchor)
        return changed

    if tools.value(genome) == np.inf:
        return genome, np.inf
    genome = neighbor(
        genome, tools.critical_tasks(through_crews=False), int(tools.rng.integers(len(MUTATIONS)))
    )
    value, path, index = tools.value(genome), tools.critical_tasks(through_crews=False), 0
    while index < len(MUTATIONS) and not tools.out_of_time:
        trial = neighbor(genome, path, MUTATIONS[index])
        index += 1
        if (found := tools.value(trial)) < value:
            genome, value, path, index = trial, found, tools.critical_tasks(through_crews=False), 0
    return genome, value
