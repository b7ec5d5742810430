"""Mending a plan in mid-run, after jobs came or went, without touching what has begun.

The result settles assignments and orders, with the setups, loads and unloads that they need. The
times of coming tasks are only ranks: `replay` turns them into real ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from gprules.shop.arrays import NONE, Floats, Ints
from gprules.shop.features import merged_windows
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, Task

Windows = list[tuple[float, float]]


@dataclass
class Intent:
    """For each operation: where it should run, on which pallet, and when each kind of task should begin.

    Only the order of the `moments` counts, and `turn` settles ties.
    """

    machine: Ints
    pallet: Ints
    moments: Floats
    turn: Ints

    @classmethod
    def of(cls, plan: Schedule) -> "Intent":
        """An operation that the plan lacks has no machine and comes last."""
        count = plan.shop.num_operations
        intent = cls(
            np.full(count, NONE), np.full(count, NONE), np.full((count, 4), np.inf), np.full(count, NONE)
        )
        intent.follow(plan, plan.operation)
        return intent

    def follow(self, plan: Schedule, operation: Ints) -> None:
        """Take over these rows, where `operation` numbers each row's operation in our own shop."""
        rows = np.lexsort((plan.end, plan.start))
        rows = rows[plan.kind[rows] == PROCESS]
        own = operation[rows]
        self.machine[own], self.pallet[own], self.turn[own] = (
            plan.machine[rows],
            plan.pallet[rows],
            range(len(own)),
        )
        self.moments[own] = plan.start[rows, None]
        self.moments[own, UNLOAD] = plan.end[rows]
        self.moments[operation, plan.kind] = plan.start

    def order(self) -> Ints:
        return np.lexsort((self.turn, self.moments[:, PROCESS]))


def begun_at(plan: Schedule, now: float) -> Floats:
    """When each operation's task of each kind began, or NaN if it has not by `now`."""
    begun = np.full((plan.shop.num_operations, 4), np.nan)
    rows = plan.start < now
    begun[plan.operation[rows], plan.kind[rows]] = plan.start[rows]
    return begun


def _known_windows(plan: Schedule, now: float) -> list[Windows]:
    stops = plan.shop.downtime + (plan.realized.breakdowns if plan.realized else ())
    return merged_windows(plan.shop.machines, (stop for stop in stops if stop.end > now))


def _end(windows: Windows, start: float, time: float) -> float:
    end = start + time
    for stop, restart in windows:
        if stop >= end and stop > start:
            break
        end += max(restart - max(stop, start), 0.0)
    return end


def put_first(intent: Intent, plan: Schedule, job: int, urgent: np.ndarray, now: float) -> None:
    """Send a job to the machines that finish it first, ahead of all but begun work and `urgent` jobs."""
    shop, windows = plan.shop, _known_windows(plan, now)
    process = plan.rows(plan.kind == PROCESS)
    set_up = ~np.isnan(begun_at(plan, now)[process.operation, SETUP])
    is_urgent = urgent[shop.operation_job[process.operation]]
    ready, pallet = now, NONE
    for operation in shop.operations_of(job):
        allowed = shop.pallets.of(operation) if shop.pallets else []
        if pallet not in allowed:
            pallet = min(allowed, key=lambda own: _pallet_free(plan, own, ready), default=NONE)
        ahead = set_up | (process.start < ready) | (is_urgent & (process.start <= ready))
        offers = []
        for option in shop.options_of(operation):
            machine = shop.option_machine[option]
            start = process.end[ahead & (process.machine == machine)].max(initial=ready)
            offers.append((_end(windows[machine], start, shop.option_time[option]), start, machine))
        end, start, intent.machine[operation] = min(offers)
        intent.pallet[operation] = pallet
        intent.moments[operation] = ready, start, start, end
        ready = end


def _pallet_free(plan: Schedule, pallet: int, moment: float) -> float:
    own = plan.pallet == pallet
    loads = np.count_nonzero(own & (plan.kind == LOAD) & (plan.start < moment))
    unloads = np.sort(plan.end[own & (plan.kind == UNLOAD)])
    return max(float(unloads[loads - 1]), moment) if 0 < loads <= len(unloads) else moment


def repair(plan: Schedule, intent: Intent, now: float) -> Schedule:
    """The tasks of `plan` that began before `now`, and all others as near to `intent` as they can be."""
    shop, old = plan.shop, Intent.of(plan)
    begun = ~np.isnan(begun_at(plan, now))
    _bind(shop, intent, old, begun)
    order = _feasible_order(shop, intent, begun, intent.order())
    if order is None:
        # A machine that is set up waits for its job, and that job for a pallet whose new holder needs
        # the machine. The old plan had no such circle, so it stands until every begun setup is used.
        awaited = begun[:, SETUP] & ~begun[:, PROCESS]
        kept = old.moments[:, PROCESS] <= old.moments[awaited, PROCESS].max(initial=now)
        kept = np.isin(shop.operation_job, shop.operation_job[kept])
        intent.machine[kept], intent.pallet[kept] = old.machine[kept], old.pallet[kept]
        first, rest = old.order(), intent.order()
        order = _feasible_order(shop, intent, begun, np.append(first[kept[first]], rest[~kept[rest]]))
    assert order is not None
    return _Layout(plan, intent, begun, now).schedule(order)


def _same_job(shop: Shop) -> np.ndarray:
    """Whether each operation has a next one in its job."""
    return np.append(np.diff(shop.operation_job) == 0, False)


def _stays(shop: Shop, intent: Intent) -> np.ndarray:
    """Whether the job keeps its pallet after each operation."""
    return _same_job(shop) & (intent.pallet == np.roll(intent.pallet, -1)) & (intent.pallet != NONE)


def _bind(shop: Shop, intent: Intent, old: Intent, begun: np.ndarray) -> None:
    """What has begun settles an operation's machine or pallet."""
    on_machine, on_pallet = begun[:, SETUP] | begun[:, PROCESS], begun[:, LOAD] | begun[:, PROCESS]
    intent.machine[on_machine], intent.pallet[on_pallet] = old.machine[on_machine], old.pallet[on_pallet]
    # A job that is being unloaded cannot stay on that pallet.
    settled = _same_job(shop) & begun[:, UNLOAD] & _stays(shop, intent)
    intent.pallet[np.roll(settled, 1)] = old.pallet[np.roll(settled, 1)]


def _feasible_order(shop: Shop, intent: Intent, begun: np.ndarray, wanted: Ints) -> list[int] | None:
    """The operations that have not begun, each put off until its job, machine and pallet allow it."""
    job_of, machine, pallet = shop.operation_job.tolist(), intent.machine.tolist(), intent.pallet.tolist()
    stays, done = _stays(shop, intent), begun[:, PROCESS]
    turn = (shop.first_operation[:-1] + np.add.reduceat(done.astype(int), shop.first_operation[:-1])).tolist()
    awaited = {machine[own]: own for own in np.flatnonzero(begun[:, SETUP] & ~done).tolist()}
    clamped = ~done & (begun[:, LOAD] | np.roll(done & stays, 1))
    holder = {pallet[own]: job_of[own] for own in np.flatnonzero(clamped).tolist()}

    def may_go(operation: int) -> bool:
        job = job_of[operation]
        return (
            turn[job] == operation
            and awaited.get(machine[operation], operation) == operation
            and holder.get(pallet[operation], job) == job
        )

    order: list[int] = []
    waiting: list[int] = []
    for arrival in wanted[~done[wanted]].tolist():
        waiting.append(arrival)
        while (operation := next(filter(may_go, waiting), None)) is not None:
            waiting.remove(operation)
            order.append(operation)
            turn[job_of[operation]] += 1
            awaited.pop(machine[operation], None)
            holder.pop(pallet[operation], None)
            if stays[operation]:
                holder[pallet[operation]] = job_of[operation]
    return None if waiting else order


class _Layout:
    """Spells an order of operations out as tasks, and hands those to crews and stations."""

    def __init__(self, plan: Schedule, intent: Intent, begun: np.ndarray, now: float) -> None:
        self.shop, self.intent, self.begun, self.now = plan.shop, intent, begun, now
        self.windows = _known_windows(plan, now)
        rows = np.lexsort((plan.end, plan.start))
        self.past = plan.rows(rows[plan.start[rows] < now]).tasks()
        self.time = self.shop.option_time[
            intent.machine[self.shop.option_operation] == self.shop.option_machine
        ]
        # Each coming task with its moment and its duration, and the last moment of all that it occupies.
        self.coming: list[tuple[float, Task, float]] = []
        self.latest: dict[tuple[str, int], float] = {}

    def schedule(self, order: list[int]) -> Schedule:
        shop, begun, pallet = self.shop, self.begun, self.intent.pallet
        stays, setup = _stays(shop, self.intent), self._setups(order)
        unloads = (pallet != NONE) & ~stays & ~begun[:, UNLOAD]
        loads = (pallet != NONE) & ~np.roll(stays, 1) & ~begun[:, LOAD]
        handling = np.append(shop.pallets.time if shop.pallets else [], 0.0)[pallet]
        for operation in np.flatnonzero(unloads & begun[:, PROCESS]).tolist():
            self._add(operation, UNLOAD, handling[operation])
        for operation in order:
            if loads[operation]:
                self._add(operation, LOAD, handling[operation])
            if setup[operation] > 0 and not begun[operation, SETUP]:
                self._add(operation, SETUP, setup[operation])
            self._add(operation, PROCESS, self.time[operation])
            if unloads[operation]:
                self._add(operation, UNLOAD, handling[operation])
        first = math.ceil(max((task.end for task in self.past), default=0)) + 1
        ranked = [
            task._replace(start=rank, end=rank) for rank, task in enumerate(self._with_resources(), first)
        ]
        return Schedule.from_tasks(shop, self.past + ranked)

    def _setups(self, order: list[int]) -> Floats:
        shop, machine = self.shop, self.intent.machine
        if shop.setups is None:
            return np.zeros(shop.num_operations)
        last = {task.machine: task.operation for task in self.past if task.kind == PROCESS}
        earlier = np.full(shop.num_operations, NONE)
        for operation in order:
            earlier[operation], last[machine[operation]] = last.get(machine[operation], NONE), operation
        later = np.arange(shop.num_operations)
        needed = shop.setups.between(shop.operation_job, self.time, earlier, later, machine)
        return np.where(earlier == NONE, 0.0, needed)

    def _occupied(self, task: Task) -> list[tuple[str, int]]:
        job = NONE if task.kind == SETUP else int(self.shop.operation_job[task.operation])
        held = (("job", job), ("machine", task.machine), ("pallet", task.pallet))
        return [item for item in held if item[1] != NONE]

    def _add(self, operation: int, kind: int, duration: float) -> None:
        machine = int(self.intent.machine[operation]) if kind in (SETUP, PROCESS) else NONE
        pallet = NONE if kind == SETUP else int(self.intent.pallet[operation])
        task = Task(operation, kind, 0.0, 0.0, machine, NONE, pallet)
        occupied = self._occupied(task)
        moment = max(self.intent.moments[operation, kind], *(self.latest.get(item, 0.0) for item in occupied))
        self.latest |= dict.fromkeys(occupied, moment)
        self.coming.append((moment, task, duration))

    def _with_resources(self) -> list[Task]:
        """In order of their moments, each setup, load and unload takes whoever can start it first."""
        shop = self.shop
        crews = [self.now] * min(shop.crews or 0, shop.num_machines)
        stations = [self.now] * (min(shop.stations, len(shop.pallets.names)) if shop.pallets else 0)
        helpers = {SETUP: crews, LOAD: stations, UNLOAD: stations, PROCESS: []}
        free: dict[tuple[str, int], float] = {}
        for task in self.past:
            free |= dict.fromkeys(self._occupied(task), max(task.end, self.now))
            if 0 <= task.resource < len(helpers[task.kind]):
                helpers[task.kind][task.resource] = max(task.end, self.now)
        tasks = []
        for _, task, duration in sorted(self.coming, key=lambda entry: entry[0]):
            occupied, pool = self._occupied(task), helpers[task.kind]
            release = 0.0 if task.kind == SETUP else shop.release[shop.operation_job[task.operation]]
            start = max(release, *(free.get(item, self.now) for item in occupied))
            resource = NONE
            if pool:
                start, _, resource = min((max(own, start), -own, number) for number, own in enumerate(pool))
            end = _end(self.windows[task.machine] if task.machine != NONE else [], start, duration)
            if pool:
                pool[resource] = end
            free |= dict.fromkeys(occupied, end)
            tasks.append(task._replace(resource=resource))
        return tasks
