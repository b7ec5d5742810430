"""Formulas as immutable trees: their arithmetic and their text."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

NUMBER = "number"
NORM = "norm"
NEGATE = "neg"


def _divide(a: float, b: float) -> float:
    return 1.0 if b == 0 else a / b


def _minimum(a: float, b: float) -> float:
    return a if a < b or math.isnan(a) else b


def _maximum(a: float, b: float) -> float:
    return a if a > b or math.isnan(a) else b


def _exp(a: float) -> float:
    try:
        return math.exp(a)
    except OverflowError:
        return math.inf


def _log(a: float) -> float:
    """Protected: of the magnitude, and 0 at 0."""
    return 0.0 if a == 0 else math.log(abs(a))


BINARY: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "min": _minimum,
    "max": _maximum,
}
UNARY: dict[str, Callable[..., float]] = {NEGATE: operator.neg, "abs": abs, "exp": _exp, "log": _log}
FUNCTIONS = BINARY | UNARY

PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}
_TIGHTEST = 3


class Tree(NamedTuple):
    """`symbol` is one of FUNCTIONS, NUMBER, NORM (whose child is a terminal) or a terminal's name."""

    symbol: str
    children: tuple["Tree", ...] = ()
    number: float = 0.0

    @property
    def is_leaf(self) -> bool:
        """A number, a terminal or a normalized terminal."""
        return self.symbol not in FUNCTIONS

    @property
    def size(self) -> int:
        return sum(1 for _ in self.nodes())

    def nodes(self) -> Iterator["Tree"]:
        """Every subtree, parents first. `norm(X)` is one node."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            if node.symbol in FUNCTIONS:
                pending += reversed(node.children)

    def terminals(self) -> list[str]:
        leaves = (node.children[0] if node.symbol == NORM else node for node in self.nodes() if node.is_leaf)
        return list(dict.fromkeys(leaf.symbol for leaf in leaves if leaf.symbol != NUMBER))

    def value(self, leaves: Mapping["Tree", float]) -> float:
        """The value for one candidate, given that of each terminal and normalized terminal."""
        if self.symbol in FUNCTIONS:
            return FUNCTIONS[self.symbol](*(child.value(leaves) for child in self.children))
        return self.number if self.symbol == NUMBER else leaves[self]

    def __str__(self) -> str:
        """Text that parses back to this very tree."""
        if self.symbol == NUMBER:
            return repr(self.number).removesuffix(".0")
        if self.symbol in PRECEDENCE:
            left, right = self.children
            level = PRECEDENCE[self.symbol]
            return f"{left._bracketed(level)} {self.symbol} {right._bracketed(level + 1)}"
        if self.symbol == NEGATE:
            child = self.children[0]
            return f"-({child})" if child.symbol in (NUMBER, NEGATE) else f"-{child._bracketed(_TIGHTEST)}"
        return f"{self.symbol}({', '.join(map(str, self.children))})" if self.children else self.symbol

    def _bracketed(self, level: int) -> str:
        return f"({self})" if PRECEDENCE.get(self.symbol, _TIGHTEST) < level else str(self)


def constant(number: float) -> Tree:
    return Tree(NUMBER, (), float(number))


def apply(symbol: str, *children: Tree) -> Tree:
    return Tree(symbol, children)
