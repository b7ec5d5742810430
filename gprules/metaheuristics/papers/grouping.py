"""The SACP paper's rules for making a genome (1 and 2), and for keeping it true to its pallets (3 to 7)."""

from typing import Any

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules._jit.rng import Stream, below
from gprules.shop.arrays import Floats, Ints
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import (
    LOAD_STATION,
    MACHINE,
    ORDER,
    PALLET,
    UNLOAD_STATION,
    Genome,
    count_of_pallets,
    pallet_of,
    stays_clamped,
)


@kernel
def choose_by_rules(shop: ShopArrays, genome: Genome, jobs: Ints, load: Floats) -> None:
    """Rule 1 takes the machine whose load would be least, and Rule 2 keeps a job's pallet where it can."""
    shop = by_reference(shop)
    for job in jobs:
        for operation in range(shop.jobs[job].first, shop.jobs[job].end):
            step, least = shop.operations[operation], -1.0
            for gene in range(step.flexibility):
                option = shop.options[step.first_option + gene]
                if gene == 0 or load[option.machine] + option.time < least:
                    genome[MACHINE, operation], least = gene, load[option.machine] + option.time
            load[shop.options[step.first_option + genome[MACHINE, operation]].machine] = least
            for gene in range(count_of_pallets(shop, operation) if operation > shop.jobs[job].first else 0):
                if shop.choices[step.first_choice + gene].pallet == pallet_of(shop, genome, operation - 1):
                    genome[PALLET, operation] = gene


@inline
def _opens_group(shop: ShopArrays, genome: Genome, operation: int) -> bool:
    """Rule 6: a group runs from a load to the next unload."""
    return operation == 0 or not stays_clamped(shop, genome, operation - 1)


@kernel
def regroup(shop: ShopArrays, genome: Genome, changed: Any, spare: Any, stream: Stream) -> None:
    """Draw new stations and places for the jobs that are marked as changed. The others keep theirs.

    The decoder reads a station only where the job is loaded or unloaded, which is Rules 3 and 4.
    """
    shop = by_reference(shop)
    groups, upcoming, count = spare[0], spare[1], 0
    for job in range(len(shop.jobs)):
        upcoming[job] = shop.jobs[job].first
    for job in genome[ORDER]:
        if not changed[job] and _opens_group(shop, genome, upcoming[job]):
            groups[count] = upcoming[job]
            count += 1
        upcoming[job] += 1
    for job in range(len(shop.jobs)):
        gap = 0
        for operation in range(shop.jobs[job].first, shop.jobs[job].end if changed[job] else 0):
            genome[LOAD_STATION, operation] = below(stream, shop.settings[0].stations)  # Rule 5.
            genome[UNLOAD_STATION, operation] = below(stream, shop.settings[0].stations)
            if _opens_group(shop, genome, operation):  # Rule 7: any gap after the job's last group.
                gap += below(stream, count + 1 - gap)
                for place in range(count, gap, -1):
                    groups[place] = groups[place - 1]
                groups[gap] = operation
                count, gap = count + 1, gap + 1
    place = 0
    for index in range(count):
        operation, more = groups[index], True
        while more:
            genome[ORDER, place] = shop.operations[operation].job
            more = stays_clamped(shop, genome, operation)
            place, operation = place + 1, operation + 1
