"""Whether `cp` and `mip` keep their time limits on large shops, and how soon Ctrl-C acts."""

import signal
import sys
import threading
import time

import numpy as np

import gprules
from benchmarks.common import parser
from gprules.shop.model import Shop, numbered

MACHINES = 100


def job_shop(operations: int, jobs: int) -> Shop:
    random = np.random.default_rng(0)
    return Shop(
        jobs=numbered("J", jobs),
        machines=numbered("M", MACHINES),
        first_operation=np.linspace(0, operations, jobs + 1).astype(np.int64),
        first_option=np.arange(operations + 1),
        option_machine=random.integers(MACHINES, size=operations),
        option_time=random.integers(1, 100, size=operations).astype(float),
        release=np.zeros(jobs),
        due=np.full(jobs, np.inf),
        weight=np.ones(jobs),
    )


def seconds_after_ctrl_c(shop: Shop, method: str, objective: str, after: float) -> float:
    """0 if the method has ended by then."""
    timer, began = threading.Timer(after, signal.raise_signal, [signal.SIGINT]), time.perf_counter()
    timer.start()
    try:
        gprules.solve(shop, method, objective, time_limit=10 * after)
    finally:
        timer.cancel()
    return max(0.0, time.perf_counter() - began - after)


def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("--time-limit", type=float, default=10.0)
    arguments.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    arguments.add_argument("--methods", nargs="+", default=["cp", "mip"])
    given = arguments.parse_args()

    # The bound proves no mean flow time here, so that the search goes on to its limit.
    objective, kept = "mean-flowtime", True
    gprules.solve(job_shop(5_000, 1_000), "cp", objective, iterations=2)
    for size in given.sizes:
        for jobs in (size // 5, 100):
            shop = job_shop(size, jobs)
            for method in given.methods:
                seconds = gprules.solve(shop, method, objective, time_limit=given.time_limit).seconds
                late = seconds_after_ctrl_c(shop, method, objective, 0.6 * given.time_limit)
                print(f"{size:>9,} in {jobs:>7,} jobs, {method:3}: {seconds:5.2f} s, Ctrl-C {late:.2f} s")
                kept &= seconds <= 1.1 * given.time_limit + 1 and late <= 2
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
