"""Drawing one shop from its settings."""

import numpy as np
from numpy.random import Generator

from gprules.errors import InputError
from gprules.shop.arrays import Floats, Ints, offsets, owners
from gprules.shop.features import Downtime, FamilySetups, Pallets, RatioSetups
from gprules.shop.model import Shop, numbered
from gprules.shop.workshops.settings import Range, Settings

MAX_CELLS = 100_000_000
WEIGHTS, WEIGHT_SHARES = (1.0, 2.0, 4.0), (0.2, 0.6, 0.2)
# How often an operation lists the same pallets as the one before it.
SAME_PALLETS = 0.5


def draw(settings: Settings, random: Generator, name: str) -> Shop:
    machines = int(_whole(random, settings.machines))
    # Jobs keep coming after the last measured one, so that it too meets a busy shop.
    cooldown = settings.warmup // 2
    jobs = settings.warmup + int(_whole(random, settings.jobs)) + cooldown
    if jobs * sum(settings.operations) / 2 * max(machines, settings.pallets or 0) > MAX_CELLS:
        raise InputError(f"{name}: operations x machines (or pallets) passes the limit of {MAX_CELLS:,}.")
    first_operation = offsets(_whole(random, settings.operations, jobs))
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
        weight=random.choice(WEIGHTS, jobs, p=WEIGHT_SHARES) if settings.weighted else np.ones(jobs),
        setups=_setups(settings, random, len(mean_time)),
        crews=settings.crews,
        pallets=_pallets(settings, random, first_operation),
        stations=settings.stations,
        downtime=_stops(settings, random, names, max(release.max(), work.sum() / machines)),
        warmup=settings.warmup,
        cooldown=cooldown,
    )


def _whole(random: Generator, limits: Range, count: int | None = None) -> Ints:
    return np.asarray(random.integers(*limits, size=count, endpoint=True))


def _lowest(random: Generator, keys: Floats, counts: Ints) -> tuple[Ints, Ints]:
    """From each row, the columns of its lowest keys in random order, as offsets and a flat list."""
    counts = np.minimum(counts, keys.shape[1])
    first = offsets(counts)
    columns = np.argsort(keys, axis=1)[np.arange(keys.shape[1]) < counts[:, None]]
    return first, columns[np.argsort(owners(first) + 0.5 * random.random(len(columns)), kind="stable")]


def _machines(settings: Settings, random: Generator, first_operation: Ints, count: int) -> tuple[Ints, Ints]:
    job = owners(first_operation)
    popularity = random.lognormal(0.0, settings.imbalance, count)
    keys = random.exponential(size=(len(job), count)) / popularity
    if settings.tours:
        steps = np.arange(len(job))
        tours = np.argsort(random.random((len(first_operation) - 1, count)), axis=1)
        keys[steps, tours[job, (steps - first_operation[job]) % count]] = -1.0
    least, most = (min(end, count) for end in settings.eligible)
    flexible = random.random(len(job)) < settings.flexible_share
    return _lowest(random, keys, np.where(flexible, _whole(random, (least, most), len(job)), 1))


def _times(settings: Settings, random: Generator, first_option: Ints) -> Floats:
    """Between the operation's one time (spread 0) and a time of each machine's own (spread 1)."""
    shared = _whole(random, settings.times, len(first_option) - 1)[owners(first_option)]
    own = _whole(random, settings.times, len(shared))
    return np.rint(shared + settings.time_spread * (own - shared))


def _releases(settings: Settings, random: Generator, jobs: int, machines: int) -> Floats:
    if settings.utilization is None:
        return _whole(random, settings.releases, jobs).astype(np.float64)
    mean_work = sum(settings.operations) / 2 * sum(settings.times) / 2
    return np.cumsum(random.exponential(mean_work / machines / random.uniform(*settings.utilization), jobs))


def _setups(settings: Settings, random: Generator, operations: int) -> RatioSetups | FamilySetups | None:
    count = settings.families
    if count is None:
        return None if settings.setup_ratio is None else RatioSetups(settings.setup_ratio)
    times = _whole(random, settings.setup_times, count**2).reshape(1, count, count) * (1 - np.eye(count))
    return FamilySetups(numbered("T", count), random.integers(count, size=operations), times)


def _pallets(settings: Settings, random: Generator, first_operation: Ints) -> Pallets | None:
    count, operations = settings.pallets, int(first_operation[-1])
    if count is None:
        return None
    fresh = random.random(operations) >= SAME_PALLETS
    fresh[first_operation[:-1]] = True
    source = np.cumsum(fresh) - 1
    choices = _whole(random, settings.pallet_choices, operations)[source]
    first, choice = _lowest(random, random.random((operations, count))[source], choices)
    times = _whole(random, settings.pallet_times, count).astype(np.float64)
    return Pallets(numbered("F", count), times, first, choice)


def _stops(
    settings: Settings, random: Generator, machines: tuple[str, ...], horizon: float
) -> tuple[Downtime, ...]:
    stops = []
    for machine in machines * settings.stops:
        start = float(_whole(random, (0, int(horizon))))
        stops.append(Downtime(machine, start, start + float(_whole(random, settings.stop_times))))
    return tuple(stops)
