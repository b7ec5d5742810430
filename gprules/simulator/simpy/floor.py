"""The shop floor in SimPy: jobs arrive and travel, tasks run, and downtime and shifts pause them.

It changes the same state as the kernel, through the same functions, but keeps time by itself. It only acts:
all choices are made in the dispatcher's rounds.
"""

import math
from collections.abc import Generator, Iterable
from dataclasses import make_dataclass
from functools import cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import simpy

from gprules._runtime.garbage import uncollected
from gprules.shop.arrays import NONE
from gprules.shop.disturbances import Realization
from gprules.shop.features import merged_windows
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD
from gprules.simulator import jobs, machines, shifts
from gprules.simulator.operators import engage_operator
from gprules.simulator.pallets import handling_time, needs_unloading, pallet_of
from gprules.simulator.simpy.environment import Line, Phase, PhasedEnvironment
from gprules.simulator.simpy.log import EventLog
from gprules.simulator.simpy.policy import Policy
from gprules.simulator.state import (
    CANDIDATE,
    INSERT_SCHEME,
    candidates_of_jobs,
    inserts,
    new_state,
    uses_queues,
)
from gprules.timing.arcs import arcs_from, branch_of, ends_branch, lag_after, successor
from gprules.timing.arrays import ShopArrays
from gprules.timing.calendars import ROUNDING
from gprules.timing.features import has_calendars, has_crews, has_operators, has_pallets

Process = Generator[simpy.Event, Any, None]
# As plain numbers, since they come with every operation.
TASK_END, ROUND = int(Phase.TASK_END), int(Phase.ROUND)


@cache
def _record_class(fields: tuple[str, ...]) -> type:
    return make_dataclass("Record", fields, slots=True, eq=False)


def _as_objects(tables: Any) -> Any:
    """The kernel's record arrays as lists of objects, which Python reads many times faster."""

    def convert(table: np.ndarray) -> Any:
        if table.dtype.names is None:
            return table.tolist() if table.ndim == 1 else table
        columns = (table[name].tolist() for name in table.dtype.names)
        return list(map(_record_class(table.dtype.names), *columns))

    with uncollected():
        return _record_class(tables._fields)(*map(convert, tables))


class Work:
    """A task that has begun. `ending` is its end's event, or None while it is paused with `left` to do."""

    __slots__ = ("calendar", "ending", "kind", "left", "machine", "operation", "resource", "rows", "until")

    def __init__(self, kind: int, operation: int, machine: int, resource: int, calendar: int) -> None:
        self.kind, self.operation, self.machine = kind, operation, machine
        self.resource, self.calendar = resource, calendar
        self.ending: simpy.Event | None = None
        self.left = self.until = 0.0
        self.rows: list[int] = []


class Floor:
    def __init__(self, shop: Shop, arrays: ShopArrays, policy: Policy, realized: Realization | None) -> None:
        self.shop, self.log = shop, EventLog(shop)
        state = new_state(arrays)
        # Objects are slow to make, so there are only as many candidates as the jobs in the shop can offer.
        self.widths, self.most_candidates = candidates_of_jobs(arrays).tolist(), 0
        self.blank = partial(_record_class(tuple(CANDIDATE.names or ())), *state.candidates[0].tolist())
        ranks = policy.scheme == INSERT_SCHEME or len(arrays.operators)
        state = state._replace(candidates=state.candidates[:0], slots=state.slots[: None if ranks else 0])
        self.arrays, self.state = _as_objects(arrays), _as_objects(state)
        self.overall, self.settings = self.state.overall[0], self.arrays.settings[0]
        needs = policy.priority.needs | policy.routing.needs
        jobs.reset(self.arrays, self.state, policy.scheme, needs, policy.relative_times, policy.patience)

        self.env = env = PhasedEnvironment(0.0)
        self.crews, self.stations = Line(self.settings.crews), Line(self.settings.stations)
        self.round, self.called, self.news, self.all_done = 0, False, env.event(), env.event()
        self.undecided: set[int] = set()  # Branches with an operation to assign.
        self.working: dict[int, Work] = {}  # By machine; a station counts down from -1.

        if inserts(self.state):
            for job in range(shop.num_jobs):
                self.learn_of(job)
            self.happened()
        env.process(self.arrivals())
        if has_calendars(self.arrays):
            env.process(self.shifts())
        breakdowns = realized.breakdowns if realized else ()
        for phase, stops in ((Phase.PLANNED_STOP, shop.downtime), (Phase.BREAKDOWN, breakdowns)):
            for index, windows in enumerate(merged_windows(shop.machines, stops)):
                if windows:
                    env.process(self.downtime(index, windows, phase))

    def happened(self) -> float:
        """Bring the state's clock up to date, and call for a round. Returns the time."""
        now = self.overall.now = self.env._now
        if not self.called:
            self.called = True
            self.env.trigger(self.news, now, ROUND)
        return now

    # Jobs

    def arrivals(self) -> Process:
        release = self.shop.release.tolist()
        for time, released in groupby(
            sorted(range(len(release)), key=release.__getitem__), release.__getitem__
        ):
            yield self.env.at(time, Phase.ARRIVAL)
            self.happened()
            for job in released:
                if not inserts(self.state):
                    self.learn_of(job)
                jobs.admit(self.state)
                self.log.note(time, "release", job)
                for branch in range(*jobs.branches_of(self.arrays, job)):
                    self.travel(branch, jobs.deliver(self.arrays, self.state, branch, time))

    def learn_of(self, job: int) -> None:
        jobs.learn_of(self.arrays, self.state, job)
        self.most_candidates += self.widths[job]
        self.state.candidates.extend(
            self.blank() for _ in range(len(self.state.candidates), self.most_candidates)
        )
        if not uses_queues(self.state):
            self.consider(range(*jobs.branches_of(self.arrays, job)))

    def consider(self, branches: Iterable[int]) -> None:
        """Those of them can be planned whose predecessors all are."""
        self.undecided.update(own for own in branches if jobs.is_unblocked(self.arrays, self.state, own))

    def following(self, operation: int) -> list[int]:
        """The branches that wait for this last operation of its own."""
        shop = self.arrays
        return [branch_of(shop, successor(shop, arc)) for arc in range(*arcs_from(shop, operation))]

    def travel(self, branch: int, arrives: float) -> None:
        if arrives <= self.overall.now:
            jobs.arrive(self.arrays, self.state, branch)
            if uses_queues(self.state):
                self.undecided.add(branch)
        elif arrives < math.inf:
            self.env.at(arrives, Phase.MOVE_END).callbacks.append(
                lambda _: self.travel(branch, self.happened())
            )

    def move_on(self, operation: int) -> None:
        """The operation's last task has ended."""
        shop, state, now = self.arrays, self.state, self.overall.now
        arrives, job = now + lag_after(shop, operation), shop.operations[operation].job
        if not ends_branch(shop, operation):
            self.travel(branch_of(shop, operation), arrives)
            return
        for branch in self.following(operation):
            self.travel(branch, jobs.deliver(shop, state, branch, arrives))
        if jobs.finish_branch(shop, state, job):
            self.log.note(now, "complete", job)
            self.most_candidates -= self.widths[job]
            if self.overall.arrived == self.shop.num_jobs and not self.overall.in_shop:
                self.all_done.succeed()

    # Tasks

    def start(self, work: Work, time: float) -> None:
        shop, state = self.arrays, self.state
        now, operation = self.overall.now, work.operation
        while operation != NONE:
            pallet = pallet_of(shop, state, operation) if has_pallets(shop) and work.kind != SETUP else NONE
            work.rows.append(self.log.begin(operation, work.kind, now, work.machine, work.resource, pallet))
            operation = machines.next_in_batch(shop, state, operation) if work.kind == PROCESS else NONE
        self.working[work.machine if work.machine != NONE else -1 - work.resource] = work
        self.run_until(work, now + time)

    def run_until(self, work: Work, until: float) -> None:
        work.until, work.ending = until, simpy.Event(self.env)
        self.env.trigger(work.ending, until, TASK_END, work).callbacks.append(self.end)

    def end(self, event: simpy.Event) -> None:
        work: Any = event._value
        if work.ending is not event:
            return
        shop, state = self.arrays, self.state
        now, operation = self.happened(), work.operation
        for row in work.rows:
            self.log.end(row, now)
        if work.machine == NONE:
            del self.working[-1 - work.resource]
            self.stations.busy_until[work.resource] = None
            if work.kind == LOAD:
                state.branches[branch_of(shop, operation)].available = True
            else:
                state.pallets[pallet_of(shop, state, operation)].taken = False
                self.move_on(operation)
            return
        del self.working[work.machine]
        state.machines[work.machine].engaged = False
        if work.kind == SETUP:
            if work.resource != NONE:
                self.crews.busy_until[work.resource] = None
            return
        if work.resource != NONE:
            state.operator_busy[work.resource] = False
        machines.end_processing(shop, state, work.machine)
        while operation != NONE:
            if has_pallets(shop) and needs_unloading(shop, state, operation):
                self.visit_station(UNLOAD, operation)
            else:
                self.move_on(operation)
            operation = machines.next_in_batch(shop, state, operation)

    def visit_station(self, kind: int, operation: int) -> None:
        def start(station: int) -> float:
            time = handling_time(self.arrays, self.state, operation)
            self.start(Work(kind, operation, NONE, station, self.settings.station_calendar), time)
            return shifts.handling_end(self.arrays, self.state, time)

        self.stations.request(self.round, operation, start)

    def set_up(self, index: int) -> bool:
        """Prepare the machine for its work in hand. Returns whether that takes a setup."""
        machine, time = self.state.machines[index], machines.prepare(self.arrays, self.state, index)
        if time == 0:
            return False

        def start(calendar: int, crew: int) -> float:
            self.start(Work(SETUP, machine.in_hand, index, crew, calendar), time)
            return self.overall.now + time

        machine.engaged = True
        if has_crews(self.arrays):
            self.crews.request(self.round, machine.in_hand, partial(start, self.settings.crew_calendar))
        else:
            start(NONE, NONE)
        return True

    def process(self, index: int) -> None:
        shop, state, machine = self.arrays, self.state, self.state.machines[index]
        operator = engage_operator(shop, state, index) if has_operators(shop) else NONE
        calendar = NONE if operator == NONE else shop.operators[operator].calendar
        machine.engaged = True
        self.start(
            Work(PROCESS, machine.in_hand, index, operator, calendar),
            machines.begin_processing(shop, state, index),
        )

    def drop_routes(self) -> None:
        """Once all jobs are complete. Their records are most of all objects, and would wait for a slow,
        full collection of garbage, since SimPy's processes hold them in a cycle."""
        arrays = self.arrays
        for table in (
            arrays.operations,
            arrays.details,
            arrays.options,
            arrays.deadlines,
            self.state.bookings,
        ):
            table.clear()

    # Time off

    def pause_or_resume(self, work: Work | None) -> None:
        """A task advances only while its machine and its crew, operator or station work."""
        if work is None:
            return
        now, stopped = self.overall.now, work.machine != NONE and self.state.machines[work.machine].stops
        if stopped or not shifts.is_open(self.arrays, self.state, work.calendar):
            if work.ending and now + ROUNDING < work.until:
                work.left, work.ending = work.until - now, None
        elif work.ending is None:
            self.run_until(work, now + work.left)

    def shifts(self) -> Process:
        while self.overall.next_edge < math.inf:
            yield self.env.at(self.overall.next_edge, Phase.SHIFT)
            self.happened()
            shifts.change_shifts(self.arrays, self.state)
            for work in self.working.values():
                self.pause_or_resume(work)

    def downtime(self, index: int, windows: Iterable[tuple[float, float]], phase: Phase) -> Process:
        """Windows of several processes may overlap: the machine is up when none is open."""
        machine, planned = self.state.machines[index], phase == Phase.PLANNED_STOP
        for start, end in windows:
            yield self.env.at(start, phase)
            self.log.note(self.happened(), "stop" if planned else "breakdown", machine=index)
            shifts.stop_machine(self.state, index, end - start, planned)
            self.pause_or_resume(self.working.get(index))
            yield self.env.at(end, Phase.RESTART)
            self.happened()
            machine.stops -= 1
            self.pause_or_resume(self.working.get(index))
            if machine.stops == 0:
                self.log.note(end, "restart", machine=index)
