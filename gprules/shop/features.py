"""What a shop may have besides jobs and machines: setups, pallets, labels, downtime and a time base."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE, ComparedByContent, Floats, Ints, first_where, freeze

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


@dataclass(frozen=True)
class RatioSetups:
    """Between different jobs, ceil(ratio x (the two operations' times on that machine))."""

    ratio: float

    def __post_init__(self) -> None:
        if not 0 <= self.ratio <= 1000:
            raise InputError(f"The setup ratio must be between 0 and 1000, not {self.ratio!r}.")

    @property
    def fraction(self) -> Fraction:
        """The ratio as the user wrote it, so that 0.1 x 30 is exactly 3."""
        return Fraction(self.ratio).limit_denominator(10**6)

    def between(self, job: Ints, time: Floats, earlier: Ints, later: Ints, machine: Ints) -> Floats:
        """The setups between pairs of operations, given each operation's job and assigned time."""
        numerator, denominator = self.fraction.as_integer_ratio()
        setup = np.ceil(numerator * (time[earlier] + time[later]) / denominator - 1e-9)
        return np.where(job[earlier] == job[later], 0.0, np.abs(setup))


@dataclass(frozen=True, eq=False)
class FamilySetups(ComparedByContent):
    """`times[table, earlier family, later family]`, with one table for all machines or one for each.

    `family` holds each operation's index into `families`, or -1: such an operation has no setup
    before or after it. A matrix over operations is the case of one family per operation.
    """

    families: tuple[str, ...]
    family: Ints
    times: Floats

    def __post_init__(self) -> None:
        freeze(self, np.int64, "family")
        freeze(self, np.float64, "times")
        count = len(self.families)
        if self.times.ndim != 3 or self.times.shape[1:] != (count, count):
            raise InputError(f"Setup times need {count} x {count} tables, not the shape {self.times.shape}.")
        if np.any((self.family < -1) | (self.family >= count)):
            raise InputError("An operation has a setup family that is not defined.")
        if (cell := first_where(~np.isfinite(self.times) | (self.times < 0))) is not None:
            _, earlier, later = np.unravel_index(cell, self.times.shape)
            raise InputError(
                f"The setup from {self.families[earlier]!r} to {self.families[later]!r} "
                "must be a finite time of 0 or more."
            )

    def between(self, job: Ints, time: Floats, earlier: Ints, later: Ints, machine: Ints) -> Floats:
        """The setups between pairs of operations on these machines."""
        source, target = self.family[earlier], self.family[later]
        table = machine if len(self.times) > 1 else 0
        return np.where((source < 0) | (target < 0), 0.0, self.times[table, source, target])


@dataclass(frozen=True, eq=False)
class Pallets(ComparedByContent):
    """Operation `o` needs one of `choice[first_choice[o]:first_choice[o + 1]]`, or none if that is empty.

    `time` is each pallet's time for loading, and again for unloading.
    """

    names: tuple[str, ...]
    time: Floats
    first_choice: Ints
    choice: Ints

    def __post_init__(self) -> None:
        freeze(self, np.float64, "time")
        freeze(self, np.int64, "first_choice", "choice")
        if len(set(self.names)) != len(self.names) or len(self.time) != len(self.names):
            raise InputError("Each pallet needs a name of its own and one time.")
        if (pallet := first_where(~np.isfinite(self.time) | (self.time < 0))) is not None:
            raise InputError(f"Pallet {self.names[pallet]!r}: its time must be finite and 0 or more.")
        if np.any((self.choice < 0) | (self.choice >= len(self.names))):
            raise InputError("An operation names a pallet that is not defined.")

    def of(self, operation: int) -> list[int]:
        return self.choice[self.first_choice[operation] : self.first_choice[operation + 1]].tolist()


@dataclass(frozen=True, eq=False)
class Labels(ComparedByContent):
    """A batch name or a skill for each operation: `index` points into `names`, or is NONE."""

    names: tuple[str, ...]
    index: Ints

    def __post_init__(self) -> None:
        freeze(self, np.int64, "index")
        if np.any((self.index < NONE) | (self.index >= len(self.names))):
            raise InputError("An operation has a batch name or a skill that is not defined.")

    @classmethod
    def of(cls, labels: Sequence[str | None]) -> "Labels":
        """With the names in the order in which they first appear."""
        known = {
            name: at for at, name in enumerate(name for name in dict.fromkeys(labels) if name is not None)
        }
        return cls(tuple(known), np.array([NONE if name is None else known[name] for name in labels]))

    def __getitem__(self, operation: int) -> str | None:
        return None if self.index[operation] == NONE else self.names[self.index[operation]]


@dataclass(frozen=True)
class Downtime:
    """A time in which nothing starts on a machine, and its running work pauses.

    Args:
        machine: The machine's name.
        start: When it stops.
        end: When it works again.

    Raises:
        InputError: If it starts before 0, or does not end at a finite time after its start.
    """

    machine: str
    start: float
    end: float

    def __post_init__(self) -> None:
        if not 0 <= self.start <= self.end < math.inf:
            raise InputError(
                f"Downtime of {self.machine!r} from {self.start} to {self.end}: "
                "it must start at 0 or later, and end at a finite time after its start."
            )


def merged_windows(machines: Iterable[str], downtime: Iterable[Downtime]) -> list[list[tuple[float, float]]]:
    """For each machine, its (start, end) windows in order, with those that touch made one."""
    windows: dict[str, list[tuple[float, float]]] = {machine: [] for machine in machines}
    for stop in sorted(downtime, key=lambda stop: stop.start):
        own = windows[stop.machine]
        if own and stop.start <= own[-1][1]:
            own[-1] = (own[-1][0], max(own[-1][1], float(stop.end)))
        elif stop.end > stop.start:
            own.append((float(stop.start), float(stop.end)))
    return list(windows.values())


@dataclass(frozen=True)
class TimeBase:
    """What the shop's times mean on a clock.

    Args:
        unit: "seconds", "minutes", "hours" or "days".
        origin: The moment that is time 0. Without one, calendars take time 0 as a Monday at 00:00.

    Raises:
        InputError: If the unit is none of these.
    """

    unit: str
    origin: datetime | None = None

    def __post_init__(self) -> None:
        if self.unit not in SECONDS_IN:
            raise unknown("time unit", self.unit, SECONDS_IN)
