"""What mining minimizes: our objectives, and functions of a user's own."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gprules.errors import InputError
from gprules.shop.arrays import Floats
from gprules.shop.objectives import ALL_OBJECTIVES, Objective, Orders, objective_named

Fitness = str | Callable[..., float]
_RESERVED = ("size", "rule", "score")


class MeasuredJobs(NamedTuple):
    """What a user's fitness may read beside the completion times."""

    release: Floats
    due: Floats
    weight: Floats


@dataclass(frozen=True, kw_only=True)
class OwnObjective(Objective):
    """A function of the measured jobs' completion times, and of those jobs if it takes two arguments."""

    function: Callable[..., float]
    arguments: int

    def value(self, shop: Orders, completion: Floats, setup_time: Floats | float | None = None) -> Any:
        measured = shop.measured
        jobs = MeasuredJobs(*(column[measured] for column in (shop.release, shop.due, shop.weight)))
        return np.array([self._of_one(row[measured].copy(), jobs) for row in completion])

    def _of_one(self, completion: Floats, jobs: MeasuredJobs) -> float:
        value = self.function(*(completion, jobs)[: self.arguments])
        if not isinstance(value, Real) or math.isnan(value) or value == -math.inf:
            raise InputError(f"The fitness {self.name} must return one number, not {value!r:.60}.")
        return float(value)


def objectives_from(fitness: Fitness | Sequence[Fitness]) -> tuple[Objective, ...]:
    listed = list(fitness) if isinstance(fitness, list | tuple) else [fitness]
    if not listed:
        raise InputError("Give at least one objective.")
    objectives: list[Objective] = []
    for one in listed:
        names = [objective.name for objective in objectives]
        objectives.append(_own(one, names) if callable(one) else objective_named(one))  # type: ignore[arg-type]
        if objectives[-1].name in names:
            raise InputError(f"The objective {objectives[-1].name} is given twice.")
    return tuple(objectives)


def _own(function: Callable[..., float], taken: list[str]) -> OwnObjective:
    name = getattr(function, "__name__", "")
    if not name.isidentifier() or name in (*taken, *_RESERVED, *ALL_OBJECTIVES):
        name = f"fitness {len(taken) + 1}" if taken else "fitness"
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Such as `max`.
        return OwnObjective(name, "mixed", "sum", function=function, arguments=1)
    arguments = sum(one.default is one.empty and one.kind < one.VAR_POSITIONAL for one in parameters)
    if arguments > 2 or not parameters:
        raise InputError(f"The fitness {name} must take (completion) or (completion, jobs).")
    return OwnObjective(name, "mixed", "sum", function=function, arguments=max(1, arguments))
