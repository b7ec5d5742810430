"""Machines and setups in the mixed-integer model.

The sequence-based model of Shen et al. has one binary for each pair of operations, and puts their setup
between them however far apart they are. That is right only under the triangle inequality, so a machine
that breaks it also gets binaries for which operation directly follows which.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations

import numpy as np

from gprules.exact.mip.model import Linear, Program, chosen
from gprules.shop.arrays import NONE, Ints
from gprules.shop.schedule import PROCESS, SETUP, Task


class Sequences:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.candidates: dict[int, list[int]] = defaultdict(list)
        for operation in program.table.order.tolist():
            for machine in program.on[operation]:
                self.candidates[machine].append(operation)
        self._before: dict[tuple[int, int], Linear] = {}
        self._position: dict[tuple[int, int], Linear] = {}
        for machine, operations in self.candidates.items():
            self._add_machine(machine, operations)

    def work(self, machine: int, counted: np.ndarray) -> Linear:
        """The machine's processing time for the operations where `counted` holds."""
        program = self.program
        operations = (operation for operation in self.candidates[machine] if counted[operation])
        return sum(
            program.time[operation][machine] * program.on[operation][machine] for operation in operations
        )

    def rows(self, pallet: list[int]) -> Iterator[Task]:
        """The processing and setups of the solver's solution, in order on each machine."""
        program = self.program
        for machine, candidates in self.candidates.items():
            placed = []
            for operation in (o for o in candidates if chosen(program.on[o]) == machine):
                start = round(program.start[operation].solution_value())
                position = self._position.get((machine, operation))
                rank = operation if position is None else position.solution_value()
                placed.append((start, start + program.time[operation][machine], rank, operation))
            placed.sort()
            setups = self._setups(machine, [operation for *_, operation in placed])
            for index, (start, end, _, operation) in enumerate(placed):
                if index and setups[index - 1, index]:
                    yield Task(operation, SETUP, placed[index - 1][1], start, machine)
                yield Task(operation, PROCESS, start, end, machine, NONE, pallet[operation])

    def _setups(self, machine: int, operations: list[int]) -> np.ndarray:
        problem = self.program.problem
        return problem.setups(machine, [problem.options(operation)[machine] for operation in operations])

    def _add_machine(self, machine: int, operations: list[int]) -> None:
        program, job = self.program, self.program.problem.shop.operation_job
        time = np.array([program.time[operation][machine] for operation in operations])
        # Any setup beyond the horizon rules its pair out, and a smaller number is kinder to the solver.
        setups = np.minimum(
            program.problem.ticks.down(self._setups(machine, operations)), program.horizon + 1
        )
        np.fill_diagonal(setups, 0)
        least = _least_gaps(setups, time)
        if setups.any() and (np.any(least < setups) or not time.all()):
            self._add_neighbors(machine, operations, setups.tolist())
        gap = least.tolist()
        for (i, a), (j, b) in combinations(enumerate(operations), 2):
            both = program.on[a][machine], program.on[b][machine]
            if job[a] == job[b] and time[i] + time[j]:
                first, second = (i, j) if a < b else (j, i)
                program.precedes(
                    program.end[min(a, b)], program.start[max(a, b)], *both, gap=gap[first][second]
                )
                continue
            if (a, b) not in self._before:
                self._before[a, b] = program.binary(True)
            program.precedes(program.end[a], program.start[b], *both, self._before[a, b], gap=gap[i][j])
            program.precedes(program.end[b], program.start[a], *both, 1 - self._before[a, b], gap=gap[j][i])

    def _add_neighbors(self, machine: int, operations: list[int], setups: list[list[int]]) -> None:
        """One path through the machine's operations. Positions rule out circles of tasks of no length."""
        program, count = self.program, len(operations)
        current = [i for i, operation in enumerate(operations) if program.table.machine[operation] == machine]
        hinted = set(pairwise(current))
        position = [program.solver.NumVar(0, count, "") for _ in operations]
        follows = {pair: program.binary(pair in hinted) for pair in permutations(range(count), 2)}
        for (i, j), arc in follows.items():
            program.precedes(program.end[operations[i]], program.start[operations[j]], arc, gap=setups[i][j])
            program.add(position[i] + 1 <= position[j] + (count + 1) * (1 - arc))
        on = [program.on[operation][machine] for operation in operations]
        for i, operation in enumerate(operations):
            self._position[machine, operation] = position[i]
            program.add(on[i] >= sum(follows[i, j] for j in range(count) if j != i))
            program.add(on[i] >= sum(follows[j, i] for j in range(count) if j != i))
        program.add(sum(follows.values()) >= sum(on) - 1)


def _least_gaps(setups: Ints, time: Ints) -> Ints:
    """The least time between two operations, whichever others run in between (Floyd and Warshall)."""
    least = setups
    for between, ticks in enumerate(time):
        least = np.minimum(least, least[:, between, None] + ticks + least[between])
    return least
