"""A formula as a weighted sum of terms, some of which hold a weighted sum themselves."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from gprules.rules.tree import NEGATE, NUMBER, Tree, apply, constant

# The sign, the weight and its product.
NODES_AROUND_A_TERM = 3
MAX_TERM_SIZE = 11
ONE = constant(1)
# Its parts grow with the clock, so a rule that weighed them apart would fail on a longer stream.
TO_OPERATION_DUE_DATE = apply("-", Tree("ODD"), Tree("CT"))

Path = tuple[int, ...]


class Term(NamedTuple):
    """`age` counts the generations in which the weight was measured.

    `potency` is what leaving the term out was found to cost, over what its sensitivity would suggest,
    and `certainty` is the precision of that figure. An inner term is added inside the term `host`, at its
    `slot`: `-2 * RPT` inside `max(0, SL)` gives `max(0, SL - 2 * RPT)`.
    """

    tree: Tree
    weight: float
    age: int = 0
    potency: float = 1.0
    certainty: float = 1.0
    host: Tree | None = None

    @property
    def nodes(self) -> int:
        return 2 if self.tree == ONE else self.tree.size + NODES_AROUND_A_TERM

    @property
    def in_a_logarithm(self) -> bool:
        return self.host is not None and slot_parts(self.host)[0] == "log"


@lru_cache(maxsize=1024)
def slot(tree: Tree) -> Path | None:
    """Where inner terms go: the last operand of the last min or max, or else of the last log or exp."""
    places = list(_places(tree, ()))
    for symbols in (("min", "max"), ("log", "exp")):
        for path, node in reversed(places):
            varying = [index for index, child in enumerate(node.children) if child.terminals()]
            if node.symbol in symbols and varying:
                return (*path, varying[-1])
    return None


def _places(tree: Tree, path: Path) -> Iterator[tuple[Path, Tree]]:
    yield path, tree
    for index, child in enumerate(() if tree.is_leaf else tree.children):
        yield from _places(child, (*path, index))


def slot_parts(tree: Tree) -> tuple[str, Tree]:
    """The function that holds the slot, and its operand there."""
    symbol = ""
    for index in slot(tree) or ():
        symbol, tree = tree.symbol, tree.children[index]
    return symbol, tree


def at_slot(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    def changed(node: Tree, path: Path) -> Tree:
        if not path:
            return change(node)
        children = list(node.children)
        children[path[0]] = changed(children[path[0]], path[1:])
        return Tree(node.symbol, tuple(children))

    return changed(tree, slot(tree) or ())


def split(tree: Tree, age: int) -> list[Term]:
    terms: list[Term] = []
    outer = {part: weight for part, weight in _weights(tree).items() if part != ONE}
    for part, weight in outer.items():
        host, inner = _host_and_inner(part)
        if host != part and (host in outer or any(term.tree == host for term in terms)):
            host, inner = part, {}
        terms.append(Term(host, weight, age))
        terms += [Term(own, factor, age, host=host) for own, factor in inner.items()]
    return terms


def _host_and_inner(tree: Tree) -> tuple[Tree, dict[Tree, float]]:
    inner: dict[Tree, float] = {}

    def first_part(operand: Tree) -> Tree:
        inner.update(_weights(operand))
        first = next((part for part in inner if part != ONE), ONE)
        return _times(inner.pop(first, 0.0), first)

    host = tree if slot(tree) is None else at_slot(tree, first_part)
    return (host, inner) if inner and slot(host) == slot(tree) else (tree, {})


def _weights(tree: Tree) -> dict[Tree, float]:
    weights: dict[Tree, float] = {}
    for part, weight in _parts(tree, 1.0):
        weights[part] = weights.get(part, 0.0) + weight
    return {part: weight for part, weight in weights.items() if weight}


def _parts(tree: Tree, weight: float) -> Iterator[tuple[Tree, float]]:
    children = tree.children
    if not tree.terminals():
        yield ONE, weight * tree.value({})
    elif tree == TO_OPERATION_DUE_DATE:
        yield tree, weight
    elif tree.symbol in ("+", "-"):
        yield from _parts(children[0], weight)
        yield from _parts(children[1], weight if tree.symbol == "+" else -weight)
    elif tree.symbol == NEGATE:
        yield from _parts(children[0], -weight)
    elif tree.symbol == "*" and not children[0].terminals():
        yield from _parts(children[1], weight * children[0].value({}))
    elif tree.symbol in ("*", "/") and children[1].number:
        factor = children[1].number
        yield from _parts(children[0], weight * factor if tree.symbol == "*" else weight / factor)
    else:
        bare, factor = _without_leading_factor(tree)
        yield bare, weight * factor


def _without_leading_factor(tree: Tree) -> tuple[Tree, float]:
    """The inverse of `_times`."""
    if tree.symbol not in ("*", "/"):
        return tree, 1.0
    left, right = tree.children
    if tree.symbol == "*" and left.symbol == NUMBER:
        return right, left.number
    left, factor = _without_leading_factor(left)
    return apply(tree.symbol, left, right), factor


def blended(first: Sequence[Term], second: Sequence[Term], share: float) -> tuple[Term, ...]:
    """The sum that lies this share of the way from the first to the second."""
    terms: dict[tuple[Tree, Tree | None], Term] = {}
    for own, other, part in ((first, second, 1 - share), (second, first, share)):
        shared = {None, *(term.tree for term in other if term.host is None)}
        for term in own:
            # A host that only one has fades as a whole, so what is inside it stays as it is.
            weight = term.weight * (part if term.host in shared else 1.0)
            known = terms.get((term.tree, term.host), term._replace(weight=0.0))
            terms[term.tree, term.host] = known._replace(weight=known.weight + weight)
    return tuple(terms.values())


def summed(terms: Sequence[Term], number: Callable[[int], Tree] | None = None) -> Tree:
    """The sum with the weights as they are, or with `number(place)` for each."""

    def added(total: Tree | None, host: Tree | None) -> Tree:
        for place, term in enumerate(terms):
            if term.host == host:
                tree = term.tree
                if host is None and any(other.host == tree for other in terms):
                    tree = at_slot(tree, lambda operand, own=tree: added(operand, own))  # type: ignore[misc]
                product = apply("*", number(place) if number else constant(term.weight), tree)
                total = product if total is None else apply("+", total, product)
        return total or constant(0)

    return added(None, None)


def readable(terms: Sequence[Term]) -> Tree:
    """The sum, scaled so that its first positive term needs no weight, with weights of three digits."""
    outer = [(whole(term, terms), term.weight) for term in terms if term.weight and term.host is None]
    if not outer:
        return constant(0)
    lead, weight = outer.pop(next((place for place, (_, weight) in enumerate(outer) if weight > 0), 0))
    return _plus(lead if weight > 0 else apply(NEGATE, lead), outer, abs(weight))


def whole(term: Term, terms: Sequence[Term]) -> Tree:
    """A term's tree with its inner terms in it."""
    inner = [(own.tree, own.weight) for own in terms if own.weight and own.host == term.tree]
    if term.host is not None or not inner:
        return term.tree
    return at_slot(term.tree, lambda operand: _plus(operand, inner, 1.0))


def _plus(total: Tree, parts: list[tuple[Tree, float]], unit: float) -> Tree:
    for tree, weight in parts:
        total = apply("+" if weight > 0 else "-", total, _times(float(f"{abs(weight / unit):.3g}"), tree))
    return total


def _times(weight: float, tree: Tree) -> Tree:
    """The weight goes to the first factor, which saves brackets."""
    if tree.symbol == NUMBER:
        return constant(weight if tree == ONE else float(f"{weight * tree.number:.3g}"))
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
