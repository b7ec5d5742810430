"""Timing a plan whose assignments and orders are kept: as early as it can run, or as late as it may."""

import math
from dataclasses import replace

import numpy as np

from gprules._jit.declare import kernel
from gprules._jit.pointers import by_reference
from gprules.errors import InputError, unknown
from gprules.shop.arrays import Floats, Ints
from gprules.shop.checker import check
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule
from gprules.timing.calendars import run_backward, run_forward
from gprules.timing.network import PlanNetwork, assigned_options, durations, holds_begun, network_of


def replay(
    shop: Shop, plan: Schedule, realized: Realization | None = None, not_before: Floats | None = None
) -> Schedule:
    """Run a plan: its machines, operators, pallets, batches and orders are kept, and each task starts early.

    The plan's times only tell the order of its tasks and which run together, so it may have been made for
    other times, releases or calendars. If it is feasible and undisturbed, no task starts later than planned.

    Args:
        shop: The shop to run it in.
        plan: A schedule with every task of that shop.
        realized: Disturbances, from `Disturbances.realize`.
        not_before: An earliest start for each row of the plan.

    Returns:
        A feasible schedule.

    Raises:
        InputError: If no timing can save the plan, or an argument was made for another shop or plan.
    """
    earliest = np.zeros(len(plan)) if not_before is None else np.asarray(not_before, dtype=np.float64)
    if earliest.shape != (len(plan),) or not np.isfinite(earliest).all():
        raise InputError(f"`not_before` must hold a finite time for each of the plan's {len(plan)} rows.")
    require_drawn_for(shop, realized)
    plan = replace(plan, shop=shop, realized=realized)
    _require_complete(shop, plan)
    shifted = _shifted(shop, plan, earliest)
    if violations := check(shop, shifted):
        raise _refusal(violations[0])
    return shifted


def replay_feasible(shop: Shop, plan: Schedule, realized: Realization | None = None) -> Schedule:
    """`replay`, without its checks, for a plan that the checker has accepted."""
    return _shifted(shop, replace(plan, shop=shop, realized=realized), np.zeros(len(plan)))


def _shifted(shop: Shop, plan: Schedule, earliest: Floats) -> Schedule:
    # The rows keep this order, which still tells apart tasks that come to share an instant.
    order = np.lexsort((plan.end, plan.start))
    duration = durations(shop, plan.rows(order))
    needed = (plan.kind[order] != SETUP) | (duration > 0)
    plan, earliest, duration = plan.rows(order[needed]), earliest[order[needed]], duration[needed]

    network = network_of(shop, plan, duration)
    release = np.where(plan.kind == SETUP, 0.0, shop.release[shop.operation_job[plan.operation]])
    start, end = np.zeros((2, len(plan)))
    np.maximum.at(start, plan.leader, np.maximum(release, earliest))
    # Only tasks that wait in a circle get later than all work in a row.
    stops = network.spans["opens"].max(initial=0)
    horizon = 2 * (max(start.max(), stops) + duration.sum() + shop.lag.sum())
    if not _shift(network, start, end, _passes(network), math.inf if shop.calendars else float(horizon)):
        never = np.isinf(end).any()
        raise _refusal(
            "an operator and a machine never meet" if never else "its tasks wait for each other in a circle"
        )
    return replace(plan, start=start[plan.leader], end=end[plan.leader])


def latest_starts(shop: Shop, plan: Schedule, deadlines: Floats) -> Floats:
    """The latest start of each row of a feasible plan, if each job must be complete by its deadline.

    No row gets an earlier start than it has, and running work keeps its own.
    """
    order = np.lexsort((plan.end, plan.start))
    plan = replace(plan, shop=shop).rows(order)
    network = network_of(shop, plan, durations(shop, plan))
    limit = np.where(plan.kind == SETUP, math.inf, deadlines[shop.operation_job[plan.operation]])
    limit[np.isin(plan.operation, shop.running) & (plan.kind == PROCESS)] = 0.0
    np.minimum.at(limit, plan.leader, limit.copy())
    start, latest = np.zeros((2, len(plan)))
    _shift_back(network, plan.start.copy(), plan.end.copy(), limit, start, _passes(network))
    latest[order] = start[plan.leader]
    return latest


def _passes(network: PlanNetwork) -> int:
    """Only tasks that wait in a circle need more."""
    nodes = network.nodes
    later = np.arange(len(nodes)).repeat(nodes["end_link"] - nodes["first_link"])
    return int(2 + np.count_nonzero(network.links["earlier"] > later) + len(network.spans))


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
        and np.count_nonzero(holds_begun(shop, plan)) == np.count_nonzero(plan.kind == UNLOAD)
        and np.all(np.bincount(plan.operation[plan.kind == PROCESS], minlength=shop.num_operations) == 1)
        and np.count_nonzero(assigned_options(shop, plan)) == shop.num_operations
    ):
        return
    faults = check(shop, plan)
    untimed = [
        fault for fault in faults if fault.kind in ("unknown", "missing", "duplicate", "machine", "pallet")
    ]
    raise _refusal(next(iter(untimed + faults), "a setup has no machine"))


@kernel
def _shift(tables: PlanNetwork, start: Floats, end: Floats, passes: int, horizon: float) -> bool:
    """One pass settles a plan in order. Tasks of no length may be listed out of it, and take more."""
    network = by_reference(tables)
    for _ in range(passes):
        settled = True
        for task in range(len(start)):
            node, ready = network.nodes[task], start[task]
            for link in range(node.first_link, node.end_link):
                ready = max(ready, end[network.links[link].earlier] + network.links[link].lag)
            begins, ends = run_forward(network, node.machine, node.calendar, ready, node.work)
            settled &= begins == start[task] and ends == end[task]
            start[task], end[task] = begins, ends
            if ends > horizon or ends == math.inf:
                return False
        if settled:
            return True
    return False


@kernel
def _shift_back(
    tables: PlanNetwork, planned: Floats, planned_end: Floats, limit: Floats, start: Floats, passes: int
) -> None:
    network = by_reference(tables)
    for _ in range(passes):
        settled = True
        for task in range(len(start) - 1, -1, -1):
            node, latest = network.nodes[task], planned[task]
            # Work of no length cannot start at the instant that a shift ends, so it stays where it is.
            if limit[task] > planned_end[task] and (node.work > 0 or len(network.calendars) == 0):
                latest = max(
                    latest, run_backward(network, node.machine, node.calendar, limit[task], node.work)
                )
            start[task] = latest
            for index in range(node.first_link, node.end_link):
                link = network.links[index]
                if latest - link.lag < limit[link.earlier]:
                    limit[link.earlier] = latest - link.lag
                    settled &= link.earlier < task
        if settled:
            return
