"""How late each task can start without making the objective worse."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from gprules.exact.problem import SolverInput
from gprules.shop.arrays import NONE, Floats
from gprules.shop.schedule import SETUP, Schedule

Windows = list[tuple[float, float]]


def latest_starts(problem: SolverInput, plan: Schedule, since: float) -> Floats:
    """The latest start of each row that starts at `since` or later, with all orders kept."""
    rows = np.lexsort((plan.end, plan.start))[::-1]
    rows = rows[plan.start[rows] >= since]
    latest = plan.start.copy()
    job_closes = _job_deadlines(problem, plan).tolist()
    closes: dict[tuple[str, int], float] = {}
    job = problem.shop.operation_job[plan.operation]
    columns = (job, plan.kind, plan.start, plan.end, plan.machine, plan.resource, plan.pallet)
    starts = []
    for job, kind, start, end, machine, unit, pallet in zip(
        *(c[rows].tolist() for c in columns), strict=True
    ):
        held = [("machine", machine)] if machine != NONE else [("pallet", pallet)]
        if unit != NONE:
            held.append(("crew" if kind == SETUP else "station", unit))
        limit = math.inf if kind == SETUP else job_closes[job]
        for resource in held:
            limit = min(limit, closes.get(resource, math.inf))
        if limit > end:
            windows = problem.downtime[machine] if machine != NONE else []
            start = (
                max(start, _start_to_end_at(windows, start, end, limit)) if windows else limit - (end - start)
            )
        starts.append(start)
        for resource in held:
            closes[resource] = start
        if kind != SETUP:
            job_closes[job] = start
    latest[rows] = starts
    return latest


def _job_deadlines(problem: SolverInput, plan: Schedule) -> Floats:
    objective, completion = problem.objective, plan.completion
    deadline = completion
    if objective.total == "max":
        deadline = problem.deadlines(problem.value(plan))
    elif objective.cost == "tardiness":
        deadline = np.maximum(completion, problem.shop.due)
    elif objective.cost == "tardy":
        deadline = np.where(completion > problem.offset, math.inf, problem.shop.due)
    return np.minimum(np.where(problem.weight > 0, deadline, math.inf), 2 * completion.max())


def _start_to_end_at(windows: Windows, start: float, end: float, limit: float) -> float:
    """When the task that ran from `start` to `end` must start to end by `limit`."""
    first = bisect_right(windows, start, key=lambda window: window[1])
    last = bisect_left(windows, end, key=lambda window: window[0])
    work = end - start - sum(ends - begins for begins, ends in windows[first:last])
    if work <= 0:
        return start
    for index in reversed(range(first, bisect_left(windows, limit, key=lambda window: window[0]))):
        begins, ends = windows[index]
        if limit - work >= ends:
            break
        work, limit = work - max(0.0, limit - ends), begins
    return limit - work
