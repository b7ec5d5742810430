"""Our own shop file, which holds every shop whole."""

import math
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gprules.errors import InputError
from gprules.formats.json import documents
from gprules.formats.json.documents import compact, index_of, look_up, members, number, typed
from gprules.shop import limits
from gprules.shop.arrays import offsets
from gprules.shop.features import Downtime, FamilySetups, Pallets, RatioSetups, TimeBase
from gprules.shop.limits import MAX_TIME
from gprules.shop.model import Shop

VERSION = 1

_ANY = sys.float_info.max
_COUNTS = {"crews": None, "stations": 1, "warmup": 0, "cooldown": 0}
_OPTIONAL = ("name", "machines", "setups", "pallets", "downtime", "calendar", *_COUNTS)


def write_shop_json(shop: Shop, path: Path) -> None:
    head: dict[str, Any] = {"format": "gprules-shop", "version": VERSION, "name": shop.name}
    if shop.time_base:
        head["calendar"] = calendar_json(shop.time_base)
    head["machines"] = [str(machine) for machine in shop.machines]
    head |= {key: getattr(shop, key) for key, default in _COUNTS.items() if getattr(shop, key) != default}
    if isinstance(shop.setups, RatioSetups):
        head["setups"] = {"ratio": shop.setups.ratio}
    elif shop.setups is not None:
        tables = [[list(map(compact, row)) for row in table] for table in shop.setups.times.tolist()]
        head["setups"] = {"families": shop.setups.families, "times": tables}
    if shop.pallets is not None:
        head["pallets"] = dict(zip(shop.pallets.names, map(compact, shop.pallets.time.tolist()), strict=True))
    if shop.downtime:
        head["downtime"] = [
            {"machine": stop.machine, "start": compact(stop.start), "end": compact(stop.end)}
            for stop in shop.downtime
        ]
    documents.save(path, head, "jobs", _jobs(shop))


def calendar_json(calendar: TimeBase) -> dict[str, str]:
    return {"unit": calendar.unit} | ({"start": calendar.origin.isoformat()} if calendar.origin else {})


def _jobs(shop: Shop) -> Iterator[dict[str, Any]]:
    first, machine, time = shop.first_option.tolist(), shop.option_machine.tolist(), shop.option_time.tolist()

    def operation(index: int) -> dict[str, Any]:
        step: dict[str, Any] = {} if shop.operation_names is None else {"name": shop.operation_names[index]}
        step["times"] = {
            shop.machines[machine[own]]: compact(time[own]) for own in range(first[index], first[index + 1])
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


def read_shop_json(text: str, place: str, name: str) -> Shop:
    # The setups have one such key too.
    limits.require_at_most(
        limits.MAX_OPERATIONS, text.count('"times"') - ('"families"' in text), "operations", place
    )
    document = documents.load(text, place, "shop", VERSION)
    try:
        return _shop(members(document, ("format", "version", "jobs"), _OPTIONAL, "top level"), name)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class _Routes:
    """The jobs' operations, gathered into the flat lists of a shop."""

    def __init__(
        self, machines: dict[str, int] | None, families: dict[str, int], pallets: dict[str, int]
    ) -> None:
        self.machines_are_listed = machines is not None
        self.machines, self.families, self.pallets = machines or {}, families, pallets
        self.named = False
        self.names: list[str] = []
        self.options: list[int] = []
        self.machine: list[int] = []
        self.time: list[float] = []
        self.family: list[int] = []
        self.choices: list[int] = []
        self.choice: list[int] = []

    def add(self, value: object, step: int, place: str) -> None:
        operation = members(value, ("times",), ("name", "family", "pallets"), place)
        self.named |= "name" in operation
        self.names.append(sys.intern(typed(operation.get("name", str(step + 1)), str, f"{place}.name")))
        where = f"{place}.times"
        times = typed(operation["times"], dict, where)
        if not times:
            raise InputError(f"{where}: no machine can do this operation.")
        self.options.append(len(times))
        for machine, time in times.items():
            if not self.machines_are_listed:
                self.machines.setdefault(machine, len(self.machines))
            self.machine.append(look_up(machine, self.machines, "machine", where))
            self.time.append(number(time, where))
        has_family = "family" in operation
        self.family.append(look_up(operation["family"], self.families, "family", place) if has_family else -1)
        pallets = typed(operation["pallets"], list, f"{place}.pallets") if "pallets" in operation else []
        self.choices.append(len(pallets))
        self.choice += [look_up(pallet, self.pallets, "pallet", place) for pallet in pallets]


def _shop(document: dict[str, Any], name: str) -> Shop:
    setups = typed(document.get("setups", {}), dict, "setups")
    if setups:
        setups = members(setups, ("ratio",) if "ratio" in setups else ("families", "times"), (), "setups")
    families = index_of(
        typed(setups.get("families", []), list, "setups.families"), "family", "setups.families"
    )
    pallets = typed(document.get("pallets", {}), dict, "pallets")
    machines = (
        index_of(typed(document["machines"], list, "machines"), "machine", "machines")
        if "machines" in document
        else None
    )
    routes = _Routes(machines, families, index_of(pallets, "pallet", "pallets"))
    jobs, steps, release, due, weight = [], [], [], [], []
    for index, value in enumerate(typed(document["jobs"], list, "jobs")):
        place = f"jobs[{index}]"
        job = members(value, ("name", "operations"), ("release", "due", "weight"), place)
        jobs.append(typed(job["name"], str, f"{place}.name"))
        release.append(number(job.get("release", 0), f"{place}.release"))
        due.append(number(job["due"], f"{place}.due", -MAX_TIME, _ANY) if "due" in job else math.inf)
        weight.append(number(job.get("weight", 1), f"{place}.weight"))
        steps.append(len(typed(job["operations"], list, f"{place}.operations")))
        for step, operation in enumerate(job["operations"]):
            routes.add(operation, step, f"{place}.operations[{step}]")
    limits.require_at_most(limits.MAX_MACHINES, len(routes.machines), "machines", "machines")
    pallet_times = np.array(
        [number(time, f"pallets.{pallet}", most=_ANY) for pallet, time in pallets.items()]
    )
    counts: dict[str, Any] = {key: documents.whole(document[key], key) for key in _COUNTS if key in document}
    return Shop(
        name=typed(document.get("name", name), str, "name"),
        jobs=tuple(jobs),
        machines=tuple(routes.machines),
        operation_names=tuple(routes.names) if routes.named else None,
        first_operation=offsets(steps),
        first_option=offsets(routes.options),
        option_machine=np.array(routes.machine),
        option_time=np.array(routes.time),
        release=np.array(release),
        due=np.array(due),
        weight=np.array(weight),
        setups=_setups(setups, routes),
        pallets=Pallets(tuple(pallets), pallet_times, offsets(routes.choices), np.array(routes.choice))
        if "pallets" in document
        else None,
        downtime=tuple(_downtime(document.get("downtime", []))),
        calendar=_calendar(document["calendar"]) if "calendar" in document else None,
        **counts,
    )


def _setups(setups: dict[str, Any], routes: _Routes) -> RatioSetups | FamilySetups | None:
    if "families" not in setups:
        return RatioSetups(number(setups["ratio"], "setups.ratio")) if setups else None
    count, times = len(routes.families), []
    tables = typed(setups["times"], list, "setups.times")
    for index, table in enumerate(tables):
        place = f"setups.times[{index}]"
        rows = [typed(row, list, place) for row in typed(table, list, place)]
        if len(rows) != count or any(len(row) != count for row in rows):
            raise InputError(
                f"{place}: expected {count} rows of {count} times, one for each pair of families."
            )
        times += [number(time, place, most=_ANY) for row in rows for time in row]
    return FamilySetups(
        tuple(routes.families), np.array(routes.family), np.reshape(times, (len(tables), count, count))
    )


def _downtime(value: object) -> Iterator[Downtime]:
    for index, item in enumerate(typed(value, list, "downtime")):
        place = f"downtime[{index}]"
        stop = members(item, ("machine", "start", "end"), (), place)
        start, end = (number(stop[edge], f"{place}.{edge}", most=_ANY) for edge in ("start", "end"))
        yield Downtime(typed(stop["machine"], str, f"{place}.machine"), start, end)


def _calendar(value: object) -> TimeBase:
    calendar = members(value, ("unit",), ("start",), "calendar")
    start = typed(calendar["start"], str, "calendar.start") if "start" in calendar else None
    try:
        origin = None if start is None else datetime.fromisoformat(start)
    except ValueError:
        raise InputError(
            f"calendar.start: expected a date such as 2030-01-31T06:00, not {start!r}."
        ) from None
    return TimeBase(typed(calendar["unit"], str, "calendar.unit"), origin)
