"""A first feasible completion of a partial schedule, for the solver to start from."""

import heapq
from itertools import count

import numpy as np

from gprules.errors import InputError
from gprules.exact.timetable import process_rows
from gprules.shop.arrays import NONE
from gprules.shop.checker import check
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule, Task
from gprules.timing.initial_state import InitialState


def complete(state: InitialState, guide: Schedule) -> Schedule:
    """The frozen rows, then the other tasks with the guide's choices and order as far as they can be kept."""
    shop, rows = state.shop, state.rows
    # What is missing is ours to add; whatever else is wrong with the frozen rows is the caller's to mend.
    for violation in check(shop, rows):
        if violation.kind != "missing" and not violation.message.endswith("it lacks its unload"):
            raise _unfit(str(violation))
    plan = guide if _contains(guide, state) else _Completion(state, guide).plan()
    executed = state.execute(plan)
    cells = (executed.kind, executed.operation)
    moved = state.frozen[cells] & (executed.start > state.earliest[cells] * (1 + 1e-12) + 1e-6)
    for row in np.flatnonzero(moved)[:1]:
        task = f"the {TASK_NAMES[executed.kind[row]]} row of {shop.describe(executed.operation[row])}"
        raise _unfit(f"{task} has to wait for a task that is not frozen")
    return executed


def _unfit(cause: str) -> InputError:
    return InputError(f"The frozen rows are not the beginning of a feasible schedule: {cause}.")


def _contains(guide: Schedule, state: InitialState) -> bool:
    """Whether the guide begins with exactly the frozen rows."""
    rows, frozen = state.rows, state.frozen[guide.kind, guide.operation]
    later = guide.start[~frozen].min(initial=np.inf) > rows.start.max(initial=-1)
    return bool(later) and sorted(guide.rows(frozen).tasks()) == sorted(rows.tasks())


class _Completion:
    """Lists the open tasks one after another. Only their order counts: executing the plan gives the times."""

    def __init__(self, state: InitialState, guide: Schedule) -> None:
        self.shop = shop = state.shop
        self.frozen = state.frozen
        rows = state.rows
        self.tasks = rows.tasks()
        self.clock = count(rows.end.max(initial=0) + 1, 1 + rows.end.max(initial=0))
        self.crews, self.stations = count(), count()

        guided = process_rows(guide)
        self.rank, self.machine, self.pallet = np.zeros((3, shop.num_operations), dtype=np.int64)
        self.rank[guide.operation[guided]] = np.arange(len(guided))
        for source in (guide, rows):
            for column, own in ((source.machine, self.machine), (source.pallet, self.pallet)):
                own[source.operation[column != NONE]] = column[column != NONE]
            self.pallet[source.operation[(source.kind == PROCESS) & (source.pallet == NONE)]] = NONE
        self.time = np.zeros(shop.num_operations)
        self.last: dict[int, int] = {}
        for operation in rows.operation[process_rows(rows)].tolist():
            self._occupy(operation)
        self.prepared = {
            self.machine[o]: o for o in np.flatnonzero(self.frozen[SETUP] & ~self.frozen[PROCESS])
        }
        for operation in self.prepared.values():
            self.rank[shop.first_operation[shop.operation_job[operation]] : operation + 1] -= len(guided)
        self.holder: dict[int, int] = {}

    def plan(self) -> Schedule:
        shop = self.shop
        heads = [(self.rank[o], o) for job in range(shop.num_jobs) if (o := self._resume(job)) != NONE]
        heapq.heapify(heads)
        blocked = []
        while heads:
            head = heapq.heappop(heads)
            operation = head[1]
            obstacles = len(self.holder), len(self.prepared)
            if not self._place(operation):
                blocked.append(head)
                continue
            if self._pallet_after(operation) is not None:
                heapq.heappush(heads, (self.rank[operation + 1], operation + 1))
            if (len(self.holder), len(self.prepared)) != obstacles:
                while blocked:
                    heapq.heappush(heads, blocked.pop())
        for _, operation in blocked[:1]:
            raise InputError(
                f"Found no way to go on from the frozen rows: {shop.describe(operation)} waits for a machine "
                "or pallet that they hold for another job. Give a start that contains them."
            )
        return Schedule.from_tasks(shop, self.tasks)

    def _resume(self, job: int) -> int:
        """The job's first open operation, or NONE. It is unloaded now if that takes another pallet."""
        own = self.shop.operations_of(job)
        done = int(np.count_nonzero(self.frozen[PROCESS, own.start : own.stop]))
        first = own.start + done
        for operation in own[done:]:
            if self.frozen[PROCESS, operation] or (operation > first and self.frozen[LOAD, operation]):
                raise _unfit(f"{self.shop.describe(operation)} has begun before the one that it follows")
        previous = self.pallet[first - 1] if done else NONE
        if first in own and self.frozen[LOAD, first]:
            self.holder[self.pallet[first]] = job
        elif previous != NONE and not self.frozen[UNLOAD, first - 1]:
            self.holder[previous] = job
            self._unload_unless_it_stays(first - 1)
        elif previous != NONE and first in own and self.pallet[first] == previous and self.shop.pallets:
            self.pallet[first] = next((p for p in self.shop.pallets.of(first) if p != previous), previous)
        return first if first in own else NONE

    def _place(self, operation: int) -> bool:
        shop, pallet, job = self.shop, self.pallet[operation], self.shop.operation_job[operation]
        eligible = (self.machine[operation], *shop.option_machine[shop.options_of(operation)])
        machine = next((m for m in eligible if self.prepared.get(m, operation) == operation), NONE)
        if machine == NONE or self.holder.get(pallet, job) != job:
            return False
        if pallet != NONE and pallet not in self.holder:
            self.holder[pallet] = job
            self._add(operation, LOAD, resource=next(self.stations) % shop.stations, pallet=pallet)
        self.machine[operation], earlier = machine, self.last.get(machine)
        self._occupy(operation)
        if self.prepared.pop(machine, None) is None and earlier is not None and shop.setups is not None:
            pair = (np.array([index]) for index in (earlier, operation, machine))
            if shop.setups.between(shop.operation_job, self.time, *pair)[0] > 0:
                crew = NONE if shop.crews is None else next(self.crews) % shop.crews
                self._add(operation, SETUP, machine=machine, resource=crew)
        self._add(operation, PROCESS, machine=machine, pallet=pallet)
        self._unload_unless_it_stays(operation)
        return True

    def _occupy(self, operation: int) -> None:
        shop, machine = self.shop, self.machine[operation]
        option = next(o for o in shop.options_of(operation) if shop.option_machine[o] == machine)
        self.time[operation], self.last[machine] = shop.option_time[option], operation

    def _pallet_after(self, operation: int) -> int | None:
        """The pallet of the job's next operation; None if there is no next one."""
        last = operation + 1 == self.shop.first_operation[self.shop.operation_job[operation] + 1]
        return None if last else int(self.pallet[operation + 1])

    def _unload_unless_it_stays(self, operation: int) -> None:
        if (pallet := self.pallet[operation]) not in (NONE, self._pallet_after(operation)):
            del self.holder[pallet]
            self._add(operation, UNLOAD, resource=next(self.stations) % self.shop.stations, pallet=pallet)

    def _add(self, operation: int, kind: int, **columns: int) -> None:
        moment = next(self.clock)
        self.tasks.append(Task(operation, kind, moment, moment, **columns))
