"""Writing the shop file: version 1 if the shop fits it, so that older releases can read it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

from gprules.formats.json import documents
from gprules.formats.json.documents import compact
from gprules.shop.calendars import Shift
from gprules.shop.features import FamilySetups, RatioSetups, TimeBase
from gprules.shop.model import Shop
from gprules.shop.parts import Machine
from gprules.shop.unbuild import parts_of

_COUNTS = {"crews": None, "stations": 1, "warmup": 0, "cooldown": 0}
# Any other field of a shop, once it is set, asks for the newest version.
_IN_VERSION_1 = {
    *("name", "jobs", "machines", "release", "due", "weight", "operation_names"),
    *("first_operation", "first_option", "option_machine", "option_time"),
    *("setups", "pallets", "downtime", "calendar", *_COUNTS),
}


def write_shop_json(shop: Shop, path: Path) -> None:
    others = (getattr(shop, field.name) for field in fields(shop) if field.name not in _IN_VERSION_1)
    is_plant = any(value is not None and not (isinstance(value, tuple) and not value) for value in others)
    members: dict[str, object] = {
        "format": "gprules-shop",
        "version": 2 if is_plant else 1,
        "name": shop.name,
    }
    if shop.time_base:
        members["calendar"] = time_base_json(shop.time_base)
    members["machines"] = [str(machine) for machine in shop.machines]
    members |= {key: getattr(shop, key) for key, default in _COUNTS.items() if getattr(shop, key) != default}
    if isinstance(shop.setups, RatioSetups):
        members["setups"] = {"ratio": shop.setups.ratio}
    elif shop.setups is not None:
        tables = [[list(map(compact, row)) for row in table] for table in shop.setups.times.tolist()]
        members["setups"] = {"families": shop.setups.families, "times": tables}
    if shop.pallets is not None:
        members["pallets"] = _plain(dict(zip(shop.pallets.names, shop.pallets.time.tolist(), strict=True)))
    if shop.downtime:
        members["downtime"] = _plain(shop.downtime)
    documents.save(path, members | (_plant(shop) if is_plant else {"jobs": _jobs(shop)}))


def time_base_json(time_base: TimeBase) -> dict[str, str]:
    return {"unit": time_base.unit} | ({"start": time_base.origin.isoformat()} if time_base.origin else {})


def _plant(shop: Shop) -> dict[str, object]:
    parts = parts_of(shop)
    calendars = {"crew_calendar": parts.crew_calendar, "station_calendar": parts.station_calendar}
    lists: dict[str, list[Any]] = {
        "machines": [own.name if own == Machine(own.name) else own for own in parts.machines],
        "calendars": list(parts.calendars),
        "operators": list(parts.operators),
        "routings": [{"product": product, "operations": steps} for product, steps in parts.routings.items()],
        "jobs": parts.jobs,
    }
    return {key: name for key, name in calendars.items() if name is not None} | {
        key: map(_plain, items) for key, items in lists.items() if items
    }


def _plain(value: object) -> object:
    """A part as JSON, without the fields that have their default."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        return compact(value)
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, date | time):
        return value.isoformat().removesuffix(":00")
    if isinstance(value, Shift):
        return {"days": value.days_text, "start": _plain(value.start), "end": _plain(value.end)}
    if is_dataclass(value):
        own = sorted(fields(value), key=lambda field: (field.name != "name", field.name == "operations"))
        given = ((field, getattr(value, field.name)) for field in own)
        return {field.name: _plain(item) for field, item in given if item != field.default}
    return value


def _jobs(shop: Shop) -> Iterator[dict[str, Any]]:
    first, machine, times = (
        shop.first_option.tolist(),
        shop.option_machine.tolist(),
        shop.option_time.tolist(),
    )

    def operation(index: int) -> dict[str, Any]:
        step: dict[str, Any] = {} if shop.operation_names is None else {"name": shop.operation_names[index]}
        step["times"] = {
            shop.machines[machine[own]]: compact(times[own]) for own in range(first[index], first[index + 1])
        }
        if isinstance(shop.setups, FamilySetups) and shop.setups.family[index] >= 0:
            step["family"] = shop.setups.families[shop.setups.family[index]]
        if shop.pallets is not None and (choices := shop.pallets.of(index)):
            step["pallets"] = [shop.pallets.names[pallet] for pallet in choices]
        return step

    for job, name in enumerate(shop.jobs):
        facts = (("release", shop.release, 0), ("due", shop.due, math.inf), ("weight", shop.weight, 1))
        given = {key: compact(float(values[job])) for key, values, default in facts if values[job] != default}
        yield {
            "name": str(name),
            **given,
            "operations": [operation(index) for index in shop.operations_of(job)],
        }
