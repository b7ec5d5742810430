"""Reading the shop file, which holds every shop whole."""

import math
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np
from msgspec.structs import asdict

from gprules._runtime.validation import at_place, checked
from gprules.errors import InputError, unknown
from gprules.formats.json import documents, schema
from gprules.formats.sizes import require_sizes
from gprules.shop import limits
from gprules.shop.arrays import NONE, Ints, offsets
from gprules.shop.calendars import Calendar, Holiday, Shift
from gprules.shop.features import Downtime, FamilySetups, Pallets, RatioSetups, TimeBase
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Machine, Operation, Operator, Running
from gprules.shop.unbuild import Parts

VERSION = 2


def read_shop_json(text: str, place: str, name: str) -> Shop:
    # The setups have one such key too.
    limits.require_at_most(
        limits.MAX_OPERATIONS, text.count('"times"') - ('"families"' in text), "operations", place
    )
    document = documents.load(text, place, "shop", VERSION)
    with at_place(place):
        if document["version"] > 1:
            return _plant(checked(document, schema.ShopV2), name)
        try:
            given = checked(document, schema.ShopV1)
        except InputError as error:
            checked(document, schema.ShopV2)
            raise InputError(f'{error} The file has what needs "version": 2.') from None
        del document
        return _plain_shop(given, name)


def _shared_arguments(given: schema.ShopV1, name: str) -> dict[str, Any]:
    """Those that `Shop` and `Parts` take alike."""
    return {
        "name": name if given.name is None else given.name,
        "downtime": tuple(Downtime(**asdict(stop)) for stop in given.downtime),
        **{key: getattr(given, key) for key in ("crews", "stations", "warmup", "cooldown")},
    }


def _plain_shop(given: schema.ShopV1, name: str) -> Shop:
    """Straight into the arrays, since nothing is multiplied out, and a file may hold millions."""
    steps = [step for job in given.jobs for step in job.operations]
    named = given.machines or dict.fromkeys(machine for step in steps for machine in step.times)
    machines, pallets = _index(named, "machine", "machines"), _index(given.pallets or (), "pallet", "pallets")
    limits.require_at_most(limits.MAX_MACHINES, len(machines), "machines", "machines")
    families = _families(given)
    machine, family, choice, names = [], [], [], []
    for index, job in enumerate(given.jobs):
        for number, step in enumerate(job.operations):
            place = f"jobs[{index}].operations[{number}]"
            if not step.times:
                raise InputError(f"{place}.times: no machine can do this operation.")
            machine += [_look_up(own, machines, "machine", place) for own in step.times]
            family.append(NONE if step.family is None else _look_up(step.family, families, "family", place))
            choice += [_look_up(own, pallets, "pallet", place) for own in step.pallets]
            names.append(sys.intern(str(number + 1) if step.name is None else step.name))
    first_choice = offsets([len(step.pallets) for step in steps])
    return Shop(
        jobs=tuple(job.name for job in given.jobs),
        machines=tuple(machines),
        operation_names=tuple(names) if any(step.name is not None for step in steps) else None,
        first_operation=offsets([len(job.operations) for job in given.jobs]),
        first_option=offsets([len(step.times) for step in steps]),
        option_machine=np.array(machine),
        option_time=np.array([own for step in steps for own in step.times.values()]),
        release=np.array([job.release for job in given.jobs]),
        due=np.array([math.inf if job.due is None else job.due for job in given.jobs]),
        weight=np.array([job.weight for job in given.jobs]),
        setups=_setups(given.setups, np.array(family)),
        pallets=None
        if given.pallets is None
        else Pallets(tuple(pallets), np.array(list(given.pallets.values())), first_choice, np.array(choice)),
        calendar=_time_base(given.calendar),
        **_shared_arguments(given, name),
    )


def _plant(given: schema.ShopV2, name: str) -> Shop:
    _index((routing.product for routing in given.routings), "product", "routings")
    routings = {routing.product: _operations(routing.operations) for routing in given.routings}
    jobs = list(map(_job, given.jobs))
    steps = [step for route in (*routings.values(), *(job.operations for job in jobs)) for step in route]
    machines = given.machines or dict.fromkeys(machine for step in steps for machine in step.times)
    limits.require_at_most(
        limits.MAX_SHIFTS, sum(len(own.shifts) for own in given.calendars), "shifts", "calendars"
    )
    parts = Parts(
        jobs,
        [Machine(own) if isinstance(own, str) else Machine(**asdict(own)) for own in machines],
        routings,
        calendars=tuple(map(_calendar, given.calendars)),
        operators=tuple(Operator(**asdict(own)) for own in given.operators),
        crew_calendar=given.crew_calendar,
        pallets=given.pallets or {},
        station_calendar=given.station_calendar,
        time_base=_time_base(given.calendar),
        **_shared_arguments(given, name),
    )
    require_sizes(parts, "jobs")
    families = _families(given)
    in_use = dict.fromkeys(step.family for step in steps if step.family is not None and families)
    for family in in_use:
        _look_up(family, families, "family", "setups.families")
    # Any setup makes the shop keep its operations' families. The file's matrices then take its place.
    shop = replace(parts, setups={(family, family): 0.0 for family in in_use}).build()
    built = shop.setups
    if not isinstance(built, FamilySetups):
        return replace(shop, setups=_setups(given.setups, np.full(shop.num_operations, NONE)))
    order = [families[own] for own in built.families]
    setups = _setups(given.setups, np.array([*order, NONE])[built.family])
    if shop.order_book is not None and isinstance(setups, FamilySetups):
        # An order book holds only while building it again gives the same shop, families in the same order.
        setups = replace(built, times=setups.times[:, order][:, :, order])
    return replace(shop, setups=setups)


def _operations(steps: Iterable[schema.OperationV2]) -> tuple[Operation, ...]:
    return tuple(Operation(**asdict(step)) for step in steps)


def _job(job: schema.JobV2) -> Job:
    running = tuple(Running(**asdict(own)) for own in job.running)
    arguments = asdict(job)
    arguments.update(operations=_operations(job.operations), running=running)
    return Job(**arguments)


def _calendar(given: schema.CalendarEntry) -> Calendar:
    def clock(text: str) -> time | str:
        with suppress(ValueError):
            return time.fromisoformat(text) if "." in text[8:] else text
        return text

    limits.require_at_most(
        limits.MAX_SHIFTS_OF_CALENDAR, len(given.shifts), "shifts in one calendar", "calendars"
    )
    with at_place(f"calendar {given.name!r}"):
        shifts = [Shift(own.days, clock(own.start), clock(own.end)) for own in given.shifts]
        holidays = [Holiday(own.first, own.last) for own in given.holidays]
    return Calendar(given.name, shifts, holidays, given.overtime)


def _families(given: schema.ShopV1) -> dict[str, int]:
    return _index((given.setups and given.setups.families) or (), "family", "setups.families")


def _setups(given: schema.SetupsEntry | None, family: Ints) -> RatioSetups | FamilySetups | None:
    if given is None:
        return None
    if given.families is None and given.times is None:
        return None if given.ratio is None else RatioSetups(given.ratio)
    if given.families is None or given.times is None or given.ratio is not None:
        raise InputError('setups: expected "ratio", or both "families" and "times".')
    count = len(given.families)
    for index, table in enumerate(given.times):
        if len(table) != count or any(len(row) != count for row in table):
            raise InputError(
                f"setups.times[{index}]: expected {count} rows of {count} times, "
                "one for each pair of families."
            )
    return FamilySetups(given.families, family, np.reshape(given.times, (len(given.times), count, count)))


def _time_base(given: schema.TimeBaseEntry | None) -> TimeBase | None:
    if given is None:
        return None
    try:
        origin = None if given.start is None else datetime.fromisoformat(given.start)
    except ValueError:
        raise InputError(
            f"calendar.start: expected a date such as 2030-01-31T06:00, not {given.start!r}."
        ) from None
    return TimeBase(given.unit, origin)


def _index(names: Iterable[str], kind: str, place: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for position, name in enumerate(names):
        if index.setdefault(name, position) != position:
            raise InputError(f"{place}: the {kind} {name!r} is listed twice.")
    return index


def _look_up(name: str, index: Mapping[str, int], kind: str, place: str) -> int:
    if name not in index:
        raise unknown(kind, name[:200], list(index)[:2000], place)
    return index[name]
