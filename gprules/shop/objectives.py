"""The objectives. Most are a cost per job, then a maximum, mean or sum over the measured jobs."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from gprules.errors import InputError, UnsupportedError, unknown
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop

# A job is not tardy by rounding alone.
TARDY_TOLERANCE = 1e-9
_REGULAR_COSTS = ("completion", "flowtime", "tardiness", "tardy")
_PART = re.compile(r"\s*(?:([^*]*?)\s*\*)?\s*(.*?)\s*", re.DOTALL)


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
    """What to minimize. A scheduler gets one as its second argument.

    Attributes:
        name: As `gprules list` shows it, or a weighted sum such as "makespan + 2 * mean-tardiness".
        cost: What each job costs: its "completion" time, "flowtime", "tardiness" or "earliness", 1 if it is
            "tardy", or its "setup" time. It is "mixed" in a weighted sum.
        total: How the measured jobs' costs become one number.
        weighted: Whether each cost is multiplied by the job's weight.
        parts: In a weighted sum, each factor with its objective.
    """

    name: str
    cost: Literal["completion", "flowtime", "tardiness", "tardy", "earliness", "setup", "mixed"]
    total: Literal["max", "mean", "sum"]
    weighted: bool = False
    parts: tuple[tuple[float, "Objective"], ...] = ()

    @property
    def components(self) -> tuple["Objective", ...]:
        """The objectives in a weighted sum, or else this one."""
        return tuple(part for _, part in self.parts) or (self,)

    @property
    def needs_due_dates(self) -> bool:
        """Whether it means nothing in a shop without due dates."""
        return any(part.cost in ("tardiness", "tardy", "earliness") for part in self.components)

    @property
    def needs_setup_time(self) -> bool:
        """Whether `value` needs more than completion times."""
        return any(part.cost == "setup" for part in self.components)

    @property
    def regular(self) -> bool:
        """Whether it is one cost per job that never falls when the job ends later."""
        return self.cost in _REGULAR_COSTS

    def require(self, shop: Shop) -> None:
        """Check that the shop has what this objective measures.

        Args:
            shop: The shop.

        Raises:
            InputError: If it lacks due dates or setups that the objective needs.
        """
        if self.needs_due_dates and not np.isfinite(shop.due).any():
            raise InputError(f"The objective {self.name} needs due dates, and {shop.name} has none.")
        if self.cost == "setup" and shop.setups is None:
            raise InputError(
                f"The objective {self.name} needs setups between operations, and {shop.name} has none."
            )

    def require_regular(self, method: str) -> None:
        """Refuse earliness, setup time and weighted sums, for a scheduler that cannot optimize them.

        Args:
            method: The scheduler's name.

        Raises:
            UnsupportedError: If the objective is not `regular`.
        """
        if not self.regular:
            raise UnsupportedError(f"{method} cannot minimize {self.name}. A rule can be mined for it.")

    def value(self, shop: Orders, completion: Floats, setup_time: Floats | float | None = None) -> Any:
        """Score one run, or many.

        Args:
            shop: The shop.
            completion: Each job's completion time, or a row of them for each run.
            setup_time: The total time of the setups before the measured jobs' operations, for each run.

        Returns:
            The value, or one for each row.

        Raises:
            UnsupportedError: If the objective needs the setup time, and none is given.
        """
        if self.parts:
            return sum(factor * part.value(shop, completion, setup_time) for factor, part in self.parts)
        if self.cost == "setup":
            if setup_time is None:
                raise UnsupportedError(
                    f"This method cannot minimize {self.name}. A rule can be mined for it."
                )
            return setup_time
        jobs = shop.measured
        cost = completion[..., jobs]
        if self.cost == "flowtime":
            cost = cost - shop.release[jobs]
        elif self.cost == "tardiness":
            cost = np.maximum(cost - shop.due[jobs], 0.0)
        elif self.cost == "earliness":
            cost = np.maximum(np.where(np.isfinite(shop.due[jobs]), shop.due[jobs], 0.0) - cost, 0.0)
        elif self.cost == "tardy":
            cost = (cost > shop.due[jobs] + TARDY_TOLERANCE).astype(np.float64)
        if self.weighted:
            cost = cost * shop.weight[jobs]
        return getattr(cost, self.total)(axis=-1)


# The regular ones, which every general scheduler can minimize.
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
ALL_OBJECTIVES = OBJECTIVES | {
    objective.name: objective
    for objective in (
        Objective("mean-earliness", "earliness", "mean"),
        Objective("total-setup-time", "setup", "sum"),
    )
}


def objective_named(name: str) -> Objective:
    """One of ALL_OBJECTIVES, or a sum of them with positive factors, such as "makespan + 2 * tardy-jobs"."""
    if not isinstance(name, str):
        raise InputError(f"An objective is a name, not {name!r:.60}.")
    if name in ALL_OBJECTIVES:
        return ALL_OBJECTIVES[name]
    if "+" not in name and "*" not in name:
        raise unknown("objective", name, ALL_OBJECTIVES)
    parts = tuple(_part(text, name) for text in re.split(r"(?<!\d[eE])\+", name))
    return Objective(name, "mixed", "sum", parts=parts)


def _part(text: str, whole: str) -> tuple[float, Objective]:
    written, name = _PART.fullmatch(text).groups()  # type: ignore[union-attr]
    try:
        factor = 1.0 if written is None else float(written)
    except ValueError:
        factor = math.nan
    if not 0 < factor < math.inf:
        raise InputError(
            f"In the objective {whole!r}, {written!r} must be a number above 0, as in '2 * mean-tardiness'."
        )
    if name not in ALL_OBJECTIVES:
        raise unknown("objective", name, ALL_OBJECTIVES, f"In {whole!r}")
    return factor, ALL_OBJECTIVES[name]
