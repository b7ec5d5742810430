"""From sheets to a shop."""

from dataclasses import replace

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import Hints, Reading
from gprules.formats.tables import resources
from gprules.formats.tables.blame import placed
from gprules.formats.tables.column import Column
from gprules.formats.tables.operations import read_steps
from gprules.formats.tables.orders import JobList
from gprules.formats.tables.plant import ShopTables, read_plant
from gprules.formats.tables.progress import settle_status
from gprules.formats.tables.roles import STEP_TABLES, load_tables
from gprules.formats.tables.routes import idle_steps
from gprules.formats.tables.settings import ShopSettings, read_settings
from gprules.formats.tables.setups import read_families, read_setups
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.shifts import calendar_names
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.titles import (
    COLUMN_NAMES,
    FIELDS,
    SHOWN_AS,
    field_of,
    folded,
    parse_title,
    table_of,
)
from gprules.formats.tables.units import DURATIONS, apply_unit_columns
from gprules.shop.model import Shop
from gprules.shop.parts import Machine

_COLUMN_NAMED = {folded(name): name for name in COLUMN_NAMES}
# A shop without any of these goes from its columns straight to arrays, which is what scales to millions.
_PLANT_TABLES = ("routings", "calendars", "holidays", "overtime", "progress", "operators")
_PLANT_FIELDS = (
    *("quantity", "setup", "move", "batch", "skill", "after", "status", "remaining"),
    *("parent", "parent operation"),
)


def checked_columns(hints: Hints) -> Hints:
    """`--columns` with our name first in each pair, whichever way round it was written."""
    pairs = []
    for name, title in hints.columns:
        if folded(name) not in _COLUMN_NAMED:
            if folded(title) not in _COLUMN_NAMED:
                raise unknown("column", name, COLUMN_NAMES, "--columns")
            name, title = title, name
        pairs.append((_COLUMN_NAMED[folded(name)], title.strip()))
    return replace(hints, columns=tuple(pairs))


def read_tables(sheets: list[Sheet], place: str, reading: Reading) -> Shop:
    tables = load_tables(sheets, place, reading)
    per_piece = _settle_columns(tables, place, reading)
    settings = read_settings(tables["settings"]) if "settings" in tables else ShopSettings()
    calendars = calendar_names(tables.get("calendars"))[1]
    machines = (
        resources.read_machines(tables["machines"], calendars, reading) if "machines" in tables else None
    )
    places = resources.place_names(machines) if machines else None
    orders = None if "routings" in tables else tables.get("jobs")
    steps = {
        name: read_steps(tables[name], FIELDS[name][0], orders, places, reading)
        for name in STEP_TABLES
        if name in tables
    }
    scale = _time_scale(tables, settings, place, reading)
    jobs = JobList(tables.get("jobs"), steps.get("operations"), steps.get("routings"), reading)
    if "setups" in tables and settings.ratio:
        raise InputError(f"{place}: there are both a setups table and a setup ratio. Keep one.")
    for own in steps.values():
        if own.table.get("family") is not None and "setups" not in tables:
            reading.warn(f"{own.table.place}: families have no effect, since there is no setups table.")
    skips = [idle_steps(own, scale) for own in steps.values()]
    given = ShopTables(place, tables, settings, machines, steps, jobs, per_piece, scale)
    return read_plant(given) if any(skips) or _is_plant(given) else _read_plain(given)


def _settle_columns(tables: dict[str, Table], place: str, reading: Reading) -> bool:
    """Settle what depends on other tables, and tell of the result. Returns whether times are per piece."""
    orders, operations = tables.get("jobs"), tables.get("operations")
    if orders is not None and "job" not in orders.fields:
        orders.fields["job"] = orders["product"] if "routings" in tables else orders.fields.pop("product")
    if "routings" in tables and orders is None:
        raise InputError(
            f"{place}: there are routings, but no orders. Add a table named orders: job, product."
        )
    if orders is None and operations is not None and table_of(operations.sheet) == "routings":
        job = operations["job"]
        if (field_of("routings", job.title) or ("",))[0] == "product":
            reading.warn(f"{operations.place}: each {job.title} is one job, since there is no orders table.")
    titled = (
        operations is not None
        and "time" in operations.fields
        and parse_title(operations["time"].title).per_piece
    )
    per_piece = titled or reading.names("quantity")
    if orders is not None and "routings" not in tables:
        orders.give_up("product")
    for table in (operations, None if "routings" in tables else orders):
        if table is not None and not per_piece:
            table.give_up("quantity")
    holders = [table for table in (operations, orders) if table is not None]
    for table in holders:
        settle_status(table, reading)
    if titled and all(table.get("quantity") is None for table in holders):
        reading.warn(
            f"{holders[0].place}: times are per piece, but there is no quantity, so each job is one piece."
        )
    for name, table in tables.items():
        told = (
            field if column.title in (field, "") else f"{field} = {column.title!r}"
            for field, column in table.fields.items()
        )
        reading.facts.append(f"{SHOWN_AS.get(name, name)}: {table.header}: {', '.join(told)}")
        table.warn_of_ignored(reading)
        apply_unit_columns(table)
    return per_piece


def _time_scale(tables: dict[str, Table], settings: ShopSettings, place: str, reading: Reading) -> TimeScale:
    def needed(fields: tuple[str, ...], *names: str) -> list[Column]:
        return [tables[name][field] for name in names if name in tables for field in fields]

    def optional(fields: tuple[str, ...], *names: str) -> list[Column]:
        found = (tables[name].get(field) for name in names if name in tables for field in fields)
        return [column for column in found if column is not None]

    hints, start = reading.hints, settings.start
    if settings.unit and hints.time_unit not in (None, settings.unit):
        raise InputError(
            f"{place}: its settings say that times are {settings.unit}, "
            f"but --time-unit says {hints.time_unit}."
        )
    if hints.start is not None:
        start = Column(
            "", [hints.start.strip()], np.zeros(1, np.int64), np.array(["start"]), "--format", hints
        )
    return TimeScale(
        reading,
        settings.unit or hints.time_unit,
        start,
        durations=needed(("time",), *STEP_TABLES, "setups", "pallets")
        + optional(DURATIONS[1:], *STEP_TABLES, "progress"),
        releases=optional(("release",), "operations", "jobs"),
        moments=optional(("due",), "operations", "jobs") + needed(("start", "end"), "downtime", "overtime"),
        days=needed(("date",), "holidays") + optional(("end",), "holidays"),
    )


def _is_plant(given: ShopTables) -> bool:
    return (
        any(name in given.tables for name in _PLANT_TABLES)
        or any(table.get(field) is not None for table in given.tables.values() for field in _PLANT_FIELDS)
        or any(machine != Machine(machine.name) for machine in given.machines or ())
        or bool(given.settings.calendars)
        or "operators" in given.settings.counts
    )


def _read_plain(given: ShopTables) -> Shop:
    tables, steps, scale = given.tables, given.steps["operations"], given.scale
    time = scale.durations(steps.table["time"], "time")
    release, due, weight = (given.jobs.values(field, scale) for field in ("release", "due", "weight"))
    by_family = None
    if "setups" in tables:
        rows = read_setups(tables["setups"], [steps], steps.machines, scale)
        by_family = rows.as_arrays(read_families([steps])[0][0], len(steps.machines))
    pallets = resources.read_pallets(
        resources.read_pallet_times(tables.get("pallets"), [steps], scale), steps
    )
    downtime = resources.read_downtime(tables.get("downtime"), steps.machines, scale)
    counts = given.settings.counts
    try:
        return Shop(
            jobs=tuple(steps.jobs),
            machines=tuple(steps.machines),
            operation_names=steps.operation_names,
            first_operation=steps.first_operation,
            first_option=steps.first_option,
            option_machine=steps.machine[steps.order],
            option_time=time[steps.order],
            release=release,
            due=due,
            weight=weight,
            setups=by_family or given.settings.ratio,
            crews=counts.get("crews"),
            pallets=pallets,
            stations=counts.get("stations", 1),
            downtime=downtime,
            warmup=counts.get("warmup", 0),
            cooldown=counts.get("cooldown", 0),
            calendar=scale.calendar,
        )
    except InputError as error:
        raise placed(error, tables, given.place) from None
