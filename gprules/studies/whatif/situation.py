"""A case's situation: the shop as it will be, and what comes as a surprise."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gprules.shop.disturbances import Disturbances
from gprules.shop.model import Shop
from gprules.studies.whatif.subset import Mask


@dataclass(frozen=True)
class Situation:
    """`shop` holds every job that will ever be in it, and `foreseen` those that a planner knows at time 0.

    Nobody knows of a `rush` job until its release, nor that a job is `canceled` until the time given.
    """

    shop: Shop
    foreseen: Shop
    disturbances: Disturbances = field(default_factory=Disturbances)
    rush: tuple[str, ...] = ()
    canceled: tuple[tuple[str, float], ...] = ()

    def edited(self, edit: Callable[[Shop], Shop]) -> "Situation":
        """After a change that is known from the start."""
        shop = edit(self.shop)
        return replace(self, shop=shop, foreseen=edit(self.foreseen) if self.rush else shop)

    @cached_property
    def is_rush(self) -> Mask:
        mask = np.zeros(self.shop.num_jobs, dtype=bool)
        mask[[self.shop.jobs.index(job) for job in self.rush]] = True
        return mask

    @property
    def is_random(self) -> bool:
        return bool(self.disturbances.mtbf or self.disturbances.duration_cv)

    @property
    def has_events(self) -> bool:
        """Whether there are moments at which to plan again."""
        return bool(self.rush or self.canceled or self.disturbances.mtbf or self.disturbances.outages)
