"""SACP (Zhou, Lv, Du et al., 2026): evolution, with mutation at critical paths and points."""

import numpy as np

from gprules._runtime.kinds import Count, Share
from gprules._runtime.run import Run
from gprules._runtime.validation import validated
from gprules.metaheuristics.encoding.operators import INSERT, POX, SWAP, UNIFORM
from gprules.metaheuristics.encoding.toolbox import Toolbox
from gprules.metaheuristics.search import PopulationSize, Search
from gprules.shop.arrays import Floats, Ints
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, supports
from gprules.timing.builder.genome import (
    FREE,
    LOAD_STATION,
    MACHINE,
    ORDER,
    PALLET,
    UNLOAD_STATION,
    Genome,
    Genomes,
    ranks,
)
from gprules.timing.builder.timeline import KINDS, placed_tasks

# From the paper's Table X.
MATES = (0.6, 0.2, 0.2)
MUTATION_TRIES = 5
ACCEPTABLE = 1.2
AWARD = 0.01

CRITICAL_POINTS, REST_OF_PATH, ANY_FOUR = range(3)
STATIONS = [LOAD_STATION, UNLOAD_STATION]

Population = tuple[Genomes, Floats]


@supports(*PAPER_FEATURES)
@validated
def sacp(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    critical_mutation: bool = True,
    order_operators: bool = True,
    station_genes: bool = False,
    small_steps: bool = True,
    population: PopulationSize = 100,
    crossover: Share = 0.7,
    mutation: Share = 0.3,
    elites: Count = 20,
    patience: Count | None = None,
) -> Result:
    """The paper has station genes, no operators on the order and no small steps.

    An iteration is one generation. It also stops after `patience` generations without improvement.
    """
    search = Search(shop, objective, run)
    tools = Toolbox(search, run, "evolution")
    variation = Variation(tools, critical_mutation, order_operators, station_genes, small_steps)
    population = tools.affordable(population)
    genomes, values = variation.first_population(population)
    if tools.out_of_time:
        return search.result()
    elite, stale = fittest_distinct(elites, (genomes, values)), 0
    while stale != patience and tools.next_iteration():
        best = search.value
        children = variation.children(genomes, elite[0], crossover)
        offspring = [(children, tools.values(children))]
        for index in tools.rng.integers(
            len(genomes) + len(children), size=tools.rng.binomial(population, mutation)
        ):
            if not tools.out_of_time:
                offspring.append(
                    variation.mutant(
                        genomes[index] if index < len(genomes) else children[index - len(genomes)]
                    )
                )
        if tools.out_of_time:
            break
        genomes, values = fittest_distinct(population, *offspring, (genomes, values))
        elite = fittest_distinct(elites, (genomes, values), elite)
        stale = 0 if search.value < best else stale + 1
    return search.result()


def fittest_distinct(size: int, *groups: Population) -> Population:
    """Ranking selection. Of those with the same machines, pallets and value, only the first is kept."""
    genomes, values = (np.concatenate(part) for part in zip(*groups, strict=True))
    kept: dict[tuple[float, bytes, bytes], int] = {}
    for index in np.argsort(values, kind="stable").tolist():
        kept.setdefault(
            (values[index], genomes[index, MACHINE].tobytes(), genomes[index, PALLET].tobytes()), index
        )
        if len(kept) == size:
            break
    return genomes[list(kept.values())], values[list(kept.values())]


def critical_points(tools: Toolbox, path: np.ndarray) -> np.ndarray:
    """Whether each task of the path is one at whose end several others start."""
    tasks, placed = tools.timeline.tasks, placed_tasks(tools.timeline)
    starts, ends = np.sort(tasks["start"][placed]), tasks["end"][path]
    return np.searchsorted(starts, ends, "right") - np.searchsorted(starts, ends, "left") > 1


class Variation:
    """Crossover, mutation and the feasibility correction. `weights` are those of the mutation operators."""

    def __init__(
        self,
        tools: Toolbox,
        critical_mutation: bool,
        order_operators: bool,
        station_genes: bool,
        small_steps: bool,
    ) -> None:
        self.tools, self.rng = tools, tools.rng
        self.order_operators, self.station_genes = order_operators, station_genes
        self.small_steps = small_steps
        self.weights = np.array([critical_mutation, critical_mutation, True], dtype=float)
        self.resources = [layer for layer in tools.layers if layer in (MACHINE, PALLET)]

    def first_population(self, size: int) -> Population:
        genomes, values = self.tools.first_population(size, grouped=not self.order_operators)
        if self.station_genes != self.order_operators:
            return genomes, values
        # With one departure only, grouping and station genes do not come together.
        drawn = self.rng.integers(self.tools.search.shop.stations, size=genomes[:, STATIONS].shape)
        genomes[:, STATIONS] = drawn if self.station_genes else FREE
        return genomes, self.tools.values(genomes)

    def correct(self, genome: Genome, operations: Ints) -> None:
        """New stations, and without operators on the order new places, for the jobs of these operations."""
        if self.order_operators and not self.station_genes:
            return
        shop, order = self.tools.search.shop, genome[ORDER].copy()
        changed = np.zeros(shop.num_jobs, dtype=bool)
        changed[shop.operation_job[operations]] = True
        self.tools.regroup(genome, changed)
        if self.order_operators:
            genome[ORDER] = order
        if not self.station_genes:
            genome[STATIONS] = FREE

    def children(self, genomes: Genomes, elite: Genomes, share: float) -> Genomes:
        """Rule 8 on machines and pallets, with a mate from the population, from the elite, or the best."""
        rng, tools = self.rng, self.tools
        ones = genomes[rng.random(len(genomes)) < share]
        pools = [(genomes, elite, elite[:1])[pool] for pool in rng.choice(3, size=len(ones), p=MATES)]
        children = np.array([*ones, *(pool[rng.integers(len(pool))] for pool in pools)], dtype=np.int32)
        children = children.reshape(-1, *genomes.shape[1:])
        pallets = children[:, PALLET].copy()
        for layer in self.resources:
            tools.cross(children[: len(ones)], children[len(ones) :], UNIFORM, layer)
        if self.order_operators:
            tools.cross(children[: len(ones)], children[len(ones) :], POX)
            if not self.station_genes:
                return children
        for index, child in enumerate(children):
            if tools.out_of_time:
                return children[:index]
            self.correct(child, np.flatnonzero(child[PALLET] != pallets[index]))
        return children

    def mutant(self, genome: Genome) -> Population:
        """Mutate until the result is within the acceptable range, which raises its operator's weight."""
        tools, rng = self.tools, self.rng
        limit, none = ACCEPTABLE * tools.value(genome), (genome[None][:0], np.zeros(0))
        if limit == np.inf:
            return none
        path = tools.critical_tasks()
        is_point = critical_points(tools, path)
        targets = path[is_point] // KINDS, path[~is_point] // KINDS
        for _ in range(MUTATION_TRIES):
            operator = int(np.searchsorted(self.weights.cumsum(), rng.random() * self.weights.sum(), "right"))
            operations = rng.integers(genome.shape[1], size=4) if operator == ANY_FOUR else targets[operator]
            mutant = self._changed(genome, operations) if len(operations) else genome
            if not np.array_equal(mutant, genome) and (value := tools.value(mutant)) <= limit:
                self.weights[operator] += AWARD
                return mutant[None], np.array([value])
        return none

    def _changed(self, genome: Genome, operations: Ints) -> Genome:
        """With the machines or the pallets of these operations drawn again, or with one of them moved."""
        rng, mutant = self.rng, genome.copy()
        layers = (*self.resources, ORDER) if self.order_operators else (MACHINE, PALLET)
        layer = layers[int(rng.random() * len(layers))]
        if self.small_steps or layer == ORDER:
            operations = operations[int(rng.random() * len(operations)) :][:1]
        if layer == ORDER:
            place = ranks(genome)[operations[0]]
            self.tools.mutate(mutant[None], SWAP if rng.random() < 0.5 else INSERT, anchor=int(place))
            return mutant
        mutant[layer, operations] = rng.random(len(operations)) * self.tools.counts[layer, operations]
        if layer == PALLET:
            self.correct(mutant, operations)
        return mutant
