"""What the changes share: looking names up, and taking a shop apart to edit its parts."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count

from gprules.errors import InputError, unknown
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Machine, Operation, Running, unit_names
from gprules.shop.unbuild import Parts, parts_of


def index_of(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise unknown(kind, name, names)
    return names.index(name)


def copy_name(name: str, taken: Collection[str]) -> str:
    return next(copy for number in count(2) if (copy := f"{name} ({number})") not in taken)


def machines_named(shop: Shop, name: str) -> list[str]:
    """The machine of this name, or else the work center's machines."""
    if name in shop.machines:
        return [name]
    if name not in shop.centers:
        raise unknown("machine", name, (*shop.machines, *shop.centers))
    return [shop.machines[machine] for machine in shop.centers[name]]


def one_by_one(equipment: Sequence[Machine], machine: str) -> list[Machine]:
    """The same machines and centers, with an entry of its own for this machine."""
    entries = []
    for entry in equipment:
        if entry.count == 1 or machine not in unit_names(entry):
            entries.append(entry)
        elif entry.group in (None, entry.name):
            entries += [replace(entry, name=name, count=1, group=entry.name) for name in unit_names(entry)]
        else:
            raise InputError(
                f"{machine} is in two work centers, {entry.name} and {entry.group}, so it cannot be changed "
                f"alone. List the machines of {entry.name} one by one."
            )
    return entries


def taken_apart(shop: Shop) -> Parts:
    """The shop's parts, with running work held to its machine and pallet whatever is added."""
    parts = parts_of(shop)
    running: dict[str, list[Running]] = {}
    for operation in shop.running:
        option, pallets = shop.first_option[operation], shop.pallets
        running.setdefault(shop.jobs[shop.operation_job[operation]], []).append(
            Running(
                shop.operation_name(operation),
                shop.machines[shop.option_machine[option]],
                float(shop.option_time[option]),
                next((pallets.names[own] for own in pallets.of(operation)), None) if pallets else None,
            )
        )
    jobs = [replace(job, running=running[job.name]) if job.name in running else job for job in parts.jobs]
    return replace(parts, jobs=jobs)


def rebuilt(parts: Parts) -> Shop:
    """The shop, without the setups of families that no operation has any more."""
    families = {step.family for step in steps_of(parts)}
    setups = {key: time for key, time in (parts.setups or {}).items() if families.issuperset(key[-2:])}
    return replace(parts, setups=setups).build()


def steps_of(parts: Parts) -> Iterator[Operation]:
    for steps in (*parts.routings.values(), *(job.operations for job in parts.jobs)):
        yield from steps


def with_each_step(parts: Parts, edit: Callable[[Operation], Operation]) -> Parts:
    return replace(
        parts,
        routings={product: tuple(map(edit, steps)) for product, steps in parts.routings.items()},
        jobs=[replace(job, operations=tuple(map(edit, job.operations))) for job in parts.jobs],
    )


def assemblies(jobs: Sequence[Job]) -> Callable[[str], list[Job]]:
    """From a job's name to that job, followed by all that feed it."""
    named = {job.name: job for job in jobs}
    children: dict[str | None, list[Job]] = {}
    for job in jobs:
        children.setdefault(job.parent, []).append(job)

    def assembly(name: str) -> list[Job]:
        members = [named[name]]
        for job in members:
            members += children.get(job.name, [])
        return members

    return assembly
