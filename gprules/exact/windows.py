"""Choosing what to re-solve next: a window of time, or a few machines or jobs within a longer one."""

from dataclasses import dataclass

import numpy as np

from gprules.exact.problem import Problem
from gprules.exact.scope import FUTURE, INSIDE, PAST, Scope
from gprules.exact.slack import latest_starts
from gprules.exact.timetable import process_rows
from gprules.shop.schedule import PROCESS, SETUP, Schedule

# How many operations a window holds for each that it frees.
NEIGHBORHOODS = {"time": 1, "machines": 4, "jobs": 6}
# Operations after a window that may move but keep their order. A sum over jobs needs them to see its costs.
TRAILER = 100
SMALLEST, LARGEST = 4.0, 400.0


@dataclass
class Neighborhood:
    """`size` is the number of operations to free. It settles where most windows are solved in time."""

    name: str
    size: float = 20.0

    def adapt(self, solved: bool) -> None:
        self.size = min(max(self.size * (1.04 if solved else 0.9), SMALLEST), LARGEST)


def window(problem: Problem, plan: Schedule, name: str, size: int, random: np.random.Generator) -> Scope:
    """A random scope that frees about `size` operations. Some must not be frozen."""
    shop = problem.shop
    rows = process_rows(plan)
    rows = rows[~problem.commitments.frozen[PROCESS, plan.operation[rows]]]
    operations, starts = plan.operation[rows], plan.start[rows]
    length = min(len(rows), size * NEIGHBORHOODS[name])
    first = int(np.clip(random.integers(len(rows)) - length // 2, 0, len(rows) - length))
    chosen = slice(first, first + length)

    group = {"machines": plan.machine[rows], "jobs": shop.operation_job[operations]}.get(name)
    free = np.zeros(shop.num_operations, dtype=bool)
    free[operations[chosen][slice(None) if group is None else _some_groups(group[chosen], size, random)]] = (
        True
    )

    # Cuts fall between instants, so that no order on any resource runs against them.
    last = min(len(rows), chosen.stop + (0 if problem.objective.total == "max" else TRAILER)) - 1
    stage = np.full(shop.num_operations, PAST)
    stage[operations[starts >= starts[first]]] = INSIDE
    stage[operations[starts > starts[last]]] = FUTURE
    postponed = (stage[plan.operation] == FUTURE) & ~problem.commitments.frozen[plan.kind, plan.operation]
    if postponed.any():
        latest = latest_starts(problem, plan, since=plan.start[postponed].min())
        # A setup that directly follows the window is the model's to place.
        plan = problem.commitments.execute(
            plan, np.where(postponed & ~_first_setups(plan, stage), latest, 0.0)
        )
    return Scope(problem, plan, free, stage)


def _some_groups(group: np.ndarray, size: int, random: np.random.Generator) -> np.ndarray:
    """The places of `size` members, taken a group at a time in random order."""
    rank = random.permutation(group.max() + 1)[group]
    return np.argsort(rank, kind="stable")[:size]


def _first_setups(plan: Schedule, stage: np.ndarray) -> np.ndarray:
    rows = process_rows(plan)
    rows = rows[stage[plan.operation[rows]] == FUTURE]
    _, first = np.unique(plan.machine[rows], return_index=True)
    return (plan.kind == SETUP) & np.isin(plan.operation, plan.operation[rows[first]])
