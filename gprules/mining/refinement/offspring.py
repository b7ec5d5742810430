"""New terms to try."""

from collections.abc import Sequence

import numpy as np

from gprules.mining.decisions import Decisions
from gprules.mining.igpa.operators import TreeOperators
from gprules.mining.igpa.rng import rng
from gprules.mining.pruning import simplify
from gprules.mining.refinement.measurements import SETTLED
from gprules.mining.refinement.terms import ONE, Term, slot, whole
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NORM, NUMBER, Tree, apply, constant

# A normalized terminal takes a pass of its own over the candidates, so it is drawn less often.
NORMALIZED_SHARE = 0.3
LARGEST_PARENT = 9


def without_offset(tree: Tree) -> Tree:
    """A number that is added to a whole term decides nothing. A term's sign is left to its weight."""
    if tree.symbol in ("+", "-"):
        left, right = tree.children
        if NUMBER in (left.symbol, right.symbol):
            return without_offset(right if left.symbol == NUMBER else left)
    return tree


class TermBreeder:
    """Breeds from a formula's `terms`, and borrows the `donated` ones of the superior population."""

    def __init__(
        self, terms: Sequence[Term], donated: Sequence[Tree], operators: TreeOperators, sample: Decisions
    ) -> None:
        self.operators, self.sample, self.donated = operators, sample, donated
        self.leaves = operators.leaves
        wholes = [(whole(term, terms), term.tree) for term in terms if term.tree != ONE]
        self.parents = [tree if tree.size <= LARGEST_PARENT else bare for tree, bare in wholes]
        self.hosts = [
            term.tree for term in terms if term.age >= SETTLED and term.host is None and slot(term.tree)
        ]
        self.chances = [NORMALIZED_SHARE if leaf.symbol == NORM else 1.0 for leaf in self.leaves]

    def term(self) -> Term:
        """A terminal, a parent that is modulated, capped, mutated, crossed or cut, or an inner term."""
        if self.hosts and rng.random() < 0.3:
            return Term(self._inner(), 0.0, host=rng.choice(self.hosts))
        functions = self.operators.settings.functions
        extremes = [symbol for symbol in ("min", "max") if symbol in functions]
        unary = [symbol for symbol in ("log", "exp", "abs") if symbol in functions]
        ways = (
            (3, self._leaf),
            (5, lambda: apply("*", self._part(), self._modulator())),
            (4 * ("/" in functions), lambda: apply("/", self._part(), self._modulator())),
            (1.5 * len(extremes), lambda: apply(rng.choice(extremes), self._part(), self._part())),
            (len(extremes), lambda: self._capped(rng.choice(extremes))),
            (2 * bool(unary), lambda: self._bent(rng.choice(unary))),
            (3, lambda: self.operators.mutate(self._part())),
            (1, lambda: self.operators.cross(self._part(), self._part())[0]),
            (1, lambda: rng.choice(list(self._part().nodes()))),
            (2 * bool(self.donated), lambda: rng.choice(self.donated)),
        )
        way = rng.choices([way for _, way in ways], [chance for chance, _ in ways])[0]
        return Term(without_offset(simplify(way())), 0.0)

    def _leaf(self) -> Tree:
        return rng.choices(self.leaves, self.chances)[0]

    def _part(self) -> Tree:
        return rng.choice(self.parents) if self.parents and rng.random() < 0.7 else self._leaf()

    def _modulator(self) -> Tree:
        unitless = [
            leaf for leaf in self.leaves if leaf.symbol in TERMINALS and not TERMINALS[leaf.symbol].is_time
        ]
        return rng.choice(unitless) if unitless and rng.random() < 0.4 else self._leaf()

    def _capped(self, symbol: str) -> Tree:
        tree = self._part()
        level = np.nan_to_num(self.sample.values(tree)[rng.choice(self.sample.first)], posinf=0, neginf=0)
        return apply(symbol, tree, constant(float(f"{level:.1g}") + 0.0))

    def _bent(self, symbol: str) -> Tree:
        leaf = self._leaf()
        lifted = symbol == "log" and (self.sample.values(leaf) <= 0).any()
        return apply(symbol, apply("+", leaf, ONE) if lifted else leaf)

    def _inner(self) -> Tree:
        kind = rng.random()
        return (
            ONE if kind < 0.1 else self._leaf() if kind < 0.7 else apply("*", self._leaf(), self._modulator())
        )
