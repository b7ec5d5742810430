"""What annealing minimizes: the objective in units of time, plus terms that give its plateaus a slope."""

import math
from typing import Any

import numpy as np

from gprules.compiled import inline
from gprules.metaheuristics.chance import Stream, uniform
from gprules.metaheuristics.problem import Problem, table
from gprules.simulator.layout import record

# The weights of the objective, and of all time spent processing, setting up, on pallets and in the shop.
# `unit` is the length of a typical operation.
WEIGHTS = record(real="objective processing setups held completions lateness unit")
W = dict(proc=0.5, setup=0.5, crew=0.5, held=0.5, mean=0.2, late=3)


def weigh(problem: Problem) -> np.ndarray:
    settings, jobs = problem.settings[0], len(problem.jobs)
    fastest = np.minimum.reduceat(problem.options["time"], problem.operations["first_option"])
    unit = fastest.mean() or 1.0
    objective = 4 * unit / jobs if settings["counts_jobs"] else 1.0
    if not settings["takes_max"] and not settings["counts_jobs"]:
        objective = 1 / (problem.jobs["weight"].mean() * jobs or 1.0)
    return table(
        WEIGHTS,
        1,
        objective=objective,
        processing=W["proc"] / settings["machines"],
        setups=W["setup"] / settings["machines"]
        + (W["crew"] / settings["crews"] if settings["crews"] else 0),
        held=W["held"] / max(1, settings["pallets"]),
        completions=W["mean"] / jobs,
        lateness=W["late"] * objective if settings["counts_jobs"] else 0.0,
        unit=unit,
    )


@inline
def job_slope(problem: Problem, weights: Any, job: int, completion: float) -> float:
    """A count of tardy jobs gains most from those that are nearly on time."""
    late = max(0.0, completion - problem.jobs[job].target)
    return weights.completions * completion + weights.lateness * late / (late + 5 * weights.unit)


@inline
def accepts(stream: Stream, rise: float, temperature: float) -> bool:
    """Metropolis's test."""
    return rise <= 0 or (rise < 20 * temperature and uniform(stream) < math.exp(-rise / temperature))
