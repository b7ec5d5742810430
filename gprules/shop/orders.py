"""Multiplying orders out: each job takes its route's operations, with times for its quantity."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE, counts, offsets, owners, ranges
from gprules.shop.features import Labels, Pallets
from gprules.shop.limits import MAX_OPTIONS, require_at_most
from gprules.shop.parts import Job, Operation
from gprules.shop.routes import Routes, position_of, step_names


class OrderColumns:
    """Its methods give the arguments of `Shop`. `step` is each operation's place among the routes' steps."""

    def __init__(self, jobs: Sequence[Job], routes: Routes, route_of: Sequence[int]) -> None:
        self.jobs, self.routes, self.route_of = jobs, routes, route_of
        first_step, route = offsets([len(own) for own in routes.names]), np.array(route_of, dtype=np.int64)
        self.first_operation = offsets(counts(first_step)[route])
        self.step = ranges(first_step[route], counts(self.first_operation))

    def columns(self) -> dict[str, Any]:
        jobs, routes = self.jobs, self.routes
        first = offsets(routes.option_counts)
        sizes = counts(first)[self.step]
        require_at_most(MAX_OPTIONS, sizes.sum(), "pairs of operation and machine", "The shop")
        option = ranges(first[self.step], sizes)
        quantity = np.array([job.quantity for job in jobs])[owners(self.first_operation)].repeat(sizes)
        center = np.array(routes.center, dtype=np.int64)[option]
        move = np.array([step.move for step in routes.steps])[self.step]
        return {
            "jobs": tuple(job.name for job in jobs),
            "operation_names": self._names(),
            "first_operation": self.first_operation,
            "first_option": offsets(sizes),
            "option_machine": np.array(routes.machine)[option],
            "option_time": np.array(routes.setup)[option] + quantity * np.array(routes.piece_time)[option],
            "option_center": center if np.any(center != NONE) else None,
            "release": np.array([job.release for job in jobs]),
            "due": np.array([math.inf if job.due is None else job.due for job in jobs]),
            "weight": np.array([job.weight for job in jobs]),
            "move": move if move.any() else None,
            "running": self._running(),
            "arcs": self._arcs(),
            "skills": self._labels([step.skill for step in routes.steps]),
            "batches": self._labels([step.batch for step in routes.steps]),
        }

    def families(self) -> Labels:
        """Those of products that nobody ordered are among them, so that their setups are kept."""
        labels = Labels.of([step.family for step in self.routes.steps] + self.routes.finished_families)
        return Labels(labels.names, labels.index[self.step])

    def pallets(self, times: Mapping[str, float]) -> Pallets | None:
        if not any(self.routes.choices):
            return None
        first = offsets([len(own) for own in self.routes.choices])
        sizes = counts(first)[self.step]
        choice = np.array([pallet for own in self.routes.choices for pallet in own])
        return Pallets(
            tuple(times),
            np.array(list(times.values())),
            offsets(sizes),
            choice[ranges(first[self.step], sizes)],
        )

    def parents(self, steps: Mapping[str, Sequence[Operation]]) -> dict[str, Any]:
        """`steps` holds every job's operations as they were given, finished ones too."""
        if all(job.parent is None and job.parent_operation is None for job in self.jobs):
            return {}
        index = {job.name: number for number, job in enumerate(self.jobs)}
        parent, waiting = np.full((2, len(index)), NONE)
        for number, job in enumerate(self.jobs):
            if job.parent is None:
                if job.parent_operation is not None:
                    raise InputError(f"Job {job.name} has a parent operation, but no parent.")
                continue
            if job.parent not in steps:
                raise unknown("parent", job.parent, steps, f"Job {job.name}")
            if job.parent not in index:
                raise InputError(f"Job {job.name} is not complete, but its parent {job.parent} is.")
            parent[number] = above = index[job.parent]
            if job.parent_operation is None:
                if self.jobs[above].done:
                    raise InputError(
                        f"Job {job.name} is not complete, but its parent {job.parent} has begun. "
                        "Give the parent operation that waits for it."
                    )
                continue
            name, names = str(job.parent_operation), self.routes.names[self.route_of[above]]
            position_of(name, step_names(steps[job.parent]), f"Job {job.name}, parent {job.parent}")
            if name not in names:
                raise InputError(
                    f"Job {job.name} is not complete, but operation {name} of {job.parent}, "
                    "which waits for it, is done."
                )
            waiting[number] = self.first_operation[above] + names.index(name)
        return {"parent": parent, "parent_operation": waiting}

    def _names(self) -> tuple[str, ...] | None:
        routes = (self.routes.names[route] for route in set(self.route_of))
        if all(name == str(number) for names in routes for number, name in enumerate(names, 1)):
            return None
        return tuple(name for route in self.route_of for name in self.routes.names[route])

    def _running(self) -> tuple[int, ...]:
        begun = (
            int(self.first_operation[number])
            + self.routes.names[self.route_of[number]].index(state.operation)
            for number, job in enumerate(self.jobs)
            for state in job.running
        )
        return tuple(sorted(begun))

    def _arcs(self) -> np.ndarray | None:
        if all(self.routes.arcs[route] is None for route in set(self.route_of)):
            return None
        arcs = [
            [(later - 1, later) for later in range(1, len(names))] if own is None else own
            for own, names in zip(self.routes.arcs, self.routes.names, strict=True)
        ]
        first, route = offsets([len(own) for own in arcs]), np.array(self.route_of)
        sizes, rows = counts(first)[route], np.array([arc for own in arcs for arc in own], dtype=np.int64)
        return (
            rows.reshape(-1, 2)[ranges(first[route], sizes)]
            + self.first_operation[:-1].repeat(sizes)[:, None]
        )

    def _labels(self, of_steps: list[str | None]) -> Labels | None:
        labels = Labels.of(of_steps)
        return Labels(labels.names, labels.index[self.step]) if labels.names else None
