"""A formula as HTML, with built-up fractions and each terminal's meaning on hover."""

import re
from html import unescape

from markupsafe import Markup, escape

from gprules.rules.export.notation import ARITHMETIC, PRODUCT, SIGNED, SUM, Form, Notation
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NEGATE, Tree

MINUS = "\N{MINUS SIGN}"


class _Html(Notation):
    forms = ARITHMETIC | {
        "+": Form("{0} +&nbsp;{1}", SUM),
        "-": Form(f"{{0}} {MINUS}&nbsp;{{1:2}}", SUM),
        "*": Form("{0:2}&nbsp;&middot;&nbsp;{1:4}", PRODUCT),
        "/": Form('<span class="fraction"><span>{0}</span><span>{1}</span></span>'),
        NEGATE: Form(f"{MINUS}{{0:4}}", SIGNED),
        "min": Form("min({0}, {1})"),
        "max": Form("max({0}, {1})"),
        "abs": Form("|{0}|"),
        "exp": Form("exp({0})"),
        "log": Form("log({0})"),
    }
    longest = 70
    wraps_sums = True

    def __init__(self, tree: Tree, letter: str) -> None:
        self.letter = letter
        super().__init__(tree)

    def number(self, number: float) -> str:
        return repr(number).removesuffix(".0").replace("-", MINUS)

    def terminal(self, name: str) -> str:
        return f'<abbr title="{escape(TERMINALS[name].meaning)}">{name}</abbr>'

    def normalized(self, name: str) -> str:
        return f"norm({self.terminal(name)})"

    def part_name(self, number: int) -> str:
        return f"<var>{self.letter}<sub>{number}</sub></var>"

    def length(self, text: str) -> int:
        return len(unescape(re.sub(r"<[^>]*>", "", text)))


def equations(role: str, tree: Tree) -> list[tuple[Markup, Markup]]:
    """The two sides of the formula, then of each part that was cut out of it."""
    formula = _Html(tree, role[0])
    parts = [(Markup(part.name), Markup(part.text)) for part in reversed(formula.parts)]
    return [(escape(role), Markup(formula.text)), *parts]
