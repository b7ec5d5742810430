"""Taking terms out of a sum, or giving two one weight, so that it decides nearly as before."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from gprules.mining.refinement.sensitivity import scaled_inverse
from gprules.mining.refinement.terms import NODES_AROUND_A_TERM, TO_OPERATION_DUE_DATE, Term
from gprules.rules.tree import Tree, apply
from gprules.shop.arrays import Floats

# Two terms under one weight need one product less.
NODES_SAVED_BY_A_TIE = 2
TINY = 1e-100


class WeightedSum:
    """Terms with their overlaps. Taking one out shifts the others' weights to make up for it."""

    def __init__(self, terms: Sequence[Term], matrix: Floats) -> None:
        self.terms = list(terms)
        self._inverse = scaled_inverse(matrix) if terms else matrix

    @property
    def weights(self) -> Floats:
        return np.array([term.weight for term in self.terms])

    @property
    def _variances(self) -> Floats:
        """That of a term which others stood for may round to 0 once they are gone."""
        diagonal = np.diag(self._inverse)
        return np.where(diagonal == 0, TINY, diagonal)

    def losses(self) -> Floats:
        """For each term, the squared distance from this sum to the nearest one without it."""
        return self.weights**2 / self._variances

    def removals(self) -> Floats:
        """For each term, the weights of the nearest sum without it."""
        shifts = self._inverse * (self.weights / self._variances)[:, None]
        return (self.weights - shifts) * (1 - np.eye(len(self.terms)))

    def toward_removals(self, changes: Floats) -> Floats:
        """For changes of the weights, the distance that they cover on the way to each term's removal."""
        return changes / np.sqrt(self._variances)

    def can_go(self) -> list[bool]:
        """The last outer term stays."""
        several = sum(term.host is None for term in self.terms) > 1
        return [several or term.host is not None for term in self.terms]

    def nodes_saved(self) -> list[int]:
        return [
            term.nodes + sum(self.terms[inner].nodes for inner in self._inside(term)) for term in self.terms
        ]

    def without(self, index: int) -> "WeightedSum":
        if inner := self._inside(self.terms[index]):
            # Inner terms go with their host, so nothing has to make up for them.
            rest = self._constrained(self._axis(inner[-1]), inner[-1], self.terms, shift=False)
            return rest.without(index - (inner[-1] < index))
        return self._constrained(self._axis(index), index, self.terms)

    def only(self, is_wanted: Callable[[Term], bool]) -> "WeightedSum":
        """Without the other terms, as far as they can go."""
        rest = self
        while unwanted := [
            index for index, can_go in enumerate(rest.can_go()) if can_go and not is_wanted(rest.terms[index])
        ]:
            rest = rest.without(unwanted[-1])
        return rest

    def ties(self) -> Iterator[tuple[float, int, int]]:
        """Each pair of terms that could share a weight, after the squared distance that this would cost."""
        free = [place for place, term in enumerate(self.terms) if not self._inside(term) and term.nodes > 2]
        weights, inverse = self.weights.tolist(), self._inverse.tolist()
        for first, second in combinations(free, 2):
            if self.terms[first].host == self.terms[second].host:
                sign = -1 if (weights[first] > 0) == (weights[second] > 0) else 1
                variance = inverse[first][first] + 2 * sign * inverse[first][second] + inverse[second][second]
                yield (weights[first] + sign * weights[second]) ** 2 / max(variance, 1e-300), first, second

    def tied(self, first: int, second: int) -> "WeightedSum":
        normal, terms = self._tie(first, second), list(self.terms)
        tree = _joined(terms[first].tree, terms[second].tree, adds=normal[second] < 0)
        potency = max(terms[first].potency, terms[second].potency)
        terms[first] = terms[first]._replace(tree=tree, potency=potency)
        return self._constrained(normal, second, terms)

    def shrink(self, distance: float) -> None:
        """Move each weight this far toward 0, so that a term which does nothing fades."""
        variances = self._variances
        cuts = np.clip(self.weights, -distance * np.sqrt(variances), distance * np.sqrt(variances))
        self.terms = _with_weights(self.terms, self.weights - self._inverse @ (cuts / variances))

    def nodes(self) -> int:
        leads = any(term.weight > 0 and term.host is None for term in self.terms)
        return max(1, sum(term.nodes for term in self.terms) - NODES_AROUND_A_TERM + (not leads))

    def _inside(self, host: Term) -> list[int]:
        if host.host is not None:
            return []
        return [place for place, term in enumerate(self.terms) if term.host == host.tree]

    def _axis(self, index: int) -> Floats:
        return np.eye(len(self.terms))[index]

    def _tie(self, first: int, second: int) -> Floats:
        alike = (self.terms[first].weight > 0) == (self.terms[second].weight > 0)
        return self._axis(first) + (-1 if alike else 1) * self._axis(second)

    def _constrained(self, normal: Floats, gone: int, terms: list[Term], shift: bool = True) -> "WeightedSum":
        """The nearest sum with weights at right angles to `normal`, which has no need of one term."""
        direction = self._inverse @ normal
        step = direction / (normal @ direction or TINY)
        rest = WeightedSum(
            [], np.delete(np.delete(self._inverse - np.outer(step, direction), gone, 0), gone, 1)
        )
        rest.terms = _with_weights(terms, self.weights - shift * step * (normal @ self.weights))
        del rest.terms[gone]
        return rest


def _joined(left: Tree, right: Tree, adds: bool) -> Tree:
    """A sum or a difference without brackets, and without later parts that cancel each other."""
    (_, total), *parts = _summands(left, True)
    for positive, part in _summands(right, adds):
        if (not positive, part) in parts:
            parts.remove((not positive, part))
        else:
            parts.append((positive, part))
    for positive, part in parts:
        total = apply("+" if positive else "-", total, part)
    return total


def _summands(tree: Tree, positive: bool) -> list[tuple[bool, Tree]]:
    if tree.symbol not in ("+", "-") or tree == TO_OPERATION_DUE_DATE:
        return [(positive, tree)]
    left, right = tree.children
    return _summands(left, positive) + _summands(right, positive == (tree.symbol == "+"))


def _with_weights(terms: list[Term], weights: Floats) -> list[Term]:
    return [term._replace(weight=weight) for term, weight in zip(terms, weights.tolist(), strict=True)]
