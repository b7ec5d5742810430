"""Pallets and stations in the mixed-integer model of Zhou et al. Numbers in brackets are its equations."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from gprules.exact.mip.model import Linear, Program, chosen
from gprules.shop.arrays import NONE
from gprules.shop.features import Pallets
from gprules.shop.schedule import LOAD, UNLOAD, Task


class _Handling(NamedTuple):
    """A load or unload, at one station or, if the job stays on its pallet, at none."""

    start: Linear
    end: Linear
    station: dict[int, Linear]


class Handlings:
    def __init__(self, program: Program, pallets: Pallets) -> None:
        self.program = program
        self.shop = shop = program.problem.shop
        self.time = [min(int(t), program.horizon + 1) for t in program.problem.ticks.down(pallets.time)]
        operations = range(shop.num_operations)
        self.pallet = [program.choice(pallets.of(o), int(program.table.pallet[o])) for o in operations]  # (3)
        self.stays = [self._stays(operation) for operation in operations]
        plan = program.table.plan
        self._station = {(task.kind, task.operation): task.resource for task in plan.tasks()}
        self.tasks = {
            (kind, o): self._handling(kind, o)
            for o in operations
            if self.pallet[o]
            for kind in (LOAD, UNLOAD)
        }
        self._hold_pallets()
        self._share_stations()

    def span(self, operation: int) -> tuple[Linear, Linear]:
        """The start of the operation's loading and the end of its unloading."""
        if not self.pallet[operation]:
            return self.program.start[operation], self.program.end[operation]
        return self.tasks[LOAD, operation].start, self.tasks[UNLOAD, operation].end

    def chosen_pallets(self) -> list[int]:
        return [NONE if (pallet := chosen(choice)) is None else pallet for choice in self.pallet]

    def rows(self, pallet: list[int]) -> Iterator[Task]:
        for (kind, operation), task in self.tasks.items():
            if chosen(task.station) is not None:
                start = round(task.start.solution_value())
                yield Task(
                    operation, kind, start, start + self.time[pallet[operation]], pallet=pallet[operation]
                )

    def _stays(self, operation: int) -> dict[int, Linear]:
        """Whether the job is on each pallet for this operation and its next: the products in (8) and (9)."""
        program, current = self.program, self.program.table.pallet
        if operation + 1 not in self.shop.operations_of(self.shop.operation_job[operation]):
            return {}
        here, there = self.pallet[operation], self.pallet[operation + 1]
        stays = {}
        for pallet in (pallet for pallet in here if pallet in there):
            stays[pallet] = both = program.binary(current[operation] == current[operation + 1] == pallet)
            program.add(both <= here[pallet])
            program.add(both <= there[pallet])
            program.add(both >= here[pallet] + there[pallet] - 1)
        return stays

    def _handling(self, kind: int, operation: int) -> _Handling:
        program = self.program
        # Before operation 0 comes the last one of all, which no job stays on.
        stays = self.stays[operation if kind == UNLOAD else operation - 1]
        happens = {pallet: on - stays.get(pallet, 0) for pallet, on in self.pallet[operation].items()}
        stations = list(range(min(self.shop.stations, self.shop.num_jobs)))
        hinted = self._station.get((kind, operation), NONE)
        station = program.choice(stations, hinted, total=sum(happens.values()))  # (6) to (9)
        start, end = program.moment(), program.moment()
        program.add(
            end == start + sum(self.time[pallet] * on for pallet, on in happens.items())
        )  # (19), (20)
        program.add(end <= program.start[operation] if kind == LOAD else program.end[operation] <= start)
        return _Handling(start, end, station)

    def _hold_pallets(self) -> None:
        """(4) and (5): the pallet is not free before the unload that ends the job's stay on it."""
        program, job = self.program, self.shop.operation_job
        carried = [operation for operation in program.table.order.tolist() if self.pallet[operation]]
        released = {operation: program.moment() for operation in carried}
        for operation in carried:
            program.add(released[operation] >= self.tasks[UNLOAD, operation].end)
            if stays := self.stays[operation]:
                program.precedes(released[operation + 1], released[operation], sum(stays.values()))
        for a, b in combinations(carried, 2):
            shared = [pallet for pallet in self.pallet[a] if pallet in self.pallet[b]]
            if shared and job[a] != job[b]:
                a_first = program.binary(True)
                for pallet in shared:
                    both = self.pallet[a][pallet], self.pallet[b][pallet]
                    program.precedes(released[a], self.tasks[LOAD, b].start, *both, a_first)
                    program.precedes(released[b], self.tasks[LOAD, a].start, *both, 1 - a_first)

    def _share_stations(self) -> None:
        """(10) to (13), with one binary for the order of each pair of tasks."""
        program, table, job = self.program, self.program.table, self.shop.operation_job
        for a, b in combinations(self.tasks, 2):
            if job[a[1]] == job[b[1]]:
                continue
            one, other = self.tasks[a], self.tasks[b]
            one_first = program.binary(table.end[a] <= table.start[b])
            for station, here in one.station.items():
                program.precedes(one.end, other.start, here, other.station[station], one_first)
                program.precedes(other.end, one.start, here, other.station[station], 1 - one_first)
