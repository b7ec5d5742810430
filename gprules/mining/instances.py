"""The shops that mining trains, chooses and reports on, compiled for the kernel."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gprules._runtime.run import Run
from gprules.mining.sources import TEST, TRAINING, VALIDATION, Source
from gprules.shop.arrays import Floats
from gprules.shop.disturbances import Disturbances
from gprules.shop.model import Shop
from gprules.simulator.stability import job_limit
from gprules.timing.arrays import ShopArrays, compile_shop

# For training, validation and test in a minute's run: the shops, and the most operations and options.
SHOPS = (500, 300, 100)
MOST_ENTRIES = (1_800_000, 700_000, 1_800_000)
# However long the run, they take no more memory than this, unless the fewest do.
MOST_BYTES = (215e6, 60e6, 70e6)
# The most candidates that one rule scores on them, and the share of a time limit for drawing them.
MOST_CANDIDATES = (math.inf, 3_000_000, 1_500_000)
DRAWING = (0.045, 0.018, 0.012)
GENERATIONS_A_MINUTE = 80
FEWEST = 8


def candidates_in_a_pass(shop: Shop, scheme: str) -> float:
    """About how many candidates a rule scores, which is what a simulation's time goes with."""
    options = len(shop.option_machine)
    if scheme == "queue":
        return options + (4.0 if shop.option_center is None else 10.0) * shop.num_operations
    waiting = min(shop.num_jobs, 3 * shop.num_machines) if shop.warmup else 0.7 * shop.num_jobs
    return options + waiting * (options if scheme == "pair" else shop.num_operations)


class CompiledInstance(NamedTuple):
    """One shop under one draw of the disturbances. It has what `Objective.value` reads of a shop."""

    arrays: ShopArrays
    measured: slice
    release: Floats
    due: Floats
    weight: Floats
    most_jobs: int
    cost: float

    @classmethod
    def of(
        cls, shop: Shop, scheme: str, disturbances: Disturbances | None = None, seed: int = 0
    ) -> "CompiledInstance":
        arrays = compile_shop(shop, disturbances.realize(shop, seed) if disturbances else None)
        cost = candidates_in_a_pass(shop, scheme)
        return cls(arrays, shop.measured, shop.release, shop.due, shop.weight, job_limit(shop), cost)


@dataclass(frozen=True)
class InstanceSets:
    """All instances, and the indices of each use. `digest` tells whether a checkpoint had the same shops."""

    all: list[CompiledInstance]
    training: range = range(0)
    validation: range = range(0)
    test: range = range(0)
    real: range = range(0)
    one_plant: bool = False
    digest: str = ""

    def cheap_sample(self, count: int, random: np.random.Generator) -> tuple[list[int], Floats]:
        """Training instances, and the weights that make their mean stand for all.

        A small shop tells about as much as a large one, in far less time, so it is drawn more often.
        """
        order = random.permutation(self.training)
        chances = np.array([self.all[index].cost for index in order]) ** -0.5
        points = (random.permutation(count) + random.random()) * chances.sum() / count
        drawn = np.searchsorted(chances.cumsum()[:-1], points)
        return order[drawn].tolist(), 1 / chances[drawn] / np.mean(1 / chances[drawn])


def draw_instances(source: Source, scheme: str, disturbances: Disturbances | None, run: Run) -> InstanceSets:
    """A longer run gets more shops, since it can tell finer differences."""
    instances: list[CompiledInstance] = []
    minutes = min((run.time_limit or math.inf) / 60, (run.iterations or math.inf) / GENERATIONS_A_MINUTE)
    digest, effort = hashlib.sha256(), min(max(minutes, 0.3), 8.0)

    def take(shops: Iterable[Shop], use: int) -> range:
        first, entries, size, candidates = len(instances), 0, 0, 0.0
        deadline = math.inf if run.iterations else run.seconds + DRAWING[use] * 60 * minutes
        for taken, shop in enumerate(shops, 1):
            instances.append(
                CompiledInstance.of(shop, scheme, disturbances, (run.seed << 20) + len(instances))
            )
            if taken <= FEWEST or isinstance(shops, list):
                for column in (shop.option_time, shop.option_machine, shop.release, shop.due, shop.weight):
                    digest.update(column.tobytes())
                digest.update(repr((shop.features, shop.crews, shop.stations, shop.calendars)).encode())
            entries += shop.num_operations + len(shop.option_machine)
            size += sum(table.nbytes for table in instances[-1].arrays)
            candidates += instances[-1].cost
            enough = (
                taken >= SHOPS[use] * effort
                or entries > MOST_ENTRIES[use] * min(effort, 2.0)
                or size > MOST_BYTES[use]
                or candidates > MOST_CANDIDATES[use] * max(effort, min(minutes, 60))
                or run.seconds > deadline
            )
            if enough and taken >= FEWEST and not isinstance(shops, list):
                break
        return range(first, len(instances))

    uses = [take(source.shops(use, bool(disturbances)), use) for use in (TRAINING, VALIDATION, TEST)]
    real = take(list(source.real), TEST)
    return InstanceSets(instances, uses[0], uses[1], uses[2], real, source.one_plant, digest.hexdigest()[:16])
