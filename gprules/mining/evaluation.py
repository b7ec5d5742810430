"""Running many rules on many shops, in tasks for a pool. No result depends on how the tasks are cut."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from gprules._runtime.executors import WorkerPool
from gprules.mining.instances import Cases, Instance
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats
from gprules.shop.objectives import Objective
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel.program import Programs, compile_rules, with_constants

# A task scores at most about this many candidates, so that a stop is soon obeyed.
MOST_CANDIDATES = 3_000_000
TASKS_A_WORKER = 10


class Stopped(Exception):  # noqa: N818
    """The run is over, and the generation in hand is given up."""


class _Piece(NamedTuple):
    """Runs on one case: the `chosen` programs, or a variant of one for each row of `constants`."""

    case: int
    chosen: range
    constants: Floats | None


def _run_task(shared: tuple[list[Instance], Objective], task: tuple[Programs, list[_Piece]]) -> Floats:
    (cases, objective), (programs, pieces) = shared, task
    values = []
    for index, chosen, constants in pieces:
        case = cases[index]
        runner = Runner(case.layout, programs if constants is None else with_constants(programs, constants))
        rows = np.arange(chosen.start, chosen.stop) if constants is None else np.arange(len(chosen))
        completions = runner.completions(rows, case.most_jobs)
        abandoned = np.isinf(completions[:, 0])
        completions[abandoned] = 0.0
        values.append(np.where(abandoned, np.inf, objective.value(case, completions)))
    return np.concatenate(values)


class Evaluator:
    """Gives values (the objective) and scores (ratios to the baseline rule; lower is better)."""

    def __init__(self, pool: WorkerPool, cases: Cases, objective: Objective, baseline: Rule) -> None:
        self.cases = cases
        self.objective = objective
        self.baseline = baseline
        self.evaluations = 0
        self.work = 0.0
        self.should_stop: Callable[[], bool] = lambda: False
        self._pool = pool
        self._shared = pool.share((cases.all, objective))
        reference = self.values([baseline], range(len(cases.all)))[0]
        finite = np.isfinite(reference)
        typical = float(reference[finite].mean()) if finite.any() else 0.0
        self._reference = np.where(finite, reference, reference[finite].max(initial=0.0))
        # Tardiness may be 0 or close to it, and such a shop must not outweigh all others.
        self.scale = (self._reference + typical) / 2 if objective.needs_due_dates else self._reference.copy()
        self.scale[self.scale == 0] = 1.0

    def values(self, rules: Sequence[Rule], cases: Sequence[int]) -> Floats:
        """A row for each rule. A run that was abandoned as unstable has an infinite value."""
        return self._run(compile_rules(rules), cases, len(rules), None).T

    def variants(self, programs: Programs, constants: Floats, cases: Sequence[int]) -> Floats:
        """The scaled value of each `constants[case, variant]`."""
        return self._run(programs, cases, constants.shape[1], constants) / self.scale[cases, None]

    def scores(self, values: Floats, cases: Sequence[int]) -> Floats:
        reference = float(np.mean(self._reference[cases] / self.scale[cases]))
        scaled = np.mean(values / self.scale[cases], axis=-1)
        return scaled / reference if reference else 1.0 + scaled

    def _run(self, programs: Programs, cases: Sequence[int], runs: int, constants: Floats | None) -> Floats:
        costs = [self.cases.all[case].cost for case in cases]
        limit = min(MOST_CANDIDATES, sum(costs) * runs / (TASKS_A_WORKER * self._pool.workers))
        tasks: list[Any] = []
        filled = limit
        for row, (case, cost) in enumerate(zip(cases, costs, strict=True)):
            size = max(1, int(limit / cost))
            for first in range(0, runs, size):
                chosen = range(first, min(first + size, runs))
                if filled >= limit:
                    tasks.append((programs, []))
                    filled = 0.0
                own = None if constants is None else constants[row, chosen.start : chosen.stop]
                tasks[-1][1].append(_Piece(case, chosen, own))
                filled += cost * len(chosen)
        values = []
        with closing(self._pool.map(_run_task, self._shared, tasks)) as results:
            for result in results:
                values.append(result)
                if self.should_stop():
                    raise Stopped
        self.evaluations += len(cases) * runs
        self.work += sum(costs) * runs
        return np.concatenate(values).reshape(len(cases), runs)
