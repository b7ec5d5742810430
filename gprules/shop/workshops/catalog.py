"""The workshops that have names. Each is a function from a random generator to one shop's settings."""

import re

from numpy.random import Generator

from gprules.errors import InputError, unknown
from gprules.shop.workshops.settings import WorkshopSettings
from gprules.shop.workshops.varied import VARIED, Chooser, Recipe

SUMMARIES = {
    "mixed": "Order books of varied size, flexibility and times",
    "wide": "The same, and very long jobs, many short ones, re-entrant routes or 100 to 300 machines",
    "jobshop": "Classic job shops, in which each job visits each machine once",
    "assorted": "Shops of mixed, of jobshop and of the IGPA paper's smaller sizes",
    "assembly": "Flexible shops whose jobs fork, join and feed parents",
    "plants": "Plants with products, quantities, work centers and shifts, from lightly loaded to overloaded",
    "J20M10F3": "The IGPA paper's shops: jobs, machines, and tenths of the machines that are eligible",
    "dynamic": "The standard flexible shop with Poisson arrivals",
    "dynamic-jobshop": "The same with one machine for each operation",
    "wmfs01": "wmfs01 to wmfs15: the SACP paper's sizes, with pallets and stations",
}

IGPA_SIZES = ((10, 5), (20, 5), (50, 5), (20, 10), (50, 10), (100, 10), (50, 15), (100, 15), (200, 15))
IGPA_NAMES = tuple(f"J{jobs}M{machines}F{tenths}" for jobs, machines in IGPA_SIZES for tenths in (3, 6, 10))

# Jobs, operations a job, machines, pallets and stations, from Table IX of the SACP paper.
_WMFS_SIZES = (
    (3, 3, 2, 2, 1),
    (3, 3, 3, 2, 1),
    (5, 3, 5, 5, 1),
    (8, 6, 6, 5, 1),
    (10, 5, 5, 6, 1),
    (10, 10, 8, 8, 2),
    (10, 12, 8, 8, 2),
    (12, 15, 10, 10, 3),
    (12, 15, 12, 10, 3),
    (15, 10, 12, 12, 3),
    (20, 10, 12, 15, 4),
    (20, 14, 12, 15, 4),
    (30, 15, 15, 18, 5),
    (40, 15, 15, 18, 5),
    (50, 9, 18, 20, 5),
)

_DYNAMIC = WorkshopSettings(
    jobs=(5000, 5000),
    machines=(10, 10),
    operations=(1, 10),
    eligible=(1, 10),
    times=(1, 99),
    time_spread=0.0,
    due_factor=1.5,
    utilization=(0.85, 0.85),
    warmup=1000,
)

_FIXED = {
    "dynamic": _DYNAMIC,
    "dynamic-jobshop": _DYNAMIC.changed({"eligible": (1, 1), "tours": True}),
    **{
        f"wmfs{number:02}": WorkshopSettings(
            jobs=(jobs, jobs),
            operations=(operations, operations),
            machines=(machines, machines),
            times=(2, 8),
            pallets=pallets,
            stations=stations,
        )
        for number, (jobs, operations, machines, pallets, stations) in enumerate(_WMFS_SIZES, 1)
    },
}


def _assorted(random: Generator) -> WorkshopSettings:
    one_of = Chooser(random)
    return recipe_named(one_of("mixed", "mixed", "jobshop", one_of(*IGPA_NAMES[:12])))(random)


_VARIED = VARIED | {"assorted": _assorted}


def recipe_named(name: str) -> Recipe:
    folded = name.strip().lower()
    if folded in _VARIED:
        return _VARIED[folded]
    if sizes := re.fullmatch(r"j(\d{1,7})m(\d{1,7})f(\d{1,7})", folded):
        settings = _igpa(*map(int, sizes.groups()))
    elif folded in _FIXED:
        settings = _FIXED[folded]
    else:
        raise unknown("workshop", name, [*_VARIED, *_FIXED, "J20M10F3"])
    return lambda _: settings


def _igpa(jobs: int, machines: int, tenths: int) -> WorkshopSettings:
    if not (jobs and machines and 1 <= tenths <= 10):
        raise InputError(f"J{jobs}M{machines}F{tenths}: J and M must be at least 1, and F from 1 to 10.")
    eligible = max(1, (machines * tenths + 5) // 10)
    return WorkshopSettings(
        jobs=(jobs, jobs),
        machines=(machines, machines),
        operations=(1, 2 * machines),
        eligible=(eligible, eligible),
        times=(max(1, machines // 2), 2 * machines),
        releases=(0, 20 if jobs <= 50 else 40),
    )
