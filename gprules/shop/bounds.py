"""A cheap lower bound on the makespan, for methods that have no solver to give one."""

import math

import numpy as np

from gprules.shop.arrays import Floats, owners
from gprules.shop.features import Pallets
from gprules.shop.model import Shop


def lower_bound(shop: Shop) -> float:
    """The largest of the job, machine, station and pallet bounds.

    They bound a shop of the measured jobs alone, without setups or downtime. Every feasible schedule
    gives one of that shop that ends no later.
    """
    job, time = shop.operation_job, shop.shortest_time
    measured = (job >= shop.warmup) & (job < shop.num_jobs - shop.cooldown)
    load, unload = (0.0, 0.0) if shop.pallets is None else _unavoidable_handling(shop, shop.pallets)

    # The least time that passes before each operation starts, and after it ends.
    before = np.zeros(shop.num_operations + 1)
    np.cumsum(time + (load + unload), out=before[1:])
    at_job = before[shop.first_operation]
    head = before[:-1] + (shop.release - at_job[:-1])[job] + load
    tail = at_job[1:][job] - before[1:] + unload

    bound = max(
        (head + time + tail)[measured].max(),
        _shared_by(shop.num_machines, head[measured], time[measured], tail[measured]),
        _machine_bound(shop, measured, head, tail),
    )
    given = [shop.option_time, shop.release]
    if shop.pallets is not None:
        given.append(shop.pallets.time)
        starts = np.concatenate(((head - load)[measured], (head + time)[measured]))
        tails = np.concatenate(((time + tail)[measured], (tail - unload)[measured]))
        handling = np.concatenate([np.asarray(part)[measured] for part in (load, unload)])
        needed = handling > 0
        bound = max(
            bound,
            _shared_by(shop.stations, starts[needed], handling[needed], tails[needed]),
            _pallet_bound(shop, shop.pallets, measured),
        )
    numbers = np.concatenate(given)
    # Rounding in the sums must not lift the bound above a schedule that meets it.
    safe = float(bound) * (1 - 1e-12)
    return float(math.ceil(safe)) if (numbers == np.floor(numbers)).all() else safe


def _shared_by(servers: int, head: Floats, time: Floats, tail: Floats) -> float:
    """Carlier's bound for tasks on identical servers: each server has a first and a last task."""
    servers = min(servers, len(time))
    if not servers:
        return 0.0
    idle = np.partition(head, servers - 1)[:servers] + np.partition(tail, servers - 1)[:servers]
    return (idle.sum() + time.sum()) / servers


def _machine_bound(shop: Shop, measured: np.ndarray, head: Floats, tail: Floats) -> float:
    """Each machine must do the operations that no other can."""
    first = shop.first_option
    tied = (measured & (first[1:] - first[:-1] == 1)).nonzero()[0]
    if not len(tied):
        return 0.0
    machine = shop.option_machine[first[tied]]
    work = np.bincount(machine, shop.shortest_time[tied])
    earliest, shortest_tail = np.full((2, len(work)), np.inf)
    np.minimum.at(earliest, machine, head[tied])
    np.minimum.at(shortest_tail, machine, tail[tied])
    return (earliest + work + shortest_tail)[machine].max()


def _unavoidable_handling(shop: Shop, pallets: Pallets) -> tuple[Floats, Floats]:
    """Each operation's least loading and unloading: none where it can share a pallet with its neighbor."""
    operation, count = owners(pallets.first_choice), shop.num_operations
    quickest = np.full(count, np.inf)
    np.minimum.at(quickest, operation, pallets.time[pallets.choice])
    quickest[np.isinf(quickest)] = 0.0
    by_pallet = np.argsort(pallets.choice, kind="stable")
    operation, pallet = operation[by_pallet], pallets.choice[by_pallet]
    follows = (operation[1:] == operation[:-1] + 1) & (pallet[1:] == pallet[:-1])
    may_stay = np.zeros(count + 1, dtype=bool)
    may_stay[operation[1:][follows]] = True
    may_stay[shop.first_operation] = False
    return quickest * ~may_stay[:-1], quickest * ~may_stay[1:]


def _pallet_bound(shop: Shop, pallets: Pallets, measured: np.ndarray) -> float:
    """Each pallet carries the operations that take no other, and each of their jobs goes on and off it."""
    choices = np.diff(pallets.first_choice)
    carried = measured & (choices > 0)
    if not carried.any():
        return 0.0
    tied = np.flatnonzero(carried & (choices == 1))
    pallet, job = pallets.choice[pallets.first_choice[tied]], shop.operation_job[tied]
    count = len(pallets.names)
    jobs = np.bincount(np.unique(job * count + pallet) % count, minlength=count)
    own = np.bincount(pallet, shop.shortest_time[tied], count) + 2 * jobs * pallets.time
    clamped_jobs = len(np.unique(shop.operation_job[carried]))
    together = shop.shortest_time[carried].sum() + 2 * clamped_jobs * pallets.time.min()
    return shop.release[shop.measured].min() + max(own.max(), together / count)
