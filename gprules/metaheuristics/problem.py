"""A shop and an objective as the compiled searches read them."""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, offsets
from gprules.shop.features import FamilySetups, RatioSetups, merged_windows
from gprules.shop.model import Shop
from gprules.shop.objectives import TARDY_TOLERANCE, Objective
from gprules.timing.arrays import BY_FAMILY, BY_RATIO, NO_SETUPS, WINDOW

# A job's cost is its weight times the time by which it completes after `target`.
JOB = record("first end", "release target weight")
OPERATION = record("job first_option options first_choice choices")
# `group` decides setups: it is the job where they go by ratio, and otherwise the family.
OPTION = record("machine group", "time")
CHOICE = record("pallet", "time")
SETTINGS = record(
    "setups machines crews stations pallets downtime takes_max counts_jobs",
    "ratio_numerator ratio_denominator",
)


class Problem(NamedTuple):
    settings: Any
    jobs: Any
    operations: Any
    options: Any
    choices: Any
    setup_times: Any
    first_window: Any
    windows: Any


def pose(shop: Shop, objective: Objective) -> Problem:
    setups, pallets = shop.setups, shop.pallets
    windows = merged_windows(shop.machines, shop.downtime)
    group = setups.family if isinstance(setups, FamilySetups) else shop.operation_job
    return Problem(
        settings=_settings(shop, objective),
        jobs=_jobs(shop, objective),
        operations=table(
            OPERATION,
            shop.num_operations,
            job=shop.operation_job,
            first_option=shop.first_option[:-1],
            options=np.diff(shop.first_option),
            first_choice=pallets.first_choice[:-1] if pallets else 0,
            choices=np.diff(pallets.first_choice) if pallets else 0,
        ),
        options=table(
            OPTION,
            len(shop.option_time),
            machine=shop.option_machine,
            group=group[shop.option_operation],
            time=shop.option_time,
        ),
        choices=table(CHOICE, len(pallets.choice), pallet=pallets.choice, time=pallets.time[pallets.choice])
        if pallets
        else table(CHOICE, 0),
        setup_times=setups.times.copy() if isinstance(setups, FamilySetups) else np.zeros((1, 0, 0)),
        first_window=offsets([len(own) for own in windows]),
        windows=np.array([window for own in windows for window in own], dtype=WINDOW),
    )


def _settings(shop: Shop, objective: Objective) -> np.ndarray:
    ratio = shop.setups.fraction.as_integer_ratio() if isinstance(shop.setups, RatioSetups) else (0, 1)
    return table(
        SETTINGS,
        1,
        setups={RatioSetups: BY_RATIO, FamilySetups: BY_FAMILY}.get(type(shop.setups), NO_SETUPS),
        machines=shop.num_machines,
        crews=min(shop.crews or 0, shop.num_machines) if shop.setups else 0,
        stations=min(shop.stations, len(shop.pallets.names)) if shop.pallets else 0,
        pallets=len(shop.pallets.names) if shop.pallets else 0,
        downtime=bool(shop.downtime),
        takes_max=objective.total == "max",
        counts_jobs=objective.cost == "tardy",
        ratio_numerator=ratio[0],
        ratio_denominator=ratio[1],
    )


def _jobs(shop: Shop, objective: Objective) -> np.ndarray:
    """A job that does not count has a target that never comes."""
    measured = shop.measured
    target = np.full(shop.num_jobs, np.inf)
    targets = {"completion": np.zeros(shop.num_jobs), "flowtime": shop.release}
    target[measured] = targets.get(objective.cost, shop.due)[measured]
    weight = shop.weight if objective.weighted else np.ones(shop.num_jobs)
    return table(
        JOB,
        shop.num_jobs,
        first=shop.first_operation[:-1],
        end=shop.first_operation[1:],
        release=shop.release,
        target=target,
        weight=weight / len(weight[measured]) if objective.total == "mean" else weight,
    )


@inline
def job_cost(problem: Problem, job: int, completion: float) -> float:
    terms = problem.jobs[job]
    if problem.settings[0].counts_jobs:
        return 1.0 if completion > terms.target + TARDY_TOLERANCE else 0.0
    return terms.weight * max(0.0, completion - terms.target)


@inline
def setup_between(problem: Problem, earlier: int, later: int) -> float:
    """The setup between two options of one machine. Either may be NONE."""
    settings = problem.settings[0]
    if settings.setups == NO_SETUPS or earlier < 0 or later < 0:
        return 0.0
    source, target = problem.options[earlier], problem.options[later]
    if settings.setups == BY_RATIO:
        share = settings.ratio_numerator * (source.time + target.time) / settings.ratio_denominator
        return 0.0 if source.group == target.group else np.ceil(share - 1e-9)
    if source.group == NONE or target.group == NONE:
        return 0.0
    own_table = target.machine if len(problem.setup_times) > 1 else 0
    return problem.setup_times[own_table, source.group, target.group]
