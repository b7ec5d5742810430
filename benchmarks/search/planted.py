"""Job shops with a planted optimum. Only the public interface is used, so an older release can run them too.

python -m benchmarks.search.planted prints the gaps of `auto` with one worker in 10 s.
"""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

import gprules

HORIZON = 600_000


def planted_shop(seed: int, machines: int = 100, operations: int = 10_000) -> gprules.Shop:
    """Each machine's whole horizon is cut into operations, so no schedule is shorter than that.

    In random order, each operation is then followed by the first free one that starts after it on another
    machine. That makes about as many jobs as machines.
    """
    rng, pieces = np.random.default_rng(seed), []
    for machine, count in enumerate(1 + rng.multinomial(operations - machines, [1 / machines] * machines)):
        cuts = [0, *sorted((1 + rng.choice(HORIZON - 1, count - 1, replace=False)).tolist()), HORIZON]
        pieces += [(start, end, machine) for start, end in pairwise(cuts)]
    unclaimed, following = sorted(pieces), {}
    for index in rng.permutation(len(pieces)):
        _, end, machine = piece = pieces[index]
        place = bisect_left(unclaimed, (end,))
        while place < len(unclaimed) and unclaimed[place][2] == machine:
            place += 1
        if place < len(unclaimed):
            following[piece] = unclaimed.pop(place)
    jobs = []
    for number, index in enumerate(rng.permutation(len(unclaimed)), 1):
        chain = [unclaimed[index]]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        steps = [gprules.Operation({f"M{machine + 1}": end - start}) for start, end, machine in chain]
        jobs.append(gprules.Job(f"J{number}", steps))
    return gprules.build_shop(jobs)


if __name__ == "__main__":
    for seed in (1, 2, 3):
        shop = planted_shop(seed)
        value = gprules.solve(shop, time_limit=10, workers=1).value
        print(f"{shop.num_jobs} jobs: {100 * (value / HORIZON - 1):.1f}% above the optimum", flush=True)
