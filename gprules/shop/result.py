"""What every scheduler returns."""

from dataclasses import dataclass
from typing import Literal

from gprules._runtime.notebooks import PlotsItself
from gprules.shop.schedule import Schedule


@dataclass(frozen=True)
class Result(PlotsItself):
    """A schedule and what is known of it. A scheduler sets what it knows, and `solve` fills in the rest.

    Args:
        schedule: The schedule.
        objective: The name of the objective that `value` measures.
        status: "optimal" only where that is proved.
        bound: A proved lower bound on the objective.
        method: What made it.
        seconds: How long that took, without compiling.
        history: The seconds and the value of each improvement.
        notes: What the user should know of how it was found.
    """

    schedule: Schedule
    objective: str = "makespan"
    status: Literal["optimal", "feasible"] = "feasible"
    bound: float | None = None
    method: str = ""
    seconds: float = 0.0
    history: tuple[tuple[float, float], ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        """The schedule's value under the objective."""
        return self.schedule.value(self.objective)

    @property
    def gap(self) -> float | None:
        """How far the value may be above the best possible, as a share of the bound."""
        if self.status == "optimal":
            return 0.0
        return self.value / self.bound - 1 if self.bound else None

    def __repr__(self) -> str:
        answer = f"{self.objective} {self.value:g}, {self.status}"
        return f"<Result of {self.method!r}: {answer}, {self.seconds:.3g} s>"
