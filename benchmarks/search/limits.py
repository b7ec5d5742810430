"""Whether searches heed their time limit and Ctrl-C on large shops: python -m benchmarks.search.limits.

A search may overrun its limit by a tenth and a second. `solve` has checked each schedule.
"""

import argparse
import signal
import threading
import time
from itertools import product

import numpy as np

import gprules
from benchmarks.search.tables import peak_megabytes
from gprules.shop.model import numbered

SHAPES = ("short", "long")


def large_shop(operations: int, shape: str) -> gprules.Shop:
    """Jobs of five operations on 20 machines, or 100 jobs on 100. Each operation has two machines."""
    jobs, machines = (operations // 5, 20) if shape == "short" else (100, 100)
    rng = np.random.default_rng(0)
    first = rng.integers(machines, size=operations)
    second = (first + rng.integers(1, machines, size=operations)) % machines
    return gprules.Shop(
        jobs=numbered("J", jobs),
        machines=numbered("M", machines),
        first_operation=np.arange(jobs + 1) * (operations // jobs),
        first_option=np.arange(operations + 1) * 2,
        option_machine=np.column_stack((first, second)).ravel(),
        option_time=rng.integers(1, 100, size=2 * operations).astype(float),
        release=np.zeros(jobs),
        due=np.full(jobs, np.inf),
        weight=np.ones(jobs),
    )


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--operations", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    options.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    options.add_argument("--methods", nargs="+", default=["auto", "auto:mean-flowtime", "ga", "sa", "alns"])
    options.add_argument("--seconds", type=float, default=10.0, help="the time limit")
    options.add_argument("--interrupt", type=float, help="press Ctrl-C after this many seconds")
    options.add_argument("--workers", type=int)
    given = options.parse_args()
    for operations, shape, label in product(given.operations, given.shapes, given.methods):
        method, _, objective = label.partition(":")
        arguments = (method, objective or "makespan")
        gprules.solve(large_shop(500, shape), *arguments, 1, iterations=2, workers=1)  # Loads the code.
        shop = large_shop(operations, shape)
        timer = threading.Timer(given.interrupt or 1e6, signal.raise_signal, [signal.SIGINT])
        started = time.monotonic()
        timer.start()
        try:
            result = gprules.solve(shop, *arguments, given.seconds, workers=given.workers)
        except gprules.UnsupportedError as error:
            print(
                f"{operations:9,} {shape:5} {label:18} refused in {time.monotonic() - started:.2f} s: {error}"
            )
            continue
        finally:
            timer.cancel()
        late = time.monotonic() - started - (given.interrupt or given.seconds)
        print(
            f"{operations:9,} {shape:5} {label:18} {late:+.2f} s after "
            f"{'Ctrl-C' if given.interrupt else 'the limit'}, "
            f"with {result.value:.0f}, {peak_megabytes()} MB so far",
            flush=True,
        )


if __name__ == "__main__":
    main()
