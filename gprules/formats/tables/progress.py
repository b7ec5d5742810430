"""What is done and what is running: from the progress table, or from a column of statuses."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from gprules.formats.hints import Reading, listed
from gprules.formats.tables.cells import NO_VALUE, as_text
from gprules.formats.tables.column import Column, names_at
from gprules.formats.tables.orders import JobList, JobRows
from gprules.formats.tables.routes import step_named
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.titles import folded
from gprules.shop.arrays import Ints, first_where
from gprules.shop.parts import Running


class Status(IntEnum):
    UNKNOWN = -1
    OPEN = 0
    RUNNING = 1
    DONE = 2


_WORDS = {
    Status.OPEN: "open planned released ready waiting queued pending new created scheduled notstarted todo "
    "firm firmplanned rel crtd offen geplant freigegeben",
    Status.RUNNING: "running started inprogress inprocess active processing wip begun inarbeit begonnen",
    Status.DONE: "done complete completed finished closed cancelled canceled skipped cnf teco fertig "
    "erledigt abgeschlossen",
}
_STATUS_OF = {word: status for status, words in _WORDS.items() for word in words.split()}


def statuses(column: Column) -> Ints:
    """Each row's Status. An empty cell is open."""
    texts = column.parse(as_text)
    found = [
        Status.OPEN if text.casefold() in NO_VALUE else _STATUS_OF.get(folded(text[:60]), Status.UNKNOWN)
        for text in texts
    ]
    return np.array(found, dtype=np.int64)[column.codes]


def settle_status(table: Table, reading: Reading) -> None:
    """An export's statuses may be about something else. With no word that we know, they are not read."""
    if (column := table.get("status")) is None:
        return
    strange = statuses(column) == Status.UNKNOWN
    if (strange | column.blank).all() and not reading.names("status"):
        table.give_up("status")
    elif (row := first_where(strange)) is not None:
        words = listed(column.take(strange).names()[1], 5)
        reading.warn(f"{column.where(row)}: {words} count as open. A status is done, running or open.")


class WorkInProgress:
    """For each job, the operations that are done (None) or running, and the cell that said so."""

    def __init__(self, jobs: JobList, steps: Sequence[Sequence[str]], scale: TimeScale) -> None:
        self.jobs, self.steps, self.scale = jobs, steps, scale
        self.states: list[dict[str, Running | None]] = [{} for _ in steps]
        self.cells: dict[tuple[int, str], tuple[Column, int]] = {}

    def done(self, job: int) -> list[str]:
        return [name for name, state in self.states[job].items() if state is None]

    def running(self, job: int) -> list[Running]:
        return [state for state in self.states[job].values() if state is not None]

    def _add(self, job: int, name: str, state: Running | None, column: Column, row: int) -> None:
        if self.states[job].setdefault(name, state) != state:
            other, earlier = self.cells[job, name]
            raise column.fault(
                row,
                f"{self.jobs.describe(job)}, operation {name} has another state in {other.where(earlier)}",
            )
        self.cells.setdefault((job, name), (column, row))

    def _remaining(self, table: Table, status: Ints) -> list[float | None]:
        column, times = table.get("remaining"), np.full(len(status), math.nan)
        if column is not None:
            times = self.scale.durations(column, "remaining time", required=False)
        if (row := first_where(np.isnan(times) & (status == Status.RUNNING))) is not None:
            self.scale.reading.warn(
                f"{table['status'].where(row)}: without a remaining time, it takes all its time."
            )
        if column is not None and (row := first_where((times > 0) & (status != Status.RUNNING))) is not None:
            self.scale.reading.warn(
                f"{column.where(row)}: a remaining time counts only where the status is running."
            )
        return [None if math.isnan(time) else time for time in times.tolist()]

    def add_table(self, table: Table, machines: list[str], pallets: list[str]) -> None:
        column, operation = table["status"], table["operation"]
        status = statuses(column)
        column.require(column.blank, "status")
        operation.require(operation.blank, "operation")
        if (row := first_where(status == Status.UNKNOWN)) is not None:
            raise column.fault(row, f"a status is done, running or open, not {column.text(row)[:60]!r}")
        running = np.flatnonzero(status == Status.RUNNING)

        def of_running(field: str, known: list[str]) -> dict[int, str | None]:
            if (own := table.get(field)) is None:
                return {}
            index = own.take(running).without(["-"]).look_up(field, known, required=False)
            return dict(zip(running.tolist(), names_at(index, known), strict=True))

        machine, pallet = of_running("machine", machines), of_running("pallet", pallets)
        remaining = self._remaining(table, status)
        for row, job in enumerate(table["job"].look_up("job", self.jobs.names).tolist()):
            name = step_named(operation, row, operation.text(row), self.steps[job], self.jobs.describe(job))
            if status[row] != Status.OPEN:
                state = Running(name, machine.get(row), remaining[row], pallet.get(row))
                self._add(job, name, None if status[row] == Status.DONE else state, column, row)

    def add_operations(
        self, rows: JobRows, operation: Ints, names: Sequence[str], machine: Sequence[str]
    ) -> None:
        """Where only one of an operation's rows is running, that row names the machine."""
        column = rows.table.get("status")
        status = np.zeros(len(operation), dtype=np.int64) if column is None else statuses(column)
        remaining = self._remaining(rows.table, status)
        if column is None:
            return
        marked = np.bincount(operation, status == Status.RUNNING)
        for row in np.flatnonzero(status > Status.OPEN).tolist():
            name = names[operation[row]]
            state = Running(name, machine[row] if marked[operation[row]] == 1 else None, remaining[row])
            self._add(int(rows.job[row]), name, None if status[row] == Status.DONE else state, column, row)

    def add_orders(self, rows: JobRows) -> None:
        """An order that is done has all its operations done."""
        if (column := rows.table.get("status")) is None:
            return
        status = statuses(column)
        for row in np.flatnonzero(status == Status.DONE).tolist():
            job = int(rows.job[row])
            for name in self.steps[job]:
                self._add(job, name, None, column, row)
        for row in np.flatnonzero(status == Status.RUNNING).tolist():
            if not self.states[rows.job[row]]:
                self.scale.reading.warn(
                    f"{column.where(row)}: orders that have begun are planned whole, unless a table named "
                    "progress gives their operations: job, operation, status."
                )
                return
