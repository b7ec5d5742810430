"""What the SimPy engine records: the schedule's tasks, and every event in the order that it happened."""

from typing import TYPE_CHECKING

from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.schedule import TASK_NAMES, Task, resource_name

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("time", "event", "job", "operation", "machine", "resource", "pallet")


class Log:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.tasks: list[Task] = []
        self.events: list[tuple[float, str, int, int, int, str, int]] = []

    def note(
        self, time: float, event: str, job: int = NONE, operation: int = NONE, machine: int = NONE
    ) -> None:
        self.events.append((time, event, job, operation, machine, "", NONE))

    def begin(self, task: Task) -> int:
        """Returns the task's row, by which to end it."""
        self.tasks.append(task)
        self._note_task(task.start, "start", task)
        return len(self.tasks) - 1

    def end(self, row: int, time: float) -> None:
        self.tasks[row] = self.tasks[row]._replace(end=time)
        self._note_task(time, "end", self.tasks[row])

    def _note_task(self, time: float, edge: str, task: Task) -> None:
        job, resource = self.shop.operation_job[task.operation], resource_name(task.kind, task.resource)
        event = f"{TASK_NAMES[task.kind]}-{edge}"
        self.events.append((time, event, job, task.operation, task.machine, resource, task.pallet))

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        shop = self.shop
        # NONE is -1, so it picks the empty name at the end.
        jobs, machines = (*shop.jobs, ""), (*shop.machines, "")
        operations = (*map(shop.operation_name, range(shop.num_operations)), "")
        pallets = (*(shop.pallets.names if shop.pallets else ()), "")
        rows = [
            (time, event, jobs[job], operations[operation], machines[machine], resource, pallets[pallet])
            for time, event, job, operation, machine, resource, pallet in self.events
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS))
