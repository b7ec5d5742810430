"""A decision as the BCxCP paper's graph: jobs, remaining operations and machines, with Appendix A's features.

Edges are dense matrices with a mask, which a CPU multiplies faster than it follows lists of edges.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gprules.shop.model import Shop
from gprules.simulator.simpy.stepper import Stepper
from gprules.timing.arrays import compile_shop

OPERATION_FEATURES, JOB_FEATURES, MACHINE_FEATURES, OPTION_FEATURES, PAIR_FEATURES = 5, 6, 6, 4, 7
TINY = 1e-9


class State(NamedTuple):
    """Each job's next operation and when it is ready; when each machine is free, and its work so far."""

    next: np.ndarray
    ready: np.ndarray
    free: np.ndarray
    worked: np.ndarray

    @classmethod
    def of(cls, stepper: Stepper) -> "State":
        jobs, machines = stepper.state.branches, stepper.state.machines
        return cls(
            np.maximum([job.next for job in jobs], stepper.shop.first_operation[:-1]),
            np.maximum([job.ready for job in jobs], stepper.shop.release),
            np.array([max(machine.promised, machine.busy_until) for machine in machines]),
            np.array([machine.assigned_work for machine in machines]),
        )


class DecisionGraph(NamedTuple):
    """Features of nodes, then of edges, then the masks that say which edges there are.

    An option joins an operation and a machine, and a pair a job and a machine of its next operation.
    `followed` marks an operation whose successor is the next row.
    """

    operations: Any
    jobs: Any
    machines: Any
    options: Any
    pairs: Any
    is_option: Any
    is_pair: Any
    belongs: Any
    followed: Any
    is_job: Any
    is_machine: Any


class Graphs:
    """Makes the graphs of one shop. Times count in its mean shortest time, so any unit gives the same."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.unit = shop, float(shop.shortest_time.mean()) or 1.0
        layout, cells = compile_shop(shop), (shop.option_operation, shop.option_machine)
        self.eligible = np.zeros((shop.num_operations, shop.num_machines), dtype=bool)
        self.time, self.load = np.zeros((2, *self.eligible.shape))
        self.eligible[cells] = True
        self.time[cells], self.load[cells] = shop.option_time / self.unit, layout.options["load"] / self.unit
        self.mean, self.fastest = shop.mean_time / self.unit, shop.shortest_time / self.unit
        self.work_left = layout.operations["work_left"] / self.unit
        self.least_left = layout.operations["least_left"] / self.unit
        self.steps_left, self.choices = layout.operations["steps_left"], layout.operations["flexibility"]

    def of(self, state: State) -> DecisionGraph:
        shop = self.shop
        left = np.flatnonzero(np.arange(shop.num_operations) >= state.next[shop.operation_job])
        is_open = state.next < shop.first_operation[1:]
        head = np.where(is_open, state.next, 0)
        eligible, is_pair = self.eligible[left], self.eligible[head] & is_open[:, None]
        ready, free = state.ready / self.unit, state.free / self.unit
        start = np.maximum(ready[:, None], free)
        now = start[is_pair].min()
        until_ready, until_free = np.maximum(ready - now, 0) * is_open, np.maximum(free - now, 0)
        work, least, steps = (
            own[head] * is_open for own in (self.work_left, self.least_left, self.steps_left)
        )
        job_outlook, machine_outlook = until_ready + least, until_free + self.load[left].sum(axis=0)
        horizon, most_work = max(job_outlook.max(), machine_outlook.max()) + TINY, work.max() + TINY
        demand = np.maximum(eligible.sum(axis=0), 1)

        def edge(length: np.ndarray, operation: np.ndarray) -> list[np.ndarray]:
            shares = (self.choices[operation, None], demand, self.work_left[operation, None] + TINY)
            return [np.log1p(length), *(np.log1p(length / share) for share in shares)]

        time, mean = self.time[head], self.mean[left]
        idle, extra = start - np.maximum(free, now), np.maximum(time - self.fastest[head, None], 0)
        return DecisionGraph(
            operations=_features(
                left == state.next[shop.operation_job[left]],
                self.work_left[left] / most_work,
                np.log1p(mean),
                np.log1p(self.fastest[left]),
                mean / (self.work_left[left] + TINY),
            ),
            jobs=_features(
                ~is_open,
                np.log1p(until_ready),
                steps / steps.max(),
                work / most_work,
                job_outlook / horizon,
                np.log1p(horizon - job_outlook),
            ),
            machines=_features(
                np.log1p(until_free),
                state.worked / (state.free + TINY),
                np.log1p(free - free.min()),
                machine_outlook / horizon,
                np.log1p(horizon - machine_outlook),
                np.log1p(is_open @ self.load[head]),
            ),
            options=_features(*edge(self.time[left], left)),
            pairs=_features(
                *edge(np.maximum(idle, 0), head),
                np.log1p(time),
                np.log1p(extra),
                np.log1p(4 * np.maximum(start - now, 0)),
            ),
            is_option=eligible,
            is_pair=is_pair,
            belongs=shop.operation_job[left] == np.arange(shop.num_jobs)[:, None],
            followed=self.steps_left[left] > 1,
            is_job=np.ones(shop.num_jobs, dtype=bool),
            is_machine=np.ones(shop.num_machines, dtype=bool),
        )


def _features(*columns: np.ndarray) -> np.ndarray:
    return np.stack(columns, axis=-1, dtype=np.float32)


def padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The arrays as one, each filled up with zeros."""
    batch = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)), arrays[0].dtype)
    for row, array in enumerate(arrays):
        batch[row][tuple(slice(length) for length in array.shape)] = array
    return batch
