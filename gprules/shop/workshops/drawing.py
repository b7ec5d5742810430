"""Drawing one shop from its settings."""

import numpy as np
from numpy.random import Generator

from gprules.shop.arrays import Floats, Ints, offsets, owners
from gprules.shop.features import Downtime, FamilySetups, Pallets, RatioSetups
from gprules.shop.model import Shop, numbered
from gprules.shop.workshops.settings import WorkshopSettings

WEIGHTS, WEIGHT_SHARES = (1.0, 2.0, 4.0), (0.2, 0.6, 0.2)
# How often an operation lists the same pallets as the one before it.
SAME_PALLETS = 0.5


def draw_shop(settings: WorkshopSettings, random: Generator, name: str, machines: int, jobs: int) -> Shop:
    first_operation = offsets(whole(random, settings.operations, jobs))
    first_option, option_machine = _machines(settings, random, first_operation, machines)
    time = _times(settings, random, first_option)
    mean_time = np.add.reduceat(time, first_option[:-1]) / np.diff(first_option)
    work = np.add.reduceat(mean_time, first_operation[:-1])
    release = _releases(settings, random, jobs, machines)
    names = numbered("M", machines)
    return Shop(
        name=name,
        jobs=numbered("J", jobs),
        machines=names,
        first_operation=first_operation,
        first_option=first_option,
        option_machine=option_machine,
        option_time=time,
        release=release,
        due=release + settings.due_factor * work,
        weight=draw_weights(settings, random, jobs),
        setups=_setups(settings, random, len(mean_time)),
        crews=settings.crews,
        pallets=_pallets(settings, random, first_operation),
        stations=settings.stations,
        downtime=draw_stops(settings, random, names, max(release.max(), work.sum() / machines)),
        warmup=settings.warmup,
        cooldown=settings.warmup // 2,
    )


def whole(random: Generator, limits: tuple[int, int], count: int | None = None) -> Ints:
    return np.asarray(random.integers(*limits, size=count, endpoint=True))


def draw_weights(settings: WorkshopSettings, random: Generator, jobs: int) -> Floats:
    if not settings.weighted:
        return np.ones(jobs)
    if settings.weights:
        return whole(random, settings.weights, jobs).astype(np.float64)
    return random.choice(WEIGHTS, jobs, p=WEIGHT_SHARES)


def _lowest(random: Generator, keys: Floats, counts: Ints) -> tuple[Ints, Ints]:
    """From each row, the columns of its lowest keys in random order, as offsets and a flat list."""
    counts = np.minimum(counts, keys.shape[1])
    first = offsets(counts)
    columns = np.argsort(keys, axis=1)[np.arange(keys.shape[1]) < counts[:, None]]
    return first, columns[np.argsort(owners(first) + 0.5 * random.random(len(columns)), kind="stable")]


def _machines(
    settings: WorkshopSettings, random: Generator, first_operation: Ints, count: int
) -> tuple[Ints, Ints]:
    job = owners(first_operation)
    popularity = random.lognormal(0.0, settings.imbalance, count)
    keys = random.exponential(size=(len(job), count)) / popularity
    if settings.tours or settings.stages > 1:
        steps = np.arange(len(job))
        stage = np.arange(count) * settings.stages // count
        tours = np.argsort(stage + random.random((len(first_operation) - 1, count)), axis=1)
        keys[steps, tours[job, (steps - first_operation[job]) % count]] = -1.0
    least, most = (min(end, count) for end in settings.eligible)
    flexible = random.random(len(job)) < settings.flexible_share
    return _lowest(random, keys, np.where(flexible, whole(random, (least, most), len(job)), 1))


def _times(settings: WorkshopSettings, random: Generator, first_option: Ints) -> Floats:
    """Between the operation's one time (spread 0) and a time of each machine's own (spread 1)."""
    shared = whole(random, settings.times, len(first_option) - 1)[owners(first_option)]
    own = whole(random, settings.times, len(shared))
    return np.rint(shared + settings.time_spread * (own - shared))


def _releases(settings: WorkshopSettings, random: Generator, jobs: int, machines: int) -> Floats:
    if settings.utilization is None:
        return whole(random, settings.releases, jobs).astype(np.float64)
    mean_work = sum(settings.operations) / 2 * sum(settings.times) / 2
    return np.cumsum(random.exponential(mean_work / machines / random.uniform(*settings.utilization), jobs))


def _setups(
    settings: WorkshopSettings, random: Generator, operations: int
) -> RatioSetups | FamilySetups | None:
    count = settings.families
    if count is None:
        return None if settings.setup_ratio is None else RatioSetups(settings.setup_ratio)
    times = whole(random, settings.setup_times, count**2).reshape(1, count, count) * (1 - np.eye(count))
    return FamilySetups(numbered("T", count), random.integers(count, size=operations), times)


def _pallets(settings: WorkshopSettings, random: Generator, first_operation: Ints) -> Pallets | None:
    count, operations = settings.pallets, int(first_operation[-1])
    if count is None:
        return None
    fresh = random.random(operations) >= SAME_PALLETS
    fresh[first_operation[:-1]] = True
    source = np.cumsum(fresh) - 1
    choices = whole(random, settings.pallet_choices, operations)[source]
    first, choice = _lowest(random, random.random((operations, count))[source], choices)
    times = whole(random, settings.pallet_times, count).astype(np.float64)
    return Pallets(numbered("F", count), times, first, choice)


def draw_stops(
    settings: WorkshopSettings, random: Generator, machines: tuple[str, ...], horizon: float
) -> tuple[Downtime, ...]:
    stops = []
    for machine in machines * settings.stops:
        start = float(whole(random, (0, int(horizon))))
        stops.append(Downtime(machine, start, start + float(whole(random, settings.stop_times))))
    return tuple(stops)
