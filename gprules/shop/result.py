"""What every scheduler returns."""

from dataclasses import dataclass
from typing import Literal

from gprules.shop.schedule import Schedule


@dataclass(frozen=True)
class Result:
    """A schedule and what is known of it.

    `status` is "optimal" only when that is proved, and `bound` is a proved lower bound on the
    objective. `history` holds (seconds, value) for each improvement, and `notes` what the user should
    know of how the schedule was found. A scheduler sets what it knows; `solve` fills in the rest.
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
