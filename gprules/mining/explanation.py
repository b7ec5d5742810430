"""What a rule's terminals do in its decisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gprules.mining.decisions import Decisions, sample_decisions
from gprules.mining.instances import CompiledInstance
from gprules.mining.preferences import Preference, preferences, with_terminal
from gprules.rules.rule import Rule
from gprules.rules.tree import Tree, constant
from gprules.shop.model import Shop
from gprules.simulator.kernel import trace

CANDIDATES = 60_000
SHOWN = 4


class Contender(NamedTuple):
    job: str
    operation: str
    machine: str
    terminals: dict[str, float]
    value: float


class Worked(NamedTuple):
    """One decision: how many candidates it had, and the best of them in order."""

    shop: str
    time: float
    candidates: int
    best: list[Contender]


@dataclass(frozen=True)
class Explanation:
    """`importance` is the share of `decisions` that change when a terminal is held at its typical value."""

    formula: Tree
    decisions: int
    importance: dict[str, float]
    worked: Worked | None
    terms: list[Preference]


def explain(rule: Rule, shops: Sequence[Shop]) -> dict[str, Explanation]:
    """An explanation of each of the rule's formulas, from its decisions in these shops."""
    cases = [CompiledInstance.of(shop, rule.scheme) for shop in shops]
    samples, in_first = (sample_decisions(rule, some, CANDIDATES) for some in (cases, cases[:1]))
    return {
        role: Explanation(
            tree,
            len(samples[role]),
            _importance(tree, samples[role]),
            _worked(tree, in_first[role], shops[0]),
            preferences(tree, samples[role], role),
        )
        for role, tree in rule.formulas.items()
    }


def _importance(tree: Tree, sample: Decisions) -> dict[str, float]:
    if not len(sample):
        return dict.fromkeys(tree.terminals(), 0.0)
    winners = sample.winners(sample.values(tree))

    def held(name: str) -> Tree:
        return with_terminal(tree, name, lambda leaf: constant(sample.values(leaf)[winners].mean()))

    shares = {
        name: float(np.mean(sample.winners(sample.values(held(name))) != winners))
        for name in tree.terminals()
    }
    return dict(sorted(shares.items(), key=lambda share: -share[1]))


def _worked(tree: Tree, sample: Decisions, shop: Shop) -> Worked | None:
    """From the middle of the run, the first decision with enough candidates to show."""
    if not len(sample):
        return None
    counts = np.minimum(np.bincount(sample.decision), SHOWN)
    middle = len(sample) // 2
    rows = np.flatnonzero(sample.decision == (middle + np.argmax(np.roll(counts, -middle))) % len(sample))
    values = sample.values(tree)
    best = []
    for row in rows[np.argsort(values[rows], kind="stable")][:SHOWN]:
        operation, machine = sample.rows[row, [trace.OPERATION, trace.MACHINE]].astype(int)
        leaves = (leaf for leaf in tree.nodes() if leaf.is_leaf and leaf.terminals())
        best.append(
            Contender(
                job=shop.jobs[shop.operation_job[operation]],
                operation=shop.operation_name(operation),
                machine=shop.machines[machine],
                terminals={str(leaf): float(sample.values(leaf)[row]) for leaf in leaves},
                value=float(values[row]),
            )
        )
    return Worked(shop.name, float(sample.rows[rows[0], trace.NOW]), len(rows), best)
