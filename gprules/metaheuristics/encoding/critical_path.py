"""The chain of tasks that decides when a job is complete, in a decoded schedule."""

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules._jit.rng import Stream, uniform
from gprules.metaheuristics.costs import Costs, tally_of, worth
from gprules.shop.arrays import NONE
from gprules.shop.schedule import SETUP
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import KINDS, Timeline, anchor_of


def new_path(shop: ShopArrays) -> np.ndarray:
    return np.zeros(KINDS * len(shop.operations), np.int32)


@inline
def _costly_job(costs: Costs, timeline: Timeline, stream: Stream) -> int:
    """One of the jobs that make up the objective: the worst for a maximum, any with a cost for a sum."""
    chosen, highest, ties = 0, -1.0, 0
    for job in range(len(costs.jobs)):
        tally = tally_of(costs, job, timeline.jobs[job].completion)
        cost = 1.0 if tally[0] > 0 else worth(costs, tally)
        if cost >= highest:
            ties = ties + 1 if cost == highest else 1
            if ties == 1 or uniform(stream) * ties < 1:
                chosen, highest = job, cost
    return chosen


@kernel
def trace(
    arrays: ShopArrays, terms: Costs, booked: Timeline, stream: Stream, through_crews: bool, path: np.ndarray
) -> int:
    """Write a critical path, last task first, and return its count of tasks. Ties are broken at random.

    Without `through_crews` a wait for a crew counts as part of the setup, and the path stays on the machine.
    """
    shop, costs, timeline = by_reference(arrays), by_reference(terms), by_reference(booked)
    tasks, anchors = timeline.tasks, anchor_of(shop, 0)
    task, count = timeline.jobs[_costly_job(costs, timeline, stream)].last, 0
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
