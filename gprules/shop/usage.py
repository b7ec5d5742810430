"""How a schedule uses the shop: utilization by resource, waits and setup time."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gprules.shop.arrays import NONE, Floats, Ints
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, resource_name
from gprules.shop.time_off import TimeOff

_POOLS = {"crew": ("the setup crew", "the setup crews"), "station": ("the station", "the stations")}


class ResourceUse(NamedTuple):
    """One "machine", "operator", "crew", "station" or "pallet" over the measured span.

    `work` and `setup` leave out pauses, and count a batch once. `available` is the span less `down`, the
    resource's downtime and time off. A pallet works while it is loaded, processed or unloaded. `fill`
    is the share of a batch machine's room that its work takes up.
    """

    kind: str
    name: str
    work: float
    setup: float
    down: float
    available: float
    fill: float = 1.0

    @property
    def utilization(self) -> float:
        return (self.work + self.setup) / self.available if self.available > 0 else 0.0


def measured_span(schedule: Schedule) -> tuple[float, float]:
    """From the first release to the last end; in a stream, from the first measured arrival to the last."""
    shop = schedule.shop
    release = shop.release[shop.measured]
    if (shop.warmup or shop.cooldown) and release.max() > release.min():
        return float(release.min()), float(release.max())
    return float(release.min()), float(schedule.end.max(initial=0))


def resource_use(schedule: Schedule) -> list[ResourceUse]:
    """Machines first, then operators, crews, stations and pallets where the shop has them."""
    shop, kind, stops = schedule.shop, schedule.kind, TimeOff(schedule.shop, schedule)
    first, last = measured_span(schedule)
    time = stops.worked(schedule.start.clip(first, last), schedule.end.clip(first, last))
    once = schedule.leader == np.arange(len(schedule))

    def uses(
        what: str, names: Sequence[str], unit: Ints, rows: NDArray[np.bool_], off: Sequence[float]
    ) -> list[ResourceUse]:
        rows = rows & (unit != NONE)
        work, setup = (
            np.bincount(unit[own], time[own], len(names)).astype(float).tolist()
            for own in (rows & (kind != SETUP), rows & (kind == SETUP))
        )
        return [
            ResourceUse(what, name, work[at], setup[at], off[at], last - first - off[at])
            for at, name in enumerate(names)
        ]

    def pool(what: str, task: int, count: int, rows: NDArray[np.bool_], calendar: int) -> list[ResourceUse]:
        names = [resource_name(task, unit) for unit in range(count)]
        return uses(what, names, schedule.resource, rows, [stops.total(NONE, calendar, first, last)] * count)

    off = [stops.total(machine, NONE, first, last) for machine in range(shop.num_machines)]
    found = uses("machine", shop.machines, schedule.machine, once, off)
    if "batches" in shop.features:
        rows = np.flatnonzero(kind == PROCESS)
        machine, alone = schedule.machine[rows], shop.operation_batch[schedule.operation[rows]] == NONE
        taken = np.bincount(machine, time[rows] / np.where(alone, 1, shop.batch_size[machine]), len(found))
        found = [
            use._replace(fill=own / (use.work or 1)) for use, own in zip(found, taken.tolist(), strict=True)
        ]
    if "operators" in shop.features:
        off = [stops.total(NONE, calendar, first, last) for calendar in shop.staff.calendar.tolist()]
        found += uses("operator", shop.staff.names, schedule.resource, once & (kind == PROCESS), off)
    if shop.setups is not None and shop.crews is not None:
        found += pool(
            "crew", SETUP, min(shop.crews, shop.num_machines), kind == SETUP, shop.pool_calendars[0]
        )
    if shop.pallets is not None:
        names, handling = shop.pallets.names, (kind == LOAD) | (kind == UNLOAD)
        found += pool("station", LOAD, min(shop.stations, len(names)), handling, shop.pool_calendars[1])
        found += uses("pallet", names, schedule.pallet, kind != SETUP, [0.0] * len(names))
    return found


def pooled_utilization(shop: Shop, uses: Sequence[ResourceUse]) -> dict[str, float]:
    """The utilization of all that can be a bottleneck, by its name in a sentence.

    Those who stand in for each other count as one: a work center's machines, the people with a skill, the
    crews, and the stations. A furnace that always runs, but half empty, is only half used.
    """
    kinds: dict[str, list[ResourceUse]] = {}
    for use in uses:
        kinds.setdefault(use.kind, []).append(use)
    machines = kinds["machine"]
    pools = {machines[own].name: [machines[own]] for own in _machines_by_themselves(shop)}
    for name, members in shop.centers.items():
        called = f"work center {name}" if len(members) > 1 else shop.machines[members[0]]
        pools[called] = [machines[own] for own in members]
    if people := kinds.get("operator"):
        for skill in np.unique(shop.operation_skill[shop.operation_skill != NONE]).tolist():
            able = [people[own] for own in np.flatnonzero(shop.staff.qualified[:, skill])]
            called = f"the operators for {shop.skills.names[skill]}" if shop.skills else "the operators"
            pools[called if len(able) > 1 else resource_title(able[0])] = able
    for kind, (one, several) in _POOLS.items():
        if kind in kinds:
            pools[several if len(kinds[kind]) > 1 else one] = kinds[kind]
    pools |= {f"pallet {use.name}": [use] for use in kinds.get("pallet", ())}
    return {
        name: sum(use.work * use.fill + use.setup for use in own)
        / (sum(use.available for use in own) or math.inf)
        for name, own in pools.items()
    }


def _machines_by_themselves(shop: Shop) -> list[int]:
    """Those in no work center, and those that an operation asks for by name."""
    alone = np.ones(shop.num_machines, dtype=bool)
    if shop.option_center is not None:
        alone[shop.option_machine[shop.option_center != NONE]] = False
        by_name = shop.option_center == NONE
        by_name[shop.first_option[list(shop.running)]] = False
        alone[shop.option_machine[by_name]] = True
    return np.flatnonzero(alone).tolist()


def resource_title(use: ResourceUse) -> str:
    """Its name, with its kind unless it is a machine or the name tells."""
    is_clear = use.kind == "machine" or use.kind in use.name.lower()
    return use.name if is_clear else f"{use.kind} {use.name}"


def bottleneck(pooled: Mapping[str, float]) -> tuple[str, float]:
    """The busiest of `pooled_utilization`, and its utilization."""
    return max(pooled.items(), key=lambda entry: entry[1], default=("", math.nan))


def working_time(schedule: Schedule, until: float = np.inf) -> Floats:
    """How long each task has run by `until`, without its pauses."""
    start, end = np.minimum(schedule.start, until), np.minimum(schedule.end, until)
    return TimeOff(schedule.shop, schedule).worked(start, end)


def waits(schedule: Schedule) -> Floats:
    """For each job, the part of its flow time in which it is not loaded, processed or unloaded."""
    shop, own = schedule.shop, schedule.kind != SETUP
    served = np.bincount(
        shop.operation_job[schedule.operation[own]], working_time(schedule)[own], shop.num_jobs
    )
    return np.maximum(schedule.completion - shop.release - served, 0.0)


def setup_time(schedule: Schedule) -> float:
    return float(working_time(schedule)[schedule.kind == SETUP].sum())
