"""The shop: immutable, validated when it is made, and held in flat arrays so that it scales."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gprules.errors import InputError
from gprules.shop import resources
from gprules.shop.arrays import NONE, ComparedByContent, Floats, Ints, counts, freeze, owners
from gprules.shop.calendars import Calendar
from gprules.shop.features import Downtime, FamilySetups, Labels, Pallets, RatioSetups, TimeBase
from gprules.shop.hours import WorkingHours, working_hours
from gprules.shop.parts import Machine, Operator, OrderBook
from gprules.shop.precedence import Precedence, levels, precedence_of
from gprules.shop.validation import validate


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shop(ComparedByContent):
    """Jobs of operations, each with one option (a machine and a time) or more.

    Make one with `read`, `generate` or `build_shop`. Operations are numbered from 0 through all jobs,
    and options through all operations. Quantities are multiplied out, and finished work is left out.

    Args:
        jobs: The jobs' names.
        machines: The machines' names.
        first_operation: Job `j` has the operations from `first_operation[j]` up to that of `j + 1`.
        first_option: The same for each operation's options.
        option_machine: Each option's machine.
        option_time: Each option's time.
        release: Each job's earliest start.
        due: Each job's due date, which is infinite if it has none.
        weight: Each job's weight.
        operation_names: A name for each operation, unless they count from 1 in each job.
        setups: The setups between operations that follow each other on a machine.
        crews: How many setups can run at once, if that is limited.
        pallets: The pallets, and which of them each operation can use.
        stations: How many pallets can be loaded or unloaded at once.
        downtime: Planned stops of machines.
        warmup: The number of first jobs that objectives leave out.
        cooldown: The same for the last jobs.
        calendar: The time base: see `time_base`. Shifts are in `calendars`.
        name: What messages and reports call the shop.
        equipment: The machines as they were given, if any has a count, group, calendar or batch size.
        option_center: For each option that comes from naming a work center, its place in `centers`.
        calendars: The calendars that machines, operators, crews and stations name.
        crew_calendar: The name of the crews' calendar.
        station_calendar: The name of the stations' calendar.
        move: The clock time that must pass after each operation before a successor starts.
        running: The operations that are under way at time 0. Each has one option, with the time left.
        arcs: If a job forks or joins, a row of earlier and later operation for every arc within any
            job, sorted by the later one. An arc leads to a higher number.
        parent: The job that each job feeds, or -1.
        parent_operation: The operation that waits for each job, or -1 for all that its parent starts with.
        operators: The operators as they were given.
        skills: The skill that each operation needs.
        batches: Each operation's batch name.
        order_book: Products, quantities and progress as they were given.

    Raises:
        InputError: If the parts do not fit together, or no schedule could exist.
    """

    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    first_operation: Ints
    first_option: Ints
    option_machine: Ints
    option_time: Floats
    release: Floats
    due: Floats
    weight: Floats
    operation_names: tuple[str, ...] | None = None
    setups: RatioSetups | FamilySetups | None = None
    crews: int | None = None
    pallets: Pallets | None = None
    stations: int = 1
    downtime: tuple[Downtime, ...] = ()
    warmup: int = 0
    cooldown: int = 0
    calendar: TimeBase | None = None
    name: str = field(default="shop", compare=False)
    equipment: tuple[Machine, ...] = ()
    option_center: Ints | None = None
    calendars: tuple[Calendar, ...] = ()
    crew_calendar: str | None = None
    station_calendar: str | None = None
    move: Floats | None = None
    running: tuple[int, ...] = ()
    arcs: Ints | None = None
    parent: Ints | None = None
    parent_operation: Ints | None = None
    operators: tuple[Operator, ...] = ()
    skills: Labels | None = None
    batches: Labels | None = None
    order_book: OrderBook | None = None

    def __post_init__(self) -> None:
        freeze(self, np.int64, "first_operation", "first_option", "option_machine")
        freeze(self, np.float64, "option_time", "release", "due", "weight", "move")
        freeze(self, np.int64, "option_center", "arcs", "parent", "parent_operation")
        validate(self)

    def __repr__(self) -> str:
        extras = "".join(f", {feature}" for feature in self.features)
        return (
            f"<Shop {self.name!r}: {self.num_jobs} jobs, {self.num_machines} machines, "
            f"{self.num_operations} operations{extras}>"
        )

    @property
    def time_base(self) -> TimeBase | None:
        """The unit of the shop's times and the moment that is time 0, if they are known."""
        return self.calendar

    @property
    def num_jobs(self) -> int:
        """The number of jobs."""
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        """The number of machines."""
        return len(self.machines)

    @property
    def num_operations(self) -> int:
        """The number of operations."""
        return len(self.first_option) - 1

    @property
    def measured(self) -> slice:
        """The jobs that objectives count."""
        return slice(self.warmup, self.num_jobs - self.cooldown)

    @cached_property
    def features(self) -> tuple[str, ...]:
        """What a scheduler must honor, or refuse by name."""
        present = {
            "releases": self.release.any(),
            "setups": self.setups is not None,
            "crews": self.setups is not None and self.crews is not None,
            "pallets": self.pallets is not None,
            "downtime": bool(self.downtime),
            "warm-up": bool(self.warmup or self.cooldown),
            "calendars": self._follows_a_calendar(),
            "move times": self.move is not None and self.move.any(),
            "work in progress": bool(self.running),
            "assemblies": self.arcs is not None or self.parent is not None,
            "operators": np.any(self.operation_skill != NONE),
            "batches": self.batches is not None and np.any(self.operation_batch != NONE),
        }
        return tuple(feature for feature, has in present.items() if has)

    def _follows_a_calendar(self) -> bool:
        named = (entry.calendar for entries in (self.equipment, self.operators) for entry in entries)
        return any(name is not None for name in (*named, self.crew_calendar, self.station_calendar))

    @cached_property
    def centers(self) -> dict[str, tuple[int, ...]]:
        """Each work center's machines."""
        return resources.work_centers(self.equipment)

    @cached_property
    def machine_calendar(self) -> Ints:
        """Each machine's place in `calendars`, or -1."""
        if not self.equipment:
            return np.full(self.num_machines, NONE)
        return resources.calendar_of_each("Machine", self.equipment, self.calendars)

    @cached_property
    def pool_calendars(self) -> tuple[int, int]:
        """The same for the crews and for the stations."""
        return (
            resources.calendar_index(self.calendars, self.crew_calendar, "The crews"),
            resources.calendar_index(self.calendars, self.station_calendar, "The stations"),
        )

    @cached_property
    def working_hours(self) -> tuple[WorkingHours, ...]:
        """Each of `calendars` on the shop's clock."""
        return tuple(working_hours(own, self.calendar) for own in self.calendars) if self.calendar else ()

    @cached_property
    def batch_size(self) -> Ints:
        """How many operations each machine can run together."""
        sizes = [entry.batch_size for entry in self.equipment for _ in range(entry.count)]
        return np.array(sizes or [1] * self.num_machines)

    @cached_property
    def staff(self) -> resources.Staff:
        """The operators one by one."""
        return resources.staff_of(self.operators, self.skills.names if self.skills else None, self.calendars)

    @cached_property
    def operation_skill(self) -> Ints:
        """Each operation's column of `staff.qualified`, or -1 if it needs nobody."""
        if self.skills is not None:
            return self.skills.index
        anybody = self.operators and not any(entry.skills for entry in self.operators)
        return np.broadcast_to(np.int64(0 if anybody else NONE), self.num_operations)

    @cached_property
    def operation_batch(self) -> Ints:
        """A number that operations share if they can run together; -1 if one always runs alone."""
        if self.batches is None:
            return np.broadcast_to(np.int64(NONE), self.num_operations)
        roomy = np.maximum.reduceat(self.batch_size[self.option_machine], self.first_option[:-1]) > 1
        skill, batched = self.operation_skill + 1, roomy & (self.batches.index != NONE)
        kinds = np.full(self.num_operations, NONE)
        kinds[batched] = np.unique(
            (self.batches.index * (skill.max() + 1) + skill)[batched], return_inverse=True
        )[1]
        return kinds

    @cached_property
    def precedence(self) -> Precedence:
        """Every arc between operations, within jobs and between them."""
        return precedence_of(self)

    @cached_property
    def lag(self) -> Floats:
        """Each operation's move time; 0 where nothing follows it."""
        if self.move is None:
            return np.broadcast_to(np.float64(0), self.num_operations)
        return self.move * (counts(self.precedence.first_successor) > 0)

    @cached_property
    def seen_due(self) -> Floats:
        """The due dates that rules see. A job without one has its parent's, or else a time far ahead."""
        due = self.due.copy()
        if self.parent is not None:
            children = np.flatnonzero((self.parent != NONE) & np.isinf(due))
            for job in children[np.argsort(levels(self.parent, self.jobs)[children])].tolist():
                due[job] = due[self.parent[job]]
        dated = np.isfinite(due)
        if not dated.all():
            work = self.precedence.to_branch_end(self.mean_time)[self.precedence.first_of_branch[:-1]]
            far = max(self.release.max(), due[dated].max(initial=0)) + work.sum()
            due[~dated] = 2.0 ** math.ceil(math.log2(far + 1) + 1)
        return due

    @cached_property
    def operation_job(self) -> Ints:
        """Each operation's job."""
        return owners(self.first_operation)

    @cached_property
    def option_operation(self) -> Ints:
        """Each option's operation."""
        return owners(self.first_option)

    @cached_property
    def shortest_time(self) -> Floats:
        """Each operation's time on its fastest machine."""
        return np.minimum.reduceat(self.option_time, self.first_option[:-1])

    @cached_property
    def mean_time(self) -> Floats:
        """Each operation's mean time over its machines."""
        return np.add.reduceat(self.option_time, self.first_option[:-1]) / counts(self.first_option)

    def operations_of(self, job: int) -> range:
        """A job's operations.

        Args:
            job: The job's number, from 0.

        Returns:
            Their numbers.
        """
        return range(self.first_operation[job], self.first_operation[job + 1])

    def options_of(self, operation: int) -> range:
        """An operation's options.

        Args:
            operation: The operation's number, from 0.

        Returns:
            Their numbers.
        """
        return range(self.first_option[operation], self.first_option[operation + 1])

    def operation_name(self, operation: int) -> str:
        """An operation's name within its job.

        Args:
            operation: The operation's number, from 0.

        Returns:
            The name, which by default is its place in the job, from 1.
        """
        if self.operation_names is not None:
            return self.operation_names[operation]
        return str(operation - self.first_operation[self.operation_job[operation]] + 1)

    def describe(self, operation: int) -> str:
        """An operation as messages name it.

        Args:
            operation: The operation's number, from 0.

        Returns:
            A text such as "job gear, operation 20".
        """
        return f"job {self.jobs[self.operation_job[operation]]}, operation {self.operation_name(operation)}"

    def with_resources(
        self,
        setup_ratio: float | None = None,
        crews: int | None = None,
        stations: int | None = None,
        operators: int | None = None,
    ) -> "Shop":
        """This shop with whichever of the four is given.

        Args:
            setup_ratio: Between jobs, a setup takes this share of the two operations' times.
            crews: How many setups can run at once.
            stations: How many pallets can be loaded or unloaded at once.
            operators: Every operation needs one of this many people.

        Returns:
            The changed shop.

        Raises:
            InputError: If the shop has setup times or operators of its own, or a number is out of range.
        """
        if setup_ratio is None and crews is None and stations is None and operators is None:
            return self
        if setup_ratio is not None and isinstance(self.setups, FamilySetups):
            raise InputError(f"{self.name} has setup times of its own, so it cannot take a setup ratio.")
        if operators is not None and any(entry.skills or entry.calendar for entry in self.operators):
            raise InputError(f"{self.name} has operators of its own, so it cannot take a number of them.")
        return replace(
            self,
            setups=self.setups if setup_ratio is None else RatioSetups(setup_ratio),
            crews=self.crews if crews is None else crews,
            stations=self.stations if stations is None else stations,
            operators=self.operators if operators is None else (Operator("Operator", count=operators),),
        )
