"""How much terms sway decisions. It tells tuning how far to move each weight, and which terms to spare."""

from collections.abc import Sequence

import numpy as np

from gprules.mining.decisions import Decisions
from gprules.mining.refinement.terms import NODES_AROUND_A_TERM, Term, cuts, summed
from gprules.rules.tree import Tree
from gprules.shop.arrays import Floats
from gprules.simulator.kernel import trace

# Keeps the matrix invertible when terms sway alike, as a share of each term's own influence.
RIDGE = 1e-4
# A loser with another operation and another machine can still be taken next, so it counts only this much.
BYSTANDER = 0.1
# Clear losers count this much in a decision, so that no step is long enough to make them win.
CAUTION = 1.0
# A new term must sway close decisions in a way of its own, by this share of its influence.
NOVELTY = 0.02
# That sway must rest on about this many candidates, or its size is only a guess.
LEAST_SUPPORT = 12


class Influence:
    """A term's sway is its value for each loser less that for the winner; close losers count most.

    Weights whose sways add up alike decide alike, so this is the distance in which steps are measured.
    """

    def __init__(self, sample: Decisions, terms: Sequence[Term]) -> None:
        self.sample = sample
        scores = _tamed(sample.values(summed(terms)))
        self._winner = sample.winners(scores)[sample.decision]
        gap = scores - scores[self._winner]
        needs = sample.rows[:, [trace.OPERATION, trace.MACHINE]]
        competes = (needs == needs[self._winner]).any(axis=1)
        runner_up = np.minimum.reduceat(np.where(competes & (gap > 0), gap, np.inf), sample.first)
        finite = runner_up[np.isfinite(runner_up)]
        self.usual_gap = float(np.median(finite)) if len(finite) else 1.0
        close = (1 + gap / self.usual_gap) ** -3 * np.where(competes, 1.0, BYSTANDER)
        # Capped, or a term that drives losers far away would seem harmless to vary, and grow for ever.
        far = np.minimum(gap, np.median(gap[gap > 0]) if len(finite) else 0.0) / self.usual_gap
        caution = CAUTION / np.bincount(sample.decision)[sample.decision] / (1 + far) ** 2
        self._closeness = np.sqrt((close + caution) / len(sample))
        self._close_share = close / (close + caution)

    def sway(self, tree: Tree) -> Floats:
        values = _tamed(self.sample.values(tree))
        return (values - values[self._winner]) * self._closeness

    def shortened(self, term: Term) -> Term:
        """The shortest cut of the term that sways nearly as it does."""
        sway = self.sway(term.tree)
        for tree in sorted(dict.fromkeys(cuts(term.tree)), key=lambda tree: tree.size):
            (own, shared), (_, other) = overlaps([sway, self.sway(tree)]).tolist()
            if shared**2 > (1 - NOVELTY) * own * other:
                return term._replace(tree=tree, weight=term.weight * shared / other)
        return term

    def is_novel(self, sway: Floats, others: Sequence[Floats], matrix: Floats) -> bool:
        """Whether the others, whose overlaps are `matrix`, leave something for this sway to do."""
        known = np.reshape(others, (-1, len(sway)))
        likeness = scaled_inverse(matrix) @ np.einsum("ik,k->i", known, sway)
        own = (sway - np.einsum("i,ik->k", likeness, known)) ** 2
        close = own * self._close_share
        is_broad = close.sum() ** 2 > LEAST_SUPPORT * (close**2).sum()
        return bool(is_broad and close.sum() > max(NOVELTY * (sway**2).sum(), 0.5 * own.sum()))


def _tamed(values: Floats) -> Floats:
    return np.clip(np.where(np.isnan(values), np.inf, values), -1e30, 1e30)


def overlaps(sways: Sequence[Floats]) -> Floats:
    # einsum, since the threads of a matrix product would spin on the cores that the kernel needs.
    matrix = np.einsum("ik,jk->ij", np.array(sways), np.array(sways))
    return matrix + np.diag(RIDGE * np.diag(matrix) + 1e-30)


def scaled_inverse(matrix: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(matrix))
    return np.linalg.inv(matrix * np.outer(scale, scale)) * np.outer(scale, scale)


class Sum:
    """Terms with their overlaps. Taking one out shifts the others' weights to make up for it."""

    def __init__(self, terms: Sequence[Term], matrix: Floats) -> None:
        self.terms = list(terms)
        self._inverse = scaled_inverse(matrix) if terms else matrix

    def losses(self) -> Floats:
        """For each term, the squared distance from this sum to the nearest one without it."""
        return np.array([term.weight for term in self.terms]) ** 2 / np.diag(self._inverse)

    def removals(self) -> Floats:
        """For each term, the weights of the nearest sum without it."""
        weights = np.array([term.weight for term in self.terms])
        shifts = self._inverse * (weights / np.diag(self._inverse))[:, None]
        return (weights - shifts) * (1 - np.eye(len(weights)))

    def without(self, index: int) -> "Sum":
        column = self._inverse[index] / self._inverse[index, index]
        inverse = self._inverse - np.outer(column, self._inverse[index])
        rest = Sum([], np.delete(np.delete(inverse, index, 0), index, 1))
        moved = zip(self.terms, self.removals()[index].tolist(), strict=True)
        rest.terms = [term._replace(weight=weight) for term, weight in moved]
        del rest.terms[index]
        return rest

    def shrink(self, distance: float) -> None:
        """Move each weight this far toward 0, so that a term which does nothing fades."""
        weights = np.array([term.weight for term in self.terms])
        variances = np.diag(self._inverse)
        cuts = np.clip(weights, -distance * np.sqrt(variances), distance * np.sqrt(variances))
        moved = zip(self.terms, (weights - self._inverse @ (cuts / variances)).tolist(), strict=True)
        self.terms = [term._replace(weight=weight) for term, weight in moved]

    def nodes(self, least_age: int = 0) -> int:
        sizes = [term.tree.size + NODES_AROUND_A_TERM for term in self.terms if term.age >= least_age]
        leads = any(term.weight > 0 and term.age >= least_age for term in self.terms)
        return max(1, sum(sizes) - NODES_AROUND_A_TERM + (not leads))
