"""The one compiled shop: tables of records that never change while a scheduler runs."""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, Floats, counts
from gprules.shop.disturbances import Realization
from gprules.shop.features import FamilySetups, merged_windows
from gprules.shop.model import Shop
from gprules.shop.support import PLANT_FEATURES
from gprules.timing.arcs import compile_arcs
from gprules.timing.calendars import compile_hours
from gprules.timing.deadlines import DEADLINE, schedule_backward
from gprules.timing.features import compile_settings
from gprules.timing.pools import compile_pools

# Entries of the timeline, in the order that they are read at one instant.
ARRIVAL, PLANNED_STOP, BREAKDOWN, RESTART = range(4)

# An operation's expected load goes to its machines in proportion to speed to this power.
SPEED_PREFERENCE = 3

# `due` is the shop's `seen_due`.
JOB = record("first end end_option measured", "release due weight work")
# `next` is the job's operation after it, or NONE. What is `left` follows the longest path in the job.
# `factor` is the realized time over the planned one: only the engines read it, never a terminal.
OPERATION = record(
    "job next first_option flexibility steps_left family first_choice end_choice",
    "fastest work_left least_left next_time due factor",
)
# What only a plant's operations have. `path` leads to the end of the assembly, in mean and move times.
DETAILS = record("branch skill batch running", "lag moves_left path latest")
# The options that a work center stands for follow each other, and all name it.
OPTION = record("machine center", "time load")
# An operation's pallets, best first. `hold` is the least work until the job must leave the pallet.
CHOICE = record("pallet", "time hold")
ENTRY = record("kind subject", "time length")


class ShopArrays(NamedTuple):
    settings: Any
    jobs: Any
    operations: Any
    details: Any
    options: Any
    option_operation: Any
    deadlines: Any
    choices: Any
    setup_times: Any
    running: Any
    timeline: Any
    # See `calendars.Hours`.
    machine_hours: Any
    calendars: Any
    spans: Any
    # See `pools.Pools`.
    machines: Any
    centers: Any
    skills: Any
    members: Any
    operators: Any
    meetings: Any
    # See `arcs.Arcs`.
    first_predecessor: Any
    predecessors: Any
    first_successor: Any
    successors: Any
    order: Any
    branches: Any
    relatives: Any


def compile_shop(shop: Shop, realized: Realization | None = None) -> ShopArrays:
    operations, setups = _operations(shop, realized), shop.setups
    jobs = _jobs(shop, operations)
    operations["due"] = _operation_due_dates(shop, jobs, operations["work_left"])
    arrays = ShopArrays(
        settings=compile_settings(shop),
        jobs=jobs,
        operations=operations,
        details=_details(shop),
        options=_options(shop),
        option_operation=shop.option_operation.astype(np.int32),
        deadlines=table(DEADLINE, len(shop.option_time) if "calendars" in shop.features else 0),
        choices=_choices(shop),
        setup_times=setups.times.copy() if isinstance(setups, FamilySetups) else np.zeros((1, 0, 0)),
        running=np.array(shop.running, dtype=np.int32),
        timeline=_timeline(shop, realized),
        **compile_hours(shop, shop.downtime)._asdict(),
        **compile_pools(shop)._asdict(),
        **compile_arcs(shop)._asdict(),
    )
    if {"calendars", "move times", "assemblies"}.intersection(shop.features):
        schedule_backward(arrays)
    return arrays


def _operations(shop: Shop, realized: Realization | None) -> np.ndarray:
    arcs, job = shop.precedence, shop.operation_job
    within = np.flatnonzero(job[arcs.earlier] == job[arcs.later])[::-1]
    following = np.full(shop.num_operations, NONE)
    following[arcs.earlier[within]] = arcs.later[within]
    return table(
        OPERATION,
        shop.num_operations,
        job=job,
        next=following,
        first_option=shop.first_option[:-1],
        flexibility=counts(shop.first_option),
        steps_left=arcs.tails(np.ones(shop.num_operations), within_jobs=True),
        family=shop.setups.family if isinstance(shop.setups, FamilySetups) else NONE,
        first_choice=shop.pallets.first_choice[:-1] if shop.pallets else 0,
        end_choice=shop.pallets.first_choice[1:] if shop.pallets else 0,
        fastest=shop.shortest_time,
        work_left=arcs.tails(shop.mean_time, within_jobs=True),
        least_left=arcs.tails(shop.shortest_time, within_jobs=True),
        next_time=shop.mean_time[following] * (following != NONE),
        factor=realized.factor if realized else 1.0,
    )


def _details(shop: Shop) -> np.ndarray:
    if set(shop.features).isdisjoint(PLANT_FEATURES):
        return table(DETAILS, 0)
    arcs = shop.precedence
    within = shop.operation_job[arcs.earlier] == shop.operation_job[arcs.later]
    path = arcs.tails(shop.mean_time + shop.lag)
    details = table(
        DETAILS,
        shop.num_operations,
        branch=arcs.branch,
        skill=shop.operation_skill,
        batch=shop.operation_batch,
        lag=shop.lag,
        path=path,
    )
    if shop.move is not None:
        followed = np.bincount(arcs.earlier[within], minlength=shop.num_operations) > 0
        details["moves_left"] = arcs.tails(shop.lag * followed, within_jobs=True)
    details["running"][list(shop.running)] = True
    return details


def _jobs(shop: Shop, operations: np.ndarray) -> np.ndarray:
    first = shop.first_operation[:-1]
    work = operations["work_left"][first] if shop.arcs is None else np.add.reduceat(shop.mean_time, first)
    jobs = table(
        JOB,
        shop.num_jobs,
        first=first,
        end=shop.first_operation[1:],
        end_option=shop.first_option[shop.first_operation[1:]],
        release=shop.release,
        due=shop.seen_due,
        weight=shop.weight,
        work=work,
    )
    jobs["measured"][shop.measured] = True
    return jobs


def _operation_due_dates(shop: Shop, jobs: np.ndarray, work_left: Floats) -> Floats:
    """The time from release to due date, divided in proportion to the work up to each operation's end."""
    job = shop.operation_job
    whole = np.maximum.reduceat(work_left, shop.first_operation[:-1])[job]
    share = np.divide(whole - (work_left - shop.mean_time), whole, out=np.ones(len(job)), where=whole > 0)
    return shop.release[job] + (jobs["due"] - shop.release)[job] * share


def _options(shop: Shop) -> np.ndarray:
    time, operation = shop.option_time, shop.option_operation
    speed = np.divide(shop.shortest_time[operation], time, out=np.ones(len(time)), where=time > 0)
    preference = speed**SPEED_PREFERENCE
    share = preference / np.add.reduceat(preference, shop.first_option[:-1])[operation]
    center = NONE if shop.option_center is None else shop.option_center
    return table(OPTION, len(time), machine=shop.option_machine, center=center, time=time, load=share * time)


def _choices(shop: Shop) -> np.ndarray:
    """A pallet is better if the job can stay on it for more operations, then if it loads faster."""
    if shop.pallets is None:
        return np.zeros(0, CHOICE)
    pallet_time, fastest = shop.pallets.time.tolist(), shop.shortest_time.tolist()
    rows: list[tuple[float, float, int]] = []
    runs: dict[int, tuple[int, float]] = {}
    for operation, continues in reversed(list(enumerate(shop.precedence.continues.tolist()))):
        after = {pallet: runs.get(pallet, (0, 0.0)) for pallet in shop.pallets.of(operation)}
        runs = {pallet: (steps + 1, hold + fastest[operation]) for pallet, (steps, hold) in after.items()}
        ranked = sorted(runs.items(), key=lambda run: (-run[1][0], pallet_time[run[0]]))
        rows += [(pallet_time[pallet], hold, pallet) for pallet, (_, hold) in reversed(ranked)]
        runs = runs if continues else {}
    return np.array(rows[::-1], dtype=CHOICE)


def _timeline(shop: Shop, realized: Realization | None) -> np.ndarray:
    """Arrivals, stops and restarts in order of time, closed by an entry that never comes."""
    planned = merged_windows(shop.machines, shop.downtime)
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
