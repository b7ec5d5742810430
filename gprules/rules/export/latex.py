"""A rule as LaTeX, in the shape that it was mined in. It needs amsmath."""

import re

from gprules.rules.export import notation, notes
from gprules.rules.export.notation import ARITHMETIC, PRODUCT, SUM, Form, Notation
from gprules.rules.rule import Rule
from gprules.rules.tree import NORM, Tree


class _Latex(Notation):
    forms = ARITHMETIC | {
        "+": Form("{0} + {1}", SUM),
        "*": Form(r"{0:2} \cdot {1:4}", PRODUCT),
        "/": Form(r"\frac{{ {0} }}{{ {1} }}"),
        "min": Form(r"\min\left({0}, {1}\right)"),
        "max": Form(r"\max\left({0}, {1}\right)"),
        "abs": Form(r"\left|{0}\right|"),
        "exp": Form(r"\exp\left({0}\right)"),
        "log": Form(r"\ln\left|{0}\right|"),
    }
    brackets = r"\left({}\right)"
    longest = 60

    def __init__(self, tree: Tree, letter: str) -> None:
        self.letter = letter
        super().__init__(tree)

    def number(self, number: float) -> str:
        digits, _, exponent = repr(number).removesuffix(".0").partition("e")
        return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits

    def terminal(self, name: str) -> str:
        return rf"\mathrm{{{name}}}".replace("_", r"\_")

    def normalized(self, name: str) -> str:
        return rf"\operatorname{{norm}}({self.terminal(name)})"

    def part_name(self, number: int) -> str:
        return f"{self.letter}_{{{number}}}"

    def length(self, text: str) -> int:
        return len(re.sub(r"\\[a-z]+|[{} ]", "", text))


def export(rule: Rule) -> str:
    return f"{notes.header(rule, '%', 'Needs the package amsmath.')}{equations(rule, 'align*')}\n"


def equations(rule: Rule, environment: str) -> str:
    """The formulas and the conventions that they depend on, aligned in an environment of amsmath."""
    rows = []
    for role, tree in rule.formulas.items():
        formula = _Latex(tree, role[0])
        rows.append(rf"\mathrm{{{role}}} &= {formula.text}")
        rows += [f"{part.name} &= {part.text}" for part in reversed(formula.parts)]
    used = notation.functions_in(*rule.formulas.values())
    if "/" in used:
        rows.append(r"\frac{x}{0} &:= 1")
    if "log" in used:
        rows.append(r"\ln 0 &:= 0")
    if NORM in used:
        rows.append(
            r"\operatorname{norm}(x) &:= \frac{x - \min x}{\max x - \min x}"
            r" \text{ over the candidates, or 0 if all are equal}"
        )
    if rule.relative_times:
        rows.append(r"&\text{Times are in units of the mean shortest operation time.}")
    body = " \\\\\n".join(f"  {row}" for row in rows)
    return f"\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}"
