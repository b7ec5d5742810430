"""Writing a shop in code, by names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE
from gprules.shop.calendars import Calendar
from gprules.shop.features import Downtime, FamilySetups, Labels, TimeBase
from gprules.shop.limits import MAX_OPERATIONS, MAX_SETUP_CELLS, MAX_TIME, require_at_most
from gprules.shop.model import Shop
from gprules.shop.orders import OrderColumns
from gprules.shop.parts import Job, Machine, Operation, Operator, OrderBook
from gprules.shop.progress import begun_steps
from gprules.shop.resources import machine_names, require_distinct, work_centers
from gprules.shop.routes import Place, Routes, as_stored

SetupTimes = Mapping[tuple[str, ...], float]
Routings = Mapping[str, Sequence[Operation]]


def build_shop(
    jobs: Iterable[Job],
    *,
    machines: Sequence[str | Machine] | None = None,
    routings: Routings | None = None,
    calendars: Iterable[Calendar] = (),
    operators: Sequence[Operator] | int = (),
    setups: SetupTimes | None = None,
    setup_ratio: float | None = None,
    crews: int | None = None,
    crew_calendar: str | None = None,
    pallets: Mapping[str, float] | None = None,
    stations: int = 1,
    station_calendar: str | None = None,
    downtime: Iterable[Downtime] = (),
    time_base: TimeBase | None = None,
    calendar: TimeBase | None = None,
    warmup: int = 0,
    cooldown: int = 0,
    name: str = "shop",
) -> Shop:
    """Make a shop from named parts.

    Args:
        jobs: The orders. One whose operations are all done is left out.
        machines: Names, or `Machine`s with counts, groups, calendars and batch sizes. By default those
            that the operations name.
        routings: Each product's operations, with times for one piece.
        calendars: The calendars that machines, operators, crews and stations name.
        operators: The people, or a number of them of whom every operation needs one.
        setups: A time for each (from family, to family) or (machine, from family, to family). A work
            center may stand for the machine. A pair that is not listed takes none.
        setup_ratio: In place of `setups`: between jobs, this share of the two operations' times.
        crews: How many setups can run at once. By default any number.
        crew_calendar: The name of the crews' calendar.
        pallets: Each pallet's time for loading, and again for unloading.
        stations: How many pallets can be loaded or unloaded at once.
        station_calendar: The name of the stations' calendar.
        downtime: Planned stops of machines or of whole work centers.
        time_base: The unit of all times, and the moment that is time 0. Calendars need it.
        calendar: An older name for `time_base`.
        warmup: The number of first jobs that objectives leave out.
        cooldown: The same for the last jobs.
        name: What messages and reports call the shop.

    Returns:
        The shop.

    Raises:
        InputError: If a name is not defined, a number is out of range, or no schedule could exist.
    """
    jobs, routings, pallets = list(jobs), routings or {}, pallets or {}
    require_distinct("job", [job.name for job in jobs])
    steps = [_steps_of(job, routings) for job in jobs]
    require_at_most(MAX_OPERATIONS, sum(map(len, steps)), "operations", "The shop")
    if machines is None:
        lists = (*routings.values(), *(job.operations for job in jobs))
        machines = list(dict.fromkeys(key for own in lists for step in own for key in step.times))
    equipment = tuple(entry if isinstance(entry, Machine) else Machine(entry) for entry in machines)
    names = machine_names(equipment)
    places = {machine: Place([index], NONE) for index, machine in enumerate(names)}
    places |= {key: Place(own, index) for index, (key, own) in enumerate(work_centers(equipment).items())}

    routes = Routes(places, names, list(pallets))
    route_of = _add_routes(routes, jobs, steps, routings)
    finished = {
        job.name: job
        for job, route in zip(jobs, route_of, strict=True)
        if job.done and not routes.names[route]
    }
    if finished and len(finished) == len(jobs):
        raise InputError("Every operation is done, so there is nothing to schedule.")
    route_of = [route for job, route in zip(jobs, route_of, strict=True) if job.name not in finished]
    given = {job.name: own for job, own in zip(jobs, steps, strict=True)}
    jobs = [job for job in jobs if job.name not in finished]
    orders = OrderColumns(jobs, routes, route_of)
    return Shop(
        name=name,
        machines=names,
        equipment=equipment if any(entry != Machine(entry.name) for entry in equipment) else (),
        **orders.columns(),
        **orders.parents(given),
        setups=family_setups(orders.families(), _by_machine(setups, places, names), names)
        if setups
        else None,
        crews=crews,
        crew_calendar=crew_calendar,
        pallets=orders.pallets(pallets),
        stations=stations,
        station_calendar=station_calendar,
        downtime=tuple(
            replace(stop, machine=own)
            for stop in downtime
            for own in _machines_of(stop.machine, places, names)
        ),
        calendar=time_base or calendar,
        calendars=tuple(calendars),
        operators=(Operator("Operator", count=operators),)
        if isinstance(operators, int)
        else tuple(operators),
        order_book=_order_book(jobs, routings, finished.values()),
        warmup=warmup,
        cooldown=cooldown,
    ).with_resources(setup_ratio=setup_ratio)


def _steps_of(job: Job, routings: Routings) -> Sequence[Operation]:
    if not 0 < job.quantity <= MAX_TIME:
        raise InputError(f"Job {job.name}: its quantity must be above 0, not {job.quantity:g}.")
    if job.product is None:
        return job.operations
    if job.operations:
        raise InputError(f"Job {job.name} has both a product and operations of its own.")
    if job.product not in routings:
        raise unknown("product", job.product, routings, f"Job {job.name} has no routing")
    return routings[job.product]


def _add_routes(
    routes: Routes, jobs: list[Job], steps: list[Sequence[Operation]], routings: Routings
) -> list[int]:
    """Each job's route."""
    under_way = [(job, own) for job, own in zip(jobs, steps, strict=True) if job.running]
    begun = begun_steps(under_way, routes.places, list(routes.machine_index))
    shared = {product: routes.add(own, f"Product {product}", (), {}) for product, own in routings.items()}
    return [
        shared[job.product]
        if job.product is not None and not job.done and not job.running
        else routes.add(own, f"Job {job.name}", job.done, begun.get(job.name, {}))
        for job, own in zip(jobs, steps, strict=True)
    ]


def _machines_of(key: str, places: Mapping[str, Place], machines: Sequence[str]) -> list[str]:
    """A work center's machines, or the one name."""
    return [key] if key in machines or key not in places else [machines[own] for own in places[key].machines]


def _by_machine(setups: SetupTimes, places: Mapping[str, Place], machines: Sequence[str]) -> SetupTimes:
    """A time for one machine overrides that for its work center."""
    centers = {key for key, place in places.items() if place.center != NONE}.difference(machines)
    shared = {key: time for key, time in setups.items() if len(key) == 3 and key[0] in centers}
    spread = {
        (own, *key[1:]): time
        for key, time in shared.items()
        for own in _machines_of(key[0], places, machines)
    }
    return spread | {key: time for key, time in setups.items() if key not in shared}


def _order_book(jobs: list[Job], routings: Routings, finished: Iterable[Job]) -> OrderBook | None:
    finished = tuple(
        replace(job, operations=as_stored(job.operations), done=tuple(map(str, job.done))) for job in finished
    )
    if not (routings or finished or any(_is_multiplied_out(job) for job in jobs)):
        return None
    return OrderBook(
        routings={product: as_stored(own) for product, own in routings.items()},
        product=tuple(job.product for job in jobs),
        quantity=np.array([job.quantity for job in jobs]),
        operations=tuple(as_stored(job.operations) if job.operations else () for job in jobs),
        done=tuple(tuple(map(str, job.done)) for job in jobs),
        running=tuple(tuple(job.running) for job in jobs),
        finished=finished,
    )


def _is_multiplied_out(job: Job) -> bool:
    """Whether the shop's arrays would lose something of how it was given."""
    setups = (step.setup_on(key) for step in job.operations if step.setup for key in step.times)
    return bool(job.quantity != 1 or job.done or job.running or any(setups))


def family_setups(family: Labels, times: SetupTimes, machines: Sequence[str]) -> FamilySetups:
    """Setups from each operation's family. A time for one machine overrides the one for all."""
    families = family.names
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
    return FamilySetups(families, family.index, table)
