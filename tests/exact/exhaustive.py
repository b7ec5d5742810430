"""The optimum of a tiny shop by trying everything. It shares no code with the models or the simulator."""

import math
from fractions import Fraction
from itertools import combinations, groupby, pairwise, permutations, product

import numpy as np

from gprules.shop.features import RatioSetups


def optimum(shop, objective):
    """Every choice of machines and pallets, every order on each machine, every way to settle a clash."""
    operations = range(shop.num_operations)
    pallet_choices = [(shop.pallets.of(o) if shop.pallets else []) or [None] for o in operations]
    best = math.inf
    for options in product(*map(shop.options_of, operations)):
        queues = [
            [o for o in operations if shop.option_machine[options[o]] == m] for m in range(shop.num_machines)
        ]
        for pallets, orders in product(product(*pallet_choices), product(*map(permutations, queues))):
            best = _Choices(shop, objective, options, pallets, orders).best([], best)
    return best


class _Choices:
    """A task is a tuple of its name and operation."""

    def __init__(self, shop, objective, options, pallets, orders):
        self.shop, self.objective = shop, objective
        self.time = shop.option_time[list(options)].tolist()
        self.work, self.down, self.release, self.arcs, self.last = {}, {}, {}, [], []
        holds = {pallet: [] for pallet in pallets}
        for job in range(shop.num_jobs):
            chain = []
            for pallet, run in groupby(shop.operations_of(job), key=pallets.__getitem__):
                tasks = [("process", operation) for operation in run]
                if pallet is not None:
                    tasks = [("load", tasks[0][1]), *tasks, ("unload", tasks[-1][1])]
                    holds[pallet].append((tasks[0], tasks[-1]))
                for task in tasks:
                    self.work[task] = (
                        self.time[task[1]] if task[0] == "process" else shop.pallets.time[pallet]
                    )
                chain += tasks
            self.arcs += pairwise(chain)
            self.release[chain[0]] = shop.release[job]
            self.last.append(chain[-1])
        for machine, order in enumerate(orders):
            chain = [("process", operation) for operation in order[:1]]
            for earlier, later in pairwise(order):
                if setup := self.setup(machine, earlier, later):
                    self.work["setup", later] = setup
                    chain.append(("setup", later))
                chain.append(("process", later))
            self.arcs += pairwise(chain)
            stops = [
                (stop.start, stop.end) for stop in shop.downtime if stop.machine == shop.machines[machine]
            ]
            self.down |= dict.fromkeys(chain, sorted(stops))
        self.resources = [(1, own) for own in holds.values()]
        for count, names in ((shop.crews, ["setup"]), (shop.stations, ["load", "unload"])):
            if count is not None:
                self.resources.append((count, [(task, task) for task in self.work if task[0] in names]))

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
        left = self.work[task]
        for begins, ends in self.down.get(task, ()):
            start = ends if begins <= start < ends else start
        now = start
        for begins, ends in self.down.get(task, ()):
            if ends > now and round(now + left, 9) > begins:
                left, now = left - max(0, begins - now), ends
        return start, round(now + left, 9)

    def earliest(self, arcs):
        """Each task's start and end, or None if they never settle because some wait in a circle."""
        times = {task: self.run(task, self.release.get(task, 0)) for task in self.work}
        for _ in range(len(times) + len(self.shop.downtime) * len(times) + 2):
            settled = True
            for earlier, later in arcs:
                if times[later][0] < times[earlier][1]:
                    times[later], settled = self.run(later, times[earlier][1]), False
            if settled:
                return times
        return None

    def best(self, extra, to_beat):
        times = self.earliest(self.arcs + extra)
        if times is None:
            return to_beat
        value = self.objective.value(self.shop, np.array([times[task][1] for task in self.last], dtype=float))
        if value >= to_beat:
            return to_beat
        for count, uses in self.resources:
            for clash in combinations(uses, count + 1):
                pairs = list(permutations(clash, 2))
                if all(times[one[0]][0] < times[other[1]][1] for one, other in pairs):
                    for one, other in pairs:
                        to_beat = self.best([*extra, (one[1], other[0])], to_beat)
                    return to_beat
        return value
