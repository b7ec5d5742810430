"""The independent judge of schedules. It shares no code with the simulator or with any scheduler."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from gprules.shop.features import RatioSetups
from gprules.shop.model import Shop
from gprules.shop.schedule import (
    LOAD,
    NONE,
    PROCESS,
    SETUP,
    TASK_NAMES,
    UNLOAD,
    Schedule,
    Task,
    resource_name,
)


@dataclass(frozen=True)
class Violation:
    """`kind` is one of: unknown, missing, duplicate, time, machine, duration, release, precedence,
    overlap, setup, crew, pallet, station, downtime."""

    kind: str
    job: str | None
    machine: str | None
    time: float | None
    message: str

    def __str__(self) -> str:
        return self.message


def check(shop: Shop, schedule: Schedule) -> list[Violation]:
    """Every way in which the schedule breaks the shop's constraints; empty when it is feasible."""
    return list(_Inspection(shop, schedule).violations())


def _before(earlier: float, later: float) -> bool:
    """Whether `earlier` is less than `later` by more than rounding."""
    return earlier < later - 1e-6 - 1e-12 * abs(later)


def _in_order(tasks: list[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: (task.start, task.end))


@lru_cache(maxsize=2**16)
def _ratio_setup(setups: RatioSetups, earlier: float, later: float) -> float:
    exact = setups.fraction * (Fraction(repr(earlier)) + Fraction(repr(later)))
    return math.ceil(exact - Fraction(1, 10**9))


class _Inspection:
    def __init__(self, shop: Shop, schedule: Schedule) -> None:
        self.shop = shop
        self.rows = schedule.tasks()
        self.realized = schedule.realized
        self.by_kind: list[dict[int, Task]] = [{} for _ in TASK_NAMES]
        self.first_option = shop.first_option.tolist()
        self.option_machine = shop.option_machine.tolist()
        self.down: dict[str, list[list[float]]] = defaultdict(list)
        stops = shop.downtime + (self.realized.breakdowns if self.realized else ())
        for stop in sorted(stops, key=lambda stop: stop.start):
            windows = self.down[stop.machine]
            if windows and stop.start <= windows[-1][1]:
                windows[-1][1] = max(windows[-1][1], stop.end)
            else:
                windows.append([stop.start, stop.end])

    def violations(self) -> Iterator[Violation]:
        yield from self.sort_rows()
        for job in range(self.shop.num_jobs):
            yield from self.check_job(job)
        yield from self.check_machines()
        yield from self.check_resources("crew", self.shop.crews, SETUP)
        yield from self.check_resources("station", self.shop.stations, LOAD, UNLOAD)
        yield from self.check_pallets()

    def fault(self, kind: str, task: Task, cause: str) -> Violation:
        machine = self.shop.machines[task.machine] if 0 <= task.machine < self.shop.num_machines else None
        place = f" on {machine}" if machine else ""
        job = self.shop.jobs[self.shop.operation_job[task.operation]]
        return Violation(
            kind, job, machine, task.start, f"{self.name(task)}{place} at {task.start:.10g}: {cause}"
        )

    def name(self, task: Task) -> str:
        operation = self.shop.describe(task.operation)
        return operation if task.kind == PROCESS else f"the {TASK_NAMES[task.kind]} of {operation}"

    def sort_rows(self) -> Iterator[Violation]:
        operations = self.shop.num_operations
        for number, task in enumerate(self.rows, 1):
            if not (0 <= task.operation < operations and 0 <= task.kind < len(TASK_NAMES)):
                yield Violation("unknown", None, None, task.start, f"row {number} is no task of this shop")
            elif not (math.isfinite(task.start) and math.isfinite(task.end)):
                yield self.fault("time", task, "its start and end must be finite numbers")
            elif task.operation in self.by_kind[task.kind]:
                yield self.fault("duplicate", task, "it is scheduled twice")
            else:
                self.by_kind[task.kind][task.operation] = task
                if _before(task.start, 0):
                    yield self.fault("time", task, "it starts before time 0")

    def planned_time(self, task: Task) -> float | None:
        for option in range(self.first_option[task.operation], self.first_option[task.operation + 1]):
            if self.option_machine[option] == task.machine:
                return float(self.shop.option_time[option])
        return None

    def check_job(self, job: int) -> Iterator[Violation]:
        chain: list[Task] = []
        for operation in self.shop.operations_of(job):
            if operation not in self.by_kind[PROCESS]:
                message = f"{self.shop.describe(operation)} is not scheduled"
                yield Violation("missing", self.shop.jobs[job], None, None, message)
            for kind in (LOAD, PROCESS, UNLOAD):
                if operation in self.by_kind[kind]:
                    chain.append(self.by_kind[kind][operation])
        if chain and _before(chain[0].start, self.shop.release[job]):
            yield self.fault(
                "release", chain[0], f"the job is not released until {self.shop.release[job]:.10g}"
            )
        for earlier, later in pairwise(chain):
            if _before(later.start, earlier.end):
                yield self.fault("precedence", later, f"{self.name(earlier)} runs until {earlier.end:.10g}")

    def check_machines(self) -> Iterator[Violation]:
        sequences = defaultdict(list)
        for task in self.by_kind[PROCESS].values():
            time = self.planned_time(task)
            if time is None:
                yield self.fault("machine", task, "this machine cannot do it")
                continue
            sequences[task.machine].append(task)
            yield from self.check_work(
                task, time * (self.realized.factor[task.operation] if self.realized else 1)
            )
        for sequence in map(_in_order, sequences.values()):
            yield from self.check_one_at_a_time("overlap", "the machine", sequence)
            if self.shop.setups is not None or self.by_kind[SETUP]:
                for earlier, later in pairwise([None, *sequence]):
                    assert later is not None
                    yield from self.check_setup(earlier, later)

    def check_work(self, task: Task, needed: float) -> Iterator[Violation]:
        """The task lasts for the needed time plus the machine's downtime in between."""
        windows = self.down.get(self.shop.machines[task.machine], [])
        paused = 0.0
        index = bisect_right(windows, task.start, key=lambda window: window[1])
        while index < len(windows) and windows[index][0] <= task.end:
            start, end = windows[index]
            if start <= task.start and _before(task.start, end):
                yield self.fault("downtime", task, f"the machine is down from {start:.10g} to {end:.10g}")
                return
            paused += min(end, task.end) - max(start, task.start)
            index += 1
        due_end = task.start + needed + paused
        if _before(task.end, due_end) or _before(due_end, task.end):
            cause = f"it needs {needed:.10g} but gets {task.end - task.start - paused:.10g}"
            if paused:
                yield self.fault("downtime", task, f"{cause}, as the machine is down for {paused:.10g}")
            else:
                yield self.fault("setup" if task.kind == SETUP else "duration", task, cause)

    def setup_time(self, earlier: Task | None, later: Task) -> float:
        setups = self.shop.setups
        if setups is None or earlier is None:
            return 0.0
        if isinstance(setups, RatioSetups):
            if self.shop.operation_job[earlier.operation] == self.shop.operation_job[later.operation]:
                return 0.0
            return _ratio_setup(setups, self.planned_time(earlier), self.planned_time(later))
        source, target = setups.family[earlier.operation], setups.family[later.operation]
        if NONE in (source, target):
            return 0.0
        return float(setups.times[later.machine if len(setups.times) > 1 else 0, source, target])

    def check_setup(self, earlier: Task | None, later: Task) -> Iterator[Violation]:
        needed = self.setup_time(earlier, later)
        setup = self.by_kind[SETUP].get(later.operation)
        if setup is None:
            if needed > 0 and earlier:
                yield self.fault(
                    "setup", later, f"it lacks its setup of {needed:.10g} after {self.name(earlier)}"
                )
        elif setup.machine != later.machine:
            yield self.fault("setup", setup, "it is not on the machine of its operation")
        elif needed > 0 or _before(setup.start, setup.end):
            yield from self.check_work(setup, needed)
            if earlier and _before(setup.start, earlier.end):
                yield self.fault("setup", setup, f"{self.name(earlier)} runs until {earlier.end:.10g}")
            if _before(later.start, setup.end):
                yield self.fault("setup", later, f"its setup runs until {setup.end:.10g}")

    def check_one_at_a_time(self, kind: str, what: str, ordered: list[Task]) -> Iterator[Violation]:
        holder = ordered[0]
        for task in ordered[1:]:
            if _before(task.start, holder.end) and _before(holder.start, task.end):
                yield self.fault(
                    kind, task, f"{what} is busy with {self.name(holder)} until {holder.end:.10g}"
                )
            if task.end > holder.end:
                holder = task

    def check_resources(self, what: str, count: int | None, *kinds: int) -> Iterator[Violation]:
        if count is None:
            return
        sequences = defaultdict(list)
        for task in (task for kind in kinds for task in self.by_kind[kind].values()):
            if task.kind == SETUP and task.end <= task.start:
                continue
            if 0 <= task.resource < count:
                sequences[resource_name(task.kind, task.resource)].append(task)
            else:
                yield self.fault(what, task, f"it needs a {what}, of which the shop has {count}")
        for name, sequence in sequences.items():
            yield from self.check_one_at_a_time(what, f"{what} {name}", _in_order(sequence))

    def pallet_beside(self, task: Task, step: int) -> int:
        """The pallet of the job's operation before (-1) or after (+1) this one."""
        other = self.by_kind[PROCESS].get(task.operation + step)
        jobs = self.shop.operation_job
        return other.pallet if other and jobs[other.operation] == jobs[task.operation] else NONE

    def check_pallets(self) -> Iterator[Violation]:
        pallets = self.shop.pallets
        if pallets is None:
            for task in self.rows:
                if task is self.by_kind[task.kind % 4].get(task.operation) and (
                    task.pallet != NONE or task.kind in (LOAD, UNLOAD)
                ):
                    yield self.fault("pallet", task, "the shop has no pallets")
            return
        holds = defaultdict(list)
        load = None
        for operation, task in sorted(self.by_kind[PROCESS].items()):
            allowed = pallets.of(operation)
            if task.pallet not in (allowed or [NONE]):
                names = " or ".join(pallets.names[pallet] for pallet in allowed)
                yield self.fault(
                    "pallet", task, f"it needs pallet {names}" if allowed else "it takes no pallet"
                )
                continue
            for kind, step in ((LOAD, -1), (UNLOAD, 1)):
                needed = task.pallet != NONE and self.pallet_beside(task, step) != task.pallet
                handling = self.by_kind[kind].get(operation)
                if handling is None:
                    if needed:
                        yield self.fault("pallet", task, f"it lacks its {TASK_NAMES[kind]}")
                elif not needed:
                    yield self.fault("pallet", handling, "the job does not change pallets here")
                elif handling.pallet != task.pallet:
                    yield self.fault("pallet", handling, "it is not for the pallet of its operation")
                else:
                    time = pallets.time[task.pallet]
                    if _before(handling.end, handling.start + time) or _before(
                        handling.start + time, handling.end
                    ):
                        yield self.fault("duration", handling, f"it takes {time:.10g}")
                    if kind == LOAD:
                        load = handling
                    elif load is not None and load.pallet == task.pallet:
                        holds[task.pallet].append(load._replace(end=handling.end))
        for pallet, own in holds.items():
            yield from self.check_one_at_a_time("pallet", f"pallet {pallets.names[pallet]}", _in_order(own))
