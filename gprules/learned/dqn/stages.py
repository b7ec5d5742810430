"""Choosing a rule in stages: at each, a rule plans all that is left, and the start of its plan is kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gprules._runtime.run import Run
from gprules.learned.passes import OUT_OF_TIME
from gprules.rules.rule import Rule
from gprules.shop.arrays import NONE, Floats, counts, offsets
from gprules.shop.model import Shop
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.simulator.dispatch import follow
from gprules.timing.initial_state import joined
from gprules.timing.replay import replay

STAGE_FEATURES = 14


class Remainder:
    """What a plan has not finished at `now`, as a shop of its own that starts then, with work in progress."""

    def __init__(self, plan: Schedule, now: float) -> None:
        shop, self.now = plan.shop, now
        self.begun = begun = plan.rows(plan.start < now)
        machine, end = np.full(shop.num_operations, NONE), np.full(shop.num_operations, np.inf)
        machine[begun.operation], end[begun.operation] = begun.machine, begun.end
        self.operations = np.flatnonzero(end > now)
        owner = shop.option_operation
        running = (machine[owner] == shop.option_machine) & (end[owner] > now)
        options = running | (machine[owner] == NONE)
        jobs, sizes = np.unique(shop.operation_job[self.operations], return_counts=True)
        self.shop = Shop(
            name=shop.name,
            jobs=tuple(shop.jobs[job] for job in jobs.tolist()),
            machines=shop.machines,
            first_operation=offsets(sizes),
            first_option=offsets(np.bincount(owner[options], minlength=shop.num_operations)[self.operations]),
            option_machine=shop.option_machine[options],
            option_time=np.where(running, end[owner] - now, shop.option_time)[options],
            release=(shop.release[jobs] - now).clip(0),
            due=shop.due[jobs] - now,
            weight=shop.weight[jobs],
            running=tuple(np.flatnonzero(machine[self.operations] != NONE).tolist()),
        )

    def whole_plan(self, rest: Schedule) -> Schedule:
        """What had begun, and then this plan for the remainder."""
        rest = rest.rows(~np.isin(rest.operation, self.shop.running))
        later = replace(
            rest,
            shop=self.begun.shop,
            operation=self.operations[rest.operation],
            start=rest.start + self.now,
            end=rest.end + self.now,
        )
        # Adding `now` rounds, so the times are worked out afresh.
        return replay(later.shop, joined(self.begun, later))


def stages_of(shop: Shop, stages: int) -> int:
    """A remainder holds no feature but releases, so other shops have one rule throughout."""
    return stages if set(shop.features) <= {"releases"} and not shop.equipment else 1


def next_remainder(plan: Schedule, share: float) -> Remainder:
    """At the moment when this share of the plan's operations have begun."""
    return Remainder(plan, float(np.sort(plan.start)[int(share * len(plan))]))


def describe(shop: Shop, share_done: float) -> Floats:
    """What the network sees. Nothing depends on the unit of time, and each number is near 1 in size."""
    tiny = 1e-9 * (shop.mean_time.mean() or 1)
    flexibility, owner = counts(shop.first_option), shop.option_operation
    work = np.add.reduceat(shop.shortest_time, shop.first_operation[:-1]) + tiny
    expected = shop.shortest_time[owner] / flexibility[owner]

    def on_machines(weights: Floats) -> Floats:
        return np.add(np.bincount(shop.option_machine, weights, shop.num_machines), tiny, dtype=np.float64)

    load, job = on_machines(expected), shop.operation_job
    place = (np.arange(len(job)) - shop.first_operation[job] + 0.5) / counts(shop.first_operation)[job]
    features = (
        share_done,
        np.log(shop.num_machines / 8),
        np.log(shop.num_jobs / shop.num_machines),
        np.log(shop.num_operations / shop.num_jobs / 8),
        np.log(flexibility.mean()),
        np.mean(flexibility == 1),
        2 * np.log((shop.mean_time.sum() + tiny) / (shop.shortest_time.sum() + tiny)),
        2 * shop.shortest_time.std() / (shop.shortest_time.mean() + tiny),
        3 * work.std() / work.mean(),
        2 * np.log(work.max() / load.mean()),
        2 * np.log(load.max() / load.mean()),
        on_machines(expected * (flexibility == 1)[owner]).max() / load.mean(),
        # High where machines have their places in the routes, as in a flow shop.
        5 * np.std(on_machines(expected * place[owner]) / load),
        np.log1p(shop.release.mean() / load.mean()),
    )
    return np.clip(features, -5, 5).astype(np.float32)


def in_stages(
    shop: Shop, rules: Sequence[Rule], stages: int, pick: Callable[[Floats], int], run: Run
) -> Result:
    """`pick` gives the rule for a description. One rule at every stage gives that rule's own schedule."""
    chosen, stages = [pick(describe(shop, 0.0))], stages_of(shop, stages)
    plan, in_time = follow(shop, rules[chosen[0]], None, run)
    for stage in range(1, stages):
        if run.over():
            in_time = False
            break
        remainder = next_remainder(plan, stage / stages)
        action = pick(describe(remainder.shop, stage / stages))
        if action != chosen[-1]:
            rest, in_time = follow(remainder.shop, rules[action], None, run)
            if in_time:
                plan = remainder.whole_plan(rest)
                chosen.append(action)
    names = ", then ".join(rules[action].name or str(rules[action].priority) for action in chosen)
    return Result(plan, notes=(f"It followed {names}.",) if in_time else (OUT_OF_TIME,))
