"""The shop's semantics as SimPy processes: jobs, machines, downtime and one dispatcher.

They write in the same state as the kernel and offer the same candidates, but keep time by themselves.
Jobs and machines only act; all choices of order are made in the dispatcher's rounds.
"""

import math
from collections.abc import Generator, Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
import simpy

from gprules.shop.arrays import NONE
from gprules.shop.disturbances import Realization
from gprules.shop.features import merged_windows
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Task
from gprules.simulator import candidates, updates
from gprules.simulator.features import has_crews, has_pallets, needs_loading, needs_unloading
from gprules.simulator.lookahead import look_ahead, view_of
from gprules.simulator.simpy.environment import Phase, PhasedEnvironment, Pool
from gprules.simulator.simpy.log import Log
from gprules.simulator.simpy.policy import ByCaller, Chooser, Policy
from gprules.simulator.stability import job_limit, unstable
from gprules.simulator.state import QUEUE_SCHEME, new_state
from gprules.timing.arrays import compile_shop
from gprules.timing.calendars import ROUNDING

Process = Generator[simpy.Event, Any, None]
# A step of a process that ends in a decision. It waits only where the caller decides.
Deciding = Generator[simpy.Event, Any, Any]


def _as_objects(tables: Any) -> Any:
    """The kernel's record arrays as lists of objects, which Python reads many times faster."""

    def convert(table: np.ndarray) -> Any:
        if table.dtype.names is None:
            return table.tolist() if table.ndim == 1 else table
        return [SimpleNamespace(**dict(zip(table.dtype.names, row, strict=True))) for row in table.tolist()]

    return type(tables)(*map(convert, tables))


class Plant:
    def __init__(self, shop: Shop, policy: Policy, realized: Realization | None) -> None:
        arrays = compile_shop(shop, realized)
        self.shop, self.policy, self.log = shop, policy, Log(shop)
        self.arrays, self.state = _as_objects(arrays), _as_objects(new_state(arrays))
        self.overall = self.state.overall[0]
        needs = policy.priority.needs | policy.routing.needs
        updates.reset(self.arrays, self.state, policy.scheme, needs, policy.relative_times)

        self.env = env = PhasedEnvironment(0.0)
        self.crews = Pool(env, self.arrays.settings[0].crews)
        self.stations = Pool(env, self.arrays.settings[0].stations)
        self.round, self.decided_at = 0, -math.inf
        self.news = env.event()
        self.undecided: set[int] = set()  # Jobs with an operation to assign.
        self.unloaded: set[int] = set()  # Routed jobs that wait for a pallet.
        self.job_signals: dict[int, simpy.Event] = {}
        self.turns: dict[int, simpy.Event] = {}  # Machines that wait for a round.
        self.working: dict[int, Task] = {}
        self.ends: dict[int, float] = {}  # Of the tasks that run, and are not paused.

        self.machines = [env.process(self.machine(index)) for index in range(shop.num_machines)]
        self.all_done = env.all_of([env.process(self.job(index)) for index in range(shop.num_jobs)])
        breakdowns = realized.breakdowns if realized else ()
        for phase, stops in ((Phase.PLANNED_STOP, shop.downtime), (Phase.BREAKDOWN, breakdowns)):
            for index, windows in enumerate(merged_windows(shop.machines, stops)):
                env.process(self.downtime(index, windows, phase))
        env.process(self.dispatcher())

    def happened(self) -> None:
        """Bring the state's clock up to date, and call for a round."""
        self.overall.now = self.env.now
        if not self.news.triggered:
            self.news.succeed()

    def expect(self, signals: dict[int, simpy.Event], key: int) -> simpy.Event:
        signals[key] = self.env.event()
        return signals[key]

    # Jobs

    def job(self, job: int) -> Process:
        arrays, state, order = self.arrays, self.state, self.arrays.jobs[job]
        yield self.env.at(order.release, Phase.ARRIVAL)
        self.happened()
        updates.admit(arrays, state, job)
        self.log.note(self.env.now, "release", job=job)
        for operation in range(order.first, order.end):
            updates.make_available(state, job)
            if state.jobs[job].next == operation:
                self.undecided.add(job)
            if needs_loading(arrays, state, operation):
                yield self.expect(self.job_signals, job)  # It is given a pallet.
                yield from self.visit_station(LOAD, operation)
                updates.make_available(state, job)
            yield self.expect(self.job_signals, job)  # It is processed.
            if needs_unloading(arrays, state, operation):
                yield from self.visit_station(UNLOAD, operation)
                state.pallets[self.pallet_of(operation)].taken = False
        updates.leave(arrays, state, job)
        self.log.note(self.env.now, "complete", job=job)

    def pallet_of(self, operation: int) -> int:
        choice = self.state.bookings[operation].choice
        return NONE if choice == NONE else self.arrays.choices[choice].pallet

    def visit_station(self, kind: int, operation: int) -> Process:
        time = self.arrays.choices[self.state.bookings[operation].choice].time
        station = yield self.stations.request(self.round, operation, time)
        now = self.env.now
        row = self.log.begin(Task(operation, kind, now, now, NONE, station, self.pallet_of(operation)))
        yield self.env.at(now + time, Phase.TASK_END)
        self.happened()
        self.log.end(row, self.env.now)
        self.stations.release(station)

    # Machines

    def machine(self, index: int) -> Process:
        arrays, state = self.arrays, self.state
        while True:
            yield self.expect(self.turns, index)
            if (operation := (yield from self.next_in_queue(index))) == NONE:
                continue
            if (setup := updates.take(arrays, state, operation)) > 0:
                yield from self.set_up(index, operation, setup)
                yield self.expect(self.turns, index)
            while not updates.is_present(arrays, state, operation):
                yield self.expect(self.turns, index)
            step = arrays.operations[operation]
            time = updates.begin_processing(arrays, state, operation) * step.factor
            yield from self.work(index, PROCESS, operation, time, pallet=self.pallet_of(operation))
            updates.end_processing(arrays, state, operation)
            self.job_signals.pop(step.job).succeed()

    def next_in_queue(self, index: int) -> Deciding:
        if self.policy.scheme != QUEUE_SCHEME:
            return self.state.machines[index].head
        if (count := candidates.offer_queue(self.arrays, self.state, index)) == 0:
            return NONE
        return (yield from self.choose(self.policy.priority, count, next_in_line=True)).operation

    def set_up(self, index: int, operation: int, time: float) -> Process:
        if not has_crews(self.arrays):
            yield from self.work(index, SETUP, operation, time)
            return
        crew = yield self.crews.request(self.round, operation, time)
        yield from self.work(index, SETUP, operation, time, crew=crew)
        self.crews.release(crew)

    def work(
        self, index: int, kind: int, operation: int, time: float, crew: int = NONE, pallet: int = NONE
    ) -> Process:
        """A task on a machine. Downtime pauses it until the machine's next turn."""
        env = self.env
        self.working[index] = Task(operation, kind, env.now, env.now, index, crew, pallet)
        row = self.log.begin(self.working[index])
        while True:
            until = self.ends[index] = env.now + time
            try:
                yield env.at(until, Phase.TASK_END)
                break
            except simpy.Interrupt:
                time = until - env.now
                yield self.expect(self.turns, index)
        self.happened()
        self.log.end(row, env.now)
        del self.working[index], self.ends[index]

    def downtime(self, index: int, windows: Iterable[tuple[float, float]], phase: Phase) -> Process:
        """Windows of several processes may overlap: the machine is up when none is open."""
        machine, planned = self.state.machines[index], phase == Phase.PLANNED_STOP
        for start, end in windows:
            yield self.env.at(start, phase)
            self.happened()
            self.log.note(start, "stop" if planned else "breakdown", machine=index)
            updates.stop_machine(self.state, index, end - start, planned)
            if start + ROUNDING < self.ends.get(index, 0.0):
                del self.ends[index]
                self.machines[index].interrupt()
            yield self.env.at(end, Phase.RESTART)
            self.happened()
            machine.stops -= 1
            if machine.stops == 0:
                self.log.note(end, "restart", machine=index)

    # Decisions

    def dispatcher(self) -> Process:
        """One round after whatever happens: stations, assignments and pallets, machines, then crews."""
        env, overall, machines = self.env, self.overall, self.state.machines
        while True:
            overfull = overall.in_shop > job_limit(self.shop)
            yield self.news if overall.alarm == math.inf else self.news | env.at(overall.alarm, Phase.ARRIVAL)
            yield env.at(env.now, Phase.ROUND)
            if overfull:
                raise unstable(self.shop, self.policy.name, env.now)
            self.news = env.event()
            overall.now = self.decided_at = env.now
            yield from self.serve_stations()
            yield from self.route() if self.policy.scheme == QUEUE_SCHEME else self.plan()
            for index in sorted(self.turns):
                if not machines[index].stops and (machines[index].queued or machines[index].in_hand != NONE):
                    self.turns.pop(index).succeed()
            yield env.at(env.now, Phase.SETTLE)
            self.crews.serve(lambda operation: not machines[self.state.bookings[operation].machine].stops)
            self.round += 1

    def route(self) -> Process:
        """Each ready operation joins a queue. Then, while a station is free, the best gets a pallet."""
        arrays, state = self.arrays, self.state
        for job in sorted(self.undecided):
            count = candidates.offer_machines(arrays, state, job, 0)
            pair = yield from self.assign(self.policy.routing, count)
            if needs_loading(arrays, state, pair.operation):
                state.jobs[job].available = False
                self.unloaded.add(job)
        self.undecided.clear()
        while self.overall.station_free <= self.overall.now:
            count = 0
            for job in sorted(self.unloaded):
                count = candidates.offer_loading(arrays, state, job, count)
            if count == 0:
                return
            pair = yield from self.choose(self.policy.priority, count, next_in_line=True)
            self.unloaded.remove(pair.job)
            self.hand_pallet(pair)
            yield from self.serve_stations()

    def plan(self) -> Process:
        """Commit the best of all pairs, for as long as something unassigned could begin now."""
        arrays, state, overall = self.arrays, self.state, self.overall
        while True:
            jobs = sorted(self.undecided)
            overall.alarm = min(
                (candidates.first_move_at(arrays, state, job) for job in jobs), default=math.inf
            )
            if overall.alarm > overall.now:
                return
            count = 0
            for job in jobs:
                if candidates.can_be_planned(arrays, state, job):
                    count = candidates.offer_machines(arrays, state, job, count)
            pair = yield from self.assign(self.policy.priority, count)
            if needs_loading(arrays, state, pair.operation):
                self.hand_pallet(pair)
            updates.promise(arrays, state, pair)
            if arrays.operations[pair.operation].steps_left == 1:
                self.undecided.remove(pair.job)
            yield from self.serve_stations()

    def choose(self, chooser: Chooser, count: int, next_in_line: bool) -> Deciding:
        candidates.expect_features(self.arrays, self.state, count, next_in_line)
        if count == 1 and not isinstance(chooser, ByCaller):
            return self.state.candidates[0]
        look_ahead(self.arrays, self.state, count, chooser.needs)
        views = [view_of(self.arrays, self.state, slot) for slot in range(count)]
        if not isinstance(chooser, ByCaller):
            return self.state.candidates[chooser(views)]
        chooser.views = views
        yield self.env.at(self.env.now, Phase.ANSWER)
        return self.state.candidates[chooser.slot]

    def assign(self, chooser: Chooser, count: int) -> Deciding:
        pair = yield from self.choose(chooser, count, next_in_line=False)
        updates.assign(self.arrays, self.state, pair)
        self.log.note(self.env.now, "assign", pair.job, pair.operation, pair.machine)
        return pair

    def hand_pallet(self, pair: Any) -> None:
        updates.hand_pallet(self.arrays, self.state, pair)
        self.job_signals.pop(pair.job).succeed()

    def serve_stations(self) -> Process:
        if has_pallets(self.arrays):
            yield self.env.at(self.env.now, Phase.SETTLE)  # Jobs that were given a pallet join the line.
            self.stations.serve()
            self.overall.station_free = self.stations.first_free
