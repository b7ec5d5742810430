"""The SymPy and LaTeX exports."""

import re

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser

from gprules import Rule
from gprules.errors import InputError
from gprules.rules.export import export
from gprules.rules.named import named_rule, rule_names
from gprules.rules.tree import NORM, Tree, apply
from tests.rules.export.decisions import EDGE_CASES, cases, leaves_of, nested, random_rule

PT, W = sympy.symbols("PT W")


def symbol_values(decision):
    return [
        {str(leaf).replace("(", "_").rstrip(")"): value for leaf, value in leaves.items()}
        for leaves in leaves_of(decision.candidates, decision.time_scale)
    ]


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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("clean", [False, True])
@pytest.mark.parametrize(
    ("formula", "at_zero", "at_two"),
    [
        ("W / SL", 1, 2.5),
        ("1 / (SL * SL)", 1, 0.25),
        ("2 / (W / SL - 1)", 1, 4 / 3),
        ("log(-SL)", 0, np.log(2)),
    ],
)
def test_default_lambdify_survives_a_zero(formula, at_zero, at_two, clean):
    function = sympy.lambdify(sympy.symbols("SL W"), Rule(formula).to_sympy(clean=clean))
    assert function(0, 5) == function(0.0, 5.0) == at_zero
    assert function(np.array([0.0, 2.0]), 5) == pytest.approx([at_zero, at_two])


def test_the_clean_form_has_decimals_and_only_the_guards_that_can_matter():
    rule = Rule("0.0243 * W / (PT + 2 * WIQ) + log(RPT) - 3 * NOR / SL + log(WIQ)")
    text = "0.0243*W/(PT + 2*WIQ) + log(RPT) - Divide(3*NOR, SL) + Log(WIQ)"
    script = {}
    exec(export(rule, "sympy", clean=True), script)
    assert str(rule.to_sympy(clean=True)) == str(script["priority"]) == str(eval(text, script))
    for name in rule_names():
        expression = named_rule(name).to_sympy(clean=True)
        assert not expression.has(sympy.Piecewise), name


@pytest.mark.parametrize("clean", [False, True])
def test_a_rule_comes_back_from_sympy_with_the_same_values(clean):
    compared = 0
    for rule, decisions in cases(150)[len(EDGE_CASES) :][:80]:
        back = Rule.from_sympy(rule.to_sympy(clean=clean)).priority
        for decision in decisions["priority"]:
            # The clean form takes times and weights to be above 0.
            candidates = [
                {name: abs(value) + 0.37 if clean else value for name, value in candidate.items()}
                for candidate in decision.candidates
            ]
            rows = symbol_values(decision._replace(candidates=candidates))
            for row, leaves in zip(rows, leaves_of(candidates, decision.time_scale), strict=True):
                if not overflows(rule.priority, row):
                    assert back.value(leaves) == pytest.approx(
                        rule.priority.value(leaves), rel=1e-12, abs=1e-6
                    ), rule
                    compared += 1
    assert compared > 2000


@pytest.mark.parametrize(
    ("expression", "formula"),
    [
        (-W / PT, "-W / PT"),
        (PT**2 / W - W / 2 + 1, "PT * PT / W + 1 - 0.5 * W"),
        (sympy.sqrt(PT), "exp(0.5 * log(PT))"),
        (sympy.Symbol("norm_wkr"), "norm(RPT)"),
        (Rule("W / (PT - 2)").to_sympy(), "W / (PT - 2)"),
        (3, "3"),
    ],
)
def test_known_expressions_become_formulas(expression, formula):
    assert Rule.from_sympy(expression, PT) == Rule(formula, "PT")


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (sympy.sin(PT), r"sin\(PT\) cannot be part of a rule"),
        (sympy.Symbol("WINK"), "Did you mean 'WINQ'"),
        (sympy.sqrt(PT - W), "always above 0"),
        (sympy.Piecewise((1, PT > W), (2, True)), "cannot be part of a rule"),
        (PT + sympy.I, "not a finite real number"),
        ("PT", "Expected a SymPy expression"),
    ],
)
def test_what_no_formula_can_hold_is_refused(expression, cause):
    with pytest.raises(InputError, match=cause):
        Rule.from_sympy(expression)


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
