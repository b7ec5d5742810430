"""The one encoding of all searches: a row of genes for each layer, with a column for each operation.

ORDER lists job numbers, and a job's k-th appearance stands for its k-th operation. The other layers
are indexed by operation. MACHINE and PALLET count among the operation's own alternatives. The decoder
itself chooses a machine, crew or station whose gene is FREE.
"""

import numpy as np
from numpy.typing import NDArray

from gprules.metaheuristics.problem import Problem
from gprules.shop.model import Shop
from gprules.shop.schedule import PROCESS, Schedule

ORDER, MACHINE, PALLET, CREW, LOAD_STATION, UNLOAD_STATION = range(6)
LAYERS = 6
FREE = -1

Genes = NDArray[np.int32]
Genome = NDArray[np.int32]
Genomes = NDArray[np.int32]


def blank_genomes(shop: Shop, count: int) -> Genomes:
    """Job after job, on the first machine and pallet listed, with crews and stations left free."""
    genomes = np.full((count, LAYERS, shop.num_operations), FREE, dtype=np.int32)
    genomes[:, ORDER] = shop.operation_job
    genomes[:, MACHINE : PALLET + 1] = 0
    return genomes


def alternatives(problem: Problem) -> Genome:
    """How many values each gene can take. In ORDER that has no meaning."""
    settings, counts = problem.settings[0], np.ones((LAYERS, len(problem.operations)), dtype=np.int32)
    counts[MACHINE], counts[PALLET] = problem.operations["options"], problem.operations["choices"]
    counts[CREW], counts[LOAD_STATION:] = settings["crews"], settings["stations"]
    return np.maximum(counts, 1)


def random_genomes(problem: Problem, count: int, rng: np.random.Generator) -> Genomes:
    genomes = rng.integers(
        alternatives(problem), size=(count, LAYERS, len(problem.operations)), dtype=np.int32
    )
    genomes[:, ORDER] = rng.permuted(np.tile(problem.operations["job"], (count, 1)), axis=1)
    return genomes


def encode(schedule: Schedule) -> Genome:
    """The genome with the schedule's machines, pallets and order of starts."""
    shop = schedule.shop
    rows = np.flatnonzero(schedule.kind == PROCESS)
    rows = rows[np.lexsort((schedule.end[rows], schedule.start[rows]))]
    genome = blank_genomes(shop, 1)[0]
    genome[ORDER] = shop.operation_job[schedule.operation[rows]]
    rows = rows[np.argsort(schedule.operation[rows])]
    used = schedule.machine[rows][shop.option_operation] == shop.option_machine
    genome[MACHINE] = np.flatnonzero(used) - shop.first_option[:-1]
    if shop.pallets is not None:
        for operation, pallet in enumerate(schedule.pallet[rows].tolist()):
            if allowed := shop.pallets.of(operation):
                genome[PALLET, operation] = allowed.index(pallet)
    return genome


def ranks(genome: Genome) -> NDArray[np.intp]:
    """Where each operation stands in the order."""
    return np.argsort(genome[ORDER], kind="stable")
