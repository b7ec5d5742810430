"""What checking, replay and the SimPy engine cost, beside the kernel on the same shop."""

import json
import time
from collections.abc import Callable
from typing import Any

import gprules
from benchmarks.common import RESULTS
from gprules.rules.named import named_rule
from gprules.simulator.dispatch import dispatch

SIMPY_JOBS = 2_000


def cpu_seconds(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    started = time.process_time()
    result = work(*arguments)
    return time.process_time() - started, result


def measure(jobs: int) -> dict[str, float]:
    (shop,) = gprules.generate("dynamic", jobs=jobs, warmup=0, utilization=0.6, setup_ratio=0.1, crews=3)
    rule = named_rule("spt")
    row = {"operations": shop.num_operations}
    row["kernel"], schedule = cpu_seconds(dispatch, shop, rule)
    row["check"], violations = cpu_seconds(gprules.check, shop, schedule)
    row["replay"], _ = cpu_seconds(gprules.replay, shop, schedule)
    assert not violations
    if jobs <= SIMPY_JOBS:
        row["simpy"], same = cpu_seconds(lambda: gprules.Simulation(shop, rule).run())
        assert same == schedule
    return row | {"tasks": len(schedule)}


def main() -> None:
    measure(10)  # Loads the compiled code.
    rows = [measure(jobs) for jobs in (SIMPY_JOBS, 18_200, 182_000)]
    for row in rows:
        parts = [name for name in ("kernel", "check", "replay", "simpy") if name in row]
        times = ", ".join(f"{name} {row[name]:.3f} s ({row[name] / row['kernel']:.1f}x)" for name in parts)
        print(f"{row['operations']:,} operations, {row['tasks']:,} tasks: {times}")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "engines.json").write_text(json.dumps(rows, indent=2))


if __name__ == "__main__":
    main()
