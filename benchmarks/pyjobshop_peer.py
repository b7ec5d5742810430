"""PyJobShop as a peer. It runs in its own environment, where this file is the script."""

import json
import subprocess
import sys
from itertools import pairwise

REQUIREMENT = "pyjobshop==0.0.9"


def solve_with_pyjobshop(shop, time_limit: float, workers: int, seed: int = 0, start=None) -> float:
    """Its makespan, or infinity if it found no schedule. The limit leaves out the time to build its model."""
    from benchmarks.common import peer_python

    request = _as_lists(shop) | {"time_limit": time_limit, "workers": workers, "seed": seed}
    if start is not None:
        request["start"] = _as_tasks(shop, start)
    command = [peer_python(REQUIREMENT), "-I", __file__]
    answer = subprocess.run(command, input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True)
    return float(answer.stdout.splitlines()[-1])


def _as_lists(shop) -> dict:
    import numpy as np

    if unsupported := set(shop.features) - {"setups"}:
        raise ValueError(f"This runner does not pass on: {', '.join(sorted(unsupported))}.")
    operation, machine = shop.option_operation, shop.option_machine
    modes = np.column_stack((operation, machine, shop.option_time))
    setups = [np.zeros((0, 4))]
    for own in np.unique(machine) if shop.setups else ():
        here = operation[machine == own]
        time = np.zeros(shop.num_operations)
        time[here] = shop.option_time[machine == own]
        earlier, later = np.repeat(here, len(here)), np.tile(here, len(here))
        machines = np.full(len(later), own)
        between = shop.setups.between(shop.operation_job, time, earlier, later, machines)
        setups.append(
            np.column_stack((machines, earlier, later, between))[(between > 0) & (earlier != later)]
        )
    tables = {"modes": modes, "setups": np.concatenate(setups)}
    if any(np.any(table % 1) for table in tables.values()):
        raise ValueError("PyJobShop takes whole times only.")
    lists = {name: table.astype(int).tolist() for name, table in tables.items()}
    return lists | {"machines": shop.num_machines, "first_operation": shop.first_operation.tolist()}


def _as_tasks(shop, schedule) -> list[list[int]]:
    """Each operation's mode, machine, start and end."""
    from gprules.shop.schedule import PROCESS

    tasks = []
    for task in sorted(task for task in schedule.tasks() if task.kind == PROCESS):
        mode = next(
            own for own in shop.options_of(task.operation) if shop.option_machine[own] == task.machine
        )
        tasks.append([mode, task.machine, int(task.start), int(task.end)])
    return tasks


def _solve(request: dict) -> float:
    from pyjobshop import Model, ScheduledTask, Solution

    model = Model()
    machines = [model.add_machine() for _ in range(request["machines"])]
    tasks = []
    for first, after in pairwise(request["first_operation"]):
        job = model.add_job()
        tasks += [model.add_task(job) for _ in range(first, after)]
        for earlier, later in pairwise(tasks[first:]):
            model.add_end_before_start(earlier, later)
    for operation, machine, time in request["modes"]:
        model.add_mode(tasks[operation], machines[machine], time)
    for machine, earlier, later, time in request["setups"]:
        model.add_setup_time(machines[machine], tasks[earlier], tasks[later], time)
    warm = [ScheduledTask(mode, [machine], *times) for mode, machine, *times in request.get("start", ())]
    result = model.solve(
        initial_solution=Solution(model.data(), warm) if warm else None,
        time_limit=request["time_limit"],
        num_workers=request["workers"],
        display=False,
        random_seed=request["seed"],
    )
    return result.objective


if __name__ == "__main__":
    print(_solve(json.load(sys.stdin)))
