"""A plan as a network: its tasks, what each takes, and which must wait for which."""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, Floats, Ints, offsets
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule
from gprules.timing.calendars import compile_hours

# Its links are those from `first_link` up to `end_link`. `calendar` is its crew's, operator's or station's.
NODE = record("machine calendar first_link end_link", "work")
LINK = record("earlier", "lag")


class PlanNetwork(NamedTuple):
    """A node for each row of the plan. That of a batch's leader stands for the whole batch."""

    nodes: Any
    links: Any
    machine_hours: Any
    calendars: Any
    spans: Any


def network_of(shop: Shop, plan: Schedule, work: Floats) -> PlanNetwork:
    """The plan's rows must be in order of time, and `work` is from `durations`."""
    kind, leader = plan.kind, plan.leader
    earlier, later, lag = _within_jobs(shop, plan)
    previous = np.array((_on_machines(shop, plan), _on_resources(shop, plan), _on_pallets(shop, plan)))
    pairs = previous[previous != NONE], np.nonzero(previous != NONE)[1]
    earlier, later = leader[np.append(earlier, pairs[0])], leader[np.append(later, pairs[1])]
    by_later, first = np.argsort(later, kind="stable"), offsets(np.bincount(later, minlength=len(plan)))
    people = np.append(shop.staff.calendar, NONE)
    person = np.where((kind == PROCESS) & (plan.resource < len(people)), plan.resource.clip(NONE), NONE)
    crews, stations = shop.pool_calendars
    nodes = table(
        NODE,
        len(plan),
        machine=np.where((kind == SETUP) | (kind == PROCESS), plan.machine, NONE),
        calendar=np.select([kind == PROCESS, kind == SETUP], [people[person], crews], stations),
        first_link=first[:-1],
        end_link=first[1:],
        work=work,
    )
    lag = np.append(lag, np.zeros(len(pairs[0])))
    links = table(LINK, len(later), earlier=earlier[by_later], lag=lag[by_later])
    breakdowns = plan.realized.breakdowns if plan.realized else ()
    return PlanNetwork(nodes, links, *compile_hours(shop, shop.downtime + breakdowns))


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


def assigned_options(shop: Shop, plan: Schedule) -> np.ndarray:
    return (
        plan.machine[_row_of(plan, PROCESS, shop.num_operations)][shop.option_operation]
        == shop.option_machine
    )


def _leads(plan: Schedule) -> np.ndarray:
    return plan.leader == np.arange(len(plan))


def _processing_before(plan: Schedule) -> Ints:
    return _previous_in_group(np.flatnonzero((plan.kind == PROCESS) & _leads(plan)), plan.machine, len(plan))


def _within_jobs(shop: Shop, plan: Schedule) -> tuple[Ints, Ints, Floats]:
    """The links along the shop's arcs, and from each load to its processing and on to its unload."""
    load, process, unload = (_row_of(plan, kind, shop.num_operations) for kind in (LOAD, PROCESS, UNLOAD))
    loaded, unloaded, arcs = load != NONE, unload != NONE, shop.precedence
    first, last = np.where(loaded, load, process), np.where(unloaded, unload, process)
    earlier = np.concatenate((last[arcs.earlier], load[loaded], process[unloaded]))
    later = np.concatenate((first[arcs.later], process[loaded], unload[unloaded]))
    return earlier, later, np.append(shop.lag[arcs.earlier], np.zeros(len(later) - len(arcs.later)))


def _on_machines(shop: Shop, plan: Schedule) -> Ints:
    previous, setups = _processing_before(plan), np.flatnonzero(plan.kind == SETUP)
    prepared = _row_of(plan, PROCESS, shop.num_operations)[plan.operation[setups]]
    previous[setups], previous[prepared] = previous[prepared], setups
    return previous


def _on_resources(shop: Shop, plan: Schedule) -> Ints:
    kind = np.where(plan.kind == UNLOAD, LOAD, plan.kind)
    staffed = _leads(plan) & (shop.operation_skill[plan.operation] != NONE)
    limited = np.select([kind == SETUP, kind == PROCESS], [shop.crews is not None, staffed], True)
    return _previous_in_group(np.flatnonzero(limited), len(TASK_NAMES) * plan.resource + kind, len(plan))


def holds_begun(shop: Shop, plan: Schedule) -> np.ndarray:
    """The rows with which a job takes hold of a pallet: its loads, and running work that is on one."""
    running = np.isin(plan.operation, shop.running) & (plan.kind == PROCESS) & (plan.pallet != NONE)
    return (plan.kind == LOAD) | running


def _on_pallets(shop: Shop, plan: Schedule) -> Ints:
    """A load waits for the unload that ends the pallet's previous hold."""
    unload_of = np.full(len(plan) + 1, NONE)
    if shop.pallets is None:
        return unload_of[1:]
    by_step = np.argsort(plan.operation * len(TASK_NAMES) + plan.kind)
    loads, unloads = by_step[holds_begun(shop, plan)[by_step]], by_step[plan.kind[by_step] == UNLOAD]
    unload_of[loads] = unloads
    holds = loads[np.lexsort((loads, plan.end[unloads], plan.start[loads], plan.kind[loads] == LOAD))]
    return unload_of[_previous_in_group(holds, plan.pallet, len(plan))]


def durations(shop: Shop, plan: Schedule) -> Floats:
    """What each row of a plan in order of time takes in this shop."""
    time = shop.option_time[assigned_options(shop, plan)]
    duration = (time * plan.realized.factor if plan.realized else time)[plan.operation]
    if shop.pallets is not None:
        handling = (plan.kind == LOAD) | (plan.kind == UNLOAD)
        duration[handling] = shop.pallets.time[plan.pallet[handling]]
    setups = np.flatnonzero(plan.kind == SETUP)
    duration[setups] = 0.0
    if shop.setups is not None and len(setups):
        later = _row_of(plan, PROCESS, shop.num_operations)[plan.operation[setups]]
        earlier = _processing_before(plan)[later]
        needed = shop.setups.between(
            shop.operation_job, time, plan.operation[earlier], plan.operation[later], plan.machine[later]
        )
        duration[setups] = np.where(earlier == NONE, 0.0, needed)
    np.maximum.at(duration, plan.leader, duration.copy())
    return duration
