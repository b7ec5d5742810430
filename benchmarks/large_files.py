"""Reading, checking and writing at 100,000 and a million operations. Linear growth is a ratio of 10."""

import argparse
import csv
import resource
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import gprules
from benchmarks.common import RESULTS
from gprules.formats import read_schedule
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop, numbered
from gprules.shop.schedule import PROCESS, Schedule

SIZES = (100_000, 1_000_000)
STEPS = 10
MACHINES = 50


def large_shop(operations: int) -> Shop:
    """Jobs of ten operations with one machine each, so that a million still fit a workbook's sheet."""
    rng, jobs = np.random.default_rng(0), operations // STEPS
    return Shop(
        jobs=numbered("J", jobs),
        machines=numbered("M", MACHINES),
        first_operation=np.arange(jobs + 1) * STEPS,
        first_option=np.arange(operations + 1),
        option_machine=rng.integers(MACHINES, size=operations),
        option_time=rng.integers(1, 400, size=operations) / 4,
        release=np.zeros(jobs),
        due=np.full(jobs, np.inf),
        weight=np.ones(jobs),
    )


def one_after_another(shop: Shop) -> Schedule:
    end, unset = np.cumsum(shop.option_time), np.full(shop.num_operations, NONE)
    operation, kind = np.arange(len(end)), np.full(len(end), PROCESS)
    return Schedule(shop, operation, kind, end - shop.option_time, end, shop.option_machine, unset, unset)


def measure(operations: int, formats: list[str], folder: Path) -> dict[str, float]:
    seconds = {}

    def timed(task: str, work: Callable[[], Any], expected: object = None) -> None:
        started = time.process_time()
        result = work()
        seconds[task] = time.process_time() - started
        assert result == expected, task

    shop = large_shop(operations)
    schedule = one_after_another(shop)
    timed("check", partial(gprules.check, shop, schedule), [])
    for format in formats:
        path = folder / f"file.{format}"
        timed(f"write shop .{format}", partial(gprules.write, shop, path))
        timed(f"read shop .{format}", partial(gprules.read, path), shop)
        if format != "fjs":
            timed(f"write schedule .{format}", partial(gprules.write, schedule, path))
            timed(f"read schedule .{format}", partial(read_schedule, shop, path), schedule)
    return seconds


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--formats", nargs="+", default=["fjs", "csv", "json", "xlsx"])
    formats = arguments.parse_args().formats
    with TemporaryDirectory() as folder:
        measure(1000, formats, Path(folder))  # Imports are not counted.
        small, large = (measure(size, formats, Path(folder)) for size in SIZES)
    rows = [
        (task, f"{small[task]:.2f}", f"{large[task]:.1f}", f"{large[task] / small[task]:.1f}")
        for task in small
    ]
    rows.insert(0, ("CPU seconds", *(f"{size:,}" for size in SIZES), "ratio"))
    for task, *figures in rows:
        print(f"{task:<22}", *(f"{figure:>10}" for figure in figures))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / "large_files.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


if __name__ == "__main__":
    main()
