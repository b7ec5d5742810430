"""What one generation's simulations tell of a formula's terms."""

import math
from typing import NamedTuple

import numpy as np

from gprules.mining.refinement.sums import WeightedSum
from gprules.mining.refinement.terms import Term
from gprules.shop.arrays import Floats, Ints

# Each shop runs the rule itself, this many pairs of opposite variants, and this many that lack a term.
PAIRS, ABLATIONS = 8, 4
# To stay, a term on trial needs a weight this many standard errors from 0, at each age. Then it is settled.
EVIDENCE = (1.2, 1.9, 2.4)
SETTLED = len(EVIDENCE)
# What earlier findings count for after each generation, since the other terms change.
RETENTION = 0.93
# A potency counts this many standard errors higher, since a term that is dropped by mistake is lost.
DOUBT = 0.5


class Findings(NamedTuple):
    """`slope` is along each axis. `scatter` is the variants' on one shop, and `loss` how much worse
    they are on average. `costs` holds what each ablation lost, as far as `limit`.
    `bends` holds how much worse each pair of opposite variants is than the others on its shop."""

    slope: Floats
    scatter: float
    loss: float
    costs: Floats
    limit: float
    bends: Floats


def regress(values: Floats, normals: Floats) -> Findings:
    """`values` has a row for each shop: the rule, the variants at `normals` and opposite, the ablations."""
    centered = values - np.median(values[:, 1 : 1 + 2 * PAIRS], axis=1, keepdims=True)
    # A few wild variants must not decide the step.
    off = np.abs(centered[centered != 0])
    limit = 4 * float(np.median(off)) if len(off) else 0.0
    itself, plus, minus, ablations = np.split(
        np.clip(centered, -limit, limit), [1, 1 + PAIRS, 1 + 2 * PAIRS], 1
    )
    variants = np.hstack((plus, minus))
    return Findings(
        slope=np.einsum("cv,cvi->i", (plus - minus) / 2, normals) / plus.size,
        scatter=float(np.sqrt(variants.var(axis=1, ddof=1).mean())),
        loss=float(variants.mean() - itself.mean()),
        costs=ablations - itself.mean(),
        limit=limit,
        bends=(plus + minus) / 2 - variants.mean(axis=1, keepdims=True),
    )


def gains(total: WeightedSum, curvature: float) -> Floats:
    return curvature * total.losses() * [term.potency + DOUBT / term.certainty**0.5 for term in total.terms]


def to_ablate(total: WeightedSum, curvature: float, random: np.random.Generator, shops: int) -> Ints:
    """For each shop, the terms to leave out in turn: mostly settled ones that seem to be of least use."""
    settled = np.array([term.age >= SETTLED for term in total.terms])
    uses = gains(total, curvature) / total.nodes_saved()
    # The default sort orders ties by the processor's vector instructions.
    ranks = np.argsort(np.argsort(np.where(settled, uses, np.inf), kind="stable"))
    chances = np.where(settled, 1.0, 1e-6) / (ranks + 3)
    keys = random.exponential(size=(shops, len(chances))) / chances
    return np.resize(np.argsort(keys, axis=1).T, (ABLATIONS, shops)).T


def with_potencies(
    total: WeightedSum, curvature: float, left_out: Ints, shifts: Floats, findings: Findings
) -> list[Term]:
    """The terms with their potency brought up to date. `shifts` is how far each pair went toward a removal.

    Sensitivity alone would favor terms that change many decisions which do not matter. Ablations show that
    of a term with a large weight, and the pairs show it of one with a small weight.
    """
    foreseen = curvature * (shifts**2 - (shifts**2).mean(axis=1, keepdims=True))
    noise = float((findings.bends**2).mean()) * PAIRS / (PAIRS - 1) or math.inf
    by_pairs = np.einsum("cvi,cv->i", foreseen, findings.bends) / noise
    of_pairs = (foreseen**2).sum(axis=(0, 1)) / noise
    terms = []
    for index, (term, loss) in enumerate(zip(total.terms, total.losses().tolist(), strict=True)):
        costs, expected = findings.costs[left_out == index], min(curvature * loss, findings.limit / 2)
        precision = expected / (2 * findings.scatter**2) if findings.scatter else 0.0
        # Old findings fade toward the first guess: a potency of 1, with a certainty of 1.
        certainty = RETENTION * term.certainty + 1 - RETENTION + precision * expected * len(costs)
        evidence = RETENTION * term.certainty * term.potency + 1 - RETENTION + precision * float(costs.sum())
        certainty, evidence = certainty + float(of_pairs[index]), evidence + float(by_pairs[index])
        terms.append(term._replace(potency=evidence / certainty, certainty=certainty))
    return terms


def after_trials(total: WeightedSum, error: float, closing: bool) -> WeightedSum:
    """Drop the terms that fail. `error` is the standard error of one measurement, as a distance."""

    def margin(term: Term, loss: float) -> float:
        if term.in_a_logarithm and term.weight < 0:
            return -math.inf
        if term.age > SETTLED:
            return math.inf
        if closing and term.age < SETTLED:
            return -math.inf
        # A weight is the sum of `age` measurements over age + 1, since it starts from 0.
        return math.sqrt(loss / term.age) * (term.age + 1) / error - EVIDENCE[term.age - 1]

    while len(total.terms) > 1:
        margins = np.where(total.can_go(), list(map(margin, total.terms, total.losses())), math.inf)
        if min(margins) >= 0:
            break
        total = total.without(int(np.argmin(margins)))
    return total
