"""The rows of a Gantt chart: machines by work center, then operators, crews and stations."""

from itertools import groupby

import numpy as np

from gprules.report.words import row_title
from gprules.shop.arrays import NONE, Ints
from gprules.shop.schedule import PROCESS, SETUP, Schedule
from gprules.shop.usage import resource_use


class Rows:
    """`machine` and `calendar` say what makes each row pause, and `dividers` where a group of rows begins."""

    def __init__(self, schedule: Schedule) -> None:
        shop = schedule.shop
        uses = [use for use in resource_use(schedule) if use.kind != "pallet"]
        center = [""] * len(uses)
        for name, members in shop.centers.items():
            for machine in members:
                center[machine] = center[machine] or name
        leader = [shop.centers[center[own]][0] if center[own] else own for own in range(len(uses))]
        order = np.argsort(leader, kind="stable").tolist()
        self.names = [_titled(row_title(uses[own]), center[own]) for own in order]
        self.notes = [f"{uses[own].utilization:.0%}" for own in order]
        self.machine = [own if own < shop.num_machines else NONE for own in order]
        self.of_machine = np.argsort(order)
        kinds = [use.kind for use in uses]
        self._first = {kind: kinds.index(kind) for kind in set(kinds)}
        pools = dict(zip(("crew", "station"), shop.pool_calendars, strict=True))
        self.calendar = [
            int(shop.staff.calendar[row - shop.num_machines]) if kind == "operator" else pools.get(kind, NONE)
            for row, kind in enumerate(kinds)
        ]
        groups = [leader[own] if shop.centers and own < shop.num_machines else kinds[own] for own in order]
        self.dividers = np.cumsum([len(list(own)) for _, own in groupby(groups)])[:-1].tolist()

    def of_resource(self, kind: int, resource: Ints) -> Ints:
        """The rows of the operators, crews or stations that do tasks of this kind."""
        return resource + self._first.get({PROCESS: "operator", SETUP: "crew"}.get(kind, "station"), 0)


def _titled(name: str, center: str) -> str:
    return name if center in name else f"{center}: {name}"
