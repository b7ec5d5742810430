"""Making a rule shorter without changing what it decides."""

import math

import numpy as np

from gprules.mining.decisions import Decisions, combine
from gprules.rules.rule import Rule
from gprules.rules.tree import FUNCTIONS, NUMBER, Tree, constant
from gprules.shop.arrays import Floats

_ZERO, _ONE = constant(0), constant(1)
_NEUTRAL = {"+": _ZERO, "-": _ZERO, "*": _ONE, "/": _ONE}


def simplify(tree: Tree) -> Tree:
    """Apply the identities that hold for all finite values."""
    if tree.is_leaf:
        return tree
    symbol, children = tree.symbol, tuple(map(simplify, tree.children))
    if all(child.symbol == NUMBER for child in children):
        value = FUNCTIONS[symbol](*(child.number for child in children))
        return constant(value) if math.isfinite(value) else Tree(symbol, children)
    left, right = children[0], children[-1]
    if len(children) == 1:
        return Tree(symbol, children)
    if left == right and symbol not in "+*":
        return {"-": _ZERO, "/": _ONE}.get(symbol, left)
    if right == _NEUTRAL.get(symbol):
        return left
    if left == _NEUTRAL.get(symbol) and symbol in "+*":
        return right
    if symbol == "*" and _ZERO in children:
        return _ZERO
    return _ONE if symbol == "/" and right == _ZERO else Tree(symbol, children)


def prune(rule: Rule, samples: dict[str, Decisions]) -> Rule:
    """Replace each part by one of its operands wherever every sampled decision stays the same."""
    formulas = {role: simplify(tree) for role, tree in rule.formulas.items()}
    for role, sample in samples.items():
        if len(sample):
            formulas[role] = simplify(_Pruner(formulas[role], sample).pruned(formulas[role], []))
    return rule.with_formulas(**formulas)


# A function above the part in hand: its symbol, its operands' values, and which of them the part is.
_Above = tuple[str, list[Floats], int]


class _Pruner:
    def __init__(self, tree: Tree, sample: Decisions) -> None:
        self.sample = sample
        self.winners = sample.winners(sample.values(tree))

    def pruned(self, tree: Tree, above: list[_Above]) -> Tree:
        if tree.is_leaf:
            return tree
        children = list(tree.children)
        operands = [self.sample.values(child) for child in children]
        for index in sorted(range(len(children)), key=lambda index: children[index].size):
            if self._decides_alike(operands[index], above):
                return self.pruned(children[index], above)
        for index, child in enumerate(children):
            children[index] = self.pruned(child, [*above, (tree.symbol, operands, index)])
            operands[index] = self.sample.values(children[index])
        return Tree(tree.symbol, tuple(children))

    def _decides_alike(self, values: Floats, above: list[_Above]) -> bool:
        for symbol, operands, index in reversed(above):
            values = combine(symbol, *operands[:index], values, *operands[index + 1 :])
        return np.array_equal(self.sample.winners(values), self.winners)
