"""What the SimPy engine records: the schedule's tasks, and every event in the order that it happened."""

from typing import TYPE_CHECKING, Any

from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.schedule import PROCESS, TASK_NAMES, Task, resource_name

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("time", "event", "job", "operation", "machine", "resource", "pallet")
_END = Task._fields.index("end")


class EventLog:
    """An event is a tuple of time, name, job, operation and machine, or of time, edge and a task's row.

    A row is a list of the fields of a `Task`.
    """

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.rows: list[Any] = []
        self.events: list[tuple[Any, ...]] = []

    def note(
        self, time: float, event: str, job: int = NONE, operation: int = NONE, machine: int = NONE
    ) -> None:
        self.events.append((time, event, job, operation, machine))

    def begin(self, operation: int, kind: int, time: float, machine: int, resource: int, pallet: int) -> int:
        """Returns the task's row, by which to end it."""
        row = len(self.rows)
        self.rows.append([operation, kind, time, time, machine, resource, pallet])
        self.events.append((time, "start", row))
        return row

    def end(self, row: int, time: float) -> None:
        self.rows[row][_END] = time
        self.events.append((time, "end", row))

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        shop, tasks = self.shop, self.rows
        # NONE is -1, so it picks the empty name at the end.
        jobs, machines, operators = (*shop.jobs, ""), (*shop.machines, ""), (*shop.staff.names, "")
        operations = (*map(shop.operation_name, range(shop.num_operations)), "")
        pallets = (*(shop.pallets.names if shop.pallets else ()), "")

        def named(time: float, event: str, *subject: int) -> tuple[Any, ...]:
            if len(subject) > 1:
                job, operation, machine = subject
                return time, event, jobs[job], operations[operation], machines[machine], "", ""
            operation, kind, _, _, machine, resource, pallet = tasks[subject[0]]
            holder = operators[resource] if kind == PROCESS else resource_name(kind, resource)
            job, event = shop.operation_job[operation], f"{TASK_NAMES[kind]}-{event}"
            return time, event, jobs[job], operations[operation], machines[machine], holder, pallets[pallet]

        return pd.DataFrame([named(*event) for event in self.events], columns=list(COLUMNS))
