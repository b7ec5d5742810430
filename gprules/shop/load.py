"""Each work center's open work against its working time, before anything is scheduled."""

from typing import NamedTuple

import numpy as np

from gprules.shop.arrays import NONE, Floats, counts
from gprules.shop.features import merged_windows
from gprules.shop.hours import MAX_SECONDS
from gprules.shop.model import Shop


class CenterLoad(NamedTuple):
    """A work center, or a machine that is in none. `available` is None if the shop has no horizon."""

    name: str
    machines: int
    calendars: list[str]
    work: float
    available: float | None

    @property
    def share(self) -> float | None:
        return self.work / self.available if self.available else None


def load_horizon(shop: Shop) -> float | None:
    """The last due date or release, if that lies ahead."""
    last = float(max(shop.due[np.isfinite(shop.due)].max(initial=0), shop.release.max()))
    if shop.calendars:
        last = min(last, MAX_SECONDS / shop.working_hours[0].unit)
    return last or None


def _working_time(shop: Shop, until: float) -> Floats:
    """Each machine's, less its downtime."""
    whole = np.array([*(hours.worked(0.0, until) for hours in shop.working_hours), until])
    available = whole[shop.machine_calendar]
    for machine, stops in enumerate(merged_windows(shop.machines, shop.downtime)):
        if stops:
            (start, end), calendar = np.minimum(stops, until).T, shop.machine_calendar[machine]
            lost = end - start if calendar == NONE else shop.working_hours[calendar].worked(start, end)
            available[machine] -= lost.sum()
    return available


def center_loads(shop: Shop) -> list[CenterLoad]:
    """Each operation is shared evenly among its machines, in full batches and without family setups."""
    operation, machine = shop.option_operation, shop.option_machine
    together = np.where(shop.operation_batch[operation] == NONE, 1, shop.batch_size[machine])
    work = np.bincount(
        machine, shop.option_time / counts(shop.first_option)[operation] / together, shop.num_machines
    )
    until = load_horizon(shop)
    available = None if until is None else _working_time(shop, until)
    grouped = {own for members in shop.centers.values() for own in members}
    alone = [(name, (own,)) for own, name in enumerate(shop.machines) if own not in grouped]
    return [
        CenterLoad(
            name,
            len(members),
            [
                shop.calendars[own].name
                for own in np.unique(shop.machine_calendar[list(members)])
                if own != NONE
            ],
            float(work[list(members)].sum()),
            None if available is None else float(available[list(members)].sum()),
        )
        for name, members in sorted([*shop.centers.items(), *alone], key=lambda center: center[1][0])
    ]
