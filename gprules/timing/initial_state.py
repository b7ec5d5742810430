"""Work that has begun: what a hand-over, a repair or a new plan must leave as it is."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gprules.shop.arrays import NONE, Floats, counts
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, Schedule, Task
from gprules.timing.replay import replay


class InitialState:
    """Rows that stay as they are, and a moment before which no other task starts.

    Without either, what has begun is the shop's own running operations. Tables are [kind, operation]:
    `frozen` marks the rows, and `earliest` holds each task's earliest start. Of `rows.realized`, the
    breakdowns are known, and the factors of the frozen operations: that is `realized`.
    """

    def __init__(self, shop: Shop, rows: Schedule | None = None, not_before: float = 0.0) -> None:
        self.shop = shop
        self.rows = Schedule.from_tasks(shop, ()) if rows is None else rows
        self.not_before = not_before
        self.frozen = np.zeros((len(TASK_NAMES), shop.num_operations), dtype=bool)
        self.frozen[self.rows.kind, self.rows.operation] = True
        self.earliest = np.full(self.frozen.shape, float(not_before))
        self.earliest[PROCESS, self._going_on] = 0.0
        self.earliest[self.rows.kind, self.rows.operation] = self.rows.start
        self.realized = None
        if (known := self.rows.realized) is not None:
            self.realized = Realization(np.where(self.frozen[PROCESS], known.factor, 1.0), known.breakdowns)

    @classmethod
    def at(cls, plan: Schedule, now: float) -> "InitialState":
        """What has begun before `now`, if the shop has run by `plan`."""
        return cls(plan.shop, plan.rows(plan.start < now), now)

    @cached_property
    def settled(self) -> NDArray[np.bool_]:
        """The frozen tasks, and the setups and loads that running operations had before time 0."""
        shop, settled = self.shop, self.frozen.copy()
        running = np.array(shop.running, dtype=np.int64)
        settled[SETUP, running] = True
        if shop.pallets is not None:
            settled[LOAD, running] = counts(shop.pallets.first_choice)[running] > 0
        return settled

    def with_running(self, plan: Schedule) -> "InitialState":
        """This state, with the rows of a feasible plan in which running work goes on at once frozen too."""
        added = (plan.kind == PROCESS) & np.isin(plan.operation, self._going_on)
        added &= ~self.frozen[PROCESS, plan.operation]
        if not added.any():
            return self
        rows = replace(joined(plan.rows(added), self.rows), realized=self.realized)
        return InitialState(self.shop, rows, self.not_before)

    def execute(self, plan: Schedule, not_before: Floats | float = 0.0) -> Schedule:
        """Replay a plan that contains the frozen rows. `not_before` may delay each of its rows further."""
        earliest = np.maximum(self.earliest[plan.kind, plan.operation], not_before)
        return replay(self.shop, plan, self.realized, earliest)

    @property
    def _going_on(self) -> list[int]:
        """The running operations that wait for no operator, and so leave nothing to decide."""
        return [own for own in self.shop.running if self.shop.operation_skill[own] == NONE]


def joined(first: Schedule, *others: Schedule) -> Schedule:
    """The rows of all, in this order."""
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in (first, *others)]) for name in Task._fields
    }
    return replace(first, **columns)
