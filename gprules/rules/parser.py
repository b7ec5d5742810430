"""From a formula's text to its tree."""

import math
import re
from functools import reduce
from typing import NamedTuple

from gprules.errors import InputError, unknown
from gprules.rules.terminals import ALIASES, TERMINALS
from gprules.rules.tree import NEGATE, NORM, PRECEDENCE, Tree, apply, constant

MAX_NODES = 10_000
MAX_DEPTH = 150
MAX_LENGTH = 20 * MAX_NODES

_CALLS = ("min", "max", "abs", "exp", "log", NORM)
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d]\w*)|(?P<mark>\S)")
_TYPESET = str.maketrans({"\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*", "\N{EN DASH}": "-"})


class _Token(NamedTuple):
    kind: str | None
    text: str
    column: int


def parse(text: str) -> Tree:
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than the limit of {MAX_LENGTH:,} characters.")
    parser = _Parser(text)
    tree = parser.expression(0)
    if parser.token.kind is not None:
        raise parser.unexpected("an operator")
    if tree.size > MAX_NODES:
        raise InputError(f"The formula has more than the limit of {MAX_NODES:,} nodes.")
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in node.children]
    if level:
        raise _too_deep()
    return tree


def _too_deep() -> InputError:
    return InputError(f"The formula nests deeper than the limit of {MAX_DEPTH} levels.")


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        matches = _TOKEN.finditer(text.translate(_TYPESET))
        self.tokens = (_Token(match.lastgroup, match.group(), match.start() + 1) for match in matches)
        self.token = _Token(None, "", 0)
        self.advance()

    def advance(self) -> _Token:
        current, self.token = self.token, next(self.tokens, _Token(None, "", len(self.text) + 1))
        return current

    def place(self, token: _Token) -> str:
        shown = self.text if len(self.text) <= 60 else f"{self.text[:57]}..."
        return f"Formula {shown!r}, column {token.column}"

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.token.text[:20]) if self.token.kind else "the end"
        return InputError(f"{self.place(self.token)}: expected {wanted}, found {found}.")

    def accept(self, mark: str) -> bool:
        if self.token.text != mark:
            return False
        self.advance()
        return True

    def close(self) -> None:
        if not self.accept(")"):
            raise self.unexpected("')'")

    def expression(self, depth: int, level: int = 1) -> Tree:
        tree = self.factor(depth)
        while PRECEDENCE.get(self.token.text, 0) >= level:
            symbol = self.advance().text
            tree = apply(symbol, tree, self.expression(depth + 1, PRECEDENCE[symbol] + 1))
        return tree

    def factor(self, depth: int) -> Tree:
        # Brackets count here too, so a printed tree may nest up to twice its depth.
        if depth > 2 * MAX_DEPTH:
            raise _too_deep()
        if self.accept("-"):
            return self.number(-1) if self.token.kind == "number" else apply(NEGATE, self.factor(depth + 1))
        if self.accept("+"):
            return self.factor(depth + 1)
        if self.accept("("):
            tree = self.expression(depth + 1)
            self.close()
            return tree
        if self.token.kind == "number":
            return self.number(1)
        if self.token.kind != "name":
            raise self.unexpected("a terminal, a number or '('")
        name = self.advance()
        return self.call(name, depth) if self.accept("(") else self.terminal(name)

    def number(self, sign: int) -> Tree:
        token = self.advance()
        if not math.isfinite(value := float(token.text)):
            raise InputError(f"{self.place(token)}: the number is too large.")
        return constant(sign * value)

    def terminal(self, token: _Token) -> Tree:
        name = ALIASES.get(token.text.upper(), token.text.upper())
        if name not in TERMINALS:
            raise unknown("terminal", token.text[:40], TERMINALS, self.place(token))
        return Tree(name)

    def call(self, token: _Token, depth: int) -> Tree:
        name = token.text.lower()
        if name not in _CALLS:
            raise unknown("function", token.text[:40], _CALLS, self.place(token))
        arguments = [self.expression(depth + 2)]
        while self.accept(","):
            arguments.append(self.expression(depth + 2))
        self.close()
        if name in ("min", "max"):
            if len(arguments) < 2:
                raise InputError(f"{self.place(token)}: {name} takes two arguments or more.")
            return reduce(lambda left, right: apply(name, left, right), arguments)
        if len(arguments) > 1:
            raise InputError(f"{self.place(token)}: {name} takes one argument.")
        if name == NORM and arguments[0].symbol not in TERMINALS:
            raise InputError(f"{self.place(token)}: norm takes a terminal, as in norm(PT).")
        return apply(name, arguments[0])
