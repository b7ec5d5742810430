"""A formula as a weighted sum of terms, and the breeding of new terms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gprules.mining.decisions import Decisions
from gprules.mining.igpa.operators import Breeder
from gprules.mining.igpa.rng import draws
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NEGATE, NUMBER, Tree, apply, constant

# The sign, the weight and its product.
NODES_AROUND_A_TERM = 3
MAX_TERM_SIZE = 11


class Term(NamedTuple):
    """`age` counts the generations in which the weight was measured.

    `potency` is what leaving the term out was found to cost, over what its influence would suggest,
    and `certainty` is the precision of that figure.
    """

    tree: Tree
    weight: float
    age: int = 0
    potency: float = 1.0
    certainty: float = 1.0


def split(tree: Tree, age: int) -> list[Term]:
    weights: dict[Tree, float] = {}
    for part, weight in _parts(tree, 1.0):
        weights[part] = weights.get(part, 0.0) + weight
    return [Term(part, weight, age) for part, weight in weights.items() if weight and part.terminals()]


def _parts(tree: Tree, weight: float) -> Iterator[tuple[Tree, float]]:
    children = tree.children
    if tree.symbol in ("+", "-"):
        yield from _parts(children[0], weight)
        yield from _parts(children[1], weight if tree.symbol == "+" else -weight)
    elif tree.symbol == NEGATE:
        yield from _parts(children[0], -weight)
    elif tree.symbol == "*" and children[0].symbol == NUMBER:
        yield from _parts(children[1], weight * children[0].number)
    elif tree.symbol in ("*", "/") and children[1].number:
        factor = children[1].number
        yield from _parts(children[0], weight * factor if tree.symbol == "*" else weight / factor)
    else:
        yield tree, weight


def summed(terms: Sequence[Term]) -> Tree:
    """The sum with the weights as they are."""
    products = [apply("*", constant(term.weight), term.tree) for term in terms] or [constant(0)]
    total = products[0]
    for product in products[1:]:
        total = apply("+", total, product)
    return total


def readable(terms: Sequence[Term]) -> Tree:
    """The sum, scaled so that its first positive term needs no weight, with weights of three digits."""
    terms = [term for term in terms if term.weight]
    if not terms:
        return constant(0)
    lead = next((term for term in terms if term.weight > 0), terms[0])
    total = lead.tree if lead.weight > 0 else apply(NEGATE, lead.tree)
    for term in terms:
        if term is not lead:
            weight = float(f"{abs(term.weight / lead.weight):.3g}")
            total = apply("+" if term.weight > 0 else "-", total, _times(weight, term.tree))
    return total


def _times(weight: float, tree: Tree) -> Tree:
    """The weight goes to the first factor, which saves brackets."""
    if tree.symbol == "*" or (tree.symbol == "/" and tree.children[1].number):
        return apply(tree.symbol, _times(weight, tree.children[0]), tree.children[1])
    return tree if weight == 1 else apply("*", constant(weight), tree)


def cuts(tree: Tree) -> Iterator[Tree]:
    """The tree with one of its parts replaced by a part of that part."""
    if not tree.is_leaf:
        yield from list(tree.nodes())[1:]
        for index, child in enumerate(tree.children):
            for cut in cuts(child):
                yield Tree(tree.symbol, (*tree.children[:index], cut, *tree.children[index + 1 :]))


def offspring(parents: Sequence[Tree], leaves: Sequence[Tree], breeder: Breeder, sample: Decisions) -> Tree:
    """A term to try: a terminal, or one of the parents modulated, capped, mutated, crossed or cut."""

    def part() -> Tree:
        return draws.choice(parents if parents and draws.random() < 0.7 else leaves)

    def modulator() -> Tree:
        unitless = [leaf for leaf in leaves if not TERMINALS[leaf.symbol].is_time]
        return draws.choice(unitless if draws.random() < 0.4 else leaves)

    def capped() -> Tree:
        tree = part()
        level = np.nan_to_num(sample.values(tree)[draws.choice(sample.first)], posinf=0, neginf=0)
        return apply(draws.choice(("min", "max")), tree, constant(float(f"{level:.1g}")))

    ways = (
        (3, lambda: draws.choice(leaves)),
        (5, lambda: apply("*", part(), modulator())),
        (4, lambda: apply("/", part(), modulator())),
        (3, lambda: apply(draws.choice(("min", "max")), part(), part())),
        (2, capped),
        (4, lambda: breeder.mutate(part())),
        (1, lambda: breeder.cross(part(), part())[0]),
        (1, lambda: draws.choice(list(part().nodes()))),
    )
    return draws.choices([way for _, way in ways], [chance for chance, _ in ways])[0]()
