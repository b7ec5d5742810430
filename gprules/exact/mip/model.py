"""What the mixed-integer models share: the solver, and each operation's machine and times, in ticks."""

from typing import Any

from ortools.linear_solver import pywraplp

from gprules.exact.problem import SolverInput
from gprules.exact.timetable import Timetable

# A solver's variable or linear expression, or a plain number.
Linear = Any


class Program:
    """Only binaries get a value from the warm start: SCIP works out the times that go with them."""

    def __init__(self, problem: SolverInput) -> None:
        self.problem = problem
        self.table = Timetable(problem, problem.start)
        self.horizon = max(problem.horizon, int(self.table.end.max()))
        self.solver = pywraplp.Solver.CreateSolver("SCIP")
        self.hints: list[tuple[Linear, float]] = []
        self.on: list[dict[int, Linear]] = []
        self.time: list[dict[int, int]] = []
        self.start: list[Linear] = []
        self.end: list[Linear] = []
        for operation in range(problem.shop.num_operations):
            time = {m: problem.option_ticks[option] for m, option in problem.options(operation).items()}
            time = {machine: ticks for machine, ticks in time.items() if ticks <= self.horizon}
            on = self.choice(list(time), int(self.table.machine[operation]))
            start, end = self.moment(), self.moment()
            self.add(end == start + sum(time[machine] * on[machine] for machine in time))
            for column, value in ((self.on, on), (self.time, time), (self.start, start), (self.end, end)):
                column.append(value)

    def add(self, constraint: Linear) -> None:
        self.problem.require_time()
        self.solver.Add(constraint)

    def moment(self) -> Linear:
        return self.solver.NumVar(0, self.horizon, "")

    def binary(self, hint: bool) -> Linear:
        variable = self.solver.BoolVar("")
        self.hints.append((variable, float(hint)))
        return variable

    def choice(self, alternatives: list[int], hint: int, total: Linear = 1) -> dict[int, Linear]:
        """A binary for each alternative. They add up to `total`."""
        chosen = {alternative: self.binary(alternative == hint) for alternative in alternatives}
        if chosen:
            self.add(sum(chosen.values()) == total)
        return chosen

    def precedes(self, end: Linear, start: Linear, *conditions: Linear, gap: int = 0) -> None:
        """If all the conditions are 1, `start` is at least `gap` after `end`."""
        self.add(end + gap <= start + (self.horizon + gap) * (len(conditions) - sum(conditions)))


def chosen(choice: dict[int, Linear]) -> int | None:
    return next((alternative for alternative, on in choice.items() if on.solution_value() > 0.5), None)
