"""The best schedule and the best bound of a search so far."""

from collections.abc import Callable

from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.exact.problem import SolverInput
from gprules.shop.bounds import lower_bound
from gprules.shop.checker import check
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.simulator.starts import rule_schedules

OnSolution = Callable[[Schedule, float], None]

DEFAULT_SECONDS = 60.0
POLL_SECONDS = 0.05
SECONDS_TO_PREPARE_AN_OPERATION = 4e-6
# By this much a step that cannot be stopped may overrun the time limit.
MOMENT = 0.4
# Values this close differ only by rounding in their sums.
ROUNDING = 1e-12


def starting_schedule(
    name: str, shop: Shop, objective: Objective, run: Run, start: Schedule | None
) -> Schedule:
    """The caller's schedule if there is one, or else the best rule's."""
    objective.require_regular(name)
    objective.require(shop)
    run.default_time_limit(DEFAULT_SECONDS)
    if start is None:
        return rule_schedules(shop, objective, run)[0]
    if not isinstance(start, Schedule):
        raise InputError(f"The start must be a Schedule, not {start!r}.")
    if violations := check(shop, start):
        raise InputError(f"The start is not a feasible schedule of {shop.name}: {violations[0]}.")
    return start


def has_time_to_begin(shop: Shop, run: Run) -> bool:
    """Only on a large shop does it take a while to prepare a search."""
    return SECONDS_TO_PREPARE_AN_OPERATION * shop.num_operations < run.remaining + MOMENT


def unsearched(start: Schedule, objective: Objective, run: Run, reason: str) -> Result:
    run.report(start.value(objective.name))
    return Result(start, objective.name, history=tuple(run.history), notes=(f"{reason}: this is the start.",))


class Incumbent:
    def __init__(self, problem: SolverInput, on_solution: OnSolution | None = None) -> None:
        if on_solution is not None and not callable(on_solution):
            raise InputError(f"on_solution must be a function, not {on_solution!r}.")
        self.problem = problem
        self.run = problem.run
        self.on_solution = on_solution
        self.schedule = problem.start
        self.value = problem.value(problem.start)
        self.iteration = 0
        self.notes: list[str] = []
        # Operations that ran faster than planned can beat the planned shop's bound.
        self.bound = lower_bound(problem.shop, problem.objective) if problem.state.realized is None else 0.0
        self._announce()

    @property
    def proved(self) -> bool:
        # On an exact grid, values come in steps.
        step = self.problem.bound_from(1) if self.problem.exact else 0.0
        return self.value <= self.bound * (1 + 3 * ROUNDING) + step / 1000

    def offer(self, schedule: Schedule | None) -> bool:
        """Whether the schedule is better. An equal one is taken too, so that the search drifts."""
        if schedule is None or (value := self.problem.value(schedule)) > self.value * (1 + ROUNDING):
            return False
        better = value < self.value * (1 - ROUNDING)
        self.schedule = schedule
        if better:
            self.value = value
            self._announce()
        return better

    def raise_bound(self, cost: float) -> None:
        if self.problem.reaches_optimum:
            self.bound = max(self.bound, self.problem.bound_from(cost))

    def report(self) -> None:
        self.run.report(self.value, f"bound {self.bound:g}" if self.bound else "", self.iteration)

    def result(self) -> Result:
        notes = self.notes
        if not (self.proved or self.problem.exact):
            notes = [*notes, "The shop's numbers were rounded for the solver, so it cannot prove an optimum."]
        if not (self.proved or self.problem.reaches_optimum):
            notes = [*notes, "The solver saw the calendars only so far ahead, so it cannot prove an optimum."]
        return Result(
            self.schedule,
            self.problem.objective.name,
            status="optimal" if self.proved else "feasible",
            bound=self.problem.value(self.schedule) if self.proved else self.bound,
            history=tuple(self.run.history),
            notes=tuple(notes),
        )

    def _announce(self) -> None:
        self.report()
        if self.on_solution is not None:
            self.on_solution(self.schedule, self.run.seconds)
