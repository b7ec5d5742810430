"""Runs in job-shop-lib's own environment: prints MWKR's makespan on a job shop, and its least CPU seconds."""

import json
import sys
import time

from job_shop_lib import JobShopInstance
from job_shop_lib.dispatching.rules import DispatchingRuleSolver


def main() -> None:
    times, machines = json.load(sys.stdin)
    solver, seconds = DispatchingRuleSolver("most_work_remaining"), []
    for _ in range(20):
        instance = JobShopInstance.from_matrices(times, machines)
        started = time.process_time()
        makespan = solver.solve(instance).makespan()
        seconds.append(time.process_time() - started)
    print(json.dumps([makespan, min(seconds)]))


if __name__ == "__main__":
    main()
