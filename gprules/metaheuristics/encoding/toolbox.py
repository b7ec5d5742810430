"""The builder and operators with their work arrays, as the papers' algorithms call them."""

from functools import partial

import numpy as np

from gprules._jit.declare import kernel
from gprules._jit.pointers import by_reference
from gprules._jit.rng import new_stream
from gprules._runtime.halting import ends_in_time
from gprules._runtime.run import Run
from gprules.metaheuristics.costs import Costs, value_of
from gprules.metaheuristics.encoding import operators
from gprules.metaheuristics.encoding.critical_path import new_path, trace
from gprules.metaheuristics.papers import grouping
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.time_slices import Pace
from gprules.shop.arrays import NONE, Floats
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.generation import build, written_out
from gprules.timing.builder.genome import (
    CREW,
    FREE,
    MACHINE,
    Genome,
    Genomes,
    alternatives,
    random_genomes,
)
from gprules.timing.builder.timeline import Timeline, new_timeline

# The share of a first population that is made by the SACP paper's Rules 1 and 2.
BY_RULES = 0.6
# Past this many operations a build is slow: it is halted when the time is up, and never made twice.
LARGE_SHOP = 200_000
# In operations of all genomes together. Breeding more would take seconds, and cannot be stopped.
MOST_GENES, LEAST_POPULATION = 10_000_000, 4


class Toolbox:
    """It serves one thread, and offers the search every genome that it finds to be the best so far."""

    def __init__(self, search: Search, run: Run, note: str, fill_gaps: bool = True) -> None:
        self.search, self.run, self.note, self.fill_gaps = search, run, note, fill_gaps
        self.arrays, self.rng = search.arrays, search.rng
        self.timeline = new_timeline(self.arrays)
        self.counts = alternatives(self.arrays)
        # The layers in which there is anything to choose.
        self.layers = [layer for layer, own in enumerate(self.counts) if own.max() > 1]
        self.iteration = 0
        self._stream = new_stream(self.rng)
        self._spare = np.zeros((2, 2 * len(self.arrays.operations)), np.int32)
        self._path, self._value, self._pace = new_path(self.arrays), np.zeros(1), Pace()
        self._reported = 0.0

    @property
    def out_of_time(self) -> bool:
        """For use within an iteration. It is false until there is a schedule to return."""
        return self.search.value < np.inf and self.search.over(self.run)

    def next_iteration(self) -> bool:
        """Begin another iteration, unless the run is over."""
        if self.search.over(self.run, self.iteration):
            return False
        self.iteration += 1
        if self.run.seconds - self._reported > 0.05:
            self._reported = self.run.seconds
            self.run.report(self.search.value, self.note, self.iteration)
        return True

    def value(self, genome: Genome) -> float:
        """The genome's objective. Its schedule stays in `timeline` until another is decoded."""
        if len(self.arrays.operations) > LARGE_SHOP:
            return self._slow_value(genome)
        self._evaluate(genome[None], self._value)
        if (value := float(self._value[0])) < self.search.value:
            self.search.offer(genome, value, self.fill_gaps, self.note, self.iteration)
        return value

    def _slow_value(self, genome: Genome) -> float:
        """Infinite if the time ends first."""
        search, build = self.search, partial(self._evaluate, genome[None], self._value)
        run = self.run if search.value < np.inf else search.run
        if run.remaining == 0 or not ends_in_time(build, self.timeline.cursor, run):
            if search.value == np.inf:
                search.offer_rules()
                search.notes.append("The search ended before its first schedule, so this one is a rule's.")
            return np.inf
        if (value := float(self._value[0])) < search.value:
            schedule = written_out(search.shop, self.arrays, self.timeline, genome)
            search.offer_recipe(lambda: schedule, value, self.note, self.iteration)
        return value

    def _evaluate(self, genomes: Genomes, values: Floats) -> None:
        evaluate(self.arrays, self.search.costs, self.timeline, genomes, self.fill_gaps, values)

    def values(self, genomes: Genomes) -> Floats:
        """Each genome's objective, or infinity for those that the time did not reach."""
        if len(self.arrays.operations) > LARGE_SHOP:
            return np.array([self.value(genome) for genome in genomes])
        values, done = np.full(len(genomes), np.inf), 0

        def decode(count: int) -> float:
            self._evaluate(genomes[done : done + count], values[done:])
            return 0.0

        while done < len(genomes) and not (done and self.run.over()):
            done += self._pace.timed(decode, len(genomes) - done)[0]
        if len(values) and values[best := values.argmin()] < self.search.value:
            self.search.offer(genomes[best], float(values[best]), self.fill_gaps, self.note, self.iteration)
        return values

    def critical_tasks(self, through_crews: bool = True) -> np.ndarray:
        """A critical path of the genome that was decoded last."""
        count = trace(self.arrays, self.search.costs, self.timeline, self._stream, through_crews, self._path)
        return self._path[:count].copy()

    def mutate(self, genomes: Genomes, operator: int, layer: int = MACHINE, anchor: int = NONE) -> None:
        operators.mutate(genomes, operator, layer, anchor, self.counts, self._stream)

    def cross(self, ones: Genomes, others: Genomes, operator: int, layer: int = MACHINE) -> None:
        operators.cross(ones, others, operator, layer, self._spare, self._stream)

    def regroup(self, genome: Genome, changed: np.ndarray) -> None:
        grouping.regroup(self.arrays, genome, changed, self._spare, self._stream)

    def random(self, count: int) -> Genomes:
        """Random genomes that leave crews, stations, operators and batches to the builder."""
        genomes = random_genomes(self.arrays, count, self.rng)
        genomes[:, CREW:] = FREE
        return genomes

    def by_rules(self, genome: Genome) -> Genome:
        jobs, machines = len(self.arrays.jobs), self.search.shop.num_machines
        grouping.choose_by_rules(self.arrays, genome, self.rng.permutation(jobs), np.zeros(machines))
        return genome

    def affordable(self, population: int) -> int:
        """That size, or a smaller one with a note."""
        most = max(LEAST_POPULATION, MOST_GENES // len(self.arrays.operations))
        if population > most:
            self.search.notes.append(
                f"The population is {most}, not {population}, because the shop is so large."
            )
        return min(population, most)

    def first_population(self, size: int, grouped: bool = False) -> tuple[Genomes, Floats]:
        """Genomes by rules, then random ones, with their values. There are fewer if the time runs out."""
        genomes: list[Genome] = []
        values = []
        while len(genomes) < size and not self.out_of_time:
            genome = self.random(1)[0]
            if len(genomes) < BY_RULES * size:
                self.by_rules(genome)
            if grouped:
                self.regroup(genome, np.ones(len(self.arrays.jobs), dtype=bool))
            genomes.append(genome)
            values.append(self.value(genome))
        return np.array(genomes), np.array(values)


def fittest(size: int, *groups: tuple[Genomes, Floats]) -> tuple[Genomes, Floats]:
    """Ranking selection: the best of all the groups, best first. Earlier groups win ties."""
    genomes, values = (np.concatenate(part) for part in zip(*groups, strict=True))
    chosen = np.argsort(values, kind="stable")[:size]
    return genomes[chosen], values[chosen]


@kernel
def evaluate(
    arrays: ShopArrays, terms: Costs, tables: Timeline, genomes: Genomes, fill_gaps: bool, values: Floats
) -> None:
    shop, costs, timeline = by_reference(arrays), by_reference(terms), by_reference(tables)
    for index in range(len(genomes)):
        build(shop, timeline, genomes[index], fill_gaps)
        values[index] = value_of(shop, costs, timeline)
