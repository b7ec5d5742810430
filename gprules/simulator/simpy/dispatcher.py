"""The SimPy process that decides: one round after whatever happens, in the same order as the kernel."""

import math
from collections.abc import Generator
from typing import Any

import simpy

from gprules._jit.flatten import flattened
from gprules._runtime.garbage import collect_young
from gprules.rules.terminals import AT_HAND, TIMES
from gprules.shop.arrays import NONE
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD
from gprules.simulator import candidates, jobs, machines, shifts
from gprules.simulator.expectations import expect_features, find_gap
from gprules.simulator.holding import is_worth_holding, may_hold, stop_holding
from gprules.simulator.kernel.variants import settled_flags
from gprules.simulator.lookahead import look_ahead
from gprules.simulator.operators import next_to_staff
from gprules.simulator.pallets import hand_pallet, needs_loading
from gprules.simulator.simpy.environment import Phase
from gprules.simulator.simpy.floor import Floor, Process
from gprules.simulator.simpy.policy import ByCaller, ByFormula, ByFunction, Chooser, Decision, Policy
from gprules.simulator.stability import job_limit, unstable
from gprules.simulator.state import QUEUE_SCHEME, inserts, uses_queues
from gprules.timing.arcs import branch_of, ends_branch
from gprules.timing.arrays import compile_shop
from gprules.timing.features import has_batches, has_crews, has_operators, has_pallets

# A step of the process that ends in a decision. It waits only where the caller decides.
Deciding = Generator[simpy.Event, Any, Any]
# A run pauses the collection of garbage, but a user's policy or process may make some.
ROUNDS_BETWEEN_COLLECTIONS = 500


def new_dispatcher(shop: Shop, policy: Policy, realized: Realization | None) -> "Dispatcher":
    arrays = compile_shop(shop, realized)
    settled = settled_flags(arrays, policy.scheme == QUEUE_SCHEME)
    floor = flattened(Floor, settled)(shop, arrays, policy, realized)
    return flattened(Dispatcher, settled)(floor, policy)


class Dispatcher:
    def __init__(self, floor: Floor, policy: Policy) -> None:
        self.floor = floor
        self.arrays, self.state, self.overall = self.floor.arrays, self.floor.state, self.floor.overall
        self.policy, self.decided_at = policy, -math.inf
        self.asks_always = isinstance(policy.priority, ByCaller)
        self.unloaded: set[int] = set()  # Routed branches that wait for a pallet.
        self.floor.env.process(self.rounds())

    def rounds(self) -> Process:
        floor, shop, state, overall = self.floor, self.arrays, self.state, self.overall
        most_jobs, alarm = job_limit(floor.shop), math.inf
        move_machines = self.move_staffed_machines if has_operators(shop) else self.move_machines
        while True:
            overfull = overall.in_shop > most_jobs
            yield floor.news
            if overfull:
                raise unstable(floor.shop, self.policy.name, overall.now)
            floor.news, floor.called, self.decided_at = simpy.Event(floor.env), False, overall.now
            if floor.round == 0:
                self.resume_running()
            if has_pallets(shop):
                self.serve_stations()
            if not uses_queues(state):
                yield from self.plan()
                if alarm != overall.alarm < math.inf:
                    alarm = overall.alarm
                    floor.env.at(alarm, Phase.ARRIVAL).callbacks.append(self.ring)
            elif floor.undecided or self.unloaded:
                yield from self.route()
            yield from move_machines()
            if has_crews(shop) and shifts.is_open(shop, state, floor.settings.crew_calendar):
                floor.crews.serve(
                    lambda operation: not state.machines[state.bookings[operation].machine].stops
                )
            floor.round += 1
            if floor.round % ROUNDS_BETWEEN_COLLECTIONS == 0:
                collect_young()

    def ring(self, _: simpy.Event) -> None:
        if self.overall.alarm == self.floor.env.now:
            self.floor.happened()

    def resume_running(self) -> None:
        for operation in self.arrays.running:
            branch, pair = branch_of(self.arrays, operation), self.state.candidates[0]
            candidates.offer_running(self.arrays, self.state, branch)
            self.assign(pair)
            if uses_queues(self.state):
                self.floor.undecided.remove(branch)
            else:
                self.promise(pair)
            machines.hold_running(self.arrays, self.state, pair)

    def route(self) -> Process:
        """Each ready operation joins a queue. Then, while a station is free, the best gets a pallet."""
        shop, state, overall = self.arrays, self.state, self.overall
        priority, routing = self.policy.priority, self.policy.routing
        for branch in sorted(self.floor.undecided):
            count = candidates.offer_machines(shop, state, branch, 0)
            pair = self.choose(routing, count, False) or (yield from self.ask(routing, count))
            self.assign(pair)
            if has_pallets(shop) and needs_loading(shop, state, pair.operation):
                state.branches[branch].available = False
                self.unloaded.add(branch)
        self.floor.undecided.clear()
        while self.unloaded and overall.station_free <= overall.now:
            count = 0
            for branch in sorted(self.unloaded):
                count = candidates.offer_loading(shop, state, branch, count)
            if count == 0:
                return
            pair = self.choose(priority, count, True) or (yield from self.ask(priority, count))
            self.unloaded.remove(branch_of(shop, pair.operation))
            self.send_for_loading(pair)
            self.serve_stations()

    def plan(self) -> Process:
        """Commit the best candidate while something unassigned could begin now, or insert them all."""
        shop, state, overall, priority = self.arrays, self.state, self.overall, self.policy.priority
        while True:
            branches = sorted(self.floor.undecided)
            overall.alarm = overall.now if inserts(state) and branches else math.inf
            for branch in branches:
                if overall.alarm <= overall.now:
                    break
                overall.alarm = min(overall.alarm, candidates.first_move_at(shop, state, branch))
            if overall.alarm > overall.now:
                return
            count = 0
            for branch in branches:
                if not has_pallets(shop) or candidates.can_be_planned(shop, state, branch):
                    count = candidates.offer_machines(shop, state, branch, count)
            pair = self.choose(priority, count, False) or (yield from self.ask(priority, count))
            self.assign(pair)
            if needs_loading(shop, state, pair.operation):
                self.send_for_loading(pair)
            self.promise(pair)
            if has_pallets(shop):
                self.serve_stations()

    def move_machines(self) -> Process:
        """Each machine that is up and idle takes work, and starts its setup or its processing."""
        floor, shop, state = self.floor, self.arrays, self.state
        for index, machine in enumerate(state.machines):
            if machine.engaged or machine.stops:
                continue
            if machine.in_hand == NONE:
                if not machine.queued:
                    continue
                if not uses_queues(state):
                    machines.take_planned(shop, state, index)
                elif machine.queued == 1 and not (
                    self.asks_always or has_pallets(shop) or self.policy.patience
                ):
                    machines.take(shop, state, candidates.only_waiting(shop, state, index), index)
                elif count := candidates.offer_queue(shop, state, index, 0):
                    yield from self.take_best(count)
                if machine.in_hand == NONE or floor.set_up(index):
                    continue
            if uses_queues(state) or jobs.is_present(shop, state, machine.in_hand):
                floor.process(index)

    def move_staffed_machines(self) -> Process:
        """Work in hand gets its operators first. Then the rule chooses what the others do."""
        floor, shop, state = self.floor, self.arrays, self.state
        stop_holding(state)
        for index, machine in enumerate(() if uses_queues(state) else state.machines):
            if machine.in_hand == NONE and not machine.stops and machines.take_planned(shop, state, index):
                floor.set_up(index)
        while (index := next_to_staff(shop, state)) != NONE:
            floor.process(index)
        while uses_queues(state) and (count := candidates.offer_free_machines(shop, state)):
            index = yield from self.take_best(count)
            if index != NONE and not floor.set_up(index):
                floor.process(index)

    def take_best(self, count: int) -> Deciding:
        """Returns the machine that took the best candidate, or NONE if it waits for a fuller batch."""
        shop, state, chooser = self.arrays, self.state, self.policy.priority
        winner = self.choose(chooser, count, True) or (yield from self.ask(chooser, count))
        if may_hold(shop, state, winner.machine) and is_worth_holding(shop, state, winner, count):
            state.machines[winner.machine].holding = True
            return NONE
        if has_batches(shop) and not isinstance(chooser, ByFormula):
            # A function gives no values to rank by, so it is asked again for each place in the batch.
            others = [own for own in state.candidates[:count] if machines.can_join(shop, own, winner)]
            room = machines.room_beside(shop, winner.operation, winner.machine, winner.time)
            for own in others:
                own.value = room
            for place in range(room if len(others) > room else 0):
                best = yield from self.ask(chooser, count, others)
                best.value = place
                others.remove(best)
        machines.take_best(shop, state, winner, count)
        return winner.machine

    def choose(self, chooser: Chooser, count: int, next_in_line: bool) -> Any:
        """The winner, or None if it is for the caller to say: see `ask`."""
        shop, state = self.arrays, self.state
        timed = chooser.needs & TIMES != 0 or not uses_queues(state) or self.asks_always
        expect_features(shop, state, count, next_in_line, timed)
        if isinstance(chooser, ByCaller):
            return None
        if count == 1:
            return state.candidates[0]
        pairs = state.candidates[:count]
        if isinstance(chooser, ByFunction):
            return pairs[chooser.choose(Decision(shop, state, count, pairs))]
        if chooser.needs & ~AT_HAND:
            look_ahead(shop, state, count, chooser.needs)
        return pairs[chooser.lowest(shop, state, pairs)]

    def ask(self, chooser: Any, count: int, pairs: list[Any] | None = None) -> Deciding:
        """A function or the caller picks one of `pairs`, which by default are all the candidates."""
        decision = Decision(self.arrays, self.state, count, pairs or self.state.candidates[:count])
        if isinstance(chooser, ByFunction):
            return decision.pairs[chooser.choose(decision)]
        decision.look_ahead(chooser.needs)
        chooser.views = decision.views
        yield self.floor.env.at(self.overall.now, Phase.ANSWER)
        return decision.pairs[chooser.slot]

    def assign(self, pair: Any) -> None:
        if inserts(self.state):
            find_gap(self.arrays, self.state, pair)
        machines.assign(self.arrays, self.state, pair)
        self.floor.log.note(self.overall.now, "assign", pair.job, pair.operation, pair.machine)

    def promise(self, pair: Any) -> None:
        machines.promise(self.arrays, self.state, pair)
        if ends_branch(self.arrays, pair.operation):
            self.floor.undecided.remove(branch_of(self.arrays, pair.operation))
            self.floor.consider(self.floor.following(pair.operation))

    def send_for_loading(self, pair: Any) -> None:
        hand_pallet(self.arrays, self.state, pair)
        self.floor.visit_station(LOAD, pair.operation)

    def serve_stations(self) -> None:
        opens = shifts.stations_open_at(self.arrays, self.state)
        if opens == 0:
            self.floor.stations.serve()
        self.overall.station_free = max(self.floor.stations.first_free, opens)
