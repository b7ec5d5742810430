"""How mining uses the machine: two workers beside one, the kernel's share, and the cost of a Dask cluster."""

import argparse
import time
from typing import Any
from unittest.mock import patch

import gprules
from gprules.simulator import dispatch


def timed(generations: int, **how: Any) -> tuple[float, float, gprules.Rule]:
    """The seconds on the clock, the kernel's share of the CPU time, and the rule."""
    kernel, spent = dispatch.run_rules, []

    def counted(*arguments: Any) -> None:
        started = time.thread_time()
        kernel(*arguments)
        spent.append(time.thread_time() - started)

    with patch.object(dispatch, "run_rules", counted):
        started = time.process_time()
        result = gprules.mine(generations=generations, seed=1, **how)
    return result.seconds, sum(spent) / (time.process_time() - started), result.rule


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--generations", type=int, default=20)
    generations = arguments.parse_args().generations
    gprules.mine("J10M5F3", generations=2)  # Loads the compiled code and the libraries.
    one, share, rule = timed(generations, workers=1)
    print(f"One worker: {one:.1f} s, {share:.0%} in the kernel")
    two, share, same = timed(generations, workers=2)
    print(f"Two workers: {two:.1f} s, {one / two:.2f} times as fast, {share:.0%} in the kernel")
    assert same == rule

    from distributed import Client, LocalCluster

    settings: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        gprules.mine("J10M5F3", generations=1, executor=client)
        dask, _, same = timed(generations, executor=client)
    print(f"Two Dask workers on the same cores: {dask:.1f} s, {dask / two:.2f} times the threads' time")
    assert same == rule


if __name__ == "__main__":
    main()
