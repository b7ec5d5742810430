"""Schedules on the solver's grid: reading one into tables, and making one from a solver's tasks."""

from dataclasses import replace

import numpy as np

from gprules.errors import InputError
from gprules.exact.pools import with_units
from gprules.exact.problem import SolverInput
from gprules.shop.arrays import NONE, Ints
from gprules.shop.schedule import LOAD, PROCESS, Schedule, Task
from gprules.timing.initial_state import joined


def process_rows(plan: Schedule) -> Ints:
    """The rows that process an operation, in the order that they happen."""
    rows = np.flatnonzero(plan.kind == PROCESS)
    return rows[np.lexsort((plan.end[rows], plan.start[rows]))]


class Timetable:
    """A feasible schedule in ticks. `exists`, `start`, `end` and `resource` are indexed [kind, operation].

    The load of a running operation exists, at time 0.
    """

    def __init__(self, problem: SolverInput, plan: Schedule) -> None:
        self.problem = problem
        self.plan = plan
        shape, cells = problem.state.frozen.shape, (plan.kind, plan.operation)
        self.exists = np.zeros(shape, dtype=bool)
        self.start, self.end = np.zeros((2, *shape), dtype=np.int64)
        self.exists[cells] = True
        self.exists[LOAD] |= problem.state.settled[LOAD]
        self.resource = np.full(shape, NONE)
        self.resource[cells] = plan.resource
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
        whole = joined(
            in_ticks.rows(order[past[cells][order]]),
            Schedule.from_tasks(plan.shop, tasks),
            in_ticks.rows(order[future[cells][order]]),
        )
        state = self.problem.state
        try:
            return state.execute(
                with_units(self.problem.pools, whole, state.frozen[whole.kind, whole.operation])
            )
        except InputError:
            if self.problem.ticks.exact:
                raise
            return None
