"""A schedule: one row per task, held in columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gprules.errors import InputError
from gprules.shop.arrays import NONE, ComparedByContent, Floats, Ints, freeze
from gprules.shop.disturbances import Realization
from gprules.shop.features import SECONDS_IN
from gprules.shop.model import Shop, numbered
from gprules.shop.objectives import objective_named

if TYPE_CHECKING:
    import pandas as pd

# In the order that they happen for one operation.
LOAD, SETUP, PROCESS, UNLOAD = range(4)
TASK_NAMES = ("load", "setup", "process", "unload")


class Task(NamedTuple):
    """One row of a schedule, in numbers from 0, with -1 for what does not apply.

    The operations of a batch have the same machine, start and end, and their one setup is listed under the
    first of them.

    Args:
        operation: The one that is processed, that a setup or a load prepares, or that an unload follows.
        kind: 0 for a load, 1 for a setup, 2 for processing and 3 for an unload.
        start: When it starts.
        end: When it ends, after any pauses.
        machine: That of a setup or of processing.
        resource: A setup's crew, where crews are limited; the operator of processing; or the station of a
            load or an unload.
        pallet: The operation's pallet, in all but a setup.
    """

    operation: int
    kind: int
    start: float
    end: float
    machine: int = NONE
    resource: int = NONE
    pallet: int = NONE


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(ComparedByContent):
    """The columns of `Task`. A setup of no length has no row.

    Tasks of no length at one instant follow each other in the order of their rows.

    Args:
        shop: The shop that it is for.
        operation: Each row's operation.
        kind: Each row's kind of task.
        start: Each row's start.
        end: Each row's end.
        machine: Each row's machine.
        resource: Each row's crew, operator or station.
        pallet: Each row's pallet.
        realized: The disturbances under which it ran, if any.

    Raises:
        InputError: If the columns differ in length.
    """

    shop: Shop = field(compare=False)
    operation: Ints
    kind: Ints
    start: Floats
    end: Floats
    machine: Ints
    resource: Ints
    pallet: Ints
    realized: Realization | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        freeze(self, np.int64, "operation", "kind", "machine", "resource", "pallet")
        freeze(self, np.float64, "start", "end")
        if len({len(getattr(self, column)) for column in Task._fields}) > 1:
            raise InputError("The schedule's columns differ in length.")

    @classmethod
    def from_tasks(cls, shop: Shop, tasks: Iterable[Task], realized: Realization | None = None) -> "Schedule":
        """Make a schedule from rows.

        Args:
            shop: The shop that it is for.
            tasks: The rows.
            realized: The disturbances under which it ran, if any.

        Returns:
            The schedule, which is not checked.
        """
        columns: Any = np.array(list(tasks), dtype=np.float64).reshape(-1, len(Task._fields)).T
        return cls(shop, **dict(zip(Task._fields, columns, strict=True)), realized=realized)

    def __len__(self) -> int:
        return len(self.operation)

    def __repr__(self) -> str:
        return f"<Schedule of {self.shop.name!r}: {len(self)} tasks, ending at {self.end.max(initial=0):g}>"

    def rows(self, selection: np.ndarray) -> "Schedule":
        """A part of the schedule.

        Args:
            selection: Row numbers, or a mask.

        Returns:
            A schedule of those rows.
        """
        return replace(self, **{column: getattr(self, column)[selection] for column in Task._fields})

    def tasks(self) -> list[Task]:
        """The schedule row by row.

        Returns:
            A `Task` for each row.
        """
        columns = (getattr(self, column).tolist() for column in Task._fields)
        return [Task(*row) for row in zip(*columns, strict=True)]

    @cached_property
    def completion(self) -> Floats:
        """When each job is complete: its last operation is done and it is unloaded."""
        completion = np.zeros(self.shop.num_jobs)
        np.maximum.at(completion, self.shop.operation_job[self.operation], self.end)
        return completion

    @cached_property
    def leader(self) -> Ints:
        """For each row, that of the first operation of its batch; its own if it is in none."""
        shop, leader = self.shop, np.arange(len(self))
        if "batches" not in shop.features:
            return leader
        known = (self.operation >= 0) & (self.operation < shop.num_operations)
        rows = np.flatnonzero(known & (self.kind == PROCESS) & (self.end > self.start))
        rows = rows[shop.operation_batch[self.operation[rows]] != NONE]
        kind = shop.operation_batch[self.operation[rows]]
        keys = np.array((self.end[rows], self.start[rows], kind, self.machine[rows]))
        order = np.lexsort((self.operation[rows], *keys))
        rows, leads = rows[order], np.any(np.diff(keys[:, order], prepend=np.nan) != 0, axis=0)
        leader[rows] = rows[leads][np.cumsum(leads) - 1]
        return leader

    def value(self, objective: str = "makespan") -> float:
        """Score the schedule.

        Args:
            objective: The objective's name.

        Returns:
            Its value, over the shop's measured jobs.
        """
        goal = objective_named(objective)
        setup_time = np.float64(self._setup_time()) if goal.needs_setup_time else None
        return float(goal.value(self.shop, self.completion, setup_time))

    def _setup_time(self) -> float:
        """What the setups before the measured jobs' operations take, without pauses."""
        shop, later = (
            self.shop,
            np.flatnonzero((self.kind == PROCESS) & (self.leader == np.arange(len(self)))),
        )
        if shop.setups is None:
            return 0.0
        later = later[np.lexsort((self.end[later], self.start[later], self.machine[later]))]
        machine, operation = self.machine[later], self.operation[later]
        on_machine = np.full(shop.num_operations, NONE)
        on_machine[operation] = machine
        chosen = shop.option_machine == on_machine[shop.option_operation]
        time = np.add.reduceat(shop.option_time * chosen, shop.first_option[:-1])
        setups = shop.setups.between(shop.operation_job, time, operation[:-1], operation[1:], machine[1:])
        counted = np.isin(shop.operation_job[operation[1:]], np.arange(shop.num_jobs)[shop.measured])
        return float(setups[counted & (machine[1:] == machine[:-1])].sum())

    def to_frame(self, dates: bool = False) -> "pd.DataFrame":
        """The schedule as a table, by name.

        Args:
            dates: Give dates for times, if the shop has a start date.

        Returns:
            The columns job, operation, task, machine, resource, pallet, start and end, and where the shop has
            them, operator and batch.
        """
        import pandas as pd

        shop = self.shop
        pallets = shop.pallets.names if shop.pallets else ()
        operations = self.operation.tolist()
        resources = zip(self.kind.tolist(), self.resource.tolist(), strict=True)
        frame = pd.DataFrame(
            {
                "job": _named(shop.jobs, shop.operation_job[self.operation]),
                "operation": [shop.operation_names[operation] for operation in operations]
                if shop.operation_names
                else self.operation - shop.first_operation[shop.operation_job[self.operation]] + 1,
                "task": _named(TASK_NAMES, self.kind),
                "machine": _named(shop.machines, self.machine),
                "resource": [resource_name(kind, resource) for kind, resource in resources],
                "pallet": _named(pallets, self.pallet),
                "start": self.start,
                "end": self.end,
            }
        )
        if "operators" in shop.features:
            frame["operator"] = _named(shop.staff.names, np.where(self.kind == PROCESS, self.resource, NONE))
        if "batches" in shop.features:
            frame["batch"] = self._batch_names()
        if dates and shop.time_base and shop.time_base.origin:
            unit = timedelta(seconds=SECONDS_IN[shop.time_base.unit])
            for column in ("start", "end"):
                frame[column] = [shop.time_base.origin + time * unit for time in frame[column].tolist()]
        return frame

    def _batch_names(self) -> np.ndarray:
        """B1, B2 and so on in order of time, for all processing with a batch name on a batch machine."""
        shop = self.shop
        batched = (shop.operation_batch[self.operation] != NONE) & (shop.batch_size[self.machine] > 1)
        leaders = np.unique(self.leader[batched & (self.kind == PROCESS)])
        number = np.full(len(self), NONE)
        number[leaders[np.lexsort((self.machine[leaders], self.start[leaders]))]] = np.arange(len(leaders))
        return _named(numbered("B", len(leaders)), number[self.leader])


def resource_name(kind: int, resource: int) -> str:
    """A crew's or a station's name."""
    return "" if resource == NONE or kind == PROCESS else f"{'C' if kind == SETUP else 'S'}{resource + 1}"


def _named(names: tuple[str, ...], indices: Ints) -> np.ndarray:
    return np.array([*names, ""], dtype=object)[indices]
