"""The shop's semantics as SimPy processes: jobs, machines, downtime and one dispatcher.

They write in the same ledger as the kernel and offer the same candidates, but keep time by themselves.
Jobs and machines only act; all choices of order are made in the dispatcher's rounds.
"""

import math
from collections.abc import Generator, Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
import simpy

from gprules.shop.disturbances import Realization
from gprules.shop.features import merged_windows
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, UNLOAD, Task
from gprules.simulator import candidates, ledger
from gprules.simulator.features import ROUNDING, has_crews, has_pallets, needs_loading, needs_unloading
from gprules.simulator.floor import QUEUE_SCHEME, new_floor
from gprules.simulator.layout import lay_out
from gprules.simulator.simpy_clock import Clock, Phase, Pool
from gprules.simulator.simpy_log import Log
from gprules.simulator.simpy_policy import ByCaller, Chooser, Policy
from gprules.simulator.stability import job_limit, unstable
from gprules.simulator.surveys import survey, view_of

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
        layout = lay_out(shop, realized)
        self.shop, self.policy, self.log = shop, policy, Log(shop)
        self.layout, self.floor = _as_objects(layout), _as_objects(new_floor(layout))
        self.state = self.floor.state[0]
        needs = policy.priority.needs | policy.routing.needs
        ledger.open_floor(self.layout, self.floor, policy.scheme, needs, policy.relative_times)

        self.env = env = Clock(0.0)
        self.crews = Pool(env, self.layout.settings[0].crews)
        self.stations = Pool(env, self.layout.settings[0].stations)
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
        """Bring the ledger's clock up to date, and call for a round."""
        self.state.now = self.env.now
        if not self.news.triggered:
            self.news.succeed()

    def expect(self, signals: dict[int, simpy.Event], key: int) -> simpy.Event:
        signals[key] = self.env.event()
        return signals[key]

    # Jobs

    def job(self, job: int) -> Process:
        layout, floor, order = self.layout, self.floor, self.layout.jobs[job]
        yield self.env.at(order.release, Phase.ARRIVAL)
        self.happened()
        ledger.admit(layout, floor, job)
        self.log.note(self.env.now, "release", job=job)
        for operation in range(order.first, order.end):
            ledger.make_available(floor, job)
            if floor.jobs[job].next == operation:
                self.undecided.add(job)
            if needs_loading(layout, floor, operation):
                yield self.expect(self.job_signals, job)  # It is given a pallet.
                yield from self.visit_station(LOAD, operation)
                ledger.make_available(floor, job)
            yield self.expect(self.job_signals, job)  # It is processed.
            if needs_unloading(layout, floor, operation):
                yield from self.visit_station(UNLOAD, operation)
                floor.pallets[self.pallet_of(operation)].taken = False
        ledger.leave(layout, floor, job)
        self.log.note(self.env.now, "complete", job=job)

    def pallet_of(self, operation: int) -> int:
        choice = self.floor.bookings[operation].choice
        return NONE if choice == NONE else self.layout.choices[choice].pallet

    def visit_station(self, kind: int, operation: int) -> Process:
        time = self.layout.choices[self.floor.bookings[operation].choice].time
        station = yield self.stations.request(self.round, operation, time)
        now = self.env.now
        row = self.log.begin(Task(operation, kind, now, now, NONE, station, self.pallet_of(operation)))
        yield self.env.at(now + time, Phase.TASK_END)
        self.happened()
        self.log.end(row, self.env.now)
        self.stations.release(station)

    # Machines

    def machine(self, index: int) -> Process:
        layout, floor = self.layout, self.floor
        while True:
            yield self.expect(self.turns, index)
            if (operation := (yield from self.next_in_queue(index))) == NONE:
                continue
            if (setup := ledger.take(layout, floor, operation)) > 0:
                yield from self.set_up(index, operation, setup)
                yield self.expect(self.turns, index)
            while not ledger.is_present(layout, floor, operation):
                yield self.expect(self.turns, index)
            step = layout.operations[operation]
            time = ledger.begin_processing(layout, floor, operation) * step.factor
            yield from self.work(index, PROCESS, operation, time, pallet=self.pallet_of(operation))
            ledger.end_processing(layout, floor, operation)
            self.job_signals.pop(step.job).succeed()

    def next_in_queue(self, index: int) -> Deciding:
        if self.policy.scheme != QUEUE_SCHEME:
            return self.floor.machines[index].head
        if (count := candidates.offer_queue(self.layout, self.floor, index)) == 0:
            return NONE
        return (yield from self.choose(self.policy.priority, count, next_in_line=True)).operation

    def set_up(self, index: int, operation: int, time: float) -> Process:
        if not has_crews(self.layout):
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
        machine, planned = self.floor.machines[index], phase == Phase.PLANNED_STOP
        for start, end in windows:
            yield self.env.at(start, phase)
            self.happened()
            self.log.note(start, "stop" if planned else "breakdown", machine=index)
            ledger.stop_machine(self.floor, index, end - start, planned)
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
        env, state, machines = self.env, self.state, self.floor.machines
        while True:
            overfull = state.in_shop > job_limit(self.shop)
            yield self.news if state.alarm == math.inf else self.news | env.at(state.alarm, Phase.ARRIVAL)
            yield env.at(env.now, Phase.ROUND)
            if overfull:
                raise unstable(self.shop, self.policy.name, env.now)
            self.news = env.event()
            state.now = self.decided_at = env.now
            yield from self.serve_stations()
            yield from self.route() if self.policy.scheme == QUEUE_SCHEME else self.plan()
            for index in sorted(self.turns):
                if not machines[index].stops and (machines[index].queued or machines[index].in_hand != NONE):
                    self.turns.pop(index).succeed()
            yield env.at(env.now, Phase.SETTLE)
            self.crews.serve(lambda operation: not machines[self.floor.bookings[operation].machine].stops)
            self.round += 1

    def route(self) -> Process:
        """Each ready operation joins a queue. Then, while a station is free, the best gets a pallet."""
        layout, floor = self.layout, self.floor
        for job in sorted(self.undecided):
            count = candidates.offer_machines(layout, floor, job, 0)
            pair = yield from self.assign(self.policy.routing, count)
            if needs_loading(layout, floor, pair.operation):
                floor.jobs[job].available = False
                self.unloaded.add(job)
        self.undecided.clear()
        while self.state.station_free <= self.state.now:
            count = 0
            for job in sorted(self.unloaded):
                count = candidates.offer_loading(layout, floor, job, count)
            if count == 0:
                return
            pair = yield from self.choose(self.policy.priority, count, next_in_line=True)
            self.unloaded.remove(pair.job)
            self.hand_pallet(pair)
            yield from self.serve_stations()

    def plan(self) -> Process:
        """Commit the best of all pairs, for as long as something unassigned could begin now."""
        layout, floor, state = self.layout, self.floor, self.state
        while True:
            jobs = sorted(self.undecided)
            state.alarm = min(
                (candidates.first_move_at(layout, floor, job) for job in jobs), default=math.inf
            )
            if state.alarm > state.now:
                return
            count = 0
            for job in jobs:
                if candidates.can_be_planned(layout, floor, job):
                    count = candidates.offer_machines(layout, floor, job, count)
            pair = yield from self.assign(self.policy.priority, count)
            if needs_loading(layout, floor, pair.operation):
                self.hand_pallet(pair)
            ledger.promise(layout, floor, pair)
            if layout.operations[pair.operation].steps_left == 1:
                self.undecided.remove(pair.job)
            yield from self.serve_stations()

    def choose(self, chooser: Chooser, count: int, next_in_line: bool) -> Deciding:
        candidates.expect_features(self.layout, self.floor, count, next_in_line)
        if count == 1 and not isinstance(chooser, ByCaller):
            return self.floor.candidates[0]
        survey(self.layout, self.floor, count, chooser.needs)
        views = [view_of(self.layout, self.floor, slot) for slot in range(count)]
        if not isinstance(chooser, ByCaller):
            return self.floor.candidates[chooser(views)]
        chooser.views = views
        yield self.env.at(self.env.now, Phase.ANSWER)
        return self.floor.candidates[chooser.slot]

    def assign(self, chooser: Chooser, count: int) -> Deciding:
        pair = yield from self.choose(chooser, count, next_in_line=False)
        ledger.assign(self.layout, self.floor, pair)
        self.log.note(self.env.now, "assign", pair.job, pair.operation, pair.machine)
        return pair

    def hand_pallet(self, pair: Any) -> None:
        ledger.hand_pallet(self.layout, self.floor, pair)
        self.job_signals.pop(pair.job).succeed()

    def serve_stations(self) -> Process:
        if has_pallets(self.layout):
            yield self.env.at(self.env.now, Phase.SETTLE)  # Jobs that were given a pallet join the line.
            self.stations.serve()
            self.state.station_free = self.stations.first_free
