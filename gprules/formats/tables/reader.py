"""From sheets to a shop."""

import math
from dataclasses import replace

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import Hints, Reading, listed
from gprules.formats.tables import layouts, resources
from gprules.formats.tables.column import Column
from gprules.formats.tables.operations import Routings, read_routings
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.table import Table, load_table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.titles import COLUMN_NAMES, table_of
from gprules.shop.arrays import Floats
from gprules.shop.limits import MAX_TIME
from gprules.shop.model import Shop

TABLES = ("operations", "jobs", "machines", "setups", "pallets", "downtime", "settings")


def checked_columns(hints: Hints) -> Hints:
    """`--columns` with our name first in each pair, whichever way round it was written."""
    pairs = []
    for name, title in hints.columns:
        if name.casefold() not in COLUMN_NAMES:
            if title.strip().casefold() not in COLUMN_NAMES:
                raise unknown("column", name, COLUMN_NAMES, "--columns")
            name, title = title, name
        pairs.append((name.strip().casefold(), title.strip()))
    return replace(hints, columns=tuple(pairs))


def read_tables(sheets: list[Sheet], place: str, reading: Reading) -> Shop:
    tables = _load(sheets, place, reading)
    operations = tables["operations"]
    settings = resources.read_settings(tables["settings"]) if "settings" in tables else resources.Settings()

    def columns(*wanted: tuple[str, str]) -> list[Column]:
        return [tables[table][field] for table, field in wanted if table in tables]

    def job_columns(field: str) -> list[Column]:
        found = (tables[table].get(field) for table in ("operations", "jobs") if table in tables)
        return [column for column in found if column is not None]

    job_list = tables["jobs"]["job"] if "jobs" in tables else None
    routings = read_routings(
        operations, job_list, next(iter(columns(("machines", "machine"))), None), reading
    )
    timeline = TimeScale(
        reading,
        _unit(settings, place, reading.hints),
        _start(settings, reading.hints),
        durations=columns(("operations", "time"), ("setups", "time"), ("pallets", "time")),
        releases=job_columns("release"),
        moments=job_columns("due") + columns(("downtime", "start"), ("downtime", "end")),
    )
    time = timeline.durations(operations["time"], "time")
    if (quantity := operations.get("quantity")) is not None:
        pieces = quantity.agreed(
            quantity.numbers("quantity"), routings.job, len(routings.jobs), routings.describe_job
        )
        quantity.require(np.isnan(pieces[routings.job]), "quantity")
        time = quantity.within_range(time * pieces[routings.job], "time for the quantity")
    family = operations.get("family")
    if "setups" in tables and settings.ratio:
        raise InputError(f"{place}: there are both a setups table and a setup ratio. Keep one.")
    if family is not None and "setups" not in tables:
        reading.warn(f"{operations.place}: families have no effect, since there is no setups table.")
    return Shop(
        jobs=tuple(routings.jobs),
        machines=tuple(routings.machines),
        operation_names=routings.operation_names,
        first_operation=routings.first_operation,
        first_option=routings.first_option,
        option_machine=routings.machine[routings.order],
        option_time=time[routings.order],
        release=_job_values("release", 0.0, tables, routings, timeline),
        due=_job_values("due", math.inf, tables, routings, timeline),
        weight=_job_values("weight", 1.0, tables, routings, timeline),
        setups=resources.read_setups(tables["setups"], family, routings, timeline)
        if "setups" in tables
        else settings.ratio,
        pallets=resources.read_pallets(tables.get("pallets"), operations.get("pallets"), routings, timeline),
        downtime=resources.read_downtime(tables["downtime"], routings.machines, timeline)
        if "downtime" in tables
        else (),
        calendar=timeline.calendar,
        **settings.counts,
    )


def _unit(settings: resources.Settings, place: str, hints: Hints) -> str | None:
    if settings.unit and hints.time_unit not in (None, settings.unit):
        raise InputError(
            f"{place}: its settings say that times are {settings.unit}, "
            f"but --time-unit says {hints.time_unit}."
        )
    return settings.unit or hints.time_unit


def _start(settings: resources.Settings, hints: Hints) -> Column | None:
    if hints.start is None:
        return settings.start
    return Column(
        "", [hints.start.strip()], np.zeros(1, dtype=np.int64), np.array(["start"]), "--format", hints
    )


def _job_values(
    field: str, default: float, tables: dict[str, Table], routings: Routings, timeline: TimeScale
) -> Floats:
    """A release, due date or weight may stand in the operations table, the jobs table, or alike in both."""
    result = np.full(len(routings.jobs), math.nan)
    for name in ("operations", "jobs"):
        if name not in tables or (column := tables[name].get(field)) is None:
            continue
        if field == "weight":
            values = column.numbers("weight")
        elif field == "release":
            values = timeline.from_start(column, "release time")
        else:
            values = timeline.times(column)
            values = column.within_range(
                np.where(values == math.inf, math.nan, values), "due date", -MAX_TIME
            )
            timeline.warn_of_bare_dates(column)
        job = routings.job if name == "operations" else tables[name]["job"].look_up("job", routings.jobs)
        for row in np.flatnonzero(np.abs(values - result[job]) > 0)[:1]:
            raise column.fault(
                row, f"the operations table gives job {routings.jobs[job[row]]} another {field}"
            )
        agreed = column.agreed(values, job, len(result), routings.describe_job)
        result = np.where(np.isnan(agreed), result, agreed)
    return np.where(np.isnan(result), default, result)


def _load(sheets: list[Sheet], place: str, reading: Reading) -> dict[str, Table]:
    roles = _roles(sheets, place, reading)
    ignored = [sheet.name for sheet in sheets if sheet not in roles.values() and sheet.head]
    if ignored:
        reading.warn(f"{place}: ignored {listed(ignored)}. Tables are named {', '.join(TABLES)}.")
    tables = {}
    if "operations" not in roles:
        tables["operations"] = layouts.unfold_matrices(roles.pop("times"), roles.pop("machines"), reading)
    for name, sheet in roles.items():
        table = (
            resources.load_setups(sheet, reading) if name == "setups" else load_table(sheet, name, reading)
        )
        if name == "operations" and "job" in table.fields and not {"machine", "time"} & set(table.fields):
            table = layouts.unfold_wide(table, reading)
        if name == "operations" or any(map(len, (*table.fields.values(), *table.others))):
            table.warn_of_ignored(reading)
            tables[name] = table
    for name, title in reading.hints.columns:
        if title and (name, title) not in reading.matched:
            titles = (
                sheets[0].header("operations", reading.hints)[1]
                if "operations" not in roles
                else roles["operations"].header("operations", reading.hints)[1]
            )
            raise unknown("column title", title, filter(None, titles), f"{place}: --columns {name}")
    return tables


def _roles(sheets: list[Sheet], place: str, reading: Reading) -> dict[str, Sheet]:
    """Sheets go by their names. Only the operations are also known by their titles."""
    roles: dict[str, Sheet] = {}
    if wanted := reading.hints.sheet:
        chosen = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
        if not chosen:
            raise unknown("sheet", wanted, [sheet.name for sheet in sheets], place)
        roles["operations"] = chosen[0]
    filled = [sheet for sheet in sheets if sheet.head]
    if not filled:
        raise InputError(f"{place}: there is no table in it.")
    for sheet in filled:
        table = table_of(sheet.name)
        if table in (None, "schedule") or sheet in roles.values() or (wanted and table == "operations"):
            continue
        if roles.setdefault(table, sheet) is not sheet:
            raise InputError(
                f"{place}: both {roles[table].name!r} and {sheet.name!r} name the {table} table. Rename one."
            )

    def has_header(sheet: Sheet) -> bool:
        fields = sheet.header("operations", reading.hints)[2]
        return "job" in fields and bool({"operation", "machine"} & fields)

    if {"times", "machines"} <= set(roles) and "operations" not in roles:
        return roles
    if "times" in roles and "operations" in roles and not has_header(roles["operations"]):
        roles["machines"] = roles.pop("operations")  # A matrix of machines named "routing".
        return roles
    roles.pop("times", None)
    if "operations" not in roles:
        visible = [sheet for sheet in filled if not sheet.hidden] or filled
        fitting = [sheet for sheet in visible if has_header(sheet)] or [
            sheet for sheet in visible if layouts.has_captions(sheet)
        ]
        fitting = (
            fitting
            or [sheet for sheet in visible if sheet not in roles.values()]
            or visible[: len(visible) == 1]
        )
        if len(fitting) != 1:
            raise InputError(
                f"{place}: which of {listed(sheet.name for sheet in fitting or visible)} holds the "
                "operations? Name it operations, or choose with --format sheet=NAME."
            )
        roles = {"operations": fitting[0]} | {
            name: sheet for name, sheet in roles.items() if sheet is not fitting[0]
        }
    if not has_header(roles["operations"]) and layouts.has_captions(roles["operations"]):
        roles["times"] = roles["machines"] = roles.pop("operations")
    return roles
