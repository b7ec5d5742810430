"""Any objective as the compiled searches read it: a sum over jobs and setups, plus up to three maxima."""

from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record, table
from gprules.errors import UnsupportedError
from gprules.shop.model import Shop
from gprules.shop.objectives import TARDY_TOLERANCE, Objective
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import Timeline, setup_before
from gprules.timing.features import has_setups

# When the job's completion, flow time and tardiness begin to count, which is never if it is not measured,
# and when its earliness ends. Then the factor of each of its costs in the sum.
JOB_COSTS = record(real="origin release due early_until flowtime tardiness tardy earliness setup")
# The factors of the largest costs of any job.
MAXIMA = record(real="completion flowtime tardiness")

# Of some jobs: the sum of their costs, and their largest completion time, flow time and tardiness.
Tally = tuple[float, float, float, float]


class Costs(NamedTuple):
    jobs: np.ndarray
    maxima: np.ndarray


def compile_costs(shop: Shop, objective: Objective) -> Costs:
    jobs = table(JOB_COSTS, shop.num_jobs, origin=np.inf, release=np.inf, due=np.inf)
    measured, due, maxima = jobs[shop.measured], shop.due[shop.measured], table(MAXIMA, 1)
    measured["origin"], measured["release"], measured["due"] = 0.0, shop.release[shop.measured], due
    measured["early_until"] = np.where(np.isfinite(due), due, 0.0)
    for factor, part in objective.parts or ((1.0, objective),):
        if part.total == "max" and not part.weighted and part.cost in ("completion", "flowtime", "tardiness"):
            maxima[part.cost] += factor
        elif part.total != "max" and part.cost in ("flowtime", "tardiness", "tardy", "earliness", "setup"):
            weight = shop.weight[shop.measured] if part.weighted else 1.0
            measured[part.cost] += factor * weight / (len(measured) if part.total == "mean" else 1)
        else:
            raise UnsupportedError(f"The searches cannot minimize {part.name}. A rule can be mined for it.")
    return Costs(jobs, maxima)


def path_origins(costs: Costs) -> np.ndarray:
    """For an objective that is one maximum: the time after which each job's completion counts."""
    maxima = costs.maxima[0]
    return costs.jobs["origin" if maxima["completion"] else "release" if maxima["flowtime"] else "due"]


@inline
def tally_of(costs: Costs, job: int, completion: float) -> Tally:
    own = costs.jobs[job]
    flowtime, tardiness = max(0.0, completion - own.release), max(0.0, completion - own.due)
    total = own.flowtime * flowtime + own.tardiness * tardiness
    total += own.earliness * max(0.0, own.early_until - completion)
    total += own.tardy if completion > own.due + TARDY_TOLERANCE else 0.0
    return total, max(0.0, completion - own.origin), flowtime, tardiness


@inline
def merged(one: Tally, other: Tally) -> Tally:
    return one[0] + other[0], max(one[1], other[1]), max(one[2], other[2]), max(one[3], other[3])


@inline
def worth(costs: Costs, tally: Tally) -> float:
    maxima = costs.maxima[0]
    return tally[0] + maxima.completion * tally[1] + maxima.flowtime * tally[2] + maxima.tardiness * tally[3]


@inline
def value_of(shop: ShopArrays, costs: Costs, timeline: Timeline) -> float:
    """The objective of what has been built."""
    tally, setups = (0.0, 0.0, 0.0, 0.0), 0.0
    for job in range(len(costs.jobs)):
        tally = merged(tally, tally_of(costs, job, timeline.jobs[job].completion))
        if has_setups(shop) and costs.jobs[job].setup:
            for operation in range(shop.jobs[job].first, shop.jobs[job].end):
                setups += costs.jobs[job].setup * setup_before(shop, timeline, operation)
    return worth(costs, tally) + setups
