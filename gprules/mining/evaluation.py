"""Running many rules on many shops, in tasks for a pool. No result depends on how the tasks are cut."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from gprules._runtime.executors import WorkerPool
from gprules.mining.instances import CompiledInstance, InstanceSets
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats
from gprules.shop.objectives import Objective
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel.program import Programs, compile_rules, with_constants

# A task scores at most about this many candidates, so that a stop is soon obeyed.
MOST_CANDIDATES = 3_000_000
TASKS_A_WORKER = 10
# An unstable rule ranks last, but still has a place on the roulette wheel.
WORST_SCORE = 1e6


class Stopped(Exception):  # noqa: N818
    """The run is over, and the generation in hand is given up."""


class _Runs(NamedTuple):
    """Runs on one instance: the `chosen` programs, or a variant of one for each row of `constants`."""

    instance: int
    chosen: range
    constants: Floats | None


_Task = tuple[Programs, list[_Runs]]


def _run_task(shared: tuple[list[CompiledInstance], Sequence[Objective]], task: _Task) -> Floats:
    (instances, objectives), (programs, pieces) = shared, task
    results = []
    for index, chosen, constants in pieces:
        instance = instances[index]
        own = programs if constants is None else with_constants(programs, constants)
        runner = Runner(instance.arrays, own)
        rows = np.arange(chosen.start, chosen.stop) if constants is None else np.arange(len(chosen))
        completions = runner.completions(rows, instance.most_jobs)
        values, ended = np.full((len(rows), len(objectives)), np.inf), np.isfinite(completions[:, 0])
        for column, objective in enumerate(objectives):
            values[ended, column] = objective.value(instance, completions[ended], runner.setup_times[ended])
        results.append(values)
    return np.concatenate(results)


class Evaluator:
    """Gives values, and scores: ratios to each objective's baseline. The last axis is the objectives'."""

    def __init__(
        self,
        pool: WorkerPool,
        instances: InstanceSets,
        objectives: Sequence[Objective],
        baselines: Sequence[Rule],
    ) -> None:
        self.instances = instances
        self.objectives = objectives
        self.baselines = baselines
        self.evaluations = 0
        self.work = 0.0
        self.should_stop: Callable[[], bool] = lambda: False
        self._pool = pool
        self._shared = pool.share((instances.all, objectives))
        values = self.values(baselines, range(len(instances.all)))
        columns = [
            _reference(values[own, :, own], objective, instances.one_plant)
            for own, objective in enumerate(objectives)
        ]
        self._reference, self.scale = np.transpose(columns, (1, 2, 0))

    @property
    def is_lost(self) -> bool:
        """Whether the cluster has gone."""
        return bool(self._pool.lost)

    def values(self, rules: Sequence[Rule], instances: Sequence[int]) -> Floats:
        """By rule, instance and objective. A run that was abandoned as unstable has infinite values."""
        return self._run(compile_rules(rules), instances, len(rules), None).swapaxes(0, 1)

    def variants(self, programs: Programs, constants: Floats, instances: Sequence[int]) -> Floats:
        """The same for one rule with each of `constants[instance, variant]`."""
        return self._run(programs, instances, constants.shape[1], constants).swapaxes(0, 1)

    def scaled(self, values: Floats, instances: Sequence[int]) -> Floats:
        """Each instance's part in a score: their mean is the score."""
        reference = np.mean(self._reference[instances] / self.scale[instances], axis=0)
        # A user's fitness may be negative, and 1 must still mean as good as the baseline.
        unit = np.where(reference == 0, 1.0, np.abs(reference))
        return np.minimum(values / self.scale[instances] / unit + (1 - reference / unit), WORST_SCORE)

    def scores(self, values: Floats, instances: Sequence[int]) -> Floats:
        return self.scaled(values, instances).mean(axis=-2)

    def _run(
        self, programs: Programs, instances: Sequence[int], runs: int, constants: Floats | None
    ) -> Floats:
        costs = [self.instances.all[index].cost for index in instances]
        limit = min(MOST_CANDIDATES, sum(costs) * runs / (TASKS_A_WORKER * self._pool.workers))
        tasks: list[_Task] = []
        filled = limit
        for row, (index, cost) in enumerate(zip(instances, costs, strict=True)):
            size = max(1, int(limit / cost))
            for first in range(0, runs, size):
                chosen = range(first, min(first + size, runs))
                if filled >= limit:
                    tasks.append((programs, []))
                    filled = 0.0
                own = None if constants is None else constants[row, chosen.start : chosen.stop]
                tasks[-1][1].append(_Runs(index, chosen, own))
                filled += cost * len(chosen)
        values = []
        with closing(self._pool.map(_run_task, self._shared, tasks)) as results:
            for result in results:
                values.append(result)
                if self.should_stop():
                    raise Stopped
        self.evaluations += len(instances) * runs
        self.work += sum(costs) * runs
        return np.concatenate(values).reshape(len(instances), runs, -1)


def _reference(values: Floats, objective: Objective, one_plant: bool) -> tuple[Floats, Floats]:
    """The baseline's value on each instance, and what values there are divided by."""
    finite = np.isfinite(values)
    reference = np.where(finite, values, values[finite].max(initial=0.0))
    scale = np.abs(reference)
    if objective.cost not in ("completion", "flowtime") and finite.any():
        # Tardiness may be 0 or close to it, and such a shop must not outweigh all others. On one plant,
        # the bad weeks count for as much as they cost.
        mean, median = scale[finite].mean(), np.median(scale[finite])
        scale = np.full(len(scale), mean) if one_plant else (scale + max(median, mean / 5)) / 2
    return reference, np.where(scale == 0, 1.0, scale)
