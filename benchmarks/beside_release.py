"""The engines' speed and the first run's, as ratios to version 0.1.0 in its own environment, taking turns."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import gprules
from benchmarks.common import RESULTS, parser, peer_python
from benchmarks.kernel_speed import HAND_MADE, TWO_TREES, operations_done
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel.program import compile_rules
from gprules.timing.arrays import compile_shop

RELEASE = "595e1ca"
TURNS = {"kernel": 25, "simpy": 9, "first": 2}
WORKER = Path(__file__).with_name("release_worker.py")
FOUR_JOBS = "4 2\n2 2 1 3 2 4 1 2 2\n2 1 1 2 2 1 5 2 3\n2 1 2 4 1 1 3\n2 2 1 2 2 2 1 2 6\n"


def _from_release(*path: str) -> bytes:
    return subprocess.check_output(["git", *path])


def release_python() -> Path:
    RESULTS.mkdir(exist_ok=True)
    archive = RESULTS / f"gprules-{RELEASE}.tar.gz"
    archive.write_bytes(_from_release("archive", "--format=tar.gz", "--prefix=gprules/", RELEASE))
    return peer_python(str(archive))


def _environment(is_release: bool, **more: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": "" if is_release else str(Path(gprules.__file__).parents[1])} | more


@contextmanager
def worker(python: Path | str, is_release: bool) -> Iterator[Callable[..., list[float]]]:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, "-P", WORKER], env=_environment(is_release), **pipes) as process:

        def measure(*case: Any) -> list[float]:
            print(json.dumps(case), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


def engines(release: Path, data: Path, only: str) -> None:
    makespan = _from_release("show", f"{RELEASE}:gprules/rules/shipped/mined-makespan.json").decode()
    hand_made, two_trees, spt = (
        json.dumps(rule.to_dict()) for rule in (HAND_MADE, TWO_TREES, gprules.Rule("PT"))
    )
    cases = {
        "kernel, hand-made rules on dynamic": ("kernel", "dynamic", hand_made, 10),
        "kernel, two trees of 41 nodes on dynamic": ("kernel", "dynamic", two_trees, 10),
        "kernel, the makespan rule of 0.1.0 on mixed": ("kernel", "mixed", makespan, 100),
        "kernel, the same on Dauzère": ("kernel", str(data / "fjsp" / "dauzere"), makespan, 100),
        "SimPy, spt on dynamic": ("simpy", "dynamic", spt, 1),
        "SimPy, two trees on dynamic": ("simpy", "dynamic", two_trees, 1),
        "SimPy, the makespan rule on mixed": ("simpy", "mixed", makespan, 1),
        "SimPy, a Python function on dynamic": ("function", "dynamic", spt, 1),
    }
    with worker(release, True) as before, worker(sys.executable, False) as now:
        for name, case in cases.items():
            if (case[0] == "kernel") == (only == "kernel"):
                # The first turn compiles.
                turns = np.array([(before(*case), now(*case)) for _ in range(TURNS[only] + 1)])[1:]
                assert np.all(turns[:, 0, 1] == turns[:, 1, 1]), f"{name}: the schedules differ"
                print(f"{name}: {_speedup(turns[:, :, 0])}", flush=True)


def _speedup(seconds: np.ndarray) -> str:
    """A shared machine's speed drifts, so each turn is held to the other version's just before it."""
    low, middle, high = np.percentile(seconds[:, 0] / seconds[:, 1], (25, 50, 75))
    return f"{middle:.2f} times as fast (quartiles {low:.2f} and {high:.2f})"


def fab(release: Path, data: Path, rules: list[str]) -> None:
    """The wafer fab under rules that were mined for it, beside the two trees on `dynamic` under 0.1.0."""
    shop, (stream,) = gprules.read(data.parent / "plants" / "wafer_fab"), gprules.generate("dynamic")
    two_trees, arrays = ("kernel", "dynamic", json.dumps(TWO_TREES.to_dict()), 10), compile_shop(shop)
    runner = Runner(compile_shop(stream), compile_rules([TWO_TREES]))
    runner.completions(np.zeros(1), stream.num_jobs)
    in_stream = operations_done(stream, runner)
    with worker(release, True) as before:
        for rule in rules:
            runner, turns = Runner(arrays, compile_rules([gprules.Rule.load(rule)])), []
            runner.compile_natively(np.zeros(1, int))
            for _ in range(TURNS["kernel"] + 1):
                old, started = before(*two_trees)[0] / (10 * in_stream), time.process_time()
                runner.completions(np.zeros(1), shop.num_jobs)
                turns.append((old, (time.process_time() - started) / operations_done(shop, runner)))
            rate = 1e-6 / np.median(turns, axis=0)[1]
            print(f"The fab under {rule}, {rate:.1f} million a second: {_speedup(np.array(turns[1:]))}")


def first_run(release: Path) -> None:
    """From an empty compile cache to the result, with one second of search."""
    for command in (["mine", "--shop", "mixed"], ["solve", "four.fjs"]):
        turns = [
            [_first_seconds(python, python is release, command) for python in (release, sys.executable)]
            for _ in range(TURNS["first"])
        ]
        shares = ", ".join(f"{new / old:.2f} ({old:.0f} s, {new:.0f} s)" for old, new in turns)
        print(f"First gprules {command[0]}, as a share of the time: {shares}", flush=True)


def _first_seconds(python: Path | str, is_release: bool, command: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "four.fjs").write_text(FOUR_JOBS)
        environment, started = _environment(is_release, NUMBA_CACHE_DIR=folder), time.perf_counter()
        arguments = [python, "-P", "-m", "gprules", *command, "--time-limit", "1"]
        subprocess.run(arguments, env=environment, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", help="kernel, simpy, first or fab [default: the first three]")
    arguments.add_argument("--release", type=Path, help="a Python with 0.1.0 installed [default: make one]")
    arguments.add_argument(
        "--fab-rules", nargs="+", help="files of rules for the wafer fab, for the part fab"
    )
    options = arguments.parse_args()
    release = options.release or release_python()
    for part in options.parts or ("kernel", "simpy", "first"):
        if part == "first":
            first_run(release)
        elif part == "fab":
            fab(release, options.data, options.fab_rules)
        else:
            engines(release, options.data.absolute(), part)


if __name__ == "__main__":
    main()
