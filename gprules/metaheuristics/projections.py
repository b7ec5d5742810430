"""A start for large shops whose makespan is near the load of their machines, by Douglas-Rachford splitting.

Dispatching cannot see which job a machine should wait for, and local search mends that too slowly. But the
midpoints of all operations can be moved at once to the nearest ones that suit every job, or every machine,
within a horizon: each is an isotonic regression. Reflecting between the two leads toward times that suit
both. The builder then takes the operations in that order.
"""

import numpy as np

from gprules._runtime.run import Run
from gprules.metaheuristics.search import Search
from gprules.shop.arrays import Floats, Ints
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule
from gprules.timing.builder.generation import built
from gprules.timing.builder.genome import MACHINE, ORDER, encode, order_by

# Tabu search needs no help in a smaller shop.
LEAST_OPERATIONS = 1000
# Loading SciPy takes about this long, and a first schedule this long for each operation.
LEAST_SECONDS, SECONDS_AN_OPERATION = 0.3, 4e-6
STEPS_PER_ROUND, MOST_ROUNDS, PATIENCE = 20, 30, 3
# Below 1, the iterates stay bounded where no schedule fits the horizon.
RELAXATION = 0.97


def project(search: Search, run: Run, start: Schedule) -> None:
    """Offer the search schedules with the machines of `start`, if the shop suits the method."""
    shop, arrays = search.shop, search.arrays
    if search.objective.name != "makespan" or shop.features or shop.num_operations < LEAST_OPERATIONS:
        return
    if search.over(run) or run.remaining < LEAST_SECONDS + SECONDS_AN_OPERATION * shop.num_operations:
        return
    genome = encode(arrays, start)
    option = shop.first_option[:-1] + genome[MACHINE]
    machine, time = shop.option_machine[option], shop.option_time[option]
    horizon = max(search.bound, np.bincount(machine, time).max())
    point, best, last_gain = _spread_evenly(shop, time, horizon), np.inf, 0
    order = np.lexsort((point, machine))
    for number in range(MOST_ROUNDS):
        for _ in range(STEPS_PER_ROUND):
            order = order[np.argsort((point + machine * 2 * np.ptp(point))[order], kind="stable")]
            on_machines = np.empty_like(point)
            on_machines[order] = _in_turn(point[order], time[order], machine[order], horizon)
            in_jobs = _in_turn(2 * on_machines - point, time, shop.operation_job, horizon)
            point = on_machines + RELAXATION * (point + in_jobs - 2 * on_machines)
            if run.interrupted:
                return
            if run.over():
                break
        genome[ORDER] = order_by(arrays, in_jobs)
        value = float(built(arrays, genome, False).jobs["completion"].max())
        search.offer(genome, value, False, "projections")
        if value < best:
            best, last_gain = value, number
        if search.over(run) or number - last_gain >= PATIENCE:
            return


def _spread_evenly(shop: Shop, time: Floats, horizon: float) -> Floats:
    """The midpoints, if each job were stretched over the whole horizon."""
    tail = shop.precedence.tails(time)
    whole = tail[shop.first_operation[shop.operation_job]]
    return horizon * (whole - tail + time / 2) / np.where(whole > 0, whole, 1.0)


def _in_turn(point: Floats, time: Floats, chain: Ints, horizon: float) -> Floats:
    """The nearest midpoints at which the operations of each chain follow each other within the horizon."""
    from scipy.optimize import isotonic_regression

    work = np.bincount(chain, time)
    packed = np.cumsum(time) - time / 2 - (np.cumsum(work) - work)[chain]
    # The idle time before an operation never falls along its chain. Set far apart, all chains take one call.
    idle = point - packed
    apart = chain * (np.ptp(idle) + 1)
    return packed + (isotonic_regression(idle + apart).x - apart).clip(0, (horizon - work).clip(0)[chain])
