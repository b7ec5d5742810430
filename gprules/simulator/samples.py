"""Best of N: passes of a rule that now and then take the second best candidate."""

import numpy as np

from gprules._runtime.executors import open_pool
from gprules._runtime.run import Run
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.schedule import Schedule
from gprules.simulator.dispatch import Runner, follow
from gprules.simulator.kernel.program import compile_rules
from gprules.simulator.stability import job_limit
from gprules.timing.arrays import compile_shop

# Passes take turns at this many deviations each, on average.
DEVIATIONS = (2, 5, 10, 20)
OPERATIONS_A_TASK = 100_000


def best_of(shop: Shop, rule: Rule, objective: Objective, run: Run, samples: int) -> tuple[Schedule, int]:
    """The best schedule and the number of passes made. The first pass is the rule itself."""
    started = run.seconds
    own, whole = follow(shop, rule, None, run)
    # A pass cannot be stopped, and the best is made a second time for its schedule.
    needed = 2 * (run.seconds - started)
    if not whole:
        return own, 0
    arrays, programs, most_jobs = compile_shop(shop), compile_rules([rule]), job_limit(shop)

    def make_pass(runner: Runner, number: int) -> float:
        deviations = DEVIATIONS[number % len(DEVIATIONS)]
        seed = int(np.random.SeedSequence((run.seed, number)).generate_state(1, np.uint64)[0])
        runner.perturb(min(0.5, deviations / shop.num_operations), seed)
        completion = runner.completions(np.zeros(1), most_jobs)[0]
        return (
            np.inf
            if np.isinf(completion[0])
            else float(objective.value(shop, completion, runner.setup_times[0]))
        )

    def can_go_on() -> bool:
        return not run.over() and run.remaining > needed

    def make_passes(_: None, numbers: range) -> list[tuple[float, int]]:
        runner = Runner(arrays, programs)
        return [(make_pass(runner, number), number) for number in numbers if number and can_go_on()]

    size = max(1, OPERATIONS_A_TASK // shop.num_operations)
    best, made = (own.value(objective.name), 0), 1
    with open_pool(run.workers) as pool:
        for first in range(0, samples, size * run.workers):
            starts = range(first, min(first + size * run.workers, samples), size)
            for passes in pool.map(make_passes, None, (range(at, min(at + size, samples)) for at in starts)):
                best, made = min([best, *passes]), made + len(passes)
            run.report(best[0], f"{made:,} of {samples:,} passes")
            if not can_go_on():
                break
    if best[1] == 0:
        return own, made
    runner = Runner(arrays, programs, logged=True)
    make_pass(runner, best[1])
    return runner.schedule(shop, rule.name), made
