"""The chain of tasks that decides when a job is complete, in a decoded schedule."""

from typing import Any

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.rng import Stream, uniform
from gprules.metaheuristics.encoding.timeline import KINDS, Timeline, anchor_of
from gprules.metaheuristics.problem import Problem, job_cost
from gprules.shop.arrays import NONE
from gprules.shop.schedule import SETUP


def new_path(problem: Problem) -> np.ndarray:
    return np.zeros(KINDS * len(problem.operations), np.int32)


@inline
def _costly_job(problem: Problem, timeline: Timeline, stream: Stream) -> int:
    """One of the jobs that make up the objective: the worst for a maximum, any with a cost for a sum."""
    chosen, highest, ties = 0, -1.0, 0
    for job in range(len(problem.jobs)):
        cost = job_cost(problem, job, timeline.jobs[job].ready)
        cost = cost if problem.settings[0].takes_max else (1.0 if cost > 0 else 0.0)
        if cost >= highest:
            ties = ties + 1 if cost == highest else 1
            if ties == 1 or uniform(stream) * ties < 1:
                chosen, highest = job, cost
    return chosen


@subroutine
def trace(problem: Problem, timeline: Timeline, stream: Stream, through_crews: bool, path: Any) -> int:
    """Write a critical path, last task first, and return its count of tasks. Ties are broken at random.

    Without `through_crews` a wait for a crew counts as part of the setup, and the path stays on the machine.
    """
    tasks, anchors = timeline.tasks, anchor_of(problem, 0)
    task, count = timeline.jobs[_costly_job(problem, timeline, stream)].last, 0
    while task != NONE and count < len(path):
        path[count] = task
        count += 1
        own = tasks[task]
        on_resource = np.int32(own.before if through_crews or task % KINDS != SETUP else NONE)
        task, latest = NONE, -1.0
        for other in (own.follows, on_resource, own.needs):
            if 0 <= other < anchors:
                end = tasks[other].end
                if end > latest or (end == latest and uniform(stream) < 0.5):
                    task, latest = other, end
    return count
