"""Times one piece of work for each line of input. It runs under this version and under 0.1.0."""

import json
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import gprules

if gprules.__version__ == "0.1.0":
    from gprules.simulator.layout import lay_out as compile_shop
    from gprules.simulator.program import compile_rules
else:
    from gprules.simulator.kernel.program import compile_rules
    from gprules.timing.arrays import compile_shop
from gprules.simulator.dispatch import Runner


def _shops(source: str) -> list[Any]:
    if Path(source).is_dir():
        return [gprules.read(file) for file in sorted(Path(source).glob("*.fjs"))[::3]]
    return gprules.generate(source, count=6 if source == "mixed" else 1)


@cache
def _work(engine: str, source: str, document: str, passes: int) -> Callable[[], float]:
    """A function that does the work, and returns a sum that tells its schedules apart."""
    rule, shops = gprules.Rule.from_dict(json.loads(document)), _shops(source)
    if engine == "kernel":
        runners = [(Runner(compile_shop(shop), compile_rules([rule])), shop.num_jobs) for shop in shops]
        return lambda: sum(runner.completions(np.zeros(passes), jobs)[-1].sum() for runner, jobs in runners)
    policy = (
        rule if engine == "simpy" else lambda candidates: min(candidates, key=lambda own: own.PT + own.RPT)
    )
    if source == "dynamic":
        shops = gprules.generate("dynamic", jobs=1500, warmup=0)
    return lambda: sum(gprules.Simulation(shop, policy).run().completion.sum() for shop in shops[:1])


for line in sys.stdin:
    work = _work(*json.loads(line))
    started = time.process_time()
    total = work()
    print(json.dumps([time.process_time() - started, total]), flush=True)
