"""Executing a plan: its assignments and orders are kept, and every task starts as early as it can."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gprules.compiled import inline, kernel
from gprules.errors import InputError
from gprules.shop.arrays import Floats, Ints, offsets
from gprules.shop.disturbances import Realization
from gprules.shop.features import merged_windows
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, UNLOAD, Schedule

# Work that is done but for rounding does not sit out the downtime that begins then.
ROUNDING = 1e-9


class _Network(NamedTuple):
    """`after[task]` holds the tasks that it follows, or NONE. `windows` has rows of start and end."""

    order: Ints
    after: Ints
    machine: Ints
    duration: Floats
    first_window: Ints
    windows: Floats


def replay(
    shop: Shop, plan: Schedule, realized: Realization | None = None, not_before: Floats | None = None
) -> Schedule:
    """Run a feasible plan, under disturbances if given. `not_before` holds an earliest start for each row.

    Without disturbances no task starts later than planned.
    """
    order = np.lexsort((plan.end, plan.start))
    windows = merged_windows(shop.machines, shop.downtime + (realized.breakdowns if realized else ()))
    network = _Network(
        order=order,
        after=_predecessors(shop, plan, order),
        machine=plan.machine.copy(),
        duration=_durations(shop, plan, order, realized),
        first_window=offsets([len(own) for own in windows]),
        windows=np.array([window for own in windows for window in own]).reshape(-1, 2),
    )
    start = np.where(plan.kind == SETUP, 0.0, shop.release[shop.operation_job[plan.operation]])
    if not_before is not None:
        start = np.maximum(start, not_before)
    end = np.zeros(len(plan))
    if not _shift(network, start, end):
        raise InputError("The plan cannot be executed: its tasks wait for each other in a circle.")
    # Rows keep the planned order, which still tells apart tasks that now share an instant.
    shifted = replace(plan, shop=shop, start=start, end=end, realized=realized)
    return shifted.rows(order)


def _previous_in_group(rows: Ints, group: Ints, count: int) -> Ints:
    """For each of `count` tasks, the one before it among `rows` with the same group, or NONE."""
    rows = rows[np.argsort(group[rows], kind="stable")]
    follows = group[rows[1:]] == group[rows[:-1]]
    previous = np.full(count, NONE)
    previous[rows[1:][follows]] = rows[:-1][follows]
    return previous


def _row_of(plan: Schedule, kind: int, operations: int) -> Ints:
    """Each operation's row of this kind, or NONE. One more entry answers for the operation NONE."""
    rows = np.full(operations + 1, NONE)
    rows[plan.operation[plan.kind == kind]] = np.flatnonzero(plan.kind == kind)
    return rows


def _machine_predecessors(plan: Schedule, order: Ints) -> Ints:
    return _previous_in_group(order[plan.kind[order] == PROCESS], plan.machine, len(plan))


def _predecessors(shop: Shop, plan: Schedule, order: Ints) -> Ints:
    count, kind = len(plan), plan.kind
    by_step = np.lexsort((kind, plan.operation))
    in_job = _previous_in_group(by_step[kind[by_step] != SETUP], shop.operation_job[plan.operation], count)

    on_machine = _machine_predecessors(plan, order)
    setups = np.flatnonzero(kind == SETUP)
    prepared = _row_of(plan, PROCESS, shop.num_operations)[plan.operation[setups]]
    on_machine[setups], on_machine[prepared] = on_machine[prepared], setups

    on_resource = _previous_in_group(
        order[plan.resource[order] != NONE], 2 * plan.resource + (kind == SETUP), count
    )

    # A load waits for the unload that ends the pallet's previous hold.
    loads, unloads = by_step[kind[by_step] == LOAD], by_step[kind[by_step] == UNLOAD]
    if len(loads) != len(unloads):
        raise InputError("The plan cannot be executed: its loads and unloads do not pair up.")
    unload_of = np.full(count + 1, NONE)
    unload_of[loads] = unloads
    holds = loads[np.lexsort((loads, plan.end[unloads], plan.start[loads]))]
    on_pallet = unload_of[_previous_in_group(holds, plan.pallet, count)]
    return np.column_stack((in_job, on_machine, on_resource, on_pallet))


def _durations(shop: Shop, plan: Schedule, order: Ints, realized: Realization | None) -> Floats:
    process = _row_of(plan, PROCESS, shop.num_operations)[:-1]
    assigned = plan.machine[process][shop.option_operation] == shop.option_machine if len(plan) else False
    if np.any(process == NONE) or np.count_nonzero(assigned) != shop.num_operations:
        raise InputError("The plan cannot be executed: it must give every operation an eligible machine.")
    time = shop.option_time[assigned]
    duration = (time * realized.factor if realized else time)[plan.operation]
    if shop.pallets is not None:
        duration = np.where(np.isin(plan.kind, (LOAD, UNLOAD)), shop.pallets.time[plan.pallet], duration)
    setups = np.flatnonzero(plan.kind == SETUP)
    later = plan.operation[setups]
    previous = _machine_predecessors(plan, order)[process[later]]
    duration[setups] = 0.0
    if shop.setups is not None:
        earlier = plan.operation[previous]
        needed = shop.setups.between(shop.operation_job, time, earlier, later, plan.machine[setups])
        duration[setups] = np.where(previous == NONE, 0.0, needed)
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
def _shift(network: _Network, start: Floats, end: Floats) -> bool:
    """One pass settles a plan in order. Tasks of no length may be listed out of it, and take more."""
    for _ in range(len(start) + 2):
        settled = True
        for task in network.order:
            earliest = start[task]
            for link in range(network.after.shape[1]):
                if network.after[task, link] != NONE:
                    earliest = max(earliest, end[network.after[task, link]])
            begins, ends = _place(network, task, earliest)
            settled &= begins == start[task] and ends == end[task]
            start[task], end[task] = begins, ends
        if settled:
            return True
    return False
