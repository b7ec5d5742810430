"""From tables to a shop by way of named parts: for products, work centers, calendars, progress and people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from gprules.errors import InputError
from gprules.formats.hints import listed
from gprules.formats.sizes import require_sizes
from gprules.formats.tables import resources, shifts
from gprules.formats.tables.blame import placed
from gprules.formats.tables.column import names_at
from gprules.formats.tables.operations import Steps, machine_order
from gprules.formats.tables.orders import JobList
from gprules.formats.tables.plant_warnings import warn_of_progress, warn_of_unused
from gprules.formats.tables.progress import WorkInProgress
from gprules.formats.tables.routes import read_routes, step_labels, step_named, without_idle_steps
from gprules.formats.tables.settings import ShopSettings
from gprules.formats.tables.setups import read_families, read_setups
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import TimeScale
from gprules.shop import limits
from gprules.shop.arrays import NONE, first_where
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Machine, Operation, Operator
from gprules.shop.routes import step_names
from gprules.shop.unbuild import Parts

Routes = dict[str, list[Operation]]


@dataclass(frozen=True)
class ShopTables:
    """The tables, with what has been made of them so far. `steps` goes by the tables' names."""

    place: str
    tables: Mapping[str, Table]
    settings: ShopSettings
    machines: list[Machine] | None
    steps: Mapping[str, Steps]
    jobs: JobList
    per_piece: bool
    scale: TimeScale


def read_plant(given: ShopTables) -> Shop:
    tables, scale, all_steps = given.tables, given.scale, list(given.steps.values())
    calendars = shifts.read_calendars(tables, scale)
    names = [calendar.name for calendar in calendars]
    machines = _machines(given)
    places = resources.place_names(machines)
    pallets = resources.read_pallet_times(tables.get("pallets"), all_steps, scale)
    routes = _routes(given, pallets)
    progress = _progress(given, routes, places, list(pallets))
    counts = dict(given.settings.counts)
    parts = Parts(
        jobs=_jobs(given, routes, progress),
        machines=machines,
        routings={product: tuple(route) for product, route in routes["routings"].items()},
        calendars=tuple(calendars),
        operators=_operators(given, names, counts.pop("operators", None)),
        setups=read_setups(tables["setups"], all_steps, places, scale).by_names(places)
        if "setups" in tables
        else None,
        setup_ratio=given.settings.ratio.ratio if given.settings.ratio else None,
        pallets=pallets,
        downtime=resources.read_downtime(tables.get("downtime"), places, scale),
        time_base=scale.calendar,
    )
    parts = replace(parts, **counts, **shifts.pool_calendars(given.settings.calendars, names))  # type: ignore[arg-type]
    require_sizes(parts, given.place)
    try:
        shop = (_without_idle_steps(parts) if scale.reading.hints.skip_zero_times else parts).build()
    except InputError as error:
        raise placed(error, tables, given.place) from None
    warn_of_progress(
        shop, parts, progress, given.place, bool(given.settings.start or scale.reading.hints.start)
    )
    warn_of_unused(shop, tables, scale.reading)
    return shop


def _machines(given: ShopTables) -> list[Machine]:
    named = {name for steps in given.steps.values() for name in steps.machines}
    machines = given.machines or [Machine(name) for name in machine_order(list(named))]
    told = any(
        "calendar" in given.tables[name].fields for name in ("machines", "operators") if name in given.tables
    )
    if "calendars" not in given.tables or told or given.settings.calendars:
        return machines
    return shifts.with_implied_calendars(machines, given.tables["calendars"], given.scale.reading)


def _routes(given: ShopTables, pallets: dict[str, float]) -> dict[str, Routes]:
    """Those of the products and those of the jobs, by the names of their tables."""
    routes: dict[str, Routes] = {"routings": {}, "operations": {}}
    of_steps, families = read_families(list(given.steps.values()))
    for (name, steps), family in zip(given.steps.items(), of_steps, strict=True):
        routes[name] = read_routes(steps, names_at(family, families), pallets, given.scale)
    return routes


def _own_routes(given: ShopTables, routes: Mapping[str, Routes]) -> dict[int, list[Operation]]:
    """By the job's number."""
    if given.jobs.own is None:
        return {}
    steps = given.steps["operations"]
    numbers = given.jobs.own.job[steps.order[steps.first_option[steps.first_operation[:-1]]]]
    return dict(zip(numbers.tolist(), routes["operations"].values(), strict=True))


def _progress(
    given: ShopTables, routes: Mapping[str, Routes], machines: list[str], pallets: list[str]
) -> WorkInProgress:
    jobs, own = given.jobs, _own_routes(given, routes)
    shared = {product: step_names(route) for product, route in routes["routings"].items()}
    names = [
        step_names(own[job]) if product is None else shared[product]
        for job, product in enumerate(jobs.product)
    ]
    place = given.tables["jobs"].place if "jobs" in given.tables else given.place
    limits.require_at_most(limits.MAX_OPERATIONS, sum(map(len, names)), "operations", place)
    progress = WorkInProgress(jobs, names, given.scale)
    if "progress" in given.tables:
        progress.add_table(given.tables["progress"], machines, pallets)
    if jobs.own is not None:
        steps, labels = given.steps["operations"], [name for job in own for name in names[job]]
        progress.add_operations(
            jobs.own, steps.operation, labels, [steps.machines[at] for at in steps.machine]
        )
    if jobs.orders is not None:
        progress.add_orders(jobs.orders)
    return progress


def _jobs(given: ShopTables, routes: Mapping[str, Routes], progress: WorkInProgress) -> list[Job]:
    jobs, own = given.jobs, _own_routes(given, routes)
    release, due, weight = (
        jobs.values(field, given.scale).tolist() for field in ("release", "due", "weight")
    )
    quantity, parent = jobs.quantities(given.per_piece, given.scale).tolist(), jobs.parents()
    waiting = _parent_operations(jobs, parent, progress.steps)
    return [
        Job(
            name,
            own.get(job, ()),
            release[job],
            None if due[job] == inf else due[job],
            weight[job],
            product=jobs.product[job],
            quantity=quantity[job],
            parent=parent[job],
            parent_operation=waiting.get(job),
            done=progress.done(job),
            running=progress.running(job),
        )
        for job, name in enumerate(jobs.names)
    ]


def _parent_operations(
    jobs: JobList, parents: list[str | None], steps: Sequence[Sequence[str]]
) -> dict[int, str]:
    if jobs.orders is None or (column := jobs.orders.table.get("parent operation")) is None:
        return {}
    number, waiting = {name: job for job, name in enumerate(jobs.names)}, {}
    codes, texts = column.agreed_names(jobs.orders.job, len(parents), jobs.describe, none=["-"])
    for row, job in enumerate(jobs.orders.job.tolist()):
        if codes[job] == NONE:
            continue
        if (parent := parents[job]) is None:
            raise column.fault(row, f"{jobs.describe(job)} has a parent operation, but no parent")
        waiting[job] = step_named(column, row, texts[codes[job]], steps[number[parent]], f"parent {parent}")
    return waiting


def _operators(given: ShopTables, calendars: list[str], number: int | None) -> tuple[Operator, ...]:
    table, skills = given.tables.get("operators"), [step_labels(own, "skill") for own in given.steps.values()]
    if table is not None and number is not None:
        raise InputError(
            f"{given.place}: there are both an operators table and a setting operators. Keep one."
        )
    operators = [] if number is None else [Operator("Operator", count=number)]
    if table is not None:
        needed = [skill for own in skills for skill in dict.fromkeys(own) if skill is not None]
        operators = resources.read_operators(table, calendars, needed)
    known = dict.fromkeys(skill for operator in operators for skill in operator.skills)
    for steps, own in zip(given.steps.values(), skills, strict=True):
        if (step := first_where([skill is not None and skill not in known for skill in own])) is not None:
            raise steps.table["skill"].fault(
                steps.first_row(step),
                f"nobody has the skill {own[step]!r}. "
                + (f"The operators have {listed(known)}" if known else _LIST_OPERATORS),
            )
    return tuple(operators)


_LIST_OPERATORS = "Add a table named operators with the columns operator and skills, or add --columns skill="


def _without_idle_steps(parts: Parts) -> Parts:
    routings = {
        name: tuple(without_idle_steps(list(own), f"Product {name}")) for name, own in parts.routings.items()
    }
    jobs = []
    for job in parts.jobs:
        own = without_idle_steps(list(job.operations), f"Job {job.name}")
        kept = set(step_names(own if job.product is None else routings[job.product]))
        running = [state for state in job.running if state.operation in kept]
        jobs.append(
            replace(job, operations=own, done=[name for name in job.done if name in kept], running=running)
        )
    return replace(parts, jobs=jobs, routings=routings)
