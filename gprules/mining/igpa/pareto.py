"""Comparing rules on several objectives, with DEAP's NSGA-II selection."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from deap import base, tools

from gprules.shop.arrays import Floats, Ints


class _Row(NamedTuple):
    number: int
    fitness: Any


@cache
def fitness_class(objectives: int) -> type:
    return type("Scores", (base.Fitness,), {"weights": (-1.0,) * objectives})


def _rows(scores: Floats) -> list[_Row]:
    return [_Row(number, fitness_class(len(row))(row)) for number, row in enumerate(scores.tolist())]


def best_rows(scores: Floats, count: int) -> Ints:
    """The best rows, front by front. Of the last front, those that are least crowded."""
    if scores.shape[1] == 1:
        return np.argsort(scores[:, 0], kind="stable")[:count]
    return np.array([row.number for row in tools.selNSGA2(_rows(scores), count)], dtype=int)


def undominated(scores: Floats) -> list[int]:
    (front,) = tools.sortNondominated(_rows(scores), len(scores), first_front_only=True)
    return sorted(row.number for row in front)
