"""The orders of a book: each a job, or an assembly of jobs, that is drawn as one."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from gprules.shop.model import Shop
from gprules.shop.parts import Job, Operation
from gprules.shop.unbuild import Parts


@dataclass(frozen=True)
class Order:
    """`jobs` begins with the one that the others feed. Orders of one `kind` make the same thing.

    Its work, as if none of it were done, is `fixed_work + quantity x piece_work`.
    """

    jobs: tuple[Job, ...]
    kind: Hashable
    release: float
    fixed_work: float
    piece_work: float
    started: bool

    @property
    def allowance(self) -> float:
        """The time from release to due date; NaN without a due date."""
        due = self.jobs[0].due
        return math.nan if due is None else due - self.release

    @property
    def takes_any_quantity(self) -> bool:
        """The quantities in an assembly belong together, and so do a job's own times and its quantity."""
        return len(self.jobs) == 1 and self.jobs[0].product is not None

    def restarted(self) -> "Order":
        """With none of its work done."""
        if not self.started:
            return self
        return replace(self, jobs=tuple(replace(job, done=(), running=()) for job in self.jobs))


def orders_of(shop: Shop, parts: Parts) -> list[Order]:
    """The open orders, by release."""
    children = defaultdict(list)
    for job in parts.jobs:
        children[job.parent].append(job)
    work_of = {product: _work(steps) for product, steps in parts.routings.items()}
    unfinished = set(shop.jobs)
    orders = []
    for root in children[None]:
        if root.name not in unfinished:
            continue
        jobs = [root]
        for job in jobs:
            jobs += children.get(job.name, ())
        orders.append(_order(jobs, work_of))
    return sorted(orders, key=lambda order: order.release)


def _order(jobs: list[Job], work_of: Mapping[str, tuple[float, float]]) -> Order:
    works = [_work(job.operations) if job.product is None else work_of[job.product] for job in jobs]
    return Order(
        jobs=tuple(jobs),
        kind=tuple(
            job.product or tuple(tuple(step.times.items()) for step in job.operations) for job in jobs
        ),
        release=min(job.release for job in jobs),
        fixed_work=sum(fixed for fixed, _ in works),
        piece_work=sum(job.quantity * own[1] for job, own in zip(jobs, works, strict=True))
        / jobs[0].quantity,
        started=any(job.done or job.running for job in jobs),
    )


def _work(steps: Sequence[Operation]) -> tuple[float, float]:
    """Whatever the quantity, and for each piece."""
    setups = sum(fmean(map(step.setup_on, step.times)) for step in steps if step.setup)
    return setups + sum(step.move for step in steps), sum(fmean(step.times.values()) for step in steps)
