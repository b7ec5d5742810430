"""The optimum of a tiny shop by trying everything. It shares no code with the models or the simulator."""

import math
from bisect import bisect_right
from fractions import Fraction
from functools import cache
from itertools import combinations, groupby, pairwise, permutations, product

import numpy as np

from gprules.shop.features import RatioSetups

FAR = 30_000


def optimum(shop, objective):
    """Every choice of machines, pallets, batches and operators, every order, every way to settle a clash."""
    operations = range(shop.num_operations)
    pallet_choices = [(shop.pallets.of(o) if shop.pallets else []) or [None] for o in operations]
    people = [
        np.flatnonzero(shop.staff.qualified[:, skill]).tolist() if skill >= 0 else [None]
        for skill in shop.operation_skill
    ]
    best, stops = math.inf, cache(lambda machine, calendar: _stops(shop, machine, calendar))
    for options in product(*map(shop.options_of, operations)):
        time = shop.option_time[list(options)].tolist()
        orders = [
            list(
                _orders(
                    shop, machine, [o for o in operations if shop.option_machine[options[o]] == machine], time
                )
            )
            for machine in range(shop.num_machines)
        ]
        for pallets, order, staffed in product(product(*pallet_choices), product(*orders), product(*people)):
            if all(staffed[o] == staffed[batch[0]] for own in order for batch in own for o in batch):
                best = _Choices(shop, objective, stops, time, pallets, order, staffed).best([], best)
    return best


def _orders(shop, machine, queue, time):
    """Each sequence of batches, most of them of one operation. Running work comes first."""
    if not queue:
        yield ()
    running = [o for o in queue if o in shop.running]
    for size in range(1, shop.batch_size[machine] + 1):
        for batch in combinations(running or queue, size):
            kinds, lasts = {shop.operation_batch[o] for o in batch}, any(time[o] for o in batch)
            together = size == 1 or (lasts and len(kinds) == 1 and min(kinds) >= 0)
            if together and not (lasts and size < len(running)):
                for rest in _orders(shop, machine, [o for o in queue if o not in batch], time):
                    yield (batch, *rest)


def _stops(shop, machine, calendar):
    calendars = [calendar] if machine is None else [calendar, shop.machine_calendar[machine]]
    stops = [[s.start, s.end] for s in shop.downtime if shop.machines.index(s.machine) == machine]
    stops += [
        stop for own in calendars if own >= 0 for stop in shop.working_hours[own].time_off(FAR).tolist()
    ]
    merged = []
    for begins, ends in sorted(stops):
        if merged and begins <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], ends)
        elif begins < ends:
            merged.append([begins, ends])
    return merged


class _Choices:
    """A task is a tuple of its name and operation. A batch is the processing of its first operation."""

    def __init__(self, shop, objective, stops, time, pallets, orders, staffed):
        self.shop, self.objective, self.time, self.stops = shop, objective, time, stops
        self.work, self.down, self.release, self.arcs, self.resources = {}, {}, {}, [], []
        self.process = {o: ("process", batch[0]) for order in orders for batch in order for o in batch}
        for machine, order in enumerate(orders):
            self.add_machine(machine, order, staffed)
        first, self.last = dict(self.process), dict(self.process)
        self.add_pallets(pallets, first)
        for earlier, later in zip(shop.precedence.earlier, shop.precedence.later, strict=True):
            self.arcs.append((self.last[earlier], first[later], shop.lag[earlier]))
        for operation, task in first.items():
            self.release[task] = max(self.release.get(task, 0), shop.release[shop.operation_job[operation]])
        for person in set(staffed) - {None}:
            tasks = sorted({task for o, task in self.process.items() if staffed[o] == person})
            self.resources.append((1, [(task, task) for task in tasks]))
        for count, names in ((shop.crews, ["setup"]), (shop.stations, ["load", "unload"])):
            if count is not None:
                self.resources.append((count, [(task, task) for task in self.work if task[0] in names]))

    def add(self, task, work, machine, calendar):
        self.work[task], self.down[task] = work, self.stops(machine, calendar)
        return task

    def add_machine(self, machine, order, staffed):
        shop, chain = self.shop, []
        for earlier, batch in zip((None, *order), order, strict=False):
            if earlier and (setup := self.setup(machine, earlier[0], batch[0])):
                chain.append(self.add(("setup", batch[0]), setup, machine, shop.pool_calendars[0]))
            calendar = -1 if staffed[batch[0]] is None else shop.staff.calendar[staffed[batch[0]]]
            chain.append(self.add(("process", batch[0]), max(self.time[o] for o in batch), machine, calendar))
        self.arcs += [(*pair, 0) for pair in pairwise(chain)]

    def add_pallets(self, pallets, first):
        shop, holds = self.shop, {pallet: [] for pallet in pallets}
        for (_, pallet), stay in groupby(
            range(len(pallets)), lambda o: (shop.precedence.branch[o], pallets[o])
        ):
            if pallet is None:
                continue
            run, handling = list(stay), (shop.pallets.time[pallet], None, shop.pool_calendars[1])
            if run[0] not in shop.running:
                first[run[0]] = self.add(("load", run[0]), *handling)
                self.arcs.append((first[run[0]], self.process[run[0]], 0))
            self.last[run[-1]] = self.add(("unload", run[-1]), *handling)
            self.arcs.append((self.process[run[-1]], self.last[run[-1]], 0))
            holds[pallet].append((first[run[0]], self.last[run[-1]]))
        for own in holds.values():
            self.arcs += [(one[1], other[0], 0) for one, other in permutations(own, 2) if one[0][0] != "load"]
            self.resources.append((1, own))

    def setup(self, machine, earlier, later):
        setups = self.shop.setups
        if isinstance(setups, RatioSetups):
            both = Fraction(str(self.time[earlier])) + Fraction(str(self.time[later]))
            same_job = self.shop.operation_job[earlier] == self.shop.operation_job[later]
            return 0 if same_job else math.ceil(Fraction(str(setups.ratio)) * both)
        if setups is None or min(setups.family[earlier], setups.family[later]) < 0:
            return 0
        return setups.times[machine % len(setups.times), setups.family[earlier], setups.family[later]]

    def run(self, task, start):
        stops, left = self.down[task], self.work[task]
        index = bisect_right(stops, start, key=lambda stop: stop[1])
        if index < len(stops) and stops[index][0] <= start:
            start, index = stops[index][1], index + 1
        now = start
        while index < len(stops) and round(now + left, 9) > stops[index][0]:
            left, now, index = left - (stops[index][0] - now), stops[index][1], index + 1
        return start, round(now + left, 9)

    def earliest(self, arcs):
        """Each task's start and end, or None if they never settle because some wait in a circle."""
        times = {task: self.run(task, self.release.get(task, 0)) for task in self.work}
        for _ in range((2 + len(self.shop.downtime) + len(self.shop.calendars)) * len(times)):
            settled = True
            for earlier, later, lag in arcs:
                if times[later][0] < (ready := round(times[earlier][1] + lag, 9)):
                    times[later], settled = self.run(later, ready), False
            if settled:
                return times
        return None

    def best(self, extra, to_beat):
        shop, times = self.shop, self.earliest(self.arcs + extra)
        if times is None:
            return to_beat
        ends = [max(times[self.last[o]][1] for o in shop.operations_of(job)) for job in range(shop.num_jobs)]
        value = self.objective.value(shop, np.array(ends, dtype=float))
        if value >= to_beat:
            return to_beat
        for count, uses in self.resources:
            for clash in combinations(uses, count + 1):
                pairs = list(permutations(clash, 2))
                if all(times[one[0]][0] < times[other[1]][1] for one, other in pairs):
                    for one, other in pairs:
                        to_beat = self.best([*extra, (one[1], other[0], 0)], to_beat)
                    return to_beat
        return value
