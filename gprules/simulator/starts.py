"""The schedules that searches start from."""

from contextlib import suppress

import numpy as np

from gprules._runtime import clock
from gprules._runtime.run import Run
from gprules.errors import UnstableError
from gprules.rules.named import named_rule
from gprules.rules.rule import Rule
from gprules.rules.terminals import BOTTLENECKS, TERMINALS
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.schedule import Schedule
from gprules.simulator.dispatch import Runner, follow_briefly
from gprules.simulator.kernel.program import compile_rules
from gprules.simulator.stability import job_limit, unstable
from gprules.timing.arrays import ShopArrays, compile_shop

# For each kind of cost, with the most promising first. The last is the quick one.
_FOR_COST = {
    "completion": ("mined-makespan", "mined-jobshop", "wait-lrw", "mwkr"),
    "flowtime": ("mined-flowtime", "pt+rpt", "fifo", "wspt"),
    "tardiness": ("mined-plant", "wmdd", "mined-tardiness", "watc", "slack", "edd", "wmod"),
    "tardy": ("mined-plant", "wmdd", "mined-tardiness", "watc", "wmod", "edd", "spt"),
    "earliness": ("lpt", "slack", "edd"),
    "setup": ("fullest-batch", "atcs", "sst"),
}
_FOR_FEATURE = {"assemblies": "mined-assembly", "batches": "fullest-batch", "setups": "sst"}

# The most that the rules take of the time that is left.
SHARE = 0.25
# Ranking one candidate, on a slow core.
SECONDS_TO_RANK = 2e-8
# Walking one option of a route, as a share of that.
SHARE_TO_WALK = 0.5
# A pass that is expected to be this quick is always made. Without a time limit, a slow one never is.
QUICK_SECONDS, SLOW_SECONDS = 0.01, 5.0


def rule_schedules(
    shop: Shop, objective: Objective, run: Run | None = None, arrays: ShopArrays | None = None
) -> list[Schedule]:
    """The schedules of the rules that suit the shop and the objective, best first.

    On a large shop, one is made in linear time, and then those that a share of the run's time affords.
    """
    stage, arrays = (run or Run()).stage(SHARE), arrays or compile_shop(shop)
    rules, schedules, least = _suitable_rules(shop, objective), [], 0.0
    if _expected_seconds(shop, quick := named_rule(_names_for(objective)[-1])) > QUICK_SECONDS:
        started = clock.now()
        with suppress(UnstableError):
            schedules.append(follow_briefly(shop, quick, arrays=arrays))
        least = clock.now() - started
    for rule in rules:
        seconds = _expected_seconds(shop, rule)
        may_stop = seconds > QUICK_SECONDS and bool(schedules or rule is not rules[-1])
        if may_stop and (seconds + least > stage.remaining if stage.time_limit else seconds > SLOW_SECONDS):
            continue
        runner = Runner(arrays, compile_rules([rule]), logged=True)
        if not may_stop:
            runner.completions(np.zeros(1), job_limit(shop))
        elif stage.interrupted or not runner.run_until_over(job_limit(shop), stage):
            continue
        with suppress(UnstableError):
            schedules.append(runner.schedule(shop, rule.name))
    if not schedules:
        raise unstable(shop, "every rule that we tried", shop.release.max())
    return sorted(schedules, key=lambda schedule: schedule.value(objective.name))


def _names_for(objective: Objective) -> tuple[str, ...]:
    return tuple(name for part in objective.components for name in _FOR_COST[part.cost])


def _suitable_rules(shop: Shop, objective: Objective) -> list[Rule]:
    """A shipped rule that was mined for something else still gives a search another start."""
    first, *rest = _names_for(objective)
    names = [first, *(name for feature, name in _FOR_FEATURE.items() if feature in shop.features), *rest]
    general = ("mined-makespan", "mined-flowtime", "mined-tardiness")
    wanted = dict.fromkeys((*names, *general))
    return [named_rule(name) for name in wanted]


def _expected_seconds(shop: Shop, rule: Rule) -> float:
    """A decision ranks the operations in one queue, or under other schemes those of all jobs in the shop."""
    backlog = 1 - np.ptp(shop.release) * shop.num_machines / (shop.shortest_time.sum() or 1.0)
    in_shop = min(shop.num_jobs, max(2 * shop.num_machines, backlog * shop.num_jobs / 2))
    ranked = in_shop / shop.num_machines + 10 if rule.scheme == "queue" else in_shop
    if any(TERMINALS[name].needs & BOTTLENECKS for name in rule.terminals):
        # Each job's route is walked too, and on average half of it is left.
        ranked *= 1 + SHARE_TO_WALK * shop.num_operations / shop.num_jobs / 2
    return SECONDS_TO_RANK * len(shop.option_time) * ranked
