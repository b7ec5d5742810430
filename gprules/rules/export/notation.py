"""Writes a tree in any infix language, cutting it into named parts where it would grow too long."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NEGATE, NORM, NUMBER, Tree

SUM, PRODUCT, SIGNED, CLOSED = 1, 2, 3, 4
# Spreadsheets and SQL parsers refuse deep nesting.
DEEPEST = 10
# An operand that a form repeats is written out only up to this length, so that text grows linearly.
LONGEST_REPEAT = 40


class Form(NamedTuple):
    """How a function is written, and how tightly the result binds.

    In the template, `{0:2}` is the first operand, in brackets if it binds less tightly than PRODUCT.
    """

    template: str
    level: int = CLOSED


ARITHMETIC = {
    "+": Form("{0} + {1:2}", SUM),
    "-": Form("{0} - {1:2}", SUM),
    "*": Form("{0:2} * {1:3}", PRODUCT),
    NEGATE: Form("-{0:4}", SIGNED),
}


@dataclass(frozen=True)
class _Piece:
    text: str
    level: int
    brackets: str
    depth: int = 0
    stage: int = 0

    def __format__(self, least_level: str) -> str:
        return self.brackets.format(self.text) if self.level < int(least_level or 0) else self.text


class Part(NamedTuple):
    """A named subexpression. It reads only parts of earlier stages; the first stage is 1."""

    name: str
    text: str
    stage: int


class Notation:
    """One formula in one language: `text`, and the `parts` that it reads, in the order they are needed.

    The order of operations is the tree's own, so that rounding is the kernel's.
    """

    forms: ClassVar[Mapping[str, Form]]
    brackets = "({})"
    longest: ClassVar[int] = 80
    # Whether a long sum runs on to the next line by itself.
    wraps_sums = False

    def __init__(self, tree: Tree) -> None:
        self.parts: list[Part] = []
        self._named: dict[str, _Piece] = {}
        self.text = self._write(tree).text

    def form(self, tree: Tree) -> Form:
        return self.forms[tree.symbol]

    def number(self, number: float) -> str:
        return repr(number)

    def terminal(self, name: str) -> str:
        return name

    def normalized(self, name: str) -> str:
        return f"norm_{name}"

    def part_name(self, number: int) -> str:
        return f"part{number}"

    def length(self, text: str) -> int:
        return len(text)

    def _write(self, tree: Tree) -> _Piece:
        if tree.symbol == NUMBER:
            return _Piece(self.number(tree.number), SIGNED if str(tree)[0] == "-" else CLOSED, self.brackets)
        if tree.is_leaf:
            text = self.terminal(tree.symbol) if tree.symbol != NORM else self.normalized(*tree.terminals())
            return _Piece(text, CLOSED, self.brackets)
        template, level = self.form(tree)
        operands = [self._write(child) for child in tree.children]
        if level != SUM or not self.wraps_sums:
            self._shorten(template, operands)
        depth, stage = max(piece.depth for piece in operands), max(piece.stage for piece in operands)
        return _Piece(template.format(*operands), level, self.brackets, depth + 1, stage)

    def _shorten(self, template: str, operands: list[_Piece]) -> None:
        """Replace operands by names until the form is short and shallow enough."""
        for index, operand in enumerate(operands):
            repeated = template.count(f"{{{index}") > 1
            if operand.depth >= DEEPEST or (repeated and len(operand.text) > LONGEST_REPEAT):
                operands[index] = self._name(operand)
        for index in sorted(range(len(operands)), key=lambda index: -len(operands[index].text)):
            if operands[index].depth > 1 and self.length(template.format(*operands)) > self.longest:
                operands[index] = self._name(operands[index])

    def _name(self, piece: _Piece) -> _Piece:
        if piece.text not in self._named:
            part = Part(self.part_name(len(self.parts) + 1), piece.text, piece.stage + 1)
            self.parts.append(part)
            self._named[piece.text] = replace(piece, text=part.name, level=CLOSED, depth=0, stage=part.stage)
        return self._named[piece.text]


def plain_terminals(tree: Tree) -> list[str]:
    """The terminals that the formula reads outside `norm`."""
    return list(dict.fromkeys(node.symbol for node in tree.nodes() if node.symbol in TERMINALS))


def normalized_terminals(tree: Tree) -> list[str]:
    return list(dict.fromkeys(node.children[0].symbol for node in tree.nodes() if node.symbol == NORM))


def scaled_terminals(tree: Tree, relative_times: bool) -> list[str]:
    """The terminals that are multiplied by the time scale. `norm` has no unit, so it reads them unscaled."""
    return [name for name in plain_terminals(tree) if relative_times and TERMINALS[name].is_time]


def functions_in(*trees: Tree) -> set[str]:
    return {node.symbol for tree in trees for node in tree.nodes()}


def may_overflow(tree: Tree) -> bool:
    """Whether ordinary terminals can take it beyond what a double holds, upward or toward 0."""
    return any(node.symbol == "exp" or not 1e-30 < abs(node.number or 1) < 1e30 for node in tree.nodes())
