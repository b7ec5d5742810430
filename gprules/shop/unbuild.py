"""Taking a shop apart into the named parts that `build_shop` takes, to write it or to change it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from gprules.errors import InputError
from gprules.shop.arrays import NONE
from gprules.shop.build import build_shop
from gprules.shop.calendars import Calendar
from gprules.shop.features import Downtime, FamilySetups, RatioSetups, TimeBase
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Machine, Operation, Operator, OrderBook, Running


@dataclass(frozen=True)
class Parts:
    """The arguments of `build_shop`."""

    jobs: list[Job]
    machines: list[Machine]
    routings: dict[str, tuple[Operation, ...]] = field(default_factory=dict)
    calendars: tuple[Calendar, ...] = ()
    operators: tuple[Operator, ...] = ()
    setups: dict[tuple[str, ...], float] | None = None
    setup_ratio: float | None = None
    crews: int | None = None
    crew_calendar: str | None = None
    pallets: dict[str, float] = field(default_factory=dict)
    stations: int = 1
    station_calendar: str | None = None
    downtime: tuple[Downtime, ...] = ()
    time_base: TimeBase | None = None
    warmup: int = 0
    cooldown: int = 0
    name: str = "shop"

    def build(self) -> Shop:
        return build_shop(**vars(self))


def parts_of(shop: Shop) -> Parts:
    """With products, quantities and progress as they were given, if the shop's arrays still say the same."""
    parts = Parts(
        jobs=[],
        machines=list(shop.equipment or map(Machine, shop.machines)),
        calendars=shop.calendars,
        operators=shop.operators,
        setup_ratio=shop.setups.ratio if isinstance(shop.setups, RatioSetups) else None,
        crews=shop.crews,
        crew_calendar=shop.crew_calendar,
        pallets=dict(zip(shop.pallets.names, shop.pallets.time.tolist(), strict=True))
        if shop.pallets
        else {},
        stations=shop.stations,
        station_calendar=shop.station_calendar,
        downtime=shop.downtime,
        time_base=shop.time_base,
        warmup=shop.warmup,
        cooldown=shop.cooldown,
        name=shop.name,
    )
    if (book := shop.order_book) is not None and len(book.product) == shop.num_jobs:
        given = replace(
            parts, jobs=_orders(shop, book), routings=dict(book.routings), setups=_setups(shop, True)
        )
        with suppress(InputError):
            if given.build() == shop:
                return given
    jobs = [
        _job(shop, job, operations=_operations(shop, job), running=_running(shop, job))
        for job in range(shop.num_jobs)
    ]
    return replace(parts, jobs=jobs, setups=_setups(shop, False))


def _job(shop: Shop, job: int, **details: object) -> Job:
    parent = NONE if shop.parent is None else shop.parent[job]
    waiting = NONE if shop.parent_operation is None else shop.parent_operation[job]
    return Job(
        shop.jobs[job],
        release=float(shop.release[job]),
        due=float(shop.due[job]) if math.isfinite(shop.due[job]) else None,
        weight=float(shop.weight[job]),
        parent=None if parent == NONE else shop.jobs[parent],
        parent_operation=None if waiting == NONE else shop.operation_name(waiting),
        **details,  # type: ignore[arg-type]
    )


def _orders(shop: Shop, book: OrderBook) -> list[Job]:
    columns = zip(book.operations, book.product, book.quantity.tolist(), book.done, book.running, strict=True)
    return [
        *(
            _job(shop, job, operations=own, product=product, quantity=quantity, done=done, running=running)
            for job, (own, product, quantity, done, running) in enumerate(columns)
        ),
        *book.finished,
    ]


def _running(shop: Shop, job: int) -> list[Running]:
    return [Running(shop.operation_name(own)) for own in shop.running if own in shop.operations_of(job)]


def _operations(shop: Shop, job: int) -> list[Operation]:
    centers, setups = list(shop.centers), shop.setups
    steps = []
    for operation in shop.operations_of(job):
        times = {}
        for option in shop.options_of(operation):
            center = NONE if shop.option_center is None else shop.option_center[option]
            key = shop.machines[shop.option_machine[option]] if center == NONE else centers[center]
            times[key] = float(shop.option_time[option])
        family = setups.family[operation] if isinstance(setups, FamilySetups) else NONE
        steps.append(
            Operation(
                times,
                family=setups.families[family]
                if isinstance(setups, FamilySetups) and family != NONE
                else None,
                pallets=tuple(shop.pallets.names[own] for own in shop.pallets.of(operation))
                if shop.pallets
                else (),
                name=shop.operation_name(operation),
                move=0.0 if shop.move is None else float(shop.move[operation]),
                batch=shop.batches[operation] if shop.batches else None,
                skill=shop.skills[operation] if shop.skills else None,
                after=_after(shop, job, operation),
            )
        )
    return steps


def _after(shop: Shop, job: int, operation: int) -> list[str] | None:
    if shop.arcs is None:
        return None
    arcs, own = shop.precedence, shop.operations_of(job)
    listed = arcs.earlier[arcs.first_predecessor[operation] : arcs.first_predecessor[operation + 1]]
    before = [earlier for earlier in listed.tolist() if earlier in own]
    return (
        None if before == list(range(own.start, operation))[-1:] else list(map(shop.operation_name, before))
    )


def _setups(shop: Shop, with_unused: bool) -> dict[tuple[str, ...], float] | None:
    if not isinstance(shop.setups, FamilySetups):
        return None
    names, times = shop.setups.families, shop.setups.times
    used = np.isin(np.arange(len(names)), shop.setups.family) | with_unused
    listed = (times != 0) & used[:, None] & used
    if not listed.any() and used.any():
        listed[0, used.argmax(), used.argmax()] = True  # So that the families are kept.
    return {
        (*([shop.machines[table]] if len(times) > 1 else []), names[earlier], names[later]): time
        for (table, earlier, later), time in zip(
            np.argwhere(listed).tolist(), times[listed].tolist(), strict=True
        )
    }
