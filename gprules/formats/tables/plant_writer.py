"""From a plant's named parts to tables, with products, quantities, centers and calendars as given."""

import math
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, time
from pathlib import Path

import numpy as np

from gprules.formats.tables.cells import NO_VALUE, Cell, split_list
from gprules.formats.tables.output import Columns
from gprules.formats.tables.writer import (
    job_facts,
    require_listable,
    require_plain_names,
    require_steps_in_order,
    windows,
)
from gprules.shop.calendars import Calendar
from gprules.shop.model import Shop
from gprules.shop.parts import Operation
from gprules.shop.routes import step_names
from gprules.shop.unbuild import Parts

Row = Mapping[str, Cell | None]


def is_plant(shop: Shop) -> bool:
    """Whether it has more than jobs of timed operations, setups, pallets and downtime."""
    arrays = (shop.order_book, shop.move, shop.arcs, shop.parent, shop.skills, shop.batches)
    named = (shop.equipment, shop.calendars, shop.operators, shop.running)
    return any(own is not None for own in arrays) or any(named)


def _columns(
    rows: Sequence[Row], always: Collection[str] = (), **defaults: Cell
) -> dict[str, Sequence[Cell]]:
    """Without the columns that hold nothing but None, or nothing but their default."""
    columns = {title: [row[title] for row in rows] for title in (rows[0] if rows else ())}
    return {
        title: ["" if cell is None else cell for cell in column]
        for title, column in columns.items()
        if title in always or any(cell != defaults.get(title) for cell in column)
    }


def _joined(names: Sequence[str]) -> str:
    """A closing bar keeps a single name with a comma whole."""
    text = "|".join(names)
    return text if split_list(text) == list(dict.fromkeys(names)) else f"{text}|"


def plant_tables(parts: Parts, path: Path) -> dict[str, Columns]:
    own = {job.name: job.operations for job in parts.jobs if job.product is None}
    per_piece = any(job.quantity != 1 for job in parts.jobs if job.product is None)
    _require_names_survive(parts, path)
    tables = {
        "orders": _orders(parts),
        "routings": _steps("product", parts.routings, "time", path),
        "operations": _steps("job", own, "time per piece" if per_piece else "time", path),
        "machines": _machines(parts),
        "calendars": _calendars(parts.calendars),
        "holidays": _holidays(parts.calendars),
        "overtime": _overtime(parts),
        "progress": _progress(parts),
        "operators": _operators(parts),
    }
    return {name: table for name, table in tables.items() if table}


def _require_names_survive(parts: Parts, path: Path) -> None:
    routes = (*parts.routings.values(), *(job.operations for job in parts.jobs))
    steps = [step for route in routes for step in route]
    skills = [step.skill for step in steps] + [skill for own in parts.operators for skill in own.skills]
    require_plain_names("job", (job.name for job in parts.jobs), path)
    require_plain_names("product", parts.routings, path)
    require_plain_names("machine", (own.name for own in parts.machines), path, ["-"])
    require_plain_names("calendar", (own.name for own in parts.calendars), path, NO_VALUE)
    require_plain_names("operator", (own.name for own in parts.operators), path)
    require_plain_names(
        "group", {own.group for own in parts.machines if own.group is not None}, path, NO_VALUE
    )
    require_plain_names("batch", {step.batch for step in steps if step.batch is not None}, path, NO_VALUE)
    require_listable("skill", {skill for skill in skills if skill is not None}, path, NO_VALUE)
    waited_for = {name for step in steps for name in step.after or ()}
    waited_for |= {job.parent_operation for job in parts.jobs if job.parent_operation is not None}
    require_listable("operation", waited_for, path, ["-"])


def _steps(kind: str, routes: Mapping[str, Sequence[Operation]], time_title: str, path: Path) -> Columns:
    if not routes:
        return {}
    owner = np.arange(len(routes)).repeat([len(route) for route in routes.values()])
    require_steps_in_order([name for route in routes.values() for name in step_names(route)], owner, path)
    rows: list[Row] = [
        {
            kind: key,
            "operation": name,
            "machine": machine,
            "setup": step.setup_on(machine),
            time_title: piece_time,
            "move": step.move,
            "family": step.family,
            "pallets": "|".join(step.pallets) or None,
            "batch": step.batch,
            "skill": step.skill,
            "after": None if step.after is None else _joined(step.after) or "-",
        }
        for key, route in routes.items()
        for name, step in zip(step_names(route), route, strict=True)
        for machine, piece_time in step.times.items()
    ]
    return _columns(rows, setup=0, move=0)


def _orders(parts: Parts) -> Columns:
    jobs = parts.jobs
    release, due, weight = np.array(
        [(job.release, math.inf if job.due is None else job.due, job.weight) for job in jobs]
    ).T
    made = _columns(
        [{"job": job.name, "product": job.product, "quantity": job.quantity} for job in jobs],
        always=["product"] if parts.routings else [],
        quantity=1,
    )
    feeds = _columns([{"parent": job.parent, "parent operation": job.parent_operation} for job in jobs])
    return made | job_facts(release, due, weight, parts.time_base) | feeds


def _machines(parts: Parts) -> Columns:
    """An empty column of calendars says that the machines have none."""
    rows: list[Row] = [
        {
            "machine": own.name,
            "count": own.count,
            "group": own.group,
            "calendar": own.calendar,
            "batch size": own.batch_size,
        }
        for own in parts.machines
    ]
    return _columns(rows, ["calendar"] if parts.calendars else [], **{"count": 1, "batch size": 1})


def _operators(parts: Parts) -> Columns:
    rows: list[Row] = [
        {
            "operator": own.name,
            "skills": _joined(own.skills) or None,
            "count": own.count,
            "calendar": own.calendar,
        }
        for own in parts.operators
    ]
    return _columns(rows, ["count"])


def _clock(moment: time) -> str:
    return moment.isoformat("auto" if moment.second or moment.microsecond else "minutes")


def _calendars(calendars: Sequence[Calendar]) -> Columns:
    return _columns(
        [
            {
                "calendar": own.name,
                "days": shift.days_text,
                "start": _clock(shift.start),
                "end": "24:00" if shift.end == time() else _clock(shift.end),
            }
            for own in calendars
            for shift in own.shifts
        ]
    )


def _holidays(calendars: Sequence[Calendar]) -> Columns:
    """Those that all calendars share are listed once."""
    shared = len({own.holidays for own in calendars}) == 1
    return _columns(
        [
            {
                "date": datetime.combine(holiday.first, time()),
                "end": None if holiday.last == holiday.first else datetime.combine(holiday.last, time()),
                "calendar": None if shared else own.name,
            }
            for own in (calendars[:1] if shared else calendars)
            for holiday in own.holidays
        ]
    )


def _overtime(parts: Parts) -> Columns:
    names = [own.name for own in parts.calendars for _ in own.overtime]
    spans = [span for own in parts.calendars for span in own.overtime]
    return {"calendar": names, **windows(spans, parts.time_base)} if spans else {}


def _progress(parts: Parts) -> Columns:
    rows: list[Row] = []
    for job in parts.jobs:
        states = [(name, None) for name in job.done] + [(state.operation, state) for state in job.running]
        rows += [
            {
                "job": job.name,
                "operation": name,
                "status": "done" if state is None else "running",
                "machine": state.machine if state else None,
                "remaining": state.remaining if state else None,
                "pallet": state.pallet if state else None,
            }
            for name, state in states
        ]
    return _columns(rows)
