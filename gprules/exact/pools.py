"""Crews, stations and operators. Models only count those that are alike, and each task gets one later."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule


class Units(NamedTuple):
    """Resources that can stand in for each other, for tasks of these kinds."""

    kinds: tuple[int, ...]
    members: range | tuple[int, ...]
    calendar: int

    def serves(self, kind: np.ndarray, resource: np.ndarray) -> np.ndarray:
        """Which tasks have one of them. Any crew or station will do, so there the kind tells."""
        of_kind = np.isin(kind, self.kinds)
        return of_kind & np.isin(resource, self.members) if PROCESS in self.kinds else of_kind


class ResourceUnits(NamedTuple):
    """A team is the operators who have the same skills and calendar. It goes by its first member."""

    crews: Units | None
    stations: Units | None
    teams: dict[int, Units]

    def every(self) -> list[Units]:
        return [units for units in (self.crews, self.stations, *self.teams.values()) if units]


def pools_of(shop: Shop) -> ResourceUnits:
    alike: dict[tuple[int, bytes], list[int]] = {}
    if "operators" in shop.features:
        for person, calendar in enumerate(shop.staff.calendar.tolist()):
            alike.setdefault((calendar, shop.staff.qualified[person].tobytes()), []).append(person)
    crews, stations = shop.pool_calendars
    return ResourceUnits(
        Units((SETUP,), range(shop.crews or 0), crews) if "crews" in shop.features else None,
        Units((LOAD, UNLOAD), range(shop.stations), stations) if shop.pallets else None,
        {team[0]: Units((PROCESS,), tuple(team), calendar) for (calendar, _), team in alike.items()},
    )


def busy_until(units: Units, rows: Schedule) -> dict[int, float]:
    """When each of the units that has some of these rows is done with them."""
    rows = rows.rows(units.serves(rows.kind, rows.resource))
    return {unit: end for end, unit in sorted(zip(rows.end.tolist(), rows.resource.tolist(), strict=True))}


def with_units(pools: ResourceUnits, plan: Schedule, frozen: np.ndarray) -> Schedule:
    """Give each row that is not frozen the member of its pool that has been free the longest."""
    if not pools.every():
        return plan
    resource = np.where(frozen, plan.resource, NONE)
    order = np.lexsort((plan.end, plan.start))
    order = order[~frozen[order]]
    for units in pools.every():
        rows = order[units.serves(plan.kind[order], plan.resource[order])]
        busy = busy_until(units, plan.rows(frozen))
        free = sorted(
            (busy.get(unit, -1.0), unit) for unit in {*busy, *units.members[: len(rows) + len(busy)]}
        )
        chosen = []
        for end in plan.end[rows].tolist():
            since, unit = free[0]
            chosen.append(unit)
            heapq.heapreplace(free, (max(since, end), unit))
        resource[rows] = chosen
    return replace(plan, resource=resource)
