"""Variants of a shop. Each works on the arrays, since a study edits a generated shop in every replication."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE, Floats, Ints, offsets
from gprules.shop.features import FamilySetups, Pallets
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Operation


def index_of(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise unknown(kind, name, names)
    return names.index(name)


def copy_name(name: str, taken: Sequence[str] | set[str]) -> str:
    return next(copy for number in count(2) if (copy := f"{name} ({number})") not in taken)


def _members(first: Ints, groups: Ints) -> Ints:
    """The items of these groups, one group after the other."""
    sizes = np.diff(first)[groups]
    return np.repeat(first[groups] - offsets(sizes)[:-1], sizes) + np.arange(sizes.sum())


def _subset(shop: Shop, jobs: Ints, names: Sequence[str], operations: Ints, sizes: Ints) -> Shop:
    options = _members(shop.first_option, operations)
    setups, pallets = shop.setups, shop.pallets
    if isinstance(setups, FamilySetups):
        setups = replace(setups, family=setups.family[operations])
    if pallets is not None:
        pallets = replace(
            pallets,
            first_choice=offsets(np.diff(pallets.first_choice)[operations]),
            choice=pallets.choice[_members(pallets.first_choice, operations)],
        )
    named = shop.operation_names
    return replace(
        shop,
        jobs=tuple(names),
        first_operation=offsets(sizes),
        first_option=offsets(np.diff(shop.first_option)[operations]),
        option_machine=shop.option_machine[options],
        option_time=shop.option_time[options],
        release=shop.release[jobs],
        due=shop.due[jobs],
        weight=shop.weight[jobs],
        operation_names=named and tuple(named[operation] for operation in operations),
        setups=setups,
        pallets=pallets,
        warmup=int(np.count_nonzero(jobs < shop.warmup)),
        cooldown=int(np.count_nonzero(jobs >= shop.num_jobs - shop.cooldown)),
    )


def with_jobs(shop: Shop, jobs: Ints) -> Shop:
    """These jobs in this order. A job that comes again is a copy, with a name of its own."""
    names, seen, taken = [], set(), set(shop.jobs)
    for job in jobs.tolist():
        names.append(copy_name(shop.jobs[job], taken) if job in seen else shop.jobs[job])
        seen.add(job)
        taken.add(names[-1])
    operations = _members(shop.first_operation, jobs)
    return _subset(shop, jobs, names, operations, np.diff(shop.first_operation)[jobs])


def with_operations(shop: Shop, kept: np.ndarray) -> Shop:
    """The operations where the mask holds, and the jobs that have one."""
    if kept.all():
        return shop
    jobs, sizes = np.unique(shop.operation_job[kept], return_counts=True)
    return _subset(shop, jobs, [shop.jobs[job] for job in jobs], np.flatnonzero(kept), sizes)


def with_options(shop: Shop, kept: np.ndarray) -> Shop:
    return replace(
        shop,
        first_option=offsets(np.bincount(shop.option_operation[kept], minlength=shop.num_operations)),
        option_machine=shop.option_machine[kept],
        option_time=shop.option_time[kept],
    )


def route_of(shop: Shop, job: int) -> list[Operation]:
    route = []
    for operation in shop.operations_of(job):
        times = {
            shop.machines[shop.option_machine[option]]: float(shop.option_time[option])
            for option in shop.options_of(operation)
        }
        family = None
        if isinstance(shop.setups, FamilySetups) and shop.setups.family[operation] != NONE:
            family = shop.setups.families[shop.setups.family[operation]]
        pallets = (
            [shop.pallets.names[pallet] for pallet in shop.pallets.of(operation)] if shop.pallets else []
        )
        route.append(Operation(times, family, pallets, shop.operation_name(operation)))
    return route


def plus_job(shop: Shop, job: Job) -> Shop:
    """The shop with one more job, which objectives count."""
    steps, setups, pallets = job.operations, shop.setups, shop.pallets

    def extended(first: Ints, sizes: list[int]) -> Ints:
        return np.append(first, first[-1] + np.cumsum(sizes))

    if isinstance(setups, FamilySetups):
        families = setups.families
        own = [NONE if step.family is None else index_of("family", step.family, families) for step in steps]
        setups = replace(setups, family=np.append(setups.family, own))
    choice = [
        index_of("pallet", name, pallets.names if pallets else ()) for step in steps for name in step.pallets
    ]
    if pallets is not None:
        first_choice = extended(pallets.first_choice, [len(step.pallets) for step in steps])
        pallets = replace(pallets, first_choice=first_choice, choice=np.append(pallets.choice, choice))
    machines = [index_of("machine", machine, shop.machines) for step in steps for machine in step.times]
    names = tuple(step.name or str(number) for number, step in enumerate(steps, 1))
    longer = replace(
        shop,
        jobs=(*shop.jobs, job.name),
        first_operation=extended(shop.first_operation, [len(steps)]),
        first_option=extended(shop.first_option, [len(step.times) for step in steps]),
        option_machine=np.append(shop.option_machine, machines),
        option_time=np.append(shop.option_time, [time for step in steps for time in step.times.values()]),
        release=np.append(shop.release, job.release),
        due=np.append(shop.due, math.inf if job.due is None else job.due),
        weight=np.append(shop.weight, job.weight),
        operation_names=shop.operation_names and shop.operation_names + names,
        setups=setups,
        pallets=pallets,
    )
    if not shop.cooldown:
        return longer
    return with_jobs(longer, np.insert(np.arange(shop.num_jobs), shop.measured.stop, shop.num_jobs))


def plus_machine(shop: Shop, like: str, name: str) -> Shop:
    """One more machine with the operations, times, setups and planned downtime of `like`."""
    model = index_of("machine", like, shop.machines)
    twins = np.flatnonzero(shop.option_machine == model)
    operations = shop.option_operation[twins]
    ends = shop.first_option[operations + 1]
    setups = shop.setups
    if isinstance(setups, FamilySetups) and len(setups.times) > 1:
        setups = replace(setups, times=np.concatenate((setups.times, setups.times[[model]])))
    return replace(
        shop,
        machines=(*shop.machines, name),
        first_option=shop.first_option + offsets(np.bincount(operations, minlength=shop.num_operations)),
        option_machine=np.insert(shop.option_machine, ends, shop.num_machines),
        option_time=np.insert(shop.option_time, ends, shop.option_time[twins]),
        setups=setups,
        downtime=shop.downtime + tuple(replace(s, machine=name) for s in shop.downtime if s.machine == like),
    )


def minus_machine(shop: Shop, name: str) -> Shop:
    gone = index_of("machine", name, shop.machines)
    shop = with_options(shop, shop.option_machine != gone)
    setups = shop.setups
    if isinstance(setups, FamilySetups) and len(setups.times) > 1:
        setups = replace(setups, times=np.delete(setups.times, gone, axis=0))
    return replace(
        shop,
        machines=shop.machines[:gone] + shop.machines[gone + 1 :],
        option_machine=shop.option_machine - (shop.option_machine > gone),
        setups=setups,
        downtime=tuple(stop for stop in shop.downtime if stop.machine != name),
    )


def per_name(kind: str, values: float | Mapping[str, float], names: Sequence[str]) -> Floats:
    """One value for all the names, or values for some of them and 1 for the rest."""
    if not isinstance(values, Mapping):
        return np.full(len(names), float(values))
    result = np.ones(len(names))
    for name, value in values.items():
        result[index_of(kind, name, names)] = value
    return result


def with_pallet_copies(shop: Shop, copies: float | Mapping[str, float]) -> Shop:
    if shop.pallets is None:
        raise InputError(f"{shop.name} has no pallets.")
    old = shop.pallets
    counts = per_name("pallet", copies, old.names).astype(np.int64)
    names: list[str] = []
    for name, number in zip(old.names, counts.tolist(), strict=True):
        names.append(name)
        for _ in range(number - 1):
            names.append(copy_name(name, {*old.names, *names}))
    pallets = Pallets(
        names=tuple(names),
        time=old.time.repeat(counts),
        first_choice=offsets(counts[old.choice])[old.first_choice],
        choice=_members(offsets(counts), old.choice),
    )
    return replace(shop, pallets=pallets)


def with_demand(shop: Shop, factor: float) -> Shop:
    """A stream's jobs arrive `factor` times as often. An order book has `factor` times as many."""
    if shop.warmup:
        release = shop.release / factor
        return replace(shop, release=release, due=shop.due + (release - shop.release))
    whole, extra = divmod(max(1, round(factor * shop.num_jobs)), shop.num_jobs)
    # The golden ratio spreads the picks evenly over small and large jobs, and a sweep only ever adds to them.
    by_work = np.argsort(np.add.reduceat(shop.mean_time, shop.first_operation[:-1]), kind="stable")
    left, picked = by_work.tolist(), []
    for turn in range(extra):
        picked.append(left.pop(int((0.5 + turn * (math.sqrt(5) - 1) / 2) % 1 * len(left))))
    return with_jobs(
        shop, np.append(np.tile(np.arange(shop.num_jobs), whole), sorted(picked)).astype(np.int64)
    )
