"""What annealing minimizes: the objective in units of time, plus terms that give its plateaus a slope."""

import math
from typing import Any

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record, table
from gprules._jit.rng import Stream, uniform
from gprules.metaheuristics.costs import Costs
from gprules.timing.arrays import ShopArrays

# The weights of the objective, and of all time spent processing, setting up, at stations, on pallets and
# in the shop. `unit` is the length of a typical operation, `heat` the first temperature, and `expedites` the
# share of moves that go to tardy jobs.
WEIGHTS = record(real="objective processing setups handling held completions lateness unit heat expedites")
# The first temperature, in lengths of a typical operation.
HOTTEST, HOTTEST_WITH_PALLETS, HOTTEST_FOR_TARDINESS = 0.1, 0.25, 0.03


def weigh(shop: ShopArrays, costs: Costs) -> np.ndarray:
    settings, jobs = shop.settings[0], shop.jobs
    fastest = shop.operations["fastest"]
    unit, machines = fastest.mean() or 1.0, settings["machines"]
    # A move reaches only the jobs that are in the shop with it: few, where they arrive over a long time.
    backlog = 1 - np.ptp(jobs["release"]) * machines / (unit * len(fastest))
    reached = min(len(jobs), max(2 * machines, backlog * len(jobs)))
    # What the objective loses when a move delays those jobs by one unit of time.
    maxima, tardy = sum(costs.maxima[0].tolist()), costs.jobs["tardy"].max()
    summed = sum(costs.jobs[name].mean() for name in ("flowtime", "tardiness", "earliness"))
    objective = 1 / (maxima + reached * (summed + tardy / (4 * unit)) + costs.jobs["setup"].max() or 1.0)
    machines_decide = maxima * objective > 0.5 and not settings["pallets"]
    # Few jobs make up a sum of tardiness. To hurry the others along as well would drown them out.
    tardiness_decides = reached * costs.jobs["tardiness"].mean() * objective > 0.5 and not settings["pallets"]
    heat = (
        HOTTEST_FOR_TARDINESS
        if tardiness_decides
        else HOTTEST_WITH_PALLETS
        if settings["pallets"]
        else HOTTEST
    )
    return table(
        WEIGHTS,
        1,
        objective=objective,
        processing=(1.2 if machines_decide else 0.5) / machines,
        setups=0.5 / machines,
        handling=2 / max(1, settings["stations"]),
        held=0.2 / max(1, settings["pallets"]),
        completions=(0.4 if machines_decide else 0.0 if tardiness_decides else 0.1) / reached,
        lateness=3 * objective * tardy,
        unit=unit,
        heat=heat * unit,
        expedites=0.2 * tardiness_decides,
    )


@inline
def job_slope(costs: Costs, weights: Any, job: int, completion: float) -> float:
    """A count of tardy jobs gains most from those that are nearly on time."""
    late = max(0.0, completion - costs.jobs[job].due)
    return weights.completions * completion + weights.lateness * late / (late + 5 * weights.unit)


@inline
def accepts(stream: Stream, rise: float, temperature: float) -> bool:
    """Metropolis's test."""
    return rise <= 0 or (rise < 20 * temperature and uniform(stream) < math.exp(-rise / temperature))
