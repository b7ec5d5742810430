"""The SymPy and LaTeX exports."""

import re

import pytest
import sympy
from matplotlib.mathtext import MathTextParser

from gprules import Rule
from gprules.errors import InputError
from gprules.rules.export import export
from gprules.rules.named import named_rule
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NORM, Tree, apply
from tests.rules.export.decisions import EDGE_CASES, cases, nested, random_rule

PT, W = sympy.symbols("PT W")


def symbol_values(decision):
    rows = [
        {name: value * decision.time_scale ** TERMINALS[name].is_time for name, value in candidate.items()}
        for candidate in decision.candidates
    ]
    for name in decision.candidates[0]:
        values = [candidate[name] for candidate in decision.candidates]
        for row, value in zip(rows, values, strict=True):
            row[f"norm_{name}"] = (value - min(values)) / ((max(values) - min(values)) or 1)
    return rows


def overflows(tree, row):
    """SymPy's numbers are the reals, so it has no counterpart of the kernel's overflow and underflow."""
    leaves = {
        apply(NORM, Tree(name[5:])) if "_" in name else Tree(name): value for name, value in row.items()
    }
    values = [(node.symbol, node.value(leaves)) for node in tree.nodes()]
    return not all(abs(value) < 1e15 and (symbol != "exp" or value > 1e-15) for symbol, value in values)


def test_sympy_picks_the_same_candidate_as_the_kernel():
    same = rounding = 0
    for rule, decisions in cases(150)[: len(EDGE_CASES) + 50]:
        script = {}
        exec(export(rule, "sympy"), script)
        for role, tree in rule.formulas.items():
            for expression in (rule.to_sympy(role), script[role]):
                symbols = list(expression.free_symbols)
                function = sympy.lambdify(symbols, expression, "math", docstring_limit=0)
                for decision in decisions[role]:
                    rows = symbol_values(decision)
                    if any(overflows(tree, row) for row in rows):
                        continue
                    values = [function(*(row[symbol.name] for symbol in symbols)) for row in rows]
                    # SymPy reorders sums, so it may round a tie the other way.
                    assert values[decision.winner] == pytest.approx(min(values), rel=1e-12, abs=1e-12), rule
                    same += values.index(min(values)) == decision.winner
                    rounding += values.index(min(values)) != decision.winner
    assert same > 2000
    assert rounding < same / 200


@pytest.mark.parametrize(
    ("formula", "time", "weight", "value"),
    [
        ("W / PT", 0, 5, 1),
        ("W / PT", 3, 1, sympy.Rational(1, 3)),
        ("PT / (W - W)", 3, 5, 1),
        ("0 / PT", 0, 5, 1),
        ("W * PT / PT", 0, 5, 1),
        ("2 / (W / PT - 1)", 0, 5, 1),
        ("2 / (W / PT - 1)", 1, 5, sympy.Rational(1, 2)),
        ("min(W / PT, 7) + 0.1 * abs(-W)", 0, 5, sympy.Rational(3, 2)),
    ],
)
def test_protected_division_is_exact(formula, time, weight, value):
    expression = Rule(formula).to_sympy()
    assert expression.subs({PT: time, W: weight}) == value
    assert expression.rewrite(sympy.Piecewise).subs({"PT": time, "W": weight}) == value


def test_a_formula_too_deep_for_sympy_is_exported_or_refused():
    for template in ("W / {}", "abs({})", "max(W, {})", "({}) / W"):
        try:
            assert "priority = " in export(nested(template, 149), "sympy")
        except InputError as error:
            assert "too deeply for SymPy" in str(error)


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("W / (PT + 1)", r"\frac{ \mathrm{W} }{ \mathrm{PT} + 1 }"),
        ("W - (PT - 2)", r"\mathrm{W} - \left(\mathrm{PT} - 2\right)"),
        ("(W + 1) * -2", r"\left(\mathrm{W} + 1\right) \cdot \left(-2\right)"),
        ("min(1e-7, norm(W))", r"\min\left(1 \times 10^{-7}, \operatorname{norm}(\mathrm{W})\right)"),
    ],
)
def test_latex_of_known_formulas(formula, latex):
    assert rf"\mathrm{{priority}} &= {latex}" in export(Rule(formula), "latex")


def test_latex_typesets_and_states_protected_division():
    parser = MathTextParser("path")
    for rule in (named_rule("watc"), *map(random_rule, range(8))):
        text = export(rule, "latex")
        rows = re.findall(r"^  (.*?)(?: \\\\)?$", text, re.MULTILINE)
        assert len(rows) >= len(rule.formulas)
        assert all(parser.parse(f"${row.replace('&', '')}$").width > 0 for row in rows)
        assert (r"\frac{x}{0} &:= 1" in text) == ("/" in str(rule))
