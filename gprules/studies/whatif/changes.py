"""From a case's changes to its situation: the shop as it will be, and what comes as a surprise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gprules.errors import InputError
from gprules.shop.disturbances import Disturbances
from gprules.shop.features import Downtime
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Operation
from gprules.studies.whatif import edits
from gprules.studies.whatif.entries import as_count, as_list, as_name, as_number, as_table, as_time, at_place

MAX_COPIES = 100


@dataclass(frozen=True)
class Situation:
    """`shop` holds every job that will ever be in it. Nobody knows of a `rush` job until its release,
    nor that a job is `canceled` until the time given.
    """

    shop: Shop
    disturbances: Disturbances = field(default_factory=Disturbances)
    rush: tuple[str, ...] = ()
    canceled: tuple[tuple[str, float], ...] = ()

    @cached_property
    def is_rush(self) -> np.ndarray:
        mask = np.zeros(self.shop.num_jobs, dtype=bool)
        mask[[self.shop.jobs.index(job) for job in self.rush]] = True
        return mask

    @cached_property
    def foreseen(self) -> Shop:
        """What a planner knows at time 0."""
        return edits.with_operations(self.shop, ~self.is_rush[self.shop.operation_job])

    @property
    def is_random(self) -> bool:
        return bool(self.disturbances.mtbf or self.disturbances.duration_cv)

    @property
    def has_events(self) -> bool:
        """Whether there are moments at which to plan again."""
        return bool(self.rush or self.canceled or self.disturbances.mtbf or self.disturbances.outages)


def situation_of(shop: Shop, changes: Mapping[str, Any]) -> Situation:
    situation = Situation(shop)
    for key, change in CHANGES.items():
        if key in changes:
            with at_place(key):
                for value in as_list(changes[key]) if key in REPEATABLE else [changes[key]]:
                    situation = change(situation, value)
    return situation


def _on_shop(edit: Callable[[Shop, Any], Shop]) -> Callable[[Situation, Any], Situation]:
    return lambda situation, value: replace(situation, shop=edit(situation.shop, value))


def _setup_ratio(shop: Shop, value: Any) -> Shop:
    return shop.with_resources(setup_ratio=as_number(value, "the ratio"))


def _crews(shop: Shop, value: Any) -> Shop:
    if shop.setups is None:
        raise InputError(f"{shop.name} has no setups, so crews have nothing to do. Add a setup_ratio.")
    return shop.with_resources(crews=as_count(value, "the number of crews"))


def _stations(shop: Shop, value: Any) -> Shop:
    if shop.pallets is None:
        raise InputError(f"{shop.name} has no pallets, so stations have nothing to do.")
    return shop.with_resources(stations=as_count(value, "the number of stations"))


def _demand(shop: Shop, value: Any) -> Shop:
    factor = as_number(value, "the factor", most=MAX_COPIES, above=True)
    return shop if factor == 1 else edits.with_demand(shop, factor)


def _due_factor(shop: Shop, value: Any) -> Shop:
    factor = as_number(value, "the factor", above=True)
    if not np.isfinite(shop.due).any():
        raise InputError(f"{shop.name} has no due dates.")
    return shop if factor == 1 else replace(shop, due=shop.release + factor * (shop.due - shop.release))


def _one_or_each(value: Any, read: Callable[[Any], float]) -> float | dict[str, float]:
    return {name: read(own) for name, own in value.items()} if isinstance(value, Mapping) else read(value)


def _time_factor(shop: Shop, value: Any) -> Shop:
    factors = _one_or_each(value, lambda own: as_number(own, "the factor", above=True))
    by_machine = edits.per_name("machine", factors, shop.machines)
    # Rounding keeps 0.7 x 10 at 7, which solvers that need whole numbers can scale.
    scaled = np.round(shop.option_time * by_machine[shop.option_machine], 9)
    return replace(shop, option_time=np.where(by_machine[shop.option_machine] == 1, shop.option_time, scaled))


def _pallet_copies(shop: Shop, value: Any) -> Shop:
    copies = _one_or_each(value, lambda own: as_count(own, "the number of copies", most=MAX_COPIES))
    return edits.with_pallet_copies(shop, copies)


def _add_machine(shop: Shop, value: Any) -> Shop:
    entry = as_table(value, ("like", "name", "count"), ["like"])
    like = as_name(entry["like"])
    edits.index_of("machine", like, shop.machines)
    for number in range(as_count(entry.get("count", 1), "count", 0, MAX_COPIES)):
        name = as_name(entry.get("name", like))
        if number or "name" not in entry:
            name = edits.copy_name(name, shop.machines)
        shop = edits.plus_machine(shop, like, name)
    return shop


def _remove_machine(situation: Situation, value: Any) -> Situation:
    name, disturbances = as_name(value), situation.disturbances
    disturbances = replace(
        disturbances,
        machines=disturbances.machines and tuple(other for other in disturbances.machines if other != name),
        outages=tuple(stop for stop in disturbances.outages if stop.machine != name),
    )
    return replace(situation, shop=edits.minus_machine(situation.shop, name), disturbances=disturbances)


def _window(shop: Shop, value: Any) -> tuple[Downtime, ...]:
    entry = as_table(value, ("machine", "start", "end", "length"), ["machine", "start"])
    machine = as_name(entry["machine"])
    edits.index_of("machine", machine, shop.machines)
    if ("end" in entry) == ("length" in entry):
        raise InputError("give either 'end' or 'length'.")
    start = as_time(entry["start"], "start", shop.time_base)
    if "end" in entry:
        end = as_time(entry["end"], "end", shop.time_base)
    else:
        end = start + as_number(entry["length"], "length")
    return () if end == start else (Downtime(machine, start, end),)


def _maintenance(shop: Shop, value: Any) -> Shop:
    return replace(shop, downtime=shop.downtime + _window(shop, value))


def _disturbed(situation: Situation, **fields: Any) -> Situation:
    return replace(situation, disturbances=replace(situation.disturbances, **fields))


def _down(situation: Situation, value: Any) -> Situation:
    return _disturbed(situation, outages=situation.disturbances.outages + _window(situation.shop, value))


def _breakdowns(situation: Situation, value: Any) -> Situation:
    entry = as_table(value, ("mtbf", "mttr", "machines"), ["mtbf", "mttr"])
    machines = tuple(dict.fromkeys(as_name(name) for name in as_list(entry.get("machines"))))
    for machine in machines:
        edits.index_of("machine", machine, situation.shop.machines)
    means = {key: as_number(entry[key], key, above=True) for key in ("mtbf", "mttr")}
    return _disturbed(situation, machines=machines if "machines" in entry else None, **means)


def _duration_cv(situation: Situation, value: Any) -> Situation:
    return _disturbed(situation, duration_cv=as_number(value, "the coefficient of variation", most=10))


def _step(value: Any) -> Operation:
    entry = as_table(value, ("times", "family", "pallets"), ["times"])
    times = {name: as_number(time, f"the time on {name}") for name, time in as_table(entry["times"]).items()}
    family = as_name(entry["family"]) if "family" in entry else None
    return Operation(times, family, list(dict.fromkeys(map(as_name, as_list(entry.get("pallets"))))))


def _rush(situation: Situation, value: Any) -> Situation:
    shop = situation.shop
    entry = as_table(value, ("name", "like", "operations", "at", "due", "weight", "count"), ["at"])
    if ("like" in entry) == ("operations" in entry):
        raise InputError("give either 'like', the job to copy, or 'operations'.")
    if "like" in entry:
        route = edits.route_of(shop, edits.index_of("job", as_name(entry["like"]), shop.jobs))
    else:
        route = [_step(step) for step in as_list(entry["operations"])]
    release, due = as_time(entry["at"], "at", shop.time_base), None
    if "due" in entry:
        due = as_time(entry["due"], "due", shop.time_base)
    elif np.isfinite(shop.due).any():
        due = release + sum(min(step.times.values(), default=0) for step in route)
    weight = as_number(entry.get("weight", shop.weight.max()), "weight")
    rush = list(situation.rush)
    for number in range(as_count(entry.get("count", 1), "count", 0, MAX_COPIES)):
        name = as_name(entry.get("name", "Rush"))
        if name in shop.jobs and (number or "name" not in entry):
            name = edits.copy_name(name, shop.jobs)
        shop = edits.plus_job(shop, Job(name, route, release, due, weight))
        rush.append(name)
    return replace(situation, shop=shop, rush=tuple(rush))


def _cancel(situation: Situation, value: Any) -> Situation:
    shop, canceled = situation.shop, dict(situation.canceled)
    entry = as_table(value, ("job", "at"), ["job"]) if isinstance(value, Mapping) else {"job": value}
    name = as_name(entry["job"])
    job = edits.index_of("job", name, shop.jobs)
    if name in canceled:
        raise InputError(f"job {name} is canceled twice.")
    if set(shop.jobs) <= {name, *canceled, *situation.rush}:
        raise InputError("every job of the shop would be canceled.")
    if "at" not in entry:
        rush = tuple(other for other in situation.rush if other != name)
        return replace(situation, shop=edits.with_operations(shop, shop.operation_job != job), rush=rush)
    moment = as_time(entry["at"], "at", shop.time_base)
    if shop.warmup:
        raise InputError("in an endless stream, cancel a job without 'at'.")
    if name in situation.rush and moment <= shop.release[job]:
        raise InputError(f"job {name} is canceled before it comes in.")
    return replace(situation, canceled=(*situation.canceled, (name, moment)))


# In the order that they apply: a rush job may use an added machine, and an added machine may break down.
CHANGES: dict[str, Callable[[Situation, Any], Situation]] = {
    "setup_ratio": _on_shop(_setup_ratio),
    "crews": _on_shop(_crews),
    "stations": _on_shop(_stations),
    "demand": _on_shop(_demand),
    "due_factor": _on_shop(_due_factor),
    "rush": _rush,
    "cancel": _cancel,
    "add_machine": _on_shop(_add_machine),
    "time_factor": _on_shop(_time_factor),
    "pallet_copies": _on_shop(_pallet_copies),
    "maintenance": _on_shop(_maintenance),
    "down": _down,
    "breakdowns": _breakdowns,
    "duration_cv": _duration_cv,
    "remove_machine": _remove_machine,
}
# A case adds these to those of the base, and replaces the others.
REPEATABLE = ("rush", "cancel", "add_machine", "remove_machine", "maintenance", "down")
