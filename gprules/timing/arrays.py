"""A shop as the engines read it: records that never change while a rule runs."""

import math
from typing import Any, NamedTuple

import numpy as np

from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, counts, offsets
from gprules.shop.disturbances import Realization
from gprules.shop.features import FamilySetups, RatioSetups, merged_windows
from gprules.shop.model import Shop

NO_SETUPS, BY_RATIO, BY_FAMILY = range(3)
# Entries of the timeline, in the order that they are read at one instant.
ARRIVAL, PLANNED_STOP, BREAKDOWN, RESTART = range(4)

# An operation's expected load goes to its machines in proportion to speed to this power.
SPEED_PREFERENCE = 3


JOB = record("first end measured", "release due weight work")
# `factor` is the realized time over the planned one: only the engines read it, never a terminal.
OPERATION = record(
    "job first_option flexibility steps_left family first_choice end_choice",
    "fastest work_left least_left next_time factor",
)
OPTION = record("machine", "time load")
# An operation's pallets, best first. `hold` is the least work until the job must leave the pallet.
CHOICE = record("pallet", "time hold")
WINDOW = record(real="start end")
ENTRY = record("kind subject", "time length")
SETTINGS = record(
    "setups crews stations pallets downtime machines measured", "ratio_numerator ratio_denominator"
)


class ShopArrays(NamedTuple):
    settings: Any
    jobs: Any
    operations: Any
    options: Any
    choices: Any
    setup_times: Any
    first_window: Any
    windows: Any
    timeline: Any


def compile_shop(shop: Shop, realized: Realization | None = None) -> ShopArrays:
    operations = _operations(shop, realized)
    planned = merged_windows(shop.machines, shop.downtime)
    setups = shop.setups
    return ShopArrays(
        settings=_settings(shop),
        jobs=_jobs(shop, operations),
        operations=operations,
        options=_options(shop),
        choices=_choices(shop),
        setup_times=setups.times.copy() if isinstance(setups, FamilySetups) else np.zeros((1, 0, 0)),
        first_window=offsets([len(own) for own in planned]),
        windows=np.array([window for own in planned for window in own], dtype=WINDOW),
        timeline=_timeline(shop, planned, realized),
    )


def _settings(shop: Shop) -> np.ndarray:
    ratio = shop.setups.fraction.as_integer_ratio() if isinstance(shop.setups, RatioSetups) else (0, 1)
    return table(
        SETTINGS,
        1,
        setups={RatioSetups: BY_RATIO, FamilySetups: BY_FAMILY}.get(type(shop.setups), NO_SETUPS),
        crews=min(shop.crews or 0, shop.num_machines) if shop.setups else 0,
        stations=min(shop.stations, len(shop.pallets.names)) if shop.pallets else 0,
        pallets=len(shop.pallets.names) if shop.pallets else 0,
        downtime=bool(shop.downtime),
        machines=shop.num_machines,
        measured=shop.num_jobs - shop.warmup - shop.cooldown,
        ratio_numerator=ratio[0],
        ratio_denominator=ratio[1],
    )


def _sums_to_job_end(times: np.ndarray, steps_left: np.ndarray) -> np.ndarray:
    """Summed within each job, by doubling, so that no rounding from other jobs breaks a tie."""
    sums, stride, longest = times.copy(), 1, int(steps_left.max())
    while stride < longest:
        sums[:, :-stride] += sums[:, stride:] * (steps_left[:-stride] > stride)
        stride *= 2
    return sums


def _operations(shop: Shop, realized: Realization | None) -> np.ndarray:
    steps_left = shop.first_operation[shop.operation_job + 1] - np.arange(shop.num_operations)
    times = np.array((shop.mean_time, shop.shortest_time))
    work_left, least_left = _sums_to_job_end(times, steps_left)
    return table(
        OPERATION,
        shop.num_operations,
        job=shop.operation_job,
        first_option=shop.first_option[:-1],
        flexibility=counts(shop.first_option),
        steps_left=steps_left,
        family=shop.setups.family if isinstance(shop.setups, FamilySetups) else NONE,
        first_choice=shop.pallets.first_choice[:-1] if shop.pallets else 0,
        end_choice=shop.pallets.first_choice[1:] if shop.pallets else 0,
        fastest=shop.shortest_time,
        work_left=work_left,
        least_left=least_left,
        next_time=np.append(shop.mean_time[1:], 0.0) * (steps_left > 1),
        factor=realized.factor if realized else 1.0,
    )


def _jobs(shop: Shop, operations: np.ndarray) -> np.ndarray:
    first = shop.first_operation[:-1]
    work = operations["work_left"][first]
    dated = np.isfinite(shop.due)
    # A finite stand-in keeps arithmetic on due dates meaningful.
    far = max(shop.release.max(), shop.due[dated].max(initial=0)) + work.sum()
    jobs = table(
        JOB,
        shop.num_jobs,
        first=first,
        end=shop.first_operation[1:],
        release=shop.release,
        due=np.where(dated, shop.due, 2.0 ** math.ceil(math.log2(far + 1) + 1)),
        weight=shop.weight,
        work=work,
    )
    jobs["measured"][shop.measured] = True
    return jobs


def _options(shop: Shop) -> np.ndarray:
    time, operation = shop.option_time, shop.option_operation
    speed = np.divide(shop.shortest_time[operation], time, out=np.ones(len(time)), where=time > 0)
    preference = speed**SPEED_PREFERENCE
    share = preference / np.add.reduceat(preference, shop.first_option[:-1])[operation]
    return table(OPTION, len(time), machine=shop.option_machine, time=time, load=share * time)


def _choices(shop: Shop) -> np.ndarray:
    """A pallet is better if the job can stay on it for more operations, then if it loads faster."""
    if shop.pallets is None:
        return np.zeros(0, CHOICE)
    pallet_time, fastest = shop.pallets.time.tolist(), shop.shortest_time.tolist()
    rows: list[tuple[float, float, int]] = []
    for job in reversed(range(shop.num_jobs)):
        runs: dict[int, tuple[int, float]] = {}
        for operation in reversed(shop.operations_of(job)):
            after = {pallet: runs.get(pallet, (0, 0.0)) for pallet in shop.pallets.of(operation)}
            runs = {pallet: (steps + 1, hold + fastest[operation]) for pallet, (steps, hold) in after.items()}
            ranked = sorted(runs.items(), key=lambda run: (-run[1][0], pallet_time[run[0]]))
            rows += [(pallet_time[pallet], hold, pallet) for pallet, (_, hold) in reversed(ranked)]
    return np.array(rows[::-1], dtype=CHOICE)


def _timeline(
    shop: Shop, planned: list[list[tuple[float, float]]], realized: Realization | None
) -> np.ndarray:
    """Arrivals, stops and restarts in order of time, closed by an entry that never comes."""
    broken = merged_windows(shop.machines, realized.breakdowns) if realized else []
    stops = [
        entry
        for kind, windows in ((PLANNED_STOP, planned), (BREAKDOWN, broken))
        for machine, own in enumerate(windows)
        for start, end in own
        for entry in ((start, end - start, kind, machine), (end, 0.0, RESTART, machine))
    ]
    entries = np.zeros(shop.num_jobs + len(stops) + 1, ENTRY)
    arrivals = entries[: shop.num_jobs]
    arrivals["kind"], arrivals["subject"], arrivals["time"] = ARRIVAL, np.arange(shop.num_jobs), shop.release
    entries[shop.num_jobs :] = [*stops, (np.inf, 0.0, ARRIVAL, NONE)]
    return entries[np.lexsort((entries["subject"], entries["kind"], entries["time"]))]
