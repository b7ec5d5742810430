"""What goes wrong on the floor: breakdowns and durations that differ from the plan."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from gprules.errors import InputError, unknown
from gprules.shop.arrays import ComparedByContent, Floats
from gprules.shop.calendars import DAY, WEEK
from gprules.shop.features import Downtime, FamilySetups, RatioSetups
from gprules.shop.hours import MAX_SECONDS
from gprules.shop.model import Shop

MAX_BREAKDOWNS = 2_000_000


@dataclass(frozen=True, eq=False)
class Realization(ComparedByContent):
    """One draw of the disturbances.

    Args:
        factor: Each operation's realized time over its planned one.
        breakdowns: The unplanned stops.
    """

    factor: Floats
    breakdowns: tuple[Downtime, ...] = ()


@dataclass(frozen=True)
class Disturbances:
    """Events that no scheduler knows of before they happen.

    Draws follow the names of jobs and machines, so that one seed gives every policy, and every variant of a
    shop, the same ones.

    Args:
        mtbf: The mean of the exponential clock time between a repair and the next failure.
        mttr: The mean of the exponential clock time that a repair takes.
        duration_cv: The coefficient of variation of a lognormal factor, of mean 1, on each processing time.
        machines: The machines that fail at random. By default all.
        outages: Breakdowns at fixed times.

    Raises:
        InputError: If only one of `mtbf` and `mttr` is given, or a number is out of range.
    """

    mtbf: float | None = None
    mttr: float | None = None
    duration_cv: float = 0.0
    machines: tuple[str, ...] | None = None
    outages: tuple[Downtime, ...] = ()

    def __post_init__(self) -> None:
        if (self.mtbf is None) != (self.mttr is None):
            raise InputError("Breakdowns need both mtbf (mean time between failures) and mttr (to repair).")
        for name, value in (("mtbf", self.mtbf), ("mttr", self.mttr)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive time, not {value!r}.")
        if not 0 <= self.duration_cv <= 10:
            raise InputError(f"duration_cv must be between 0 and 10, not {self.duration_cv!r}.")

    def realize(self, shop: Shop, seed: int, until: float = math.inf) -> Realization:
        """Draw the disturbances for one run.

        Args:
            shop: The shop that they strike.
            seed: The same seed gives the same draw.
            until: Random breakdowns that would begin after this time are left out.

        Returns:
            The draw, for `replay` and `Simulation`.

        Raises:
            InputError: If a machine is not in the shop, or there would be millions of breakdowns.
        """
        for machine in (*(self.machines or ()), *(stop.machine for stop in self.outages)):
            if machine not in shop.machines:
                raise unknown("machine", machine, shop.machines, "Breakdowns")
        factor = self._factors(shop, seed)
        breakdowns = list(self.outages)
        if self.mtbf is not None and self.mttr is not None:
            machines = shop.machines if self.machines is None else self.machines
            last_stop = max((stop.end for stop in (*shop.downtime, *self.outages)), default=0.0)
            work = _serial_work(shop, factor) * 2 * (1 + self.mttr / self.mtbf)
            work = _on_the_clock(shop, work)
            horizon = min(until, max(shop.release.max(), last_stop) + work)
            if horizon / (self.mtbf + self.mttr) * len(machines) > MAX_BREAKDOWNS:
                raise InputError(
                    f"mtbf {self.mtbf:g} gives over {MAX_BREAKDOWNS:,} breakdowns. Check its unit."
                )
            breakdowns += _breakdowns(machines, (self.mtbf, self.mttr), horizon, seed)
        return Realization(factor, tuple(breakdowns))

    def _factors(self, shop: Shop, seed: int) -> Floats:
        if not self.duration_cv:
            return np.ones(shop.num_operations)
        job = shop.operation_job
        position = (np.arange(shop.num_operations) - shop.first_operation[job]).astype(np.uint64)
        keys = np.array([_key("job", name, seed) for name in shop.jobs], dtype=np.uint64)[job] + 2 * position
        normal = np.sqrt(-2 * np.log(_uniform(keys))) * np.cos(2 * np.pi * _uniform(keys + 1))
        variance = math.log1p(self.duration_cv**2)
        return np.exp(math.sqrt(variance) * normal - variance / 2)


def _key(kind: str, name: str, seed: int) -> int:
    return int.from_bytes(hashlib.blake2b(f"{kind} {seed} {name}".encode(), digest_size=8).digest())


def _uniform(keys: np.ndarray) -> Floats:
    """SplitMix64: a number in (0, 1) that depends on its key alone. A generator per job would be slow."""
    bits = keys * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return (((bits ^ (bits >> 31)) >> 12) + 0.5) / 2**52


def _serial_work(shop: Shop, factor: Floats) -> float:
    """How long the shop's work takes at worst, done one task at a time."""
    longest = np.maximum.reduceat(shop.option_time, shop.first_option[:-1])
    extra = 0.0 if shop.pallets is None else 2 * shop.pallets.time.max(initial=0)
    if isinstance(shop.setups, RatioSetups):
        extra += 2 * shop.setups.ratio * longest.mean() + 1
    elif isinstance(shop.setups, FamilySetups):
        # The median passes over the huge marks that matrices put on pairs that cannot meet.
        times = shop.setups.times
        extra += min(times.max(initial=0), 10 * np.median(times) + longest.max()) if times.size else 0
    return float(longest @ factor + extra * shop.num_operations)


def _on_the_clock(shop: Shop, work: float) -> float:
    """How long that work takes with its move times, and on the shortest of the calendars."""
    work += float(shop.lag.sum())
    if not shop.working_hours:
        return work
    unit = shop.working_hours[0].unit
    holidays = sum((day.last - day.first).days + 1 for own in shop.calendars for day in own.holidays)
    return min(
        work / min(own.share for own in shop.calendars) + (WEEK + holidays * DAY) / unit, MAX_SECONDS / unit
    )


def _breakdowns(
    machines: tuple[str, ...], means: tuple[float, float], horizon: float, seed: int
) -> list[Downtime]:
    expected = horizon / sum(means)
    # Eight standard deviations more than expected, so that the draws do not run out before the horizon.
    cycles = int(expected + 8 * math.sqrt(expected)) + 30
    keys = np.array([_key("machine", machine, seed) for machine in machines], dtype=np.uint64)
    draws = _uniform(keys[:, None] + np.arange(2 * cycles, dtype=np.uint64))
    edges = np.cumsum(-np.log(draws) * np.tile(means, cycles), axis=1).reshape(len(machines), cycles, 2)
    inside = edges[:, :, 0] < horizon
    stops = zip(np.nonzero(inside)[0].tolist(), edges[inside].tolist(), strict=True)
    return [Downtime(machines[machine], start, end) for machine, (start, end) in stops]
