"""From a shop to its tables."""

import logging
import math
from collections.abc import Iterable, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Hints, Reading, listed
from gprules.formats.tables.cells import Cell, clean
from gprules.formats.tables.column import Column
from gprules.formats.tables.machine_lists import SINGLE_MACHINE, names_several
from gprules.formats.tables.operations import machine_order, order_operations
from gprules.formats.tables.output import Columns
from gprules.shop.arrays import Floats, Ints
from gprules.shop.features import SECONDS_IN, FamilySetups, RatioSetups, TimeBase
from gprules.shop.model import Shop

log = logging.getLogger("gprules")


def named(names: Sequence[Cell], indices: Ints) -> list[Cell]:
    """An index of -1 gives an empty cell."""
    cells: list[Cell] = np.array([*names, ""], dtype=object)[indices].tolist()
    return cells


def operation_labels(shop: Shop, operations: Ints) -> list[Cell]:
    if shop.operation_names is not None:
        return named(shop.operation_names, operations)
    labels: list[Cell] = (operations - shop.first_operation[shop.operation_job[operations]] + 1).tolist()
    return labels


def moments(times: Floats, calendar: TimeBase | None, tolerance: float = 0.0) -> list[Cell]:
    """Dates, if the shop has them and they give these times back; otherwise numbers."""
    numbers: list[Cell] = [time if math.isfinite(time) else "" for time in times.tolist()]
    if calendar is None or calendar.origin is None:
        return numbers
    origin, seconds = calendar.origin, SECONDS_IN[calendar.unit]
    dates: dict[Cell, Cell] = {"": ""}
    for time in np.unique(times[np.isfinite(times)]).tolist():
        try:
            span = timedelta(seconds=time * seconds)
            dates[time] = origin + span
        except OverflowError:
            return numbers
        if abs(span.total_seconds() / seconds - time) > tolerance:
            return numbers
    return [dates[time] for time in numbers]


def require_plain_names(kind: str, names: Iterable[str], path: Path, barred: Sequence[str] = ("",)) -> None:
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{path}: the name of {kind} {name!r} is not text.")
        if clean(name) != name or name in barred or (not name.isprintable() and {"\r", "\0"} & set(name)):
            raise InputError(f"{path}: a table cannot hold the {kind} name {name!r} as it is. Write JSON.")


def _require_names_survive(shop: Shop, path: Path) -> None:
    require_plain_names("job", shop.jobs, path)
    require_plain_names("machine", shop.machines, path, ("", "-"))
    if isinstance(shop.setups, FamilySetups):
        require_plain_names("family", shop.setups.families, path, ("", "-"))
    if shop.pallets is not None:
        with_bar = [name for name in shop.pallets.names if "|" in name]
        require_plain_names("pallet", shop.pallets.names, path, ("", "-", *with_bar))
    if shop.operation_names is None:
        return
    index = {name: code for code, name in enumerate(dict.fromkeys(shop.operation_names))}
    require_plain_names("operation", index, path)
    codes = np.array([index[name] for name in shop.operation_names])
    try:
        order, names = order_operations(
            Column("", list(index), codes, codes, "", Hints()), shop.operation_job, Reading()
        )
    except InputError:
        order, names = codes, ()
    if names != shop.operation_names or np.any(order != np.arange(len(order))):
        raise InputError(
            f"{path}: a table cannot hold these operation names, since it orders a job's operations by "
            "their numbers and needs a different name for each. Write JSON."
        )


def shop_tables(shop: Shop, path: Path) -> dict[str, Columns]:
    _require_names_survive(shop, path)
    tables: dict[str, Columns] = {"operations": _operations(shop)}
    if facts := _job_facts(shop):
        tables["jobs"] = {"job": shop.jobs, **facts}
    if not _machines_are_implied(shop):
        tables["machines"] = {"machine": shop.machines}
    if isinstance(shop.setups, FamilySetups) and np.any(shop.setups.family >= 0):
        tables["setups"] = _setups(shop, shop.setups)
    if shop.pallets is not None:
        tables["pallets"] = {"pallet": shop.pallets.names, "time": shop.pallets.time.tolist()}
    if shop.downtime:
        edges = moments(
            np.array([(stop.start, stop.end) for stop in shop.downtime], float).ravel(), shop.time_base
        )
        tables["downtime"] = {
            "machine": [stop.machine for stop in shop.downtime],
            "start": edges[::2],
            "end": edges[1::2],
        }
    if settings := _settings(shop):
        tables["settings"] = {"name": list(settings), "value": list(settings.values())}
    return tables


def single_table(shop: Shop, path: Path) -> Columns:
    """The operations table alone, with the jobs' columns in it."""
    tables = shop_tables(shop, path)
    facts = _job_facts(shop)
    lost: list[str] = [name for name in ("setups", "pallets", "downtime") if name in tables]
    lost += [name for name in _settings(shop) if name not in ("unit", "start")]
    if shop.time_base and shop.time_base.origin:
        # The earliest release is read as the start.
        facts["release"] = moments(shop.release, shop.time_base)
        as_numbers = any(
            isinstance(cell, float) for field in ("release", "due") for cell in facts.get(field, ())
        )
        lost += ["start date"] if as_numbers or shop.release.min() > 0 else []
    used = [shop.machines[index] for index in np.unique(shop.option_machine)]
    if lost:
        raise InputError(
            f"{path}: one CSV file cannot hold this shop's {', '.join(lost)}. Write a folder, .xlsx or .json."
        )
    if len(used) < shop.num_machines:
        idle = sorted(set(shop.machines) - set(used))
        log.warning(f"{path}: left out machines that no operation can use: {listed(idle)}.")
    job = shop.operation_job[shop.option_operation]
    time = f"time ({shop.time_base.unit})" if shop.time_base else "time"
    titles = {"time": time, "machine": SINGLE_MACHINE if names_several(used) else "machine"}
    table = {titles.get(title, title): column for title, column in tables["operations"].items()}
    return table | {title: named(column, job) for title, column in facts.items()}


def _machines_are_implied(shop: Shop) -> bool:
    all_used = len(np.unique(shop.option_machine)) == shop.num_machines
    return (
        all_used and list(shop.machines) == machine_order(shop.machines) and not names_several(shop.machines)
    )


def _operations(shop: Shop) -> Columns:
    operation = shop.option_operation
    table = {
        "job": named(shop.jobs, shop.operation_job[operation]),
        "operation": operation_labels(shop, operation),
        "machine": named(shop.machines, shop.option_machine),
        "time": shop.option_time.tolist(),
    }
    if isinstance(shop.setups, FamilySetups):
        table["family"] = named(shop.setups.families, shop.setups.family[operation])
    if (pallets := shop.pallets) is not None:
        choices = [
            "|".join(pallets.names[pallet] for pallet in pallets.of(own))
            for own in range(shop.num_operations)
        ]
        table["pallets"] = named(choices, operation)
    return table


def _job_facts(shop: Shop) -> dict[str, list[Cell]]:
    facts = {}
    if shop.release.any():
        facts["release"] = moments(shop.release, shop.time_base)
    if np.isfinite(shop.due).any():
        facts["due"] = moments(shop.due, shop.time_base)
    if np.any(shop.weight != 1):
        facts["weight"] = shop.weight.tolist()
    return facts


def _setups(shop: Shop, setups: FamilySetups) -> Columns:
    """A pair that is not listed takes no time, but each family is listed once, to define it."""
    used = np.isin(np.arange(len(setups.families)), setups.family)
    shown = (setups.times != 0) & used[:, None] & used[None, :]
    shown[0] |= np.diag(used & ~shown.any(axis=(0, 1)) & ~shown.any(axis=(0, 2)))
    machine, source, target = np.nonzero(shown)
    table = {
        "from": named(setups.families, source),
        "to": named(setups.families, target),
        "time": setups.times[shown].tolist(),
    }
    return {"machine": named(shop.machines, machine), **table} if len(setups.times) > 1 else table


def _settings(shop: Shop) -> dict[str, Cell]:
    settings: dict[str, Cell | None] = {
        "setup ratio": float(shop.setups.ratio) if isinstance(shop.setups, RatioSetups) else None,
        "crews": shop.crews,
        "stations": shop.stations if shop.stations != 1 or shop.pallets else None,
        "warmup": shop.warmup or None,
        "cooldown": shop.cooldown or None,
        "unit": shop.time_base.unit if shop.time_base else None,
        "start": shop.time_base.origin if shop.time_base else None,
    }
    return {name: value for name, value in settings.items() if value is not None}
