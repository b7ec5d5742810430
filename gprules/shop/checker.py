"""The independent judge of schedules. It shares no code with the simulator or with any scheduler.

Each constraint is tested on whole columns, and only the rows that break it are put into words.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gprules.shop.arrays import NONE, Floats, Ints, owners
from gprules.shop.features import Pallets, RatioSetups
from gprules.shop.limits import MAX_CALENDAR_YEARS
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, TASK_NAMES, UNLOAD, Schedule, resource_name
from gprules.shop.time_off import TimeOff


@dataclass(frozen=True)
class Violation:
    """One way in which a schedule breaks a constraint.

    Args:
        kind: One of unknown, missing, duplicate, time, machine, duration, release, precedence, overlap,
            setup, crew, pallet, station, downtime, calendar, operator, batch and progress.
        job: The job concerned, if any.
        machine: The machine concerned, if any.
        time: When the task concerned starts.
        message: The place and the cause in words.
    """

    kind: str
    job: str | None
    machine: str | None
    time: float | None
    message: str

    def __str__(self) -> str:
        return self.message


Violations = Iterator[Violation]


def check(shop: Shop, schedule: Schedule) -> list[Violation]:
    """Judge a schedule.

    Args:
        shop: The shop whose constraints must hold.
        schedule: Any schedule, however it was made.

    Returns:
        Every way in which it breaks them; empty when it is feasible.
    """
    return list(_Inspection(shop, schedule).violations())


def _before(earlier: Any, later: Any) -> Any:
    """Whether `earlier` is less than `later` by more than rounding."""
    return earlier < later - 1e-6 - 1e-12 * np.abs(later)


def _differ(one: Floats, other: Floats) -> Any:
    return _before(one, other) | _before(other, one)


def _where(mask: Any, *columns: Any) -> Iterator[tuple[Any, ...]]:
    """The columns' values, for each place where the mask holds."""
    return zip(*(column[mask].tolist() for column in columns), strict=True) if mask.any() else iter(())


class _Inspection:
    """Variables that stand for tasks hold row numbers. `row[kind, operation]` is NONE if there is none."""

    def __init__(self, shop: Shop, schedule: Schedule) -> None:
        self.shop, self.schedule = shop, schedule
        self.operation, self.kind, self.machine = schedule.operation, schedule.kind, schedule.machine
        self.start, self.end = schedule.start, schedule.end
        self.row = np.full((len(TASK_NAMES), shop.num_operations), NONE)
        self.stops = TimeOff(shop, schedule)

    def violations(self) -> Violations:
        yield from self.index_rows()
        yield from self.check_jobs()
        yield from self.check_machines()
        if "operators" in self.shop.features:
            yield from self.check_operators()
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

    def in_turn(self, rows: Ints, resource: Ints) -> Ints:
        """By resource, which is known to exist, then start and end. It is quicker than `lexsort`."""
        rows = rows[np.argsort(self.start[rows] + 1j * self.end[rows], kind="stable")]
        narrow = resource[rows].astype(np.min_scalar_type(resource[rows].max(initial=0)))
        return rows[np.argsort(narrow, kind="stable")]

    def lasts(self, rows: Ints) -> Any:
        return _differ(self.start[rows], self.end[rows])

    def index_rows(self) -> Violations:
        shop, operation, kind = self.shop, self.operation, self.kind
        known = (operation >= 0) & (operation < shop.num_operations) & (kind >= 0) & (kind < len(TASK_NAMES))
        for row, start in _where(~known, np.arange(len(known)), self.start):
            yield Violation("unknown", None, None, start, f"row {row + 1} is no task of this shop")
        finite = np.isfinite(self.start) & np.isfinite(self.end)
        for row in np.flatnonzero(known & finite & (self.end > self.stops.horizon)).tolist():
            yield self.fault("time", row, f"it ends over {MAX_CALENDAR_YEARS} years after the start")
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
        shop, (load, _, process, unload) = self.shop, self.row
        tasks = self.rows_of(LOAD, PROCESS, UNLOAD)
        same = np.diff(self.operation[tasks]) == 0
        yield from self.check_in_turn("precedence", tasks[:-1][same], tasks[1:][same])
        first, last = np.where(load == NONE, process, load), np.where(unload == NONE, process, unload)
        earlier, later = shop.precedence.earlier, shop.precedence.later
        both = (last[earlier] != NONE) & (first[later] != NONE)
        earlier, later = earlier[both], later[both]
        opens = np.not_equal(first, NONE)
        opens[later[shop.operation_job[earlier] == shop.operation_job[later]]] = False
        rows, release = first[opens], shop.release[shop.operation_job[opens]]
        for row, time in _where(_before(self.start[rows], release), rows, release):
            yield self.fault("release", row, f"the job is not released until {time:.10g}")
        before, rows = last[earlier], first[later]
        yield from self.check_in_turn("precedence", before, rows)
        arrives = self.end[before] + shop.lag[earlier]
        early = _before(self.start[rows], arrives) & ~_before(self.start[rows], self.end[before])
        for row, other, time in _where(early, rows, before, arrives):
            yield self.fault("precedence", row, f"the move after {self.name(other)} lasts until {time:.10g}")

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
        rows = self.in_turn(np.sort(rows[eligible]), self.machine)
        actual = time * self.schedule.realized.factor if self.schedule.realized else time
        leader, longest = self.schedule.leader[rows], np.zeros(len(self.start))
        np.maximum.at(longest, leader, actual[self.operation[rows]])
        yield from self.check_batches(rows, leader)
        rows = rows[leader == rows]
        yield from self.check_work("duration", rows, longest[rows])
        yield from self.check_first("machine", rows, self.machine[rows])
        yield from self.check_running()
        for row, holder, until in self.clashes(rows, self.machine[rows], self.end[rows]):
            yield self.fault("overlap", row, f"the machine is busy with {holder} until {until:.10g}")
        if shop.setups is not None or np.any(self.row[SETUP] != NONE):
            yield from self.check_setups(rows, time)

    def check_batches(self, rows: Ints, leader: Ints) -> Violations:
        size, room = (
            np.bincount(leader, minlength=len(self.start))[rows],
            self.shop.batch_size[self.machine[rows]],
        )
        for row, has, takes in _where(size > room, rows, size, room):
            yield self.fault("batch", row, f"its batch has {has} operations, and the machine takes {takes}")
        setups = self.row[SETUP, self.operation[rows[leader != rows]]]
        setups = setups[setups != NONE]
        for row in setups[self.lasts(setups)]:
            yield self.fault("batch", row, "a batch has one setup, which is listed under its first operation")

    def check_first(self, what: str, rows: Ints, resource: Ints) -> Violations:
        """Nothing comes before running work on its machine or its pallet. `rows` go by that, then by time."""
        running = self.row[PROCESS, list(self.shop.running)]
        running = running[running != NONE]
        held = np.isin(rows, running) | np.isin(rows, self.schedule.leader[running])
        behind = (resource[1:] == resource[:-1]) & (~held[:-1] | self.lasts(rows[:-1]))
        for row, other in _where(held[1:] & behind, rows[1:], rows[:-1]):
            yield self.fault("progress", row, f"it is running, but {self.name(other)} has its {what} first")

    def check_running(self) -> Violations:
        """Running work takes no more into its batch. It goes on at once, unless it waits for an operator."""
        shop, leader = self.shop, self.schedule.leader
        rows = self.row[PROCESS, list(shop.running)]
        rows = rows[rows != NONE]
        for row in np.setdiff1d(np.flatnonzero(np.isin(leader, leader[rows])), rows).tolist():
            yield self.fault("progress", row, "it joins a batch that is already running")
        rows = rows[shop.operation_skill[self.operation[rows]] == NONE]
        _, resumes = self.stops.around(rows, np.zeros(len(rows)))
        for row, time in _where(_differ(self.start[rows], resumes), rows, resumes):
            yield self.fault("progress", row, f"it is running, so it goes on at {time:.10g}")

    def check_operators(self) -> Violations:
        shop, staff, leader = self.shop, self.shop.staff, self.schedule.leader
        rows, resource = self.rows_of(PROCESS), self.schedule.resource
        skill = shop.operation_skill[self.operation[rows]]
        for row in rows[(skill == NONE) & (resource[rows] != NONE)]:
            yield self.fault("operator", row, "it needs no operator")
        rows, skill = rows[skill != NONE], skill[skill != NONE]
        exists = (resource[rows] >= 0) & (resource[rows] < len(staff.names))
        for row in rows[~exists]:
            yield self.fault("operator", row, "it needs an operator")
        rows, skill = rows[exists], skill[exists]
        for row in rows[~staff.qualified[resource[rows], skill]]:
            needed = shop.skills and shop.skills[self.operation[row]]
            yield self.fault("operator", row, f"{staff.names[resource[row]]} lacks the skill {needed}")
        for row in rows[resource[rows] != resource[leader[rows]]]:
            yield self.fault("operator", row, "a batch has one operator")
        rows = rows[leader[rows] == rows]
        rows = self.in_turn(rows, resource)
        for row, holder, until in self.clashes(rows, resource[rows], self.end[rows]):
            yield self.fault(
                "operator", row, f"{staff.names[resource[row]]} is busy with {holder} until {until:.10g}"
            )

    def check_work(self, kind: str, rows: Ints, needed: Floats) -> Violations:
        """Each task starts in working time, and lasts for the needed time plus the time off in between."""
        start, end = self.start[rows], self.end[rows]
        paused, (off_since, off_until) = self.stops.within(rows, start, end), self.stops.around(rows, start)
        starts_down = _before(start, off_until)
        for row, since, until in _where(starts_down, rows, off_since, off_until):
            fault, cause = self.reason(row)
            yield self.fault(fault, row, f"{cause} from {since:.10g} to {until:.10g}")
        wrong = ~starts_down & _differ(end, start + needed + paused)
        for row, needs, gets, pause in _where(wrong, rows, needed, end - start - paused, paused):
            cause = f"it needs {needs:.10g} but gets {gets:.10g}"
            if pause:
                fault, reason = self.reason(row)
                yield self.fault(fault, row, f"{cause}, as {reason} for {pause:.10g}")
            else:
                yield self.fault(kind, row, cause)

    def reason(self, row: int) -> tuple[str, str]:
        """The kind of violation and the words for a task's time off."""
        if self.stops.follows_calendar(row):
            return "calendar", "there is no working time"
        return "downtime", "the machine is down"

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
        rows = self.in_turn(rows, resource)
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
        changes = (np.diff(pallet) != 0) | ~shop.precedence.continues[1:]
        running = np.isin(np.arange(shop.num_operations), shop.running)
        defined, bounds = (pallet >= 0) & (pallet < len(pallets.names)), []
        for kind, edge in ((LOAD, np.append(True, changes)), (UNLOAD, np.append(changes, True))):
            handling, needed = self.row[kind], allowed & defined & edge & ~(running & (kind == LOAD))
            present = handling != NONE
            for row in process[needed & ~present]:
                yield self.fault("pallet", row, f"it lacks its {TASK_NAMES[kind]}")
            for row in handling[allowed & ~needed & present]:
                yield self.fault("pallet", row, "the job does not change pallets here")
            for row in handling[needed & present & (listed[handling] != pallet)]:
                yield self.fault("pallet", row, "it is not for the pallet of its operation")
            rows, time = handling[needed & present], pallets.time[pallet[needed & present]]
            if shop.station_calendar is not None:
                yield from self.check_work("duration", rows, time)
            else:
                for row, takes in _where(_differ(self.end[rows], self.start[rows] + time), rows, time):
                    yield self.fault("duration", row, f"it takes {takes:.10g}")
            bounds.append(np.where(present, handling, process)[edge & defined])
        # Each run of operations on one pallet holds it from its first task to its last.
        first, until = bounds[0], self.end[bounds[1]]
        item = pallet[self.operation[first]]
        order = np.lexsort((~running[self.operation[first]], until, self.start[first], item))
        yield from self.check_first("pallet", first[order], item[order])
        for row, holder, end in self.clashes(first[order], item[order], until[order]):
            name = pallets.names[pallet[self.operation[row]]]
            yield self.fault("pallet", row, f"pallet {name} is held from {holder} until {end:.10g}")
