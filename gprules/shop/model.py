"""The shop: immutable, validated when it is made, and held in flat arrays so that it scales."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gprules._runtime.run import require_count
from gprules.errors import InputError, unknown
from gprules.shop.arrays import ComparedByContent, Floats, Ints, counts, freeze, owners
from gprules.shop.features import Downtime, FamilySetups, Pallets, RatioSetups, TimeBase

# Sums of a million such times still tell whole numbers apart.
MAX_TIME = 1e12


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shop(ComparedByContent):
    """Jobs, each a chain of operations, each with one option (a machine and a time) or more.

    Operations are numbered from 0 through all jobs, and options through all operations: job `j` has
    the operations from `first_operation[j]` up to `first_operation[j + 1]`, and `first_option` does the
    same for operations. `due` is infinite where a job has no due date. Objectives leave out the first
    `warmup` and the last `cooldown` jobs. To write a shop in code, use `build_shop`.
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

    def __post_init__(self) -> None:
        freeze(self, np.int64, "first_operation", "first_option", "option_machine")
        freeze(self, np.float64, "option_time", "release", "due", "weight")
        self._validate_structure()
        self._validate_numbers()
        self._validate_features()

    def __repr__(self) -> str:
        extras = "".join(f", {feature}" for feature in self.features)
        return (
            f"<Shop {self.name!r}: {self.num_jobs} jobs, {self.num_machines} machines, "
            f"{self.num_operations} operations{extras}>"
        )

    @property
    def num_jobs(self) -> int:
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        return len(self.machines)

    @property
    def num_operations(self) -> int:
        return len(self.first_option) - 1

    @property
    def measured(self) -> slice:
        """The jobs that objectives count."""
        return slice(self.warmup, self.num_jobs - self.cooldown)

    @property
    def features(self) -> tuple[str, ...]:
        """What a scheduler must honor, or refuse by name."""
        present = {
            "releases": self.release.any(),
            "setups": self.setups is not None,
            "crews": self.setups is not None and self.crews is not None,
            "pallets": self.pallets is not None,
            "downtime": bool(self.downtime),
            "warm-up": bool(self.warmup or self.cooldown),
        }
        return tuple(feature for feature, has in present.items() if has)

    @cached_property
    def operation_job(self) -> Ints:
        return owners(self.first_operation)

    @cached_property
    def option_operation(self) -> Ints:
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
        return range(self.first_operation[job], self.first_operation[job + 1])

    def options_of(self, operation: int) -> range:
        return range(self.first_option[operation], self.first_option[operation + 1])

    def operation_name(self, operation: int) -> str:
        if self.operation_names is not None:
            return self.operation_names[operation]
        return str(operation - self.first_operation[self.operation_job[operation]] + 1)

    def describe(self, operation: int) -> str:
        return f"job {self.jobs[self.operation_job[operation]]}, operation {self.operation_name(operation)}"

    def with_resources(
        self, setup_ratio: float | None = None, crews: int | None = None, stations: int | None = None
    ) -> "Shop":
        """This shop with whichever of the three is given."""
        if setup_ratio is None and crews is None and stations is None:
            return self
        if setup_ratio is not None and isinstance(self.setups, FamilySetups):
            raise InputError(f"{self.name} has setup times of its own, so it cannot take a setup ratio.")
        return replace(
            self,
            setups=self.setups if setup_ratio is None else RatioSetups(setup_ratio),
            crews=self.crews if crews is None else crews,
            stations=self.stations if stations is None else stations,
        )

    def _validate_structure(self) -> None:
        if not self.jobs:
            raise InputError("A shop needs at least one job.")
        for kind, names in (("job", self.jobs), ("machine", self.machines)):
            if len(set(names)) != len(names):
                raise InputError(f"Two {kind}s are named {Counter(names).most_common(1)[0][0]!r}.")
        consistent = (
            len(self.first_operation) - 1 == len(self.release) == len(self.due) == len(self.weight)
            and len(self.release) == self.num_jobs
            and self.first_operation[0] == 0
            and self.first_operation[-1] == self.num_operations
            and self.first_option[0] == 0
            and self.first_option[-1] == len(self.option_machine) == len(self.option_time)
            and (self.operation_names is None or len(self.operation_names) == self.num_operations)
        )
        if not consistent:
            raise InputError("The shop's arrays do not agree in length.")
        for job in np.flatnonzero(np.diff(self.first_operation) < 1)[:1]:
            raise InputError(f"Job {self.jobs[job]} has no operations.")
        for operation in np.flatnonzero(np.diff(self.first_option) < 1)[:1]:
            raise InputError(f"No machine can do {self.describe(operation)}.")
        machine = self.option_machine
        for option in np.flatnonzero((machine < 0) | (machine >= self.num_machines))[:1]:
            raise InputError(f"The machine of {self.describe(self.option_operation[option])} is not defined.")
        pairs = np.sort(owners(self.first_option) * self.num_machines + machine)
        for pair in pairs[1:][pairs[1:] == pairs[:-1]][:1]:
            operation, twice = divmod(int(pair), self.num_machines)
            raise InputError(
                f"Machine {self.machines[twice]} is listed twice for {self.describe(operation)}."
            )

    def _validate_numbers(self) -> None:
        for option in np.flatnonzero(~((self.option_time >= 0) & (self.option_time <= MAX_TIME)))[:1]:
            raise InputError(
                f"The time of {self.describe(self.option_operation[option])} on machine "
                f"{self.machines[self.option_machine[option]]} must be between 0 and {MAX_TIME:g}, "
                f"not {self.option_time[option]:g}."
            )
        for what, values in (("release time", self.release), ("weight", self.weight)):
            for job in np.flatnonzero(~((values >= 0) & (values <= MAX_TIME)))[:1]:
                raise InputError(
                    f"The {what} of job {self.jobs[job]} must be between 0 and {MAX_TIME:g}, "
                    f"not {values[job]:g}."
                )
        for job in np.flatnonzero(~(self.due >= -MAX_TIME))[:1]:
            raise InputError(f"The due date of job {self.jobs[job]} is not a usable time: {self.due[job]:g}.")

    def _validate_features(self) -> None:
        if self.crews is not None:
            require_count("The number of crews", self.crews)
        require_count("The number of stations", self.stations)
        require_count("The number of warm-up jobs", self.warmup, least=0)
        require_count("The number of cool-down jobs", self.cooldown, least=0)
        if self.warmup + self.cooldown >= self.num_jobs:
            raise InputError("Warm-up and cool-down leave no job to measure.")
        if isinstance(self.setups, FamilySetups) and (
            len(self.setups.family) != self.num_operations
            or len(self.setups.times) not in (1, self.num_machines)
        ):
            raise InputError("Setups need a family per operation, and one table or one per machine.")
        if self.pallets is not None:
            first = self.pallets.first_choice
            in_order = len(first) == self.num_operations + 1 and first[0] == 0 and min(np.diff(first)) >= 0
            if not in_order or first[-1] != len(self.pallets.choice):
                raise InputError("Pallets need a list of choices per operation.")
        defined = set(self.machines)
        for stop in self.downtime:
            if stop.machine not in defined:
                raise unknown("machine", stop.machine, self.machines, "Downtime")
