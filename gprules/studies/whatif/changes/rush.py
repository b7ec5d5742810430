"""Rush orders: of a product, like an order in the book, or with operations of their own."""

from dataclasses import replace

import numpy as np
from msgspec.structs import asdict

from gprules._runtime.kinds import Many, Name, Record
from gprules.errors import InputError
from gprules.rules.named import named_rule
from gprules.shop.features import FamilySetups
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Operation
from gprules.shop.unbuild import Parts
from gprules.simulator.dispatch import dispatch
from gprules.studies.whatif.changes.orders import fresh_copy, with_quantity
from gprules.studies.whatif.changes.values import Additions, Amount, Factor, Moment, on_the_clock, require_one
from gprules.studies.whatif.edits import assemblies, copy_name, index_of, rebuilt, steps_of, taken_apart
from gprules.studies.whatif.situation import Situation
from gprules.studies.whatif.subset import with_operations


class RushStep(Record, frozen=True):
    times: dict[Name, Amount]
    family: Name | None = None
    pallets: Many[Name] = ()
    setup: Amount = 0.0
    move: Amount = 0.0
    batch: Name | None = None
    skill: Name | None = None


class RushOrder(Record, frozen=True):
    at: Moment
    like: Name | None = None
    product: Name | None = None
    operations: Many[RushStep] | None = None
    quantity: Factor | None = None
    name: Name | None = None
    due: Moment | None = None
    weight: Amount | None = None
    count: Additions = 1

    def __post_init__(self) -> None:
        require_one(like=self.like, product=self.product, operations=self.operations)
        if self.product is not None and self.quantity is None:
            raise InputError("a product needs a 'quantity'.")


def rush(situation: Situation, order: RushOrder) -> Situation:
    shop, parts = situation.shop, taken_apart(situation.shop)
    model, release = _model(shop, parts, order), on_the_clock(order.at, "at", shop.time_base)
    model = model if order.quantity is None else with_quantity(model, order.quantity)
    due = None if order.due is None else on_the_clock(order.due, "due", shop.time_base)
    weight = float(shop.weight.max()) if order.weight is None else order.weight
    taken = {job.name for job in parts.jobs}
    added: list[Job] = []
    for number in range(order.count):
        name = order.name or "Rush"
        name = copy_name(name, taken) if name in taken and (number or not order.name) else name
        taken.add(name)
        names = {job.name: f"{name}: {job.name}" for job in model} | {model[0].name: name}
        added += [
            replace(job, release=release, due=None if job.parent else due, weight=weight)
            for job in fresh_copy(model, names.__getitem__)
        ]
    if not added:
        return situation
    # Before the cool-down of a stream, so that objectives count them.
    place = shop.measured.stop
    longer = rebuilt(replace(parts, jobs=[*parts.jobs[:place], *added, *parts.jobs[place:]]))
    if due is None and np.isfinite(shop.due).any():
        soonest = _soonest_end(longer, [job.name for job in added[: len(model)]])
        is_top = np.isin(longer.jobs, [job.name for job in added[:: len(model)]])
        longer = replace(longer, due=np.where(is_top, soonest, longer.due))
    return replace(situation, shop=longer, rush=(*situation.rush, *(job.name for job in added)))


def _model(shop: Shop, parts: Parts, order: RushOrder) -> list[Job]:
    """The order to copy, followed by all that feed it."""
    if order.like is not None:
        index_of("job", order.like, [job.name for job in parts.jobs])
        return assemblies(parts.jobs)(order.like)
    if order.product is not None:
        if not parts.routings:
            raise InputError(f"{shop.name} has no routings by product. Give 'like', the job to copy.")
        index_of("product", order.product, list(parts.routings))
        return [Job("Rush", product=order.product)]
    steps = []
    for step in order.operations or ():
        if step.family is not None and isinstance(shop.setups, FamilySetups):
            index_of("family", step.family, sorted({own.family for own in steps_of(parts) if own.family}))
        steps.append(Operation(**asdict(step)))
    return [Job("Rush", steps)]


def _soonest_end(shop: Shop, jobs: list[str]) -> float:
    """Along its longest path of shortest times, or, where calendars stretch that, alone in the shop."""
    alone = with_operations(shop, np.isin(shop.jobs, jobs)[shop.operation_job])
    if "calendars" in shop.features:
        return float(dispatch(alone, named_rule("wait-lrw")).completion.max())
    return float(alone.release[0] + alone.precedence.tails(alone.shortest_time + alone.lag).max())
