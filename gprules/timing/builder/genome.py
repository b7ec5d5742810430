"""What the builder is told: a row of genes for each layer, with a column for each operation.

ORDER lists branches, and a branch's k-th appearance stands for its k-th operation. Without assemblies, a
branch is a job. The other layers are indexed by operation. MACHINE, PALLET and OPERATOR count among the
operation's own alternatives. The builder itself chooses where a gene is FREE, which no pallet's may be.

HOLD tells whether a batch that has taken the operation waits for the next one on its machine. If it is FREE,
that one joins if it is there in time. Only shops with operators or batches have the last two layers.
"""

import numpy as np
from numpy.typing import NDArray

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE, Ints, owners
from gprules.shop.schedule import PROCESS, Schedule
from gprules.timing.arcs import ends_branch
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_pallets

ORDER, MACHINE, PALLET, CREW, LOAD_STATION, UNLOAD_STATION, OPERATOR, HOLD = range(8)
FREE = -1

Genes = NDArray[np.int32]
Genome = NDArray[np.int32]
Genomes = NDArray[np.int32]


def branches_of(shop: ShopArrays) -> Genes:
    """Each operation's branch."""
    return shop.details["branch"] if len(shop.branches) else shop.operations["job"]


def _layers(shop: ShopArrays) -> int:
    return HOLD + 1 if len(shop.operators) or shop.settings["batches"][0] else OPERATOR


def blank_genome(shop: ShopArrays) -> Genome:
    """Branch after branch, on the first machine and pallet listed, with all else left free."""
    genome = np.full((_layers(shop), len(shop.operations)), FREE, dtype=np.int32)
    genome[ORDER], genome[MACHINE : PALLET + 1] = branches_of(shop), 0
    return genome


def alternatives(shop: ShopArrays) -> Genome:
    """How many values each gene can take, FREE aside. In ORDER that has no meaning."""
    settings, operations = shop.settings[0], shop.operations
    counts = np.ones((_layers(shop), len(operations)), dtype=np.int32)
    counts[MACHINE] = operations["flexibility"]
    counts[PALLET] = operations["end_choice"] - operations["first_choice"]
    counts[CREW], counts[LOAD_STATION:OPERATOR] = settings["crews"], settings["stations"]
    if len(counts) > OPERATOR:
        counts[OPERATOR] = np.append(shop.skills["end"] - shop.skills["first"], 0)[shop.details["skill"]]
        counts[HOLD] = 1 + (shop.details["batch"] != NONE)
    return np.maximum(counts, 1)


def random_genomes(shop: ShopArrays, count: int, rng: np.random.Generator) -> Genomes:
    counts = alternatives(shop)
    genomes, varying = np.zeros((count, *counts.shape), np.int32), counts.max(axis=1) > 1
    genomes[:, varying] = rng.integers(counts[varying], size=(count, *counts[varying].shape), dtype=np.int32)
    genomes[:, ORDER] = rng.permuted(np.tile(branches_of(shop), (count, 1)), axis=1)
    return genomes


def order_by(shop: ShopArrays, keys: np.ndarray) -> Genes:
    """The ORDER that takes operations by rising keys, as far as each branch's own order allows."""
    return branches_of(shop)[np.argsort(keys, kind="stable")]


def ranks(genome: Genome) -> NDArray[np.intp]:
    """Where each operation stands in the order."""
    return np.argsort(genome[ORDER], kind="stable")


def encode(shop: ShopArrays, schedule: Schedule) -> Genome:
    """The genome with the schedule's choices and order of starts. Operations that it lacks come last."""
    genome, rows = blank_genome(shop), np.flatnonzero(schedule.kind == PROCESS)
    leader = schedule.leader[rows]
    order = np.lexsort((rows != leader, leader, schedule.end[rows], schedule.start[rows]))
    operations, place = schedule.operation[rows[order]], np.full(genome.shape[1], len(rows))
    place[operations] = np.arange(len(rows))
    genome[ORDER], genome[MACHINE] = order_by(shop, place), FREE
    if len(genome) > HOLD:
        genome[HOLD, operations] = np.diff(leader[order], append=NONE) == 0
    adopt_choices(shop, genome, schedule.rows(rows))
    return genome


def adopt_choices(shop: ShopArrays, genome: Genome, rows: Schedule) -> None:
    """Write the machines, pallets and operators that these rows name, where the operation can have them."""

    def adopt(layer: int, named: Ints, first: Ints, listed: Ints) -> None:
        wanted, owner = np.full(genome.shape[1], NONE), owners(first)
        wanted[rows.operation[named != NONE]] = named[named != NONE]
        found = np.flatnonzero(listed == wanted[owner])
        genome[layer, owner[found]] = found - first[owner[found]]

    adopt(MACHINE, rows.machine, rows.shop.first_option, rows.shop.option_machine)
    if rows.shop.pallets is not None:
        adopt(PALLET, rows.pallet, rows.shop.pallets.first_choice, shop.choices["pallet"])
    if len(shop.operators):
        places = np.full((len(shop.skills) + 1, len(shop.operators)), FREE)
        for skill, (first, end) in enumerate(shop.skills.tolist()):
            places[skill, shop.members[first:end]] = np.arange(end - first)
        staffed = (rows.kind == PROCESS) & (rows.resource >= 0) & (rows.resource < len(shop.operators))
        operations = rows.operation[staffed]
        genome[OPERATOR, operations] = places[shop.details["skill"][operations], rows.resource[staffed]]


def pallets_of(shop: ShopArrays, genome: Genome) -> Ints:
    """Each operation's pallet, or NONE."""
    first, end = shop.operations["first_choice"], shop.operations["end_choice"]
    return np.append(shop.choices["pallet"], NONE)[np.where(first < end, first + genome[PALLET], NONE)]


@inline
def among(first: int, count: int, gene: int) -> tuple[int, int]:
    """The range of alternatives that a gene leaves: the one that it names, or all."""
    return first + max(gene, 0), first + (count if gene == FREE else gene + 1)


@inline
def count_of_pallets(shop: ShopArrays, operation: int) -> int:
    if not has_pallets(shop):
        return 0
    return shop.operations[operation].end_choice - shop.operations[operation].first_choice


@inline
def pallet_of(shop: ShopArrays, genome: Genome, operation: int) -> int:
    if not count_of_pallets(shop, operation):
        return NONE
    return shop.choices[shop.operations[operation].first_choice + genome[PALLET, operation]].pallet


@inline
def stays_clamped(shop: ShopArrays, genome: Genome, operation: int) -> bool:
    """Whether the job keeps its pallet from this operation to its next."""
    pallet = pallet_of(shop, genome, operation)
    if pallet == NONE or ends_branch(shop, operation):
        return False
    return pallet_of(shop, genome, operation + 1) == pallet
