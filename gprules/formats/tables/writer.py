"""From a shop's arrays to tables."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from datetime import MAXYEAR, timedelta
from pathlib import Path

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Hints, Reading
from gprules.formats.tables.cells import BARS, Cell, clean
from gprules.formats.tables.column import Column
from gprules.formats.tables.machine_lists import names_several
from gprules.formats.tables.operations import machine_order, order_operations
from gprules.formats.tables.output import Columns
from gprules.shop.arrays import Floats, Ints
from gprules.shop.features import SECONDS_IN, FamilySetups, RatioSetups, TimeBase
from gprules.shop.model import Shop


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
        if (origin + span).year == MAXYEAR or abs(span.total_seconds() / seconds - time) > tolerance:
            return numbers
    return [dates[time] for time in numbers]


def require_plain_names(kind: str, names: Iterable[str], path: Path, barred: Collection[str] = ()) -> None:
    """`barred` are the words that mean "none" in this column."""
    spellings: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{path}: the name of {kind} {name!r} is not text.")
        twin = not name.isascii() and spellings.setdefault(unicodedata.normalize("NFC", name), name) != name
        control = not name.isprintable() and {"\r", "\0"} & set(name)
        if not name or clean(name) != name or name.casefold() in barred or twin or control:
            raise InputError(f"{path}: a table cannot hold the {kind} name {name!r} as it is. Write JSON.")


def require_listable(kind: str, names: Collection[str], path: Path, barred: Collection[str]) -> None:
    """For names that stand between bars."""
    with_bar = [name.casefold() for name in names if isinstance(name, str) and set(name) & set(BARS)]
    require_plain_names(kind, names, path, {*barred, *with_bar})


def require_steps_in_order(names: Sequence[str], owner: Ints, path: Path) -> None:
    """`owner` is the job or product of each operation."""
    index = {name: code for code, name in enumerate(dict.fromkeys(names))}
    require_plain_names("operation", index, path)
    codes = np.array([index[name] for name in names])
    try:
        order, read = order_operations(Column("", list(index), codes, codes, "", Hints()), owner, Reading())
    except InputError:
        order, read = codes, ()
    if read != tuple(names) or np.any(order != np.arange(len(order))):
        raise InputError(
            f"{path}: a table cannot hold these operation names, since it orders a job's operations by "
            "their numbers and needs a different name for each. Write JSON."
        )


def plain_tables(shop: Shop, path: Path) -> dict[str, Columns]:
    """Operations, jobs and machines, straight from the arrays of a shop that is no more than those."""
    if shop.operation_names is not None:
        require_steps_in_order(shop.operation_names, shop.operation_job, path)
    tables: dict[str, Columns] = {"operations": _operations(shop)}
    if facts := job_facts(shop.release, shop.due, shop.weight, shop.time_base):
        tables["jobs"] = {"job": shop.jobs, **facts}
    if not _machines_are_implied(shop):
        tables["machines"] = {"machine": shop.machines}
    return tables


def resource_tables(shop: Shop, families: Collection[str], path: Path) -> dict[str, Columns]:
    """Setups, pallets, downtime and settings. `families` are those that the operations' rows name."""
    tables: dict[str, Columns] = {}
    require_plain_names("family", families, path, ["-"])
    if isinstance(shop.setups, FamilySetups) and families:
        tables["setups"] = _setups(shop, shop.setups, families)
    if shop.pallets is not None:
        require_listable("pallet", shop.pallets.names, path, ["-"])
        tables["pallets"] = {"pallet": shop.pallets.names, "time": shop.pallets.time.tolist()}
    if shop.downtime:
        edges = windows([(stop.start, stop.end) for stop in shop.downtime], shop.time_base)
        tables["downtime"] = {"machine": [stop.machine for stop in shop.downtime], **edges}
    if settings := _settings(shop):
        tables["settings"] = {"name": list(settings), "value": list(settings.values())}
    return tables


def windows(spans: Sequence[tuple[float, float]], time_base: TimeBase | None) -> Columns:
    edges = moments(np.array(spans, dtype=float).ravel(), time_base)
    return {"start": edges[::2], "end": edges[1::2]}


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


def job_facts(
    release: Floats, due: Floats, weight: Floats, time_base: TimeBase | None
) -> dict[str, list[Cell]]:
    """The columns that say more than the defaults."""
    facts = {}
    if release.any():
        facts["release"] = moments(release, time_base)
    if np.isfinite(due).any():
        facts["due"] = moments(due, time_base)
    if np.any(weight != 1):
        facts["weight"] = weight.tolist()
    return facts


def _setups(shop: Shop, setups: FamilySetups, families: Collection[str]) -> Columns:
    """A pair that is not listed takes no time, but each family is listed once, to define it."""
    used = np.array([family in families for family in setups.families])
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
        "crew calendar": shop.crew_calendar,
        "station calendar": shop.station_calendar,
        "warmup": shop.warmup or None,
        "cooldown": shop.cooldown or None,
        "unit": shop.time_base.unit if shop.time_base else None,
        "start": shop.time_base.origin if shop.time_base else None,
    }
    return {name: value for name, value in settings.items() if value is not None}
