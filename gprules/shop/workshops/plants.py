"""Drawing a plant: products with routings, work centers on shifts, and orders. Times are minutes."""

import math
from datetime import datetime, timedelta

import numpy as np
from numpy.random import Generator

from gprules.shop.arrays import Floats, Ints
from gprules.shop.calendars import Calendar, Shift
from gprules.shop.features import TimeBase
from gprules.shop.model import numbered
from gprules.shop.parts import Job, Machine, Operation
from gprules.shop.unbuild import Parts
from gprules.shop.workshops.drawing import draw_stops, draw_weights, whole
from gprules.shop.workshops.settings import WorkshopSettings

DAY, SHIFT, BREAK = 1440, 480, 30
MONDAY = datetime(2031, 3, 3)
DEFAULT_LOAD = (0.85, 0.85)
# How often a plant works on Saturdays, and how often its shifts have a break.
SATURDAYS, BREAKS = 0.25, 0.5
# How far a route strays from the plant's direction of flow, as a share of the centers.
STRAYING = 0.3


class WorkingWeek:
    """Every center's first shift begins at the same hour, which on a Monday is time 0."""

    def __init__(self, settings: WorkshopSettings, random: Generator) -> None:
        self.origin = MONDAY + timedelta(hours=int(random.integers(5, 9)))
        self.days = 7 if settings.shifts[1] == 0 else 6 if random.random() < SATURDAYS else 5
        self.pause = BREAK if random.random() < BREAKS else 0

    def minutes_a_day(self, shifts: Ints) -> Floats:
        """For each working day. No shifts stands for round the clock, all week."""
        return np.where(shifts == 0, DAY * 7 / self.days, shifts * (SHIFT - self.pause))

    def morning(self, working_day: Ints) -> Ints:
        return (working_day // self.days * 7 + working_day % self.days) * DAY

    def calendar(self, count: int, holidays: Ints) -> Calendar:
        half = SHIFT // 2
        stretches = [(0, half), (half + self.pause, SHIFT)] if self.pause else [(0, SHIFT)]
        shifts = []
        for start, end in ((own * SHIFT + a, own * SHIFT + b) for own in range(count) for a, b in stretches):
            opens, closes = (self.origin + timedelta(minutes=own) for own in (start, end))
            days = [(day + opens.weekday()) % 7 for day in range(self.days)]
            shifts.append(Shift(days, opens.time(), closes.time()))
        days_off = [(self.origin + timedelta(minutes=own)).date() for own in self.morning(holidays).tolist()]
        return Calendar(f"{count}-shift", shifts, days_off)


def draw_plant(settings: WorkshopSettings, random: Generator, name: str, machines: int, jobs: int) -> Parts:
    centers = numbered("C", min(int(whole(random, settings.centers)), machines))
    products = numbered("P", settings.products or 1)
    demand = random.lognormal(0.0, 1.0, len(products))
    product = random.choice(len(products), jobs, p=demand / demand.sum())
    quantity = _log_uniform(random, settings.quantities, jobs).round()
    popularity = random.lognormal(0.0, settings.imbalance, len(centers))
    routings = {own: _routing(settings, random, centers, popularity, quantity.mean()) for own in products}
    fixed, piece = np.array([_work(steps, centers) for steps in routings.values()]).transpose(1, 0, 2)
    work = fixed[product] + quantity[:, None] * piece[product]

    week, shifts = WorkingWeek(settings, random), whole(random, settings.shifts, len(centers))
    days_of_work = work / week.minutes_a_day(shifts)
    sizes = _center_sizes(days_of_work.sum(axis=0), machines)
    days = (days_of_work.sum(axis=0) / sizes).max() / random.uniform(*(settings.utilization or DEFAULT_LOAD))
    # The backlog is what arrived before time 0.
    released = np.sort(np.ceil((random.random(jobs) - settings.backlog) * days).clip(0)).astype(np.int64)
    moves = np.array([len(steps) - 1 for steps in routings.values()]) * sum(settings.move_times) / 2 / DAY
    allowance = settings.due_factor * (days_of_work.sum(axis=1) + moves[product])
    promised = released + allowance.astype(np.int64) + whole(random, settings.due_days, jobs)
    holidays = np.unique(random.integers(1, math.ceil(days) + 2, settings.holidays))
    calendars = {count: week.calendar(count, holidays) for count in sorted(set(shifts.tolist()) - {0})}
    columns = (
        product,
        quantity,
        week.morning(released),
        week.morning(promised) + SHIFT,
        draw_weights(settings, random, jobs),
    )
    orders = zip(numbered("J", jobs), *(column.tolist() for column in columns), strict=True)
    return Parts(
        name=name,
        jobs=[
            Job(job, (), release, due, weight, product=products[own], quantity=pieces)
            for job, own, pieces, release, due, weight in orders
        ],
        machines=[
            Machine(center, size, calendar=calendars[count].name if count else None)
            for center, size, count in zip(centers, sizes.tolist(), shifts.tolist(), strict=True)
        ],
        routings=routings,
        calendars=tuple(calendars.values()),
        time_base=TimeBase("minutes", week.origin),
        setups=_setups(settings, random, routings),
        setup_ratio=settings.setup_ratio,
        crews=settings.crews,
        downtime=draw_stops(settings, random, centers, days * DAY * 7 / week.days),
        warmup=settings.warmup,
        cooldown=settings.warmup // 2,
    )


def _log_uniform(random: Generator, limits: tuple[int, int], count: int) -> Floats:
    low, high = np.log1p(limits)
    return np.expm1(random.uniform(low, high, count))


def _routing(
    settings: WorkshopSettings,
    random: Generator,
    centers: tuple[str, ...],
    popularity: Floats,
    quantity: float,
) -> tuple[Operation, ...]:
    """A route longer than the plant passes through it again."""
    length, count = int(whole(random, settings.operations)), len(centers)
    route: list[int] = []
    while len(route) < length:
        own = random.choice(count, min(count, length - len(route)), False, popularity / popularity.sum())
        route += own[np.argsort(own + random.normal(0, STRAYING * count, len(own)))].tolist()
    family = f"T{random.integers(settings.families) + 1}" if settings.families else None
    eligible = np.where(
        random.random(length) < settings.flexible_share, whole(random, settings.eligible, length), 1
    )
    times, setups = _log_uniform(random, settings.times, length), whole(random, settings.fixed_times, length)
    steps = []
    for center, choices, time, setup in zip(
        route, eligible.tolist(), times.tolist(), setups.tolist(), strict=True
    ):
        piece_times = {centers[center]: time / quantity}
        if choices > 1:
            for other in random.permutation(np.delete(np.arange(count), center))[: choices - 1]:
                piece_times[centers[other]] = time / quantity * (1 + settings.time_spread * random.random())
        rounded = {key: float(f"{own:.3g}") for key, own in piece_times.items()}
        steps.append(Operation(rounded, family, setup=setup))
    return tuple(steps)


def _work(steps: tuple[Operation, ...], centers: tuple[str, ...]) -> Floats:
    """On each center, with every step on its first: a row whatever the quantity, and one for each piece."""
    work = np.zeros((2, len(centers)))
    for step in steps:
        center, time = next(iter(step.times.items()))
        work[:, centers.index(center)] += step.setup_on(center), time
    return work


def _center_sizes(work: Floats, machines: int) -> Ints:
    """Each further machine goes to the busiest center."""
    sizes = np.ones(len(work), dtype=np.int64)
    for _ in range(machines - len(work)):
        sizes[np.argmax(work / sizes)] += 1
    return sizes


def _setups(
    settings: WorkshopSettings, random: Generator, routings: dict[str, tuple[Operation, ...]]
) -> dict[tuple[str, ...], float] | None:
    families = sorted({steps[0].family for steps in routings.values() if steps[0].family})
    pairs = [(earlier, later) for earlier in families for later in families if earlier != later]
    return dict(zip(pairs, whole(random, settings.setup_times, len(pairs)).tolist(), strict=True)) or None
