"""Writing a shop in code, by names."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import offsets
from gprules.shop.features import Downtime, FamilySetups, Pallets, TimeBase
from gprules.shop.model import Shop

MAX_SETUP_CELLS = 50_000_000

SetupTimes = Mapping[tuple[str, ...], float]


@dataclass(frozen=True)
class Operation:
    """`times` maps each eligible machine to its time. Ties between machines go to the first listed."""

    times: Mapping[str, float]
    family: str | None = None
    pallets: Sequence[str] = ()
    name: str | None = None


@dataclass(frozen=True)
class Job:
    name: str
    operations: Sequence[Operation]
    release: float = 0.0
    due: float | None = None
    weight: float = 1.0


def build_shop(
    jobs: Iterable[Job],
    *,
    machines: Sequence[str] | None = None,
    setups: SetupTimes | None = None,
    setup_ratio: float | None = None,
    crews: int | None = None,
    pallets: Mapping[str, float] | None = None,
    stations: int = 1,
    downtime: Iterable[Downtime] = (),
    calendar: TimeBase | None = None,
    name: str = "shop",
) -> Shop:
    """Make a shop from named parts.

    `setups` maps (from family, to family), or (machine, from family, to family), to a time; a pair
    that is not listed takes none. `pallets` maps each pallet to its time for loading and for unloading.
    """
    jobs = list(jobs)
    steps = [(job, number, step) for job in jobs for number, step in enumerate(job.operations, 1)]
    operations = [step for _, _, step in steps]
    if machines is None:
        machines = list(dict.fromkeys(machine for step in operations for machine in step.times))
    machine_index = {machine: index for index, machine in enumerate(machines)}
    pallet_index = {pallet: index for index, pallet in enumerate(pallets or {})}
    for job, number, step in steps:
        for kind, used, index in (
            ("machine", step.times, machine_index),
            ("pallet", step.pallets, pallet_index),
        ):
            for item in used:
                if item not in index:
                    raise unknown(kind, item, index, f"Job {job.name}, operation {step.name or number}")
    names = tuple(str(step.name or number) for _, number, step in steps)
    counted = all(name == str(number) for name, (_, number, _) in zip(names, steps, strict=True))
    return Shop(
        name=name,
        jobs=tuple(job.name for job in jobs),
        machines=tuple(machines),
        operation_names=None if counted else names,
        first_operation=offsets([len(job.operations) for job in jobs]),
        first_option=offsets([len(step.times) for step in operations]),
        option_machine=np.array([machine_index[machine] for step in operations for machine in step.times]),
        option_time=np.array([time for step in operations for time in step.times.values()]),
        release=np.array([job.release for job in jobs]),
        due=np.array([math.inf if job.due is None else job.due for job in jobs]),
        weight=np.array([job.weight for job in jobs]),
        setups=family_setups([step.family for step in operations], setups, machines) if setups else None,
        crews=crews,
        pallets=_pallets(operations, pallets or {}, pallet_index),
        stations=stations,
        downtime=tuple(downtime),
        calendar=calendar,
    ).with_resources(setup_ratio=setup_ratio)


def family_setups(family: Sequence[str | None], times: SetupTimes, machines: Sequence[str]) -> FamilySetups:
    """Setups from each operation's family. A time for one machine overrides the one for all."""
    families = tuple(name for name in dict.fromkeys(family) if name is not None)
    index = {name: position for position, name in enumerate(families)}
    machine_index = {machine: position for position, machine in enumerate(machines)}
    tables = len(machines) if any(len(key) == 3 for key in times) else 1
    if tables * len(families) ** 2 > MAX_SETUP_CELLS:
        raise InputError(
            f"Setups: {tables} tables of {len(families):,} families pass the limit of "
            f"{MAX_SETUP_CELLS:,} cells."
        )
    table = np.zeros((tables, len(families), len(families)))
    for key in sorted(times, key=len):
        if not isinstance(key, tuple) or len(key) not in (2, 3):
            raise InputError(f"Setups: the key {key!r} must be (from, to) or (machine, from, to).")
        for name in key[-2:]:
            if name not in index:
                raise unknown("family", name, families, "Setups")
        if len(key) == 3 and key[0] not in machine_index:
            raise unknown("machine", key[0], machines, "Setups")
        where = machine_index[key[0]] if len(key) == 3 else slice(None)
        table[where, index[key[-2]], index[key[-1]]] = times[key]
    return FamilySetups(families, np.array([-1 if name is None else index[name] for name in family]), table)


def _pallets(
    operations: list[Operation], times: Mapping[str, float], index: dict[str, int]
) -> Pallets | None:
    choices = [[index[name] for name in dict.fromkeys(step.pallets)] for step in operations]
    if not any(choices):
        return None
    return Pallets(
        names=tuple(times),
        time=np.array(list(times.values())),
        first_choice=offsets([len(own) for own in choices]),
        choice=np.array([pallet for own in choices for pallet in own]),
    )
