"""The objectives. Each is a cost per job, then a maximum, mean or sum over the measured jobs."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop

# A job is not tardy by rounding alone.
TARDY_TOLERANCE = 1e-9


class Orders(Protocol):
    """What an objective reads of a shop."""

    @property
    def measured(self) -> slice: ...
    @property
    def release(self) -> Floats: ...
    @property
    def due(self) -> Floats: ...
    @property
    def weight(self) -> Floats: ...


@dataclass(frozen=True)
class Objective:
    name: str
    cost: Literal["completion", "flowtime", "tardiness", "tardy"]
    total: Literal["max", "mean", "sum"]
    weighted: bool = False

    @property
    def needs_due_dates(self) -> bool:
        return self.cost in ("tardiness", "tardy")

    def require(self, shop: Shop) -> None:
        if self.needs_due_dates and not np.isfinite(shop.due).any():
            raise InputError(f"The objective {self.name} needs due dates, and {shop.name} has none.")

    def value(self, shop: Orders, completion: Floats) -> Any:
        """The objective from the jobs' completion times; a matrix gives one value per row."""
        jobs = shop.measured
        cost = completion[..., jobs]
        if self.cost == "flowtime":
            cost = cost - shop.release[jobs]
        elif self.cost == "tardiness":
            cost = np.maximum(cost - shop.due[jobs], 0.0)
        elif self.cost == "tardy":
            cost = (cost > shop.due[jobs] + TARDY_TOLERANCE).astype(np.float64)
        if self.weighted:
            cost = cost * shop.weight[jobs]
        return getattr(cost, self.total)(axis=-1)


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("makespan", "completion", "max"),
        Objective("mean-flowtime", "flowtime", "mean"),
        Objective("max-flowtime", "flowtime", "max"),
        Objective("mean-weighted-flowtime", "flowtime", "mean", weighted=True),
        Objective("mean-tardiness", "tardiness", "mean"),
        Objective("max-tardiness", "tardiness", "max"),
        Objective("mean-weighted-tardiness", "tardiness", "mean", weighted=True),
        Objective("tardy-jobs", "tardy", "sum"),
    )
}


def objective_named(name: str) -> Objective:
    if name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return OBJECTIVES[name]
