"""How a schedule uses the shop: utilization by resource, waits and setup time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gprules.shop.arrays import Floats
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, UNLOAD, Schedule, resource_name

_POOLS = {"crew": ("the setup crew", "the setup crews"), "station": ("the station", "the stations")}


class ResourceUse(NamedTuple):
    """One "machine", "crew", "station" or "pallet" over the measured span.

    `work` and `setup` leave out pauses for downtime. `available` is the span less the resource's
    downtime. A pallet works while it is loaded, processed or unloaded, not while it waits.
    """

    kind: str
    name: str
    work: float
    setup: float
    down: float
    available: float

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
    """Machines first, then crews, stations and pallets where the shop has them."""
    shop, kind = schedule.shop, schedule.kind
    first, last = measured_span(schedule)
    stops = _Stops(schedule)
    time = stops.net(schedule.machine, schedule.start.clip(first, last), schedule.end.clip(first, last))

    def totals(group: np.ndarray, rows: np.ndarray, count: int) -> list[float]:
        rows = rows & (group != NONE)
        return np.bincount(group[rows], time[rows], count).astype(float).tolist()

    work = totals(schedule.machine, kind == PROCESS, shop.num_machines)
    setup = totals(schedule.machine, kind == SETUP, shop.num_machines)
    span = last - first
    down = stops.between(np.arange(shop.num_machines), first, last).tolist()
    uses = [
        ResourceUse("machine", name, work[index], setup[index], down[index], span - down[index])
        for index, name in enumerate(shop.machines)
    ]
    if shop.setups is not None and shop.crews is not None:
        crews = totals(schedule.resource, kind == SETUP, min(shop.crews, shop.num_machines))
        uses += [
            ResourceUse("crew", resource_name(SETUP, n), 0, busy, 0, span) for n, busy in enumerate(crews)
        ]
    if shop.pallets is not None:
        names = shop.pallets.names
        stations = totals(
            schedule.resource, (kind == LOAD) | (kind == UNLOAD), min(shop.stations, len(names))
        )
        uses += [
            ResourceUse("station", resource_name(LOAD, n), busy, 0, 0, span)
            for n, busy in enumerate(stations)
        ]
        pallets = totals(schedule.pallet, kind != SETUP, len(names))
        uses += [
            ResourceUse("pallet", name, busy, 0, 0, span) for name, busy in zip(names, pallets, strict=True)
        ]
    return uses


def bottleneck(shares: Mapping[tuple[str, str], float]) -> tuple[str, float]:
    """The busiest resource in words, and its utilization, from the utilization of each (kind, name).

    Crews stand in for each other, so they count as one, and so do stations.
    """
    groups: dict[str, list[float]] = {}
    for (kind, name), share in shares.items():
        if kind in _POOLS:
            name = _POOLS[kind][sum(other == kind for other, _ in shares) > 1]
        groups.setdefault(f"pallet {name}" if kind == "pallet" else name, []).append(share)
    busy = ((name, sum(own) / len(own)) for name, own in groups.items())
    return max(busy, key=lambda entry: entry[1], default=("", math.nan))


def working_time(schedule: Schedule, until: float = np.inf) -> Floats:
    """How long each task has run by `until`, without its pauses for downtime."""
    start, end = np.minimum(schedule.start, until), np.minimum(schedule.end, until)
    return _Stops(schedule).net(schedule.machine, start, end)


def waits(schedule: Schedule) -> Floats:
    """For each job, the part of its flow time in which it is not loaded, processed or unloaded."""
    shop, own = schedule.shop, schedule.kind != SETUP
    served = np.bincount(
        shop.operation_job[schedule.operation[own]], working_time(schedule)[own], shop.num_jobs
    )
    return np.maximum(schedule.completion - shop.release - served, 0.0)


def setup_time(schedule: Schedule) -> float:
    return float(working_time(schedule)[schedule.kind == SETUP].sum())


class _Stops:
    """The planned downtime and the breakdowns under which a schedule ran.

    The machines' clocks are laid end to end, so that one curve gives the time spent down on any of them.
    """

    def __init__(self, schedule: Schedule) -> None:
        shop, realized = schedule.shop, schedule.realized
        self.horizon = float(schedule.end.max(initial=0))
        index = {name: position for position, name in enumerate(shop.machines)}
        stops = shop.downtime + (realized.breakdowns if realized else ())
        table = np.array([(index[s.machine], s.start, s.end) for s in stops if s.start < self.horizon])
        self.edges = self.down = np.zeros(0)
        if len(table):
            windows = self._place(table[:, :1], table[:, 1:])
            # Windows may overlap: a running maximum of their edges leaves each moment in one.
            self.edges = np.maximum.accumulate(windows[np.argsort(windows[:, 0])].ravel())
            after = np.cumsum(self.edges[1::2] - self.edges[::2])
            self.down = np.concatenate(([0.0], after.repeat(2)[:-1]))

    def _place(self, machine: np.ndarray, time: Floats | float) -> Floats:
        return machine * self.horizon + np.minimum(time, self.horizon)

    def between(self, machine: np.ndarray, start: Floats | float, end: Floats | float) -> Floats:
        """The time that each machine is down. NONE lies before the first machine, and never is."""
        if not len(self.edges):
            return np.zeros(len(machine))
        before, after = (
            np.interp(self._place(machine, time), self.edges, self.down) for time in (start, end)
        )
        return after - before

    def net(self, machine: np.ndarray, start: Floats, end: Floats) -> Floats:
        return np.maximum(end - start - self.between(machine, start, end), 0.0)
