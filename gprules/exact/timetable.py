"""Schedules on the solver's grid: reading one into tables, and making one from a solver's tasks."""

import heapq
from dataclasses import replace
from typing import Any

import numpy as np

from gprules.errors import InputError
from gprules.exact.problem import SolverInput
from gprules.shop.arrays import NONE, Ints
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, Task


def process_rows(plan: Schedule) -> Ints:
    """The rows that process an operation, in the order that they happen."""
    rows = np.flatnonzero(plan.kind == PROCESS)
    return rows[np.lexsort((plan.end[rows], plan.start[rows]))]


def shared_units(problem: SolverInput) -> list[tuple[tuple[int, ...], int]]:
    """The kinds of task that need one of several identical units, with the number of units."""
    shop = problem.shop
    crews = [((SETUP,), shop.crews)] if shop.setups is not None and shop.crews is not None else []
    return [*crews, *([((LOAD, UNLOAD), shop.stations)] if shop.pallets is not None else [])]


def committed_until(problem: SolverInput, kinds: tuple[int, ...]) -> dict[int, int]:
    """When each crew or station that has frozen tasks is done with them."""
    rows = problem.state.rows
    rows = rows.rows(np.isin(rows.kind, kinds))
    ends = problem.ticks.down(rows.end).tolist()
    return {unit: end for end, unit in sorted(zip(ends, rows.resource.tolist(), strict=True))}


class Timetable:
    """A feasible schedule in ticks. `exists`, `start` and `end` are indexed [kind, operation]."""

    def __init__(self, problem: SolverInput, plan: Schedule) -> None:
        self.problem = problem
        self.plan = plan
        shape, cells = problem.state.frozen.shape, (plan.kind, plan.operation)
        self.exists = np.zeros(shape, dtype=bool)
        self.start, self.end = np.zeros((2, *shape), dtype=np.int64)
        self.exists[cells] = True
        self.start[cells], self.end[cells] = problem.ticks.down(plan.start), problem.ticks.down(plan.end)
        rows = process_rows(plan)
        self.order = plan.operation[rows]
        self.machine, self.pallet = np.zeros((2, shape[1]), dtype=np.int64)
        self.machine[self.order], self.pallet[self.order] = plan.machine[rows], plan.pallet[rows]

    def splice(self, past: np.ndarray, tasks: list[Task], future: np.ndarray) -> Schedule | None:
        """Execute a solver's tasks between two parts of this schedule, given as [kind, operation] masks.

        The result is None if tasks shorter than a tick came out in an order that cannot be executed.
        """
        plan = self.plan
        cells = (plan.kind, plan.operation)
        in_ticks = replace(plan, start=self.start[cells].astype(float), end=self.end[cells].astype(float))
        order = np.lexsort((plan.end, plan.start))
        parts = (
            in_ticks.rows(order[past[cells][order]]),
            Schedule.from_tasks(plan.shop, tasks),
            in_ticks.rows(order[future[cells][order]]),
        )
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in Task._fields
        }
        try:
            return self.problem.state.execute(_with_units(self.problem, replace(plan, **columns)))
        except InputError:
            if self.problem.ticks.exact:
                raise
            return None


def _with_units(problem: SolverInput, plan: Schedule) -> Schedule:
    """Give each task the crew or station that has been free the longest. Models only count them."""
    resource = plan.resource.copy()
    order = np.lexsort((plan.end, plan.start))
    order = order[~problem.state.frozen[plan.kind, plan.operation][order]]
    resource[order] = NONE
    for kinds, count in shared_units(problem):
        rows = order[np.isin(plan.kind[order], kinds)]
        busy = committed_until(problem, kinds)
        units = {*busy, *range(min(count, len(rows) + len(busy)))}
        free = sorted((float(busy.get(unit, -1)), unit) for unit in units)
        for row, end in zip(rows.tolist(), plan.end[rows].tolist(), strict=True):
            since, unit = free[0]
            resource[row] = unit
            heapq.heapreplace(free, (max(since, end), unit))
    return replace(plan, resource=resource)
