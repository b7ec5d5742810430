"""The kernel's speed on one core, beside job-shop-lib and beside itself."""

import compileall
import json
import math
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import gprules
from benchmarks.common import parser, peer_python
from gprules.rules.named import named_rule
from gprules.rules.rule import Rule
from gprules.shop.calendars import WEEK
from gprules.shop.features import SECONDS_IN
from gprules.shop.model import Shop
from gprules.shop.unbuild import parts_of
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel.program import compile_rules
from gprules.timing.arrays import compile_shop

HAND_MADE = Rule("PT", "WIQ")
# Of 41 nodes each, with all ten terminals in each and no part that repeats.
TWO_TREES = Rule(
    "max(PT + RPT * W, NPT) / W + min(TIS, NPT * NOR) * (PT - OWT / NIQ) - max(TIS / RPT, W * PT)"
    " + (WIQ - MRT) / (NOR + PT) * min(RPT, OWT)",
    "WIQ + max(WIQ, MRT * NIQ) / (PT + W) - min(NPT, OWT - TIS) * (NIQ / RPT)"
    " + min(WIQ * W, max(PT, MRT - NOR)) / (TIS + NOR * PT) + MRT * NOR",
    relative_times=True,
)


def least_seconds(work: Callable[[], Any], repeats: int) -> float:
    """The least CPU time, since other load only ever adds to it."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        seconds.append(time.process_time() - started)
    return min(seconds)


def operations_a_second(shop: Shop, rule: Rule, passes: int = 1, repeats: int = 60) -> float:
    runner = Runner(compile_shop(shop), compile_rules([rule]))
    seconds = least_seconds(lambda: runner.completions(np.zeros(passes), shop.num_jobs), repeats)
    return passes * operations_done(shop, runner) / seconds


def operations_done(shop: Shop, runner: Runner) -> int:
    """In its last pass. A stream ends with its last measured job."""
    return int(np.maximum(runner.state.branches["current"] - shop.first_operation[:-1], 0).sum())


def beside_job_shop_lib(data: Path) -> None:
    shop = gprules.read(data / "jsp" / "ta01.txt")
    matrices = [
        column.astype(int).reshape(shop.num_jobs, -1).tolist()
        for column in (shop.option_time, shop.option_machine)
    ]
    script = Path(__file__).with_name("job_shop_lib_peer.py")
    command = [peer_python("job-shop-lib==1.7.2"), "-P", script]
    makespan, peer = json.loads(subprocess.check_output(command, input=json.dumps(matrices), text=True))
    assert gprules.solve(shop, "mwkr").value == makespan
    fresh = [replace(shop) for _ in range(200)]
    whole = least_seconds(lambda: gprules.solve(fresh.pop(), "mwkr"), len(fresh))
    alone = shop.num_operations / operations_a_second(shop, named_rule("mwkr"), passes=50)
    print(f"MWKR on ta01: job-shop-lib {peer * 1e3:.1f} ms")
    print(f"  solve() {whole * 1e3:.2f} ms, {peer / whole:.0f} times faster")
    print(f"  the kernel {alone * 1e6:.1f} us, {peer / alone:.0f} times faster")


def on_the_dynamic_shop() -> None:
    (shop,) = gprules.generate("dynamic")
    rules = {"hand-made rules": HAND_MADE, "two trees of 41 nodes": TWO_TREES}
    rules |= {name: named_rule(name) for name in ("mined-flowtime", "mined-tardiness")}
    speeds = {name: operations_a_second(shop, rule) for name, rule in rules.items()}
    for name, speed in speeds.items():
        print(f"dynamic, {name}: {speed / 1e6:.2f} million operations a second")


def growth() -> None:
    """A whole `solve` with a queue rule: a stream of short jobs, and 100 long jobs, so queues stay short."""
    for shape in ("short jobs", "100 long jobs"):
        costs = []
        for operations in (10_000, 100_000, 1_000_000):
            jobs = operations // 5 if shape == "short jobs" else 100
            random = np.random.default_rng(0)
            shop = Shop(
                jobs=tuple(map(str, range(jobs))),
                machines=tuple(map(str, range(100))),
                first_operation=np.arange(jobs + 1) * (operations // jobs),
                first_option=np.arange(operations + 1),
                option_machine=random.integers(100, size=operations),
                option_time=random.integers(1, 100, operations),
                release=np.arange(jobs) * 3.0,
                due=np.full(jobs, np.inf),
                weight=np.ones(jobs),
            )
            seconds = least_seconds(lambda shop=shop: gprules.solve(replace(shop), "spt", "mean-flowtime"), 3)
            tracemalloc.start()
            gprules.solve(shop, "spt", "mean-flowtime")
            costs.append(
                f"{operations:,}: {seconds:.3f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"
            )
            tracemalloc.stop()
        print(f"spt on {shape}: {'; '.join(costs)}")


def cost_of_shifts() -> None:
    """A year of orders in a generated plant, beside the same without its calendars."""
    (plant,) = gprules.generate("plants", seed=1)
    parts, year = parts_of(plant), 52 * WEEK / SECONDS_IN[plant.time_base.unit]
    span = math.ceil(plant.release.max() / (year / 52)) * year / 52
    jobs = [
        replace(
            job,
            name=f"{job.name} {turn}",
            release=job.release + turn * span,
            due=job.due + turn * span,
            done=(),
            running=(),
        )
        for turn in range(math.ceil(year / span))
        for job in parts.jobs
    ]
    shifts = replace(parts, jobs=jobs).build()
    # Times are stretched so that the machines are as busy, and queues as long, round the clock.
    share = np.array([calendar.share for calendar in shifts.calendars] + [1])[shifts.machine_calendar]
    equipment = tuple(replace(machine, calendar=None) for machine in shifts.equipment)
    always = replace(shifts, equipment=equipment, calendars=(), order_book=None)
    busy = replace(always, option_time=shifts.option_time / share[shifts.option_machine])
    for name in ("spt", "wmod", "mined-plant"):
        speeds = [operations_a_second(shop, named_rule(name), repeats=30) for shop in (shifts, always, busy)]
        print(
            f"{name} on {shifts.num_operations:,} operations: "
            f"shifts take {speeds[1] / speeds[0]:.2f} times the time, "
            f"and {speeds[2] / speeds[0]:.2f} times that of a shop as busy"
        )


def start_up(data: Path) -> None:
    def seconds(*arguments: Any) -> float:
        times = []
        for _ in range(5):
            started = time.perf_counter()
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
            times.append(time.perf_counter() - started)
        return min(times)

    compileall.compile_dir(Path(gprules.__file__).parent, quiet=1)  # As installing does.
    mk01 = data / "fjsp" / "brandimarte" / "mk01.fjs"
    print(f"Importing numba, for scale: {seconds('-c', 'import numba'):.2f} s")
    print(f"gprules --help: {seconds('-m', 'gprules', '--help'):.2f} s")
    solve = seconds("-m", "gprules", "solve", mk01, "--method", "spt")
    print(f"gprules solve mk01.fjs --method spt: {solve:.2f} s")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", help="peer, dynamic, scaling, shifts or start [default: all]")
    options = arguments.parse_args()
    parts: dict[str, Callable[[], None]] = {
        "peer": lambda: beside_job_shop_lib(options.data),
        "dynamic": on_the_dynamic_shop,
        "scaling": growth,
        "shifts": cost_of_shifts,
        "start": lambda: start_up(options.data),
    }
    for part in options.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
