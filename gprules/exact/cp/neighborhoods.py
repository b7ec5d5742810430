"""The neighborhoods of the large neighborhood search: what to free within a slice of the schedule."""

from dataclasses import dataclass

import numpy as np

from gprules.exact.cp.scope import FUTURE, INSIDE, PAST, Scope
from gprules.exact.problem import SolverInput
from gprules.exact.timetable import process_rows
from gprules.shop.arrays import Floats, Ints
from gprules.shop.schedule import PROCESS, SETUP, Schedule
from gprules.timing.replay import latest_starts

# How many operations a slice holds for each that it frees.
NEIGHBORHOODS = {"time": 1, "machines": 4, "jobs": 5, "critical": 5}
SMALLEST, LARGEST = 4.0, 400.0
# How much likelier a group is to be freed first if it has an operation that cannot wait.
CRITICAL_ODDS = 6.0


@dataclass
class Neighborhood:
    """`size` is the number of operations to free. It settles where most subproblems are solved in time."""

    name: str
    save_work: bool
    size: float
    tried: int = 0
    success: float = 0.3

    def learn(self, solved: bool, improved: bool) -> None:
        self.tried += 1
        self.success += 0.15 * (improved - self.success)
        step = 1.03 + 0.2 / self.tried
        self.size = min(max(self.size * (step if solved else step**-2), SMALLEST), LARGEST)


def pick(neighborhoods: list[Neighborhood], random: np.random.Generator) -> Neighborhood:
    """Any of them, but most often those that have succeeded lately."""
    odds = np.array([0.03 + neighborhood.success for neighborhood in neighborhoods])
    return neighborhoods[random.choice(len(odds), p=odds / odds.sum())]


def subproblem(
    problem: SolverInput, plan: Schedule, name: str, size: int, random: np.random.Generator
) -> Scope:
    """A random scope that frees about `size` operations. Some must not be frozen."""
    shop, frozen = problem.shop, problem.state.frozen
    rows = process_rows(plan)
    rows = rows[~frozen[PROCESS, plan.operation[rows]]]
    operations, starts = plan.operation[rows], plan.start[rows]
    length = min(len(rows), size * NEIGHBORHOODS[name])
    first = int(np.clip(random.integers(len(rows)) - length // 2, 0, len(rows) - length))
    # A sum over jobs needs some operations after the slice, in their present order, to see its costs.
    last = min(len(rows), first + length + (0 if problem.objective.total == "max" else size)) - 1

    # Cuts fall between instants, so that no order on any resource runs against them.
    stage = np.full(shop.num_operations, PAST)
    stage[operations[starts >= starts[first]]] = INSIDE
    stage[operations[starts > starts[last]]] = FUTURE
    is_open = (stage[plan.operation] != PAST) & ~frozen[plan.kind, plan.operation]
    latest = latest_starts(shop, plan, _harmless_completions(problem, plan))

    rows, operations = rows[first : first + length], operations[first : first + length]
    group = {"machines": plan.machine[rows], "jobs": shop.operation_job[operations]}.get(name, operations)
    critical = np.isclose(latest[rows], plan.start[rows], rtol=1e-9)
    free = np.zeros(shop.num_operations, dtype=bool)
    free[operations[_some_groups(group, critical, size, random)]] = True

    # The future waits as long as it can, but for the setups that directly follow the slice.
    postponed = is_open & (stage[plan.operation] == FUTURE) & ~_first_setups(plan, stage)
    problem.require_time()
    if postponed.any():
        plan = problem.state.execute(plan, np.where(postponed, latest, 0.0))
    problem.require_time()
    return Scope(problem, plan, free, stage)


def _harmless_completions(problem: SolverInput, plan: Schedule) -> Floats:
    """How late each job can be complete without making the objective worse."""
    objective, completion = problem.objective, plan.completion
    deadline = completion
    if objective.total == "max":
        deadline = problem.deadlines(problem.value(plan))
    elif objective.cost == "tardiness":
        deadline = np.maximum(completion, problem.shop.due)
    elif objective.cost == "tardy":
        deadline = np.where(completion > problem.offset, np.inf, problem.shop.due)
    return np.minimum(np.where(problem.weight > 0, deadline, np.inf), 2 * completion.max())


def _some_groups(group: Ints, critical: np.ndarray, size: int, random: np.random.Generator) -> Ints:
    """The places of `size` members, taken a group at a time in random order."""
    groups, group = np.unique(group, return_inverse=True)
    turn = random.exponential(size=len(groups))
    turn[group[critical]] /= CRITICAL_ODDS
    return np.argsort(turn[group], kind="stable")[:size]


def _first_setups(plan: Schedule, stage: Ints) -> np.ndarray:
    rows = process_rows(plan)
    rows = rows[stage[plan.operation[rows]] == FUTURE]
    _, first = np.unique(plan.machine[rows], return_index=True)
    return (plan.kind == SETUP) & np.isin(plan.operation, plan.operation[rows[first]])
