"""A rule as a Python module that needs only the standard library."""

from gprules.rules.export import notation, notes
from gprules.rules.export.notation import ARITHMETIC, Form, Notation
from gprules.rules.export.plain import is_plain
from gprules.rules.export.plain.python import USAGE, list_source, terminals_source
from gprules.rules.export.plain.raw_data import RawData
from gprules.rules.rule import Rule
from gprules.rules.tree import NORM

_HELPERS = {
    "/": "def divide(a, b):\n    return 1.0 if b == 0 else a / b",
    "min": "def minimum(a, b):\n    return a if a < b or math.isnan(a) else b",
    "max": "def maximum(a, b):\n    return a if a > b or math.isnan(a) else b",
    "exp": """\
def exp(a):
    try:
        return math.exp(a)
    except OverflowError:
        return math.inf""",
    "log": "def log_magnitude(a):\n    return 0.0 if a == 0 else math.log(abs(a))",
    NORM: """\
def norm(candidates, terminal):
    values = [float(candidate[terminal]) for candidate in candidates]
    low, high = min(values, default=0.0), max(values, default=0.0)
    return [(value - low) / (high - low) if high > low else 0.0 for value in values]""",
}
_LOWEST = '''\
def lowest(values):
    """The index of the first lowest value, or None if there is none. Not-a-number ranks last."""
    keys = [(1, 0.0) if math.isnan(value) else (0, value) for value in values]
    return keys.index(min(keys)) if keys else None'''

CALLS = ARITHMETIC | {
    "/": Form("divide({0}, {1})"),
    "min": Form("minimum({0}, {1})"),
    "max": Form("maximum({0}, {1})"),
    "abs": Form("abs({0})"),
    "exp": Form("exp({0})"),
    "log": Form("log_magnitude({0})"),
}


class _Python(Notation):
    forms = CALLS


def export(rule: Rule, data: RawData | None = None) -> str:
    """With `data` there is no routing, since each step names its work center."""
    scale = ", time_scale" if rule.relative_times else ""
    roles = list(rule.formulas) if data is None else ["priority"]
    calls = " or ".join(f"pick_by_{role}(candidates{scale})" for role in roles)
    usage = (
        f"{calls} with a list that holds, for each candidate, a dict from terminal to number "
        "(times in your own unit). It returns the index of the winner."
    )
    used = notation.functions_in(*(rule.formulas[role] for role in roles))
    blocks = [
        *(_functions(rule, role, scale) for role in roles),
        _LOWEST,
        *(source for symbol, source in _HELPERS.items() if symbol in used),
    ]
    if is_plain(rule):
        usage = f"{USAGE}\nOr supply the terminals yourself: call {usage}"
        blocks = [terminals_source(), *blocks, list_source(data or RawData())]
    else:
        usage, blocks = f"Call {usage}", ["import math", *blocks]
    header = notes.header(rule, "#", usage, from_raw_data=True, filled=data is not None)
    return f"{header}\n" + "\n\n\n".join(blocks) + "\n"


def _functions(rule: Rule, role: str, scale: str) -> str:
    tree = rule.formulas[role]
    formula = _Python(tree)
    normalized = notation.normalized_terminals(tree)
    scaled = notation.scaled_terminals(tree, rule.relative_times)
    return "\n".join(
        [
            f"def pick_by_{role}(candidates{scale}):",
            f"    return lowest({role}_values(candidates{scale}))",
            "",
            "",
            f"def {role}_values(candidates{scale}):",
            *(f'    all_norm_{name} = norm(candidates, "{name}")' for name in normalized),
            "    values = []",
            "    for index, candidate in enumerate(candidates):"
            if normalized
            else "    for candidate in candidates:",
            *(
                f'        {name} = float(candidate["{name}"]){" * time_scale" * (name in scaled)}'
                for name in notation.plain_terminals(tree)
            ),
            *(f"        norm_{name} = all_norm_{name}[index]" for name in normalized),
            *(f"        {part.name} = {part.text}" for part in formula.parts),
            f"        values.append({formula.text})",
            "    return values",
        ]
    )
