"""Why a rule puts one order behind another."""

import math
import random
from typing import NamedTuple

import numpy as np

from gprules.errors import InputError, unknown
from gprules.mining.decisions import Decisions
from gprules.rules.phrases import phrase
from gprules.rules.rule import Rule
from gprules.rules.tree import Tree
from gprules.shop.model import Shop
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel import trace
from gprules.simulator.kernel.program import PRIORITY, compile_rules
from gprules.simulator.stability import job_limit
from gprules.timing.arrays import compile_shop

MOST_CANDIDATES = 500_000
# Orders in which the terminals are swapped. Each is also run backward.
PERMUTATIONS = 100


class Reason(NamedTuple):
    """A terminal in which the two differ. `effect` is its part of the gap between their values.

    Above 0 it puts the order behind, and below 0 it speaks for it. `phrase` is what the favored one has.
    """

    terminal: str
    phrase: str
    own: float
    first: float
    effect: float


class Behind(NamedTuple):
    """A decision that an order loses, and to whom. It loses `passed_over` decisions from then on."""

    time: float
    machine: str
    operation: str
    place: int
    candidates: int
    value: float
    first_job: str
    first_operation: str
    first_value: float
    reasons: list[Reason]
    passed_over: int


def why_behind(rule: Rule, shop: Shop, job: str, since: float = 0.0) -> Behind | None:
    """The first decision from this time on that the job loses, or None if it loses none."""
    if job not in shop.jobs:
        raise unknown("order", job, shop.jobs, shop.name)
    runner = Runner(compile_shop(shop), compile_rules([rule], rule.terminals))
    rows = runner.trace(job_limit(shop), 1, MOST_CANDIDATES)
    is_cut_short = len(rows) + len(runner.state.candidates) > MOST_CANDIDATES
    sample = Decisions(rows[(rows[:, trace.ROLE] == PRIORITY) & (rows[:, trace.NOW] >= since)])
    operations = sample.rows[:, trace.OPERATION].astype(int)
    is_own, values = shop.operation_job[operations] == shop.jobs.index(job), sample.values(rule.priority)
    winners = sample.winners(values) if len(sample) else sample.first
    lost = np.unique(sample.decision[is_own & ~is_own[winners[sample.decision]]])
    if not len(lost):
        if is_cut_short:
            raise InputError(
                f"{shop.name} is too large to follow to its end, and order {job} loses no decision up to "
                f"time {rows[-1, trace.NOW]:g}. Give a shop with fewer orders."
            )
        return None
    ranked = np.flatnonzero(sample.decision == lost[0])
    ranked = ranked[np.argsort(values[ranked], kind="stable")]
    place = int(is_own[ranked].argmax())
    own, first = ranked[place], ranked[0]
    leaves = {
        leaf: sample.values(leaf) for leaf in rule.priority.nodes() if leaf.is_leaf and leaf.terminals()
    }
    pair = ({leaf: float(column[row]) for leaf, column in leaves.items()} for row in (own, first))
    return Behind(
        time=float(sample.rows[own, trace.NOW]),
        machine=shop.machines[int(sample.rows[own, trace.MACHINE])],
        operation=shop.operation_name(operations[own]),
        place=place + 1,
        candidates=len(ranked),
        value=float(values[own]),
        first_job=shop.jobs[shop.operation_job[operations[first]]],
        first_operation=shop.operation_name(operations[first]),
        first_value=float(values[first]),
        reasons=_reasons(rule.priority, *pair),
        passed_over=len(lost),
    )


def _reasons(tree: Tree, own: dict[Tree, float], first: dict[Tree, float]) -> list[Reason]:
    """Shapley values: swap the terminals one at a time, and average each one's effect over the sequences."""
    effects = {leaf: 0.0 for leaf in own if own[leaf] != first[leaf]}
    rng = random.Random(0)
    for _ in range(PERMUTATIONS):
        sequence = rng.sample(list(effects), len(effects))
        for leaves in (sequence, sequence[::-1]):
            mixed, before = dict(first), tree.value(first)
            for leaf in leaves:
                mixed[leaf] = own[leaf]
                after = tree.value(mixed)
                if not math.isnan(after - before):
                    effects[leaf] += (after - before) / (2 * PERMUTATIONS)
                before = after
    reasons = [
        Reason(
            str(leaf),
            phrase(leaf.terminals()[0], (first[leaf] > own[leaf]) == (effect > 0)),
            own[leaf],
            first[leaf],
            effect,
        )
        for leaf, effect in effects.items()
        if abs(effect) > 0
    ]
    return sorted(reasons, key=lambda reason: -reason.effect)
