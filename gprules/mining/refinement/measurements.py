"""What one generation's simulations tell of a formula's terms."""

import math
from typing import NamedTuple

import numpy as np

from gprules.mining.refinement.sensitivity import Sum
from gprules.mining.refinement.terms import NODES_AROUND_A_TERM, Term
from gprules.shop.arrays import Floats, Ints

# Each shop runs the rule itself, this many pairs of opposite variants, and this many that lack a term.
PAIRS, AUDITS = 8, 4
# To stay, a term on trial needs a weight this many standard errors from 0, at each age. Then it is settled.
EVIDENCE = (1.2, 1.9, 2.4)
SETTLED = len(EVIDENCE)
# What earlier audits count for after each generation, since the other terms change.
RETENTION = 0.93


class Findings(NamedTuple):
    """`slope` is along each axis. `scatter` is the variants' on one shop, and `handicap` how much worse
    they are on average. `costs` holds what each audit lost, as far as `limit`."""

    slope: Floats
    scatter: float
    handicap: float
    costs: Floats
    limit: float


def regress(values: Floats, draws: Floats) -> Findings:
    """`values` has a row for each shop: the rule, the variants at `draws` and at -`draws`, the audits."""
    values = np.minimum(values, 1e6)
    centered = values - np.median(values[:, 1 : 1 + 2 * PAIRS], axis=1, keepdims=True)
    # A few wild variants must not decide the step.
    off = np.abs(centered[centered != 0])
    limit = 4 * float(np.median(off)) if len(off) else 0.0
    itself, plus, minus, audits = np.split(np.clip(centered, -limit, limit), [1, 1 + PAIRS, 1 + 2 * PAIRS], 1)
    variants = np.hstack((plus, minus))
    return Findings(
        slope=np.einsum("cv,cvi->i", (plus - minus) / 2, draws) / plus.size,
        scatter=float(np.sqrt(variants.var(axis=1, ddof=1).mean())),
        handicap=float(variants.mean() - itself.mean()),
        costs=audits - itself.mean(),
        limit=limit,
    )


def uses(total: Sum, worth: float) -> Floats:
    """What each term gains for each of its nodes."""
    shares = [term.potency / (term.tree.size + NODES_AROUND_A_TERM) for term in total.terms]
    return worth * total.losses() * shares


def to_audit(total: Sum, worth: float, random: np.random.Generator, shops: int) -> Ints:
    """For each shop, the terms to leave out in turn: mostly settled ones that seem to be of least use."""
    settled = np.array([term.age >= SETTLED for term in total.terms])
    ranks = np.argsort(np.argsort(np.where(settled, uses(total, worth), np.inf)))
    chances = np.where(settled, 1.0, 1e-6) / (ranks + 3)
    keys = random.exponential(size=(shops, len(chances))) / chances
    return np.resize(np.argsort(keys, axis=1).T, (AUDITS, shops)).T


def audited(total: Sum, worth: float, left_out: Ints, findings: Findings) -> list[Term]:
    """The terms with their potency brought up to date.

    Influence alone would favor terms that sway many decisions which do not matter.
    """
    terms = []
    for index, (term, loss) in enumerate(zip(total.terms, total.losses().tolist(), strict=True)):
        costs, expected = findings.costs[left_out == index], min(worth * loss, findings.limit / 2)
        precision = expected / (2 * findings.scatter**2) if findings.scatter else 0.0
        # Old findings fade toward the first guess: a potency of 1, with a certainty of 1.
        certainty = RETENTION * term.certainty + 1 - RETENTION + precision * expected * len(costs)
        evidence = RETENTION * term.certainty * term.potency + 1 - RETENTION + precision * float(costs.sum())
        terms.append(term._replace(potency=evidence / certainty, certainty=certainty))
    return terms


def after_trials(total: Sum, error: float, closing: bool) -> Sum:
    """Drop the terms that fail. `error` is the standard error of one measurement, as a distance."""

    def margin(term: Term, loss: float) -> float:
        if term.age > SETTLED:
            return math.inf
        if closing and term.age < SETTLED:
            return -math.inf
        # A weight is the sum of `age` measurements over age + 1, since it starts from 0.
        return math.sqrt(loss / term.age) * (term.age + 1) / error - EVIDENCE[term.age - 1]

    while len(total.terms) > 1:
        margins = list(map(margin, total.terms, total.losses()))
        if min(margins) >= 0:
            break
        total = total.without(int(np.argmin(margins)))
    return total
