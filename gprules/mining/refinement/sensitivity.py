"""How sensitive decisions are to each weight. It tells how far to move a weight, and which terms to spare."""

from collections.abc import Callable, Sequence

import numpy as np

from gprules.mining.decisions import Decisions
from gprules.mining.refinement.terms import Term, at_slot, cuts, slot_parts, summed, whole
from gprules.rules.tree import Tree, apply, constant
from gprules.shop.arrays import Floats
from gprules.simulator.kernel import trace

# Keeps the matrix invertible when terms act alike, as a share of each term's own sensitivity.
RIDGE = 1e-4
# A loser with another operation and another machine can still be taken next, so it counts only this much.
BYSTANDER = 0.1
# Clear losers count this much in a decision, so that no step is long enough to make them win.
CAUTION = 1.0
# A new term must act on close decisions in a way of its own, by this share of its sensitivity.
NOVELTY = 0.02
# That must rest on about this many candidates, or its size is only a guess.
LEAST_SUPPORT = 12
# The step of the difference quotient for inner terms.
NUDGE = 1e-6
# A step as long as the spread changes a host's operand by at most about this share.
REACH = 0.8
# A new inner term's stiffness may be this many times its sensitivity.
STIFFEST = 20
# A term counts as at least as sensitive as its strongest effects, divided by this.
CONCENTRATION = 7


class Sensitivity:
    """A term's gradient is how its weight changes each loser's gap to the winner; close losers count most.

    Weights whose gradients add up alike decide alike, so this is the distance in which steps are measured.
    `terms` are the given ones, in units of the usual gap.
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
        distance = 1 + gap / self.usual_gap
        close = np.where(competes, 1.0, BYSTANDER) / distance / distance / distance
        # Capped, or a term that drives losers far away would seem harmless to vary, and grow for ever.
        far = np.minimum(gap, np.median(gap[gap > 0]) if len(finite) else 0.0) / self.usual_gap
        caution = CAUTION / np.bincount(sample.decision)[sample.decision] / (1 + far) ** 2
        self._closeness = np.sqrt((close + caution) / len(sample))
        self._close_share = close / (close + caution)
        self.terms = [
            term._replace(weight=term.weight / self.usual_gap) if term.host is None else term
            for term in terms
        ]
        self._slopes: dict[Tree, Floats] = {}

    def gradient(self, term: Term) -> Floats:
        values = _tamed(self.sample.values(whole(term, self.terms)))
        if term.host is not None:
            values = _tamed(values * self._slope(term.host))
        return (values - values[self._winner]) * self._closeness

    def stiffness(self, term: Term, spread: float) -> float:
        """What to add to a term's own overlap, so that its steps stay short.

        An outer term needs that if it acts on few decisions but strongly, as at a batch machine. An inner one
        needs it where its host has little weight, and would be driven far from linear.
        """
        if term.host is None:
            gradient = self.gradient(term)
            strongest = float(np.quantile(np.abs(gradient / self._closeness), 0.995))
            return max((strongest / CONCENTRATION) ** 2 - float((gradient**2).sum()), 0.0)
        operand = slot_parts(whole(Term(term.host, 1.0), self.terms))[1]
        own, around = (np.abs(_tamed(self.sample.values(tree))) for tree in (term.tree, operand))
        around = around if term.in_a_logarithm else np.quantile(around, 0.6)
        return float(spread / REACH * np.quantile(own / np.maximum(around, 1e-9), 0.9)) ** 2

    def can_act(self, term: Term, gradient: Floats, spread: float) -> bool:
        """Whether an inner term changes decisions within the steps that its host allows."""
        return term.host is None or self.stiffness(term, spread) <= STIFFEST * float((gradient**2).sum())

    def is_smooth(self, term: Term) -> bool:
        """A logarithm must keep away from 0, where it jumps."""
        if term.in_a_logarithm and (self.sample.values(term.tree) < 0).any():
            return False
        operands = (node.children[0] for node in term.tree.nodes() if node.symbol == "log")
        return all((self.sample.values(operand) > 0).all() for operand in operands)

    def _slope(self, host: Tree) -> Floats:
        """How the formula changes with what is added inside this term."""
        if host not in self._slopes:
            own = [term for term in self.terms if term.host == host or (term.host, term.tree) == (None, host)]
            inner = summed([term._replace(host=None) for term in own if term.host is not None])

            def nudged(step: float) -> Floats:
                tree = at_slot(host, lambda operand: apply("+", apply("+", operand, inner), constant(step)))
                return _tamed(self.sample.values(tree))

            weight = sum(term.weight for term in own if term.host is None)
            slope = weight * (nudged(2 * NUDGE) - nudged(NUDGE)) / NUDGE
            # A logarithm is steep without bound near 0, which says nothing of a step of any length.
            limit = 10 * np.quantile(np.abs(slope[slope != 0]), 0.9) if slope.any() else 0.0
            self._slopes[host] = np.clip(slope, -limit, limit)
        return self._slopes[host]

    def shortened(self, term: Term, allowed: Callable[[Tree], bool] = lambda _: True) -> Term:
        """The shortest cut of the term that acts nearly as it does."""
        if any(other.host == term.tree for other in self.terms):
            return term
        gradient, taken = self.gradient(term), {other.tree for other in self.terms if other.host == term.host}
        for tree in sorted(dict.fromkeys(cuts(term.tree)), key=lambda tree: tree.size):
            if (
                tree not in taken
                and tree.terminals()
                and allowed(tree)
                and self.is_smooth(term._replace(tree=tree))
            ):
                (own, shared), (_, other) = overlaps(
                    [gradient, self.gradient(term._replace(tree=tree))]
                ).tolist()
                if shared**2 > (1 - NOVELTY) * own * other:
                    return term._replace(tree=tree, weight=term.weight * shared / other)
        return term

    def is_novel(self, gradient: Floats, others: Sequence[Floats], matrix: Floats) -> bool:
        """Whether the others, whose overlaps are `matrix`, leave something for this gradient to do."""
        known = np.reshape(others, (-1, len(gradient)))
        likeness = scaled_inverse(matrix) @ np.einsum("ik,k->i", known, gradient)
        own = (gradient - np.einsum("i,ik->k", likeness, known)) ** 2
        close = own * self._close_share
        is_broad = close.sum() ** 2 > LEAST_SUPPORT * (close**2).sum()
        return bool(is_broad and close.sum() > max(NOVELTY * (gradient**2).sum(), 0.5 * own.sum()))


def _tamed(values: Floats) -> Floats:
    return np.clip(np.where(np.isnan(values), np.inf, values), -1e30, 1e30)


def overlaps(gradients: Sequence[Floats]) -> Floats:
    # einsum, since the threads of a matrix product would spin on the cores that the kernel needs.
    matrix = np.einsum("ik,jk->ij", np.array(gradients), np.array(gradients))
    return matrix + np.diag(RIDGE * np.diag(matrix) + 1e-30)


def scaled_inverse(matrix: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(matrix))
    return np.linalg.inv(matrix * np.outer(scale, scale)) * np.outer(scale, scale)
