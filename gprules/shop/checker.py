"""The independent judge of schedules. It shares no code with the simulator or with any scheduler.

Each constraint is tested on whole columns, and only the rows that break it are put into words.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gprules.shop.arrays import Floats, Ints, owners
from gprules.shop.features import Pallets, RatioSetups
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule, resource_name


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


Violations = Iterator[Violation]


def check(shop: Shop, schedule: Schedule) -> list[Violation]:
    """Every way in which the schedule breaks the shop's constraints; empty when it is feasible."""
    return list(_Inspection(shop, schedule).violations())


def _before(earlier: Any, later: Any) -> Any:
    """Whether `earlier` is less than `later` by more than rounding."""
    return earlier < later - 1e-6 - 1e-12 * np.abs(later)


def _differ(one: Floats, other: Floats) -> Any:
    return _before(one, other) | _before(other, one)


def _where(mask: Any, *columns: Any) -> Iterator[tuple[Any, ...]]:
    """The columns' values, for each place where the mask holds."""
    return zip(*(column[mask].tolist() for column in columns), strict=True) if mask.any() else iter(())


def _down_windows(shop: Shop, schedule: Schedule) -> dict[int, Floats]:
    """For each machine that is ever down, the starts and ends of its windows, alternating."""
    index = {name: number for number, name in enumerate(shop.machines)}
    edges: dict[int, list[float]] = defaultdict(list)
    stops = shop.downtime + (schedule.realized.breakdowns if schedule.realized else ())
    for stop in sorted(stops, key=lambda stop: stop.start):
        if stop.end > stop.start and stop.machine in index:
            own = edges[index[stop.machine]]
            if own and stop.start <= own[-1]:
                own[-1] = max(own[-1], stop.end)
            else:
                own += stop.start, stop.end
    return {machine: np.array(own, dtype=np.float64) for machine, own in edges.items()}


class _Inspection:
    """Variables that stand for tasks hold row numbers. `row[kind, operation]` is NONE if there is none."""

    def __init__(self, shop: Shop, schedule: Schedule) -> None:
        self.shop, self.schedule = shop, schedule
        self.operation, self.kind, self.machine = schedule.operation, schedule.kind, schedule.machine
        self.start, self.end = schedule.start, schedule.end
        self.row = np.full((len(TASK_NAMES), shop.num_operations), NONE)
        self.down = _down_windows(shop, schedule)

    def violations(self) -> Violations:
        yield from self.index_rows()
        yield from self.check_jobs()
        yield from self.check_machines()
        if self.shop.crews is not None:
            setups = self.rows_of(SETUP)
            yield from self.check_resources("crew", self.shop.crews, setups[self.lasts(setups)])
        if self.shop.pallets is None:
            rows = self.rows_of(LOAD, SETUP, PROCESS, UNLOAD)
            handling = (self.kind[rows] == LOAD) | (self.kind[rows] == UNLOAD)
            for row in rows[handling | (self.schedule.pallet[rows] != NONE)]:
                yield self.fault("pallet", row, "the shop has no pallets")
        else:
            yield from self.check_resources("station", self.shop.stations, self.rows_of(LOAD, UNLOAD))
            yield from self.check_pallets(self.shop.pallets)

    def fault(self, kind: str, row: int, cause: str) -> Violation:
        shop, start = self.shop, float(self.start[row])
        machine = shop.machines[self.machine[row]] if 0 <= self.machine[row] < shop.num_machines else None
        job, place = shop.jobs[shop.operation_job[self.operation[row]]], f" on {machine}" if machine else ""
        return Violation(kind, job, machine, start, f"{self.name(row)}{place} at {start:.10g}: {cause}")

    def name(self, row: int) -> str:
        operation = self.shop.describe(self.operation[row])
        return operation if self.kind[row] == PROCESS else f"the {TASK_NAMES[self.kind[row]]} of {operation}"

    def rows_of(self, *kinds: int) -> Ints:
        """The tasks of these kinds, in the order of the operations."""
        rows = self.row[list(kinds)].T.ravel()
        return rows[rows != NONE]

    def lasts(self, rows: Ints) -> Any:
        return _differ(self.start[rows], self.end[rows])

    def index_rows(self) -> Violations:
        shop, operation, kind = self.shop, self.operation, self.kind
        known = (operation >= 0) & (operation < shop.num_operations) & (kind >= 0) & (kind < len(TASK_NAMES))
        for row, start in _where(~known, np.arange(len(known)), self.start):
            yield Violation("unknown", None, None, start, f"row {row + 1} is no task of this shop")
        finite = np.isfinite(self.start) & np.isfinite(self.end)
        for row in np.flatnonzero(known & ~finite).tolist():
            yield self.fault("time", row, "its start and end must be finite numbers")
        rows = np.flatnonzero(known & finite)
        first = np.full(self.row.size, len(known))
        cells = kind[rows] * shop.num_operations + operation[rows]
        np.minimum.at(first, cells, rows)
        self.row.flat[cells] = first[cells]
        for row in rows[first[cells] != rows]:
            yield self.fault("duplicate", row, "it is scheduled twice")
        for row in rows[_before(self.start[rows], 0.0)]:
            yield self.fault("time", row, "it starts before time 0")
        for lacking in np.flatnonzero(self.row[PROCESS] == NONE).tolist():
            job = shop.jobs[shop.operation_job[lacking]]
            yield Violation("missing", job, None, None, f"{shop.describe(lacking)} is not scheduled")

    def check_in_turn(self, kind: str, earlier: Ints, later: Ints) -> Violations:
        for first, second in _where(_before(self.start[later], self.end[earlier]), earlier, later):
            yield self.fault(kind, second, f"{self.name(first)} runs until {self.end[first]:.10g}")

    def check_jobs(self) -> Violations:
        chain = self.rows_of(LOAD, PROCESS, UNLOAD)
        job = self.shop.operation_job[self.operation[chain]]
        opens, release = np.diff(job, prepend=NONE) != 0, self.shop.release[job]
        for row, time in _where(opens & _before(self.start[chain], release), chain, release):
            yield self.fault("release", row, f"the job is not released until {time:.10g}")
        yield from self.check_in_turn("precedence", chain[:-1][~opens[1:]], chain[1:][~opens[1:]])

    def check_machines(self) -> Violations:
        shop, rows = self.shop, self.rows_of(PROCESS)
        machine = np.full(shop.num_operations, NONE)
        machine[self.operation[rows]] = self.machine[rows]
        chosen = np.flatnonzero(shop.option_machine == machine[shop.option_operation])
        time = np.full(shop.num_operations, np.nan)
        time[shop.option_operation[chosen]] = shop.option_time[chosen]
        eligible = ~np.isnan(time[self.operation[rows]])
        for row in rows[~eligible]:
            yield self.fault("machine", row, "this machine cannot do it")
        # Tasks of no length at one instant follow each other in the order of their rows.
        rows = np.sort(rows[eligible])
        rows = rows[np.lexsort((self.end[rows], self.start[rows], self.machine[rows]))]
        actual = time * self.schedule.realized.factor if self.schedule.realized else time
        yield from self.check_work("duration", rows, actual[self.operation[rows]])
        for row, holder, until in self.clashes(rows, self.machine[rows], self.end[rows]):
            yield self.fault("overlap", row, f"the machine is busy with {holder} until {until:.10g}")
        if shop.setups is not None or np.any(self.row[SETUP] != NONE):
            yield from self.check_setups(rows, time)

    def check_work(self, kind: str, rows: Ints, needed: Floats) -> Violations:
        """Each task lasts for the needed time plus the downtime in between. `rows` go by machine."""
        start, end, machines = self.start[rows], self.end[rows], self.machine[rows]
        paused, down_since, down_until = np.zeros(len(rows)), start.copy(), start.copy()
        for machine, edges in self.down.items():
            own = slice(*np.searchsorted(machines, (machine, machine + 1)))
            lost = np.cumsum(np.diff(edges, prepend=0) * (np.arange(len(edges)) % 2))
            paused[own] = np.interp(end[own], edges, lost) - np.interp(start[own], edges, lost)
            passed = np.searchsorted(edges, start[own], side="right")
            down_since[own] = edges[passed - 1]
            down_until[own] = np.where(passed % 2, edges[passed % len(edges)], start[own])
        starts_down, paused = _before(start, down_until), np.maximum(paused, 0.0)
        for row, since, until in _where(starts_down, rows, down_since, down_until):
            yield self.fault("downtime", row, f"the machine is down from {since:.10g} to {until:.10g}")
        wrong = ~starts_down & _differ(end, start + needed + paused)
        for row, needs, gets, pause in _where(wrong, rows, needed, end - start - paused, paused):
            cause = f"it needs {needs:.10g} but gets {gets:.10g}"
            if pause:
                yield self.fault("downtime", row, f"{cause}, as the machine is down for {pause:.10g}")
            else:
                yield self.fault(kind, row, cause)

    def setup_times(self, earlier: Ints, later: Ints, machine: Ints, time: Floats) -> Floats:
        """Between pairs of operations, given the planned time of every operation."""
        setups, job = self.shop.setups, self.shop.operation_job
        if isinstance(setups, RatioSetups):
            share = (time[earlier] + time[later]) * setups.fraction.numerator / setups.fraction.denominator
            return np.where(job[earlier] == job[later], 0.0, np.ceil(share - 1e-9) + 0.0)
        needed = np.zeros(len(later))
        if setups is not None:
            source, target = setups.family[earlier], setups.family[later]
            both = (source != NONE) & (target != NONE)
            needed[both] = setups.times[machine[both] % len(setups.times), source[both], target[both]]
        return needed

    def check_setups(self, rows: Ints, time: Floats) -> Violations:
        """`rows` holds each machine's processing, in order."""
        earlier, machine, operation = np.roll(rows, 1), self.machine[rows], self.operation[rows]
        follows = np.diff(machine, prepend=NONE) == 0
        needed = np.where(follows, self.setup_times(self.operation[earlier], operation, machine, time), 0.0)
        setup = self.row[SETUP, operation]
        for row, needs, other in _where((setup == NONE) & (needed > 0), rows, needed, earlier):
            yield self.fault("setup", row, f"it lacks its setup of {needs:.10g} after {self.name(other)}")
        astray = (setup != NONE) & (self.machine[setup] != machine)
        for row in setup[astray]:
            yield self.fault("setup", row, "it is not on the machine of its operation")
        real = (setup != NONE) & ~astray
        real[real] = (needed[real] > 0) | self.lasts(setup[real])
        yield from self.check_work("setup", setup[real], needed[real])
        yield from self.check_in_turn("setup", earlier[real & follows], setup[real & follows])
        yield from self.check_in_turn("setup", setup[real], rows[real])

    def clashes(self, rows: Ints, resource: Ints, until: Floats) -> Iterator[tuple[int, str, float]]:
        """Each task that starts while its resource is held, the holder's name, and when it lets go.

        `rows` go by resource, then by time. A task holds its resource from its start to `until`.
        """
        start, shares = self.start[rows], resource[1:] == resource[:-1]
        if not np.any(shares & _before(start[1:], until[:-1])):
            return
        # The holder is the earlier task on the resource that ends last: a running maximum of ranks.
        ranked = np.lexsort((until, resource))
        holder = ranked[np.maximum.accumulate(np.argsort(ranked))][:-1]
        clash = shares & _before(start[1:], until[holder]) & _before(start[holder], until[1:])
        for row, other, end in _where(clash, rows[1:], rows[holder], until[holder]):
            yield row, self.name(other), end

    def check_resources(self, what: str, count: int, rows: Ints) -> Violations:
        resource = self.schedule.resource
        exists = (resource[rows] >= 0) & (resource[rows] < count)
        for row in rows[~exists]:
            yield self.fault(what, row, f"it needs a {what}, of which the shop has {count}")
        rows = rows[exists]
        rows = rows[np.lexsort((self.end[rows], self.start[rows], resource[rows]))]
        for row, holder, until in self.clashes(rows, resource[rows], self.end[rows]):
            name = resource_name(self.kind[row], resource[row])
            yield self.fault(what, row, f"{what} {name} is busy with {holder} until {until:.10g}")

    def check_pallets(self, pallets: Pallets) -> Violations:
        shop, process, listed = self.shop, self.row[PROCESS], self.schedule.pallet
        if not len(listed):
            return
        pallet = np.where(process == NONE, NONE, listed[process])
        chooser = owners(pallets.first_choice)
        allowed = (np.diff(pallets.first_choice) == 0) & (pallet == NONE)
        allowed[chooser[pallets.choice == pallet[chooser]]] = True
        for operation in np.flatnonzero(~allowed & (process != NONE)).tolist():
            names = " or ".join(pallets.names[choice] for choice in pallets.of(operation))
            cause = f"it needs pallet {names}" if names else "it takes no pallet"
            yield self.fault("pallet", process[operation], cause)
        changes = (np.diff(pallet) != 0) | (np.diff(shop.operation_job) != 0)
        defined, bounds = (pallet >= 0) & (pallet < len(pallets.names)), []
        for kind, edge in ((LOAD, np.append(True, changes)), (UNLOAD, np.append(changes, True))):
            handling, needed = self.row[kind], allowed & defined & edge
            present = handling != NONE
            for row in process[needed & ~present]:
                yield self.fault("pallet", row, f"it lacks its {TASK_NAMES[kind]}")
            for row in handling[allowed & ~needed & present]:
                yield self.fault("pallet", row, "the job does not change pallets here")
            for row in handling[needed & present & (listed[handling] != pallet)]:
                yield self.fault("pallet", row, "it is not for the pallet of its operation")
            rows, time = handling[needed & present], pallets.time[pallet[needed & present]]
            for row, takes in _where(_differ(self.end[rows], self.start[rows] + time), rows, time):
                yield self.fault("duration", row, f"it takes {takes:.10g}")
            bounds.append(np.where(present, handling, process)[edge & defined])
        # Each run of operations on one pallet holds it from its first task to its last.
        first, until = bounds[0], self.end[bounds[1]]
        item = pallet[self.operation[first]]
        order = np.lexsort((until, self.start[first], item))
        for row, holder, end in self.clashes(first[order], item[order], until[order]):
            name = pallets.names[pallet[self.operation[row]]]
            yield self.fault("pallet", row, f"pallet {name} is held from {holder} until {end:.10g}")
