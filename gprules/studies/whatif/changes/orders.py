"""Changes to the order book. An order that others feed is changed, copied and canceled with them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gprules._runtime.kinds import Name, Record
from gprules.errors import InputError
from gprules.shop.model import Shop
from gprules.shop.parts import Job
from gprules.studies.whatif.changes.values import Moment, on_the_clock
from gprules.studies.whatif.edits import assemblies, copy_name, index_of, rebuilt, taken_apart
from gprules.studies.whatif.situation import Situation
from gprules.studies.whatif.subset import with_operations
from gprules.timing.arcs import top_jobs

GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Cancellation(Record, frozen=True):
    job: Name
    at: Moment | None = None


def due_factor(shop: Shop, factor: float) -> Shop:
    if not np.isfinite(shop.due).any():
        raise InputError(f"{shop.name} has no due dates.")
    return shop if factor == 1 else replace(shop, due=shop.release + factor * (shop.due - shop.release))


def quantity(shop: Shop, quantities: Mapping[str, float]) -> Shop:
    parts = taken_apart(shop)
    assembly, changed = assemblies(parts.jobs), {}
    # A quantity that is given for a part overrides the one that follows from its parent's.
    known = [shop.jobs[index_of("job", name, shop.jobs)] for name in quantities]
    for name in sorted(known, key=lambda name: -len(assembly(name))):
        for job, resized in zip(assembly(name), with_quantity(assembly(name), quantities[name]), strict=True):
            if resized != job and (job.done or job.running):
                raise InputError(
                    f"job {job.name} has begun, so its quantity is settled. Order further pieces as "
                    f'rush = {{ like = "{name}", quantity = ..., at = 0 }}.'
                )
            changed[job.name] = resized
    jobs = [changed.get(job.name, job) for job in parts.jobs]
    return shop if jobs == parts.jobs else rebuilt(replace(parts, jobs=jobs))


def with_quantity(assembly: Sequence[Job], pieces: float) -> list[Job]:
    """The first job with this quantity, and those that feed it in proportion."""
    top, *feeding = assembly
    factor = pieces / top.quantity
    return [replace(top, quantity=pieces), *(replace(own, quantity=own.quantity * factor) for own in feeding)]


def fresh_copy(assembly: Sequence[Job], rename: Callable[[str], str]) -> list[Job]:
    """The same order again, with nothing begun. Its first job feeds nothing."""
    names = {job.name: rename(job.name) for job in assembly}
    return [
        replace(
            job,
            name=names[job.name],
            parent=names.get(job.parent or ""),
            parent_operation=job.parent_operation if job.parent in names else None,
            done=(),
            running=(),
        )
        for job in assembly
    ]


def demand(shop: Shop, factor: float) -> Shop:
    """A stream's jobs arrive `factor` times as often. An order book has `factor` times as many orders."""
    if factor == 1:
        return shop
    if shop.warmup or shop.cooldown:
        release = shop.release / factor
        return replace(shop, release=release, due=shop.due + (release - shop.release))
    top = top_jobs(shop)
    orders = np.unique(top)
    whole, extra = divmod(max(1, round(factor * len(orders))), len(orders))
    work = np.bincount(top, np.add.reduceat(shop.mean_time, shop.first_operation[:-1]))[orders]
    left = orders[np.argsort(work, kind="stable")].tolist()
    # The golden ratio spreads the picks evenly over small and large jobs, and a sweep only ever adds to them.
    picked = sorted(left.pop(int((0.5 + turn * GOLDEN_RATIO) % 1 * len(left))) for turn in range(extra))
    if not whole:
        return with_operations(shop, np.isin(top, picked)[shop.operation_job])
    parts = taken_apart(shop)
    assembly, jobs, taken = assemblies(parts.jobs), list(parts.jobs), {job.name for job in parts.jobs}
    for order in orders.tolist() * (whole - 1) + picked:
        copies = fresh_copy(assembly(shop.jobs[order]), lambda name: copy_name(name, taken))
        taken.update(job.name for job in copies)
        jobs += copies
    return rebuilt(replace(parts, jobs=jobs))


def cancel(situation: Situation, entry: str | Cancellation) -> Situation:
    entry = Cancellation(entry) if isinstance(entry, str) else entry
    shop, name, canceled = situation.shop, entry.job, dict(situation.canceled)
    job = index_of("job", name, shop.jobs)
    if name in canceled:
        raise InputError(f"job {name} is canceled twice.")
    names = _with_parts(shop, job)
    if set(shop.jobs) <= {*names, *canceled, *situation.rush}:
        raise InputError("every job of the shop would be canceled.")
    if entry.at is None:
        return replace(
            situation.edited(lambda own: with_operations(own, ~np.isin(own.jobs, names)[own.operation_job])),
            rush=tuple(other for other in situation.rush if other not in names),
            canceled=tuple(pair for pair in situation.canceled if pair[0] not in names),
        )
    moment = on_the_clock(entry.at, "at", shop.time_base)
    if shop.warmup:
        raise InputError("in an endless stream, cancel a job without 'at'.")
    if name in situation.rush and moment <= shop.release[job]:
        raise InputError(f"job {name} is canceled before it comes in.")
    canceled |= {own: min(moment, canceled.get(own, moment)) for own in names}
    return replace(situation, canceled=tuple(canceled.items()))


def _with_parts(shop: Shop, job: int) -> list[str]:
    """The job, and all that feed it."""
    members = [job]
    if shop.parent is not None:
        for member in members:
            members += np.flatnonzero(shop.parent == member).tolist()
    return [shop.jobs[member] for member in members]
