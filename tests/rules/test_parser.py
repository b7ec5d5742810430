import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gprules import GprulesError
from gprules.rules.parser import MAX_DEPTH, MAX_LENGTH, MAX_NODES, parse
from gprules.rules.tree import Tree
from tests.strategies import trees


@given(trees(st.floats(allow_nan=False, allow_infinity=False), max_leaves=20))
def test_a_printed_tree_parses_back_to_itself(tree):
    assert parse(str(tree)) == tree


@given(st.text("PTW+-*/(),. 0159eminaxor_\N{SUPERSCRIPT TWO}\n", max_size=12))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        tree = parse(text)
    except GprulesError as error:
        assert "column" in str(error)
    else:
        assert parse(str(tree)) == tree


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("((pt))+w*2.0", "PT + W * 2"),
        ("(PT - W) - (SL - 1)", "PT - W - (SL - 1)"),
        ("PT / (W * SL)", "PT / (W * SL)"),
        ("-(PT + W) * -3", "-(PT + W) * -3"),
        ("--PT", "-(-PT)"),
        ("+.5e1", "5"),
        ("MAX(PT, W, 1)", "max(max(PT, W), 1)"),
        ("wkr + norm(now)", "RPT + norm(CT)"),
        ("PT \N{MINUS SIGN} 2 \N{MULTIPLICATION SIGN} W", "PT - 2 * W"),
    ],
)
def test_printing_is_canonical(text, printed):
    assert str(parse(text)) == printed


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * PT", 14),
        ("10 - PT - 3", 3),
        ("16 / PT / 2", 2),
        ("-PT * 2 + abs(1 - PT)", -5),
        ("PT / 0", 1),
        ("0 / (PT - PT)", 1),
        ("min(PT, 2, 3) + max(PT, 9)", 11),
        ("exp(PT - 4)", 1),
        ("exp(1000 * PT)", math.inf),
    ],
)
def test_arithmetic(text, value):
    assert parse(text).value({Tree("PT"): 4.0}) == value


@pytest.mark.parametrize("text", ["min(PT, 1)", "min(1, PT)", "max(PT, 1)", "max(1, PT)"])
def test_min_and_max_pass_on_a_value_that_is_not_a_number(text):
    assert math.isnan(parse(text).value({Tree("PT"): math.nan}))


def test_size_counts_a_normalized_terminal_as_one_node():
    tree = parse("norm(PT) + 2 * -W - PT")
    assert (tree.size, tree.terminals()) == (8, ["PT", "W"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: expected a terminal, a number or '(', found the end"),
        ("PT +", "column 5: expected a terminal"),
        ("PT W", "column 4: expected an operator, found 'W'"),
        ("PT ** 2", "column 5: expected a terminal, a number or '(', found '*'"),
        ("(PT + 1", "column 8: expected ')'"),
        ("PT + WINK", "column 6: unknown terminal 'WINK'. Did you mean 'WINQ'?"),
        ("sqrt(PT)", "column 1: unknown function 'sqrt'"),
        ("min(PT)", "min takes two arguments or more"),
        ("abs(PT, W)", "abs takes one argument"),
        ("norm(PT + 1)", "norm takes a terminal"),
        ("1e999", "the number is too large"),
        ("PT.real", "column 3: expected an operator"),
    ],
)
def test_errors_give_column_and_cause(text, message):
    with pytest.raises(GprulesError) as error:
        parse(text)
    assert message in str(error.value)


def balanced_sum(leaves):
    return "W" if leaves == 1 else f"({balanced_sum(leaves // 2)}+{balanced_sum(leaves - leaves // 2)})"


TOO_BIG = {
    "brackets": ("(" * 5000 + "PT" + ")" * 5000, "nests deeper"),
    "signs": ("-" * 5000 + "PT", "nests deeper"),
    "calls": ("abs(" * 5000 + "PT" + ")" * 5000, "nests deeper"),
    "chain": ("+".join(["PT"] * (MAX_DEPTH + 1)), "nests deeper"),
    "nodes": (balanced_sum(MAX_NODES // 2 + 1), "nodes"),
    "length": (" " * MAX_LENGTH + "PT", "characters"),
}


@pytest.mark.parametrize("case", TOO_BIG)
def test_limits_are_errors_not_overflows(case):
    text, message = TOO_BIG[case]
    with pytest.raises(GprulesError, match=message):
        parse(text)


@pytest.mark.parametrize("wrap", ["{} + W", "W - ({})", "abs({})", "-({})", "min(W, {})"])
def test_the_deepest_formula_still_prints_and_evaluates(wrap):
    text = "W"
    for _ in range(MAX_DEPTH - 1):
        text = wrap.format(text)
    tree = parse(text)
    assert parse(str(tree)) == tree
    assert math.isfinite(tree.value({Tree("W"): 1.0}))
