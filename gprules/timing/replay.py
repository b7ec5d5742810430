"""Executing a plan: its assignments and orders are kept, and every task starts as early as it can."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE, Floats, Ints, offsets
from gprules.shop.checker import check
from gprules.shop.disturbances import Realization
from gprules.shop.features import merged_windows
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule
from gprules.timing.calendars import ROUNDING


class _Network(NamedTuple):
    """`after[task]` holds the tasks that it follows, or NONE. `windows` has rows of start and end."""

    after: Ints
    machine: Ints
    duration: Floats
    first_window: Ints
    windows: Floats


def replay(
    shop: Shop, plan: Schedule, realized: Realization | None = None, not_before: Floats | None = None
) -> Schedule:
    """Run a plan, under disturbances if given. `not_before` holds an earliest start for each row.

    The plan's times only tell the order of its tasks, so it may have been made for other times, releases
    or downtime. If it is feasible and nothing disturbs it, no task starts later than planned. The result
    is feasible: a plan that no timing can save raises InputError.
    """
    earliest = np.zeros(len(plan)) if not_before is None else np.asarray(not_before, dtype=np.float64)
    if earliest.shape != (len(plan),) or not np.isfinite(earliest).all():
        raise InputError(f"`not_before` must hold a finite time for each of the plan's {len(plan)} rows.")
    require_drawn_for(shop, realized)
    plan = replace(plan, shop=shop, realized=realized)
    _require_complete(shop, plan)
    # The rows keep this order, which still tells apart tasks that come to share an instant.
    order = np.lexsort((plan.end, plan.start))
    duration = _durations(shop, plan.rows(order))
    needed = (plan.kind[order] != SETUP) | (duration > 0)
    plan, earliest, duration = plan.rows(order[needed]), earliest[order[needed]], duration[needed]

    windows = merged_windows(shop.machines, shop.downtime + (realized.breakdowns if realized else ()))
    network = _Network(
        after=_predecessors(shop, plan),
        machine=np.where((plan.kind == SETUP) | (plan.kind == PROCESS), plan.machine, NONE),
        duration=duration,
        first_window=offsets([len(own) for own in windows]),
        windows=np.array([window for own in windows for window in own]).reshape(-1, 2),
    )
    release = np.where(plan.kind == SETUP, 0.0, shop.release[shop.operation_job[plan.operation]])
    start, end = np.maximum(release, earliest), np.zeros(len(plan))
    # Only tasks that wait in a circle need more passes than this, or get later than all work in a row.
    passes = 2 + np.count_nonzero(network.after > np.arange(len(plan))[:, None]) + len(network.windows)
    horizon = 2 * (max(start.max(), network.windows.max(initial=0)) + duration.sum())
    if not _shift(network, start, end, int(passes), float(horizon)):
        raise _refusal("its tasks wait for each other in a circle")
    shifted = replace(plan, start=start, end=end)
    for violation in check(shop, shifted)[:1]:
        raise _refusal(violation)
    return shifted


def require_drawn_for(shop: Shop, realized: Realization | None) -> None:
    if realized is None:
        return
    if not isinstance(realized, Realization) or len(realized.factor) != shop.num_operations:
        raise InputError("`realized` must be drawn for this shop, by Disturbances.realize(shop, seed).")
    for machine in {stop.machine for stop in realized.breakdowns}.difference(shop.machines):
        raise unknown("machine", machine, shop.machines, "Breakdowns")


def _refusal(cause: object) -> InputError:
    return InputError(f"The plan cannot be executed: {cause}.")


def _require_complete(shop: Shop, plan: Schedule) -> None:
    """Refuse a plan whose rows cannot even be looked up. The checker then says what is wrong."""

    def all_below(values: Ints, count: int) -> bool:
        return bool(np.all((values >= 0) & (values < count)))

    handling = (plan.kind == LOAD) | (plan.kind == UNLOAD)
    if (
        all_below(plan.operation, shop.num_operations)
        and all_below(plan.kind, len(TASK_NAMES))
        and all_below(plan.machine[~handling], shop.num_machines)
        and all_below(plan.pallet[handling], len(shop.pallets.names) if shop.pallets else 0)
        and np.isfinite(plan.start + plan.end).all()
        and np.count_nonzero(plan.kind == LOAD) == np.count_nonzero(plan.kind == UNLOAD)
        and np.all(np.bincount(plan.operation[plan.kind == PROCESS], minlength=shop.num_operations) == 1)
        and np.count_nonzero(_assigned_options(shop, plan)) == shop.num_operations
    ):
        return
    faults = check(shop, plan)
    untimed = [
        fault for fault in faults if fault.kind in ("unknown", "missing", "duplicate", "machine", "pallet")
    ]
    raise _refusal(next(iter(untimed + faults), "a setup has no machine"))


def _previous_in_group(rows: Ints, group: Ints, count: int) -> Ints:
    """For each of `count` tasks, the one before it among `rows` with the same group, or NONE."""
    rows = rows[np.argsort(group[rows], kind="stable")]
    follows = group[rows[1:]] == group[rows[:-1]]
    previous = np.full(count, NONE)
    previous[rows[1:][follows]] = rows[:-1][follows]
    return previous


def _row_of(plan: Schedule, kind: int, operations: int) -> Ints:
    """Each operation's row of this kind, or NONE."""
    rows = np.full(operations, NONE)
    rows[plan.operation[plan.kind == kind]] = np.flatnonzero(plan.kind == kind)
    return rows


def _assigned_options(shop: Shop, plan: Schedule) -> np.ndarray:
    return (
        plan.machine[_row_of(plan, PROCESS, shop.num_operations)][shop.option_operation]
        == shop.option_machine
    )


def _machine_predecessors(plan: Schedule) -> Ints:
    return _previous_in_group(np.flatnonzero(plan.kind == PROCESS), plan.machine, len(plan))


def _predecessors(shop: Shop, plan: Schedule) -> Ints:
    """For each row of a plan in order of time, those before it in its job, machine, resource and pallet."""
    count, kind = len(plan), plan.kind
    by_step = np.argsort(plan.operation * len(TASK_NAMES) + kind)
    in_job = _previous_in_group(by_step[kind[by_step] != SETUP], shop.operation_job[plan.operation], count)

    on_machine = _machine_predecessors(plan)
    setups = np.flatnonzero(kind == SETUP)
    prepared = _row_of(plan, PROCESS, shop.num_operations)[plan.operation[setups]]
    on_machine[setups], on_machine[prepared] = on_machine[prepared], setups

    limited = np.where(kind == SETUP, shop.crews is not None, kind != PROCESS)
    on_resource = _previous_in_group(np.flatnonzero(limited), 2 * plan.resource + (kind == SETUP), count)

    # A load waits for the unload that ends the pallet's previous hold.
    loads, unloads = by_step[kind[by_step] == LOAD], by_step[kind[by_step] == UNLOAD]
    unload_of = np.full(count + 1, NONE)
    unload_of[loads] = unloads
    holds = loads[np.lexsort((loads, plan.end[unloads], plan.start[loads]))]
    on_pallet = unload_of[_previous_in_group(holds, plan.pallet, count)]
    return np.column_stack((in_job, on_machine, on_resource, on_pallet))


def _durations(shop: Shop, plan: Schedule) -> Floats:
    """What each row of a plan in order of time takes in this shop."""
    time = shop.option_time[_assigned_options(shop, plan)]
    duration = (time * plan.realized.factor if plan.realized else time)[plan.operation]
    if shop.pallets is not None:
        handling = (plan.kind == LOAD) | (plan.kind == UNLOAD)
        duration[handling] = shop.pallets.time[plan.pallet[handling]]
    setups = np.flatnonzero(plan.kind == SETUP)
    duration[setups] = 0.0
    if shop.setups is not None and len(setups):
        later = _row_of(plan, PROCESS, shop.num_operations)[plan.operation[setups]]
        earlier = _machine_predecessors(plan)[later]
        needed = shop.setups.between(
            shop.operation_job, time, plan.operation[earlier], plan.operation[later], plan.machine[later]
        )
        duration[setups] = np.where(earlier == NONE, 0.0, needed)
    return duration


@inline
def _place(network: _Network, task: int, start: float) -> tuple[float, float]:
    """The task starts outside its machine's downtime, and pauses for it."""
    machine = network.machine[task]
    if machine == NONE:
        return start, start + network.duration[task]
    window, last = network.first_window[machine], network.first_window[machine + 1]
    above = last
    while window < above:
        middle = (window + above) // 2
        if network.windows[middle, 1] <= start:
            window = middle + 1
        else:
            above = middle
    if window < last and network.windows[window, 0] <= start:
        start, window = network.windows[window, 1], window + 1
    end = start + network.duration[task]
    while window < last and network.windows[window, 0] < end - ROUNDING:
        end = network.windows[window, 1] + (end - network.windows[window, 0])
        window += 1
    return start, end


@kernel
def _shift(network: _Network, start: Floats, end: Floats, passes: int, horizon: float) -> bool:
    """One pass settles a plan in order. Tasks of no length may be listed out of it, and take more."""
    for _ in range(passes):
        settled = True
        for task in range(len(start)):
            earliest = start[task]
            for link in range(network.after.shape[1]):
                if network.after[task, link] != NONE:
                    earliest = max(earliest, end[network.after[task, link]])
            begins, ends = _place(network, task, earliest)
            if ends > horizon:
                return False
            settled &= begins == start[task] and ends == end[task]
            start[task], end[task] = begins, ends
        if settled:
            return True
    return False
