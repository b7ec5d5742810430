"""A formula as one Python function of all candidates, written by tracing the terminals' declarations."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from gprules.rules.terminals import TERMINALS
from gprules.rules.tracing import Traced, trace
from gprules.rules.tree import FUNCTIONS, NORM, NUMBER, Tree

# Those of `rules.tree` that cost less than a call does.
_SPELLED_OUT = {
    "+": "{0} + {1}",
    "-": "{0} - {1}",
    "*": "{0} * {1}",
    "/": "1.0 if {1} == 0 else {0} / {1}",
    "min": "{0} if {0} < {1} or {0} != {0} else {1}",
    "max": "{0} if {0} > {1} or {0} != {0} else {1}",
    "neg": "-{0}",
}
_TABLES = {"job": "arrays.jobs", "operation": "arrays.operations", "machine": "state.machines"}


class _Text(Traced):
    def constant(self, number: float) -> str:
        return repr(number)

    def apply(self, symbol: str, other: Any) -> str:
        if symbol == "share":
            return f"({self.value} / {other} if {other} > 0 else 1.0)"
        if symbol in "<>":
            return f"({other} if {other} {symbol} {self.value} else {self.value})"
        return f"({self.value} {symbol} {other})"


def _reading(name: str) -> str:
    """A count is an int, and a time with a setup is one of NumPy's numbers, which warn of overflow."""
    return "float({})".format(trace(TERMINALS[name], lambda part, field: _Text(f"{part}.{field}")))


def _for_each(steps: list[str], result: str) -> list[str]:
    """Lines that leave each candidate's result in `values`."""
    text = "\n".join([*steps, result])
    records = [f"{part} = {table}[pair.{part}]" for part, table in _TABLES.items() if f"{part}." in text]
    body = [*records, *steps, f"values.append({result})"]
    return ["values = []", "for pair in pairs:", *(f"    {line}" for line in body)]


@lru_cache(maxsize=256)
def values_of(tree: Tree, relative_times: bool) -> Callable[..., list[float]]:
    """A function of the compiled shop, the state and the candidates. Its source holds no user's text."""
    scope: dict[str, Any] = {name: FUNCTIONS[name] for name in FUNCTIONS.keys() - _SPELLED_OUT.keys()}
    opening, steps, names = ["shop = state.overall[0]", "scale = shop.time_scale"], [], {}
    # Each distinct subtree once, after its operands.
    for place, node in enumerate(dict.fromkeys(reversed(list(tree.nodes())))):
        name = names[node] = f"node{place}"
        if node.symbol == NUMBER:
            scope[name] = node.number
        elif node.symbol == NORM:
            reading, low, high = _reading(node.children[0].symbol), f"low{place}", f"high{place}"
            opening += [*_for_each([], reading), f"{low}, {high} = min(values), max(values)"]
            steps.append(f"{name} = ({reading} - {low}) / ({high} - {low}) if {high} > {low} else 0.0")
        elif node.is_leaf:
            scaled = relative_times and TERMINALS[node.symbol].is_time
            steps.append(f"{name} = {_reading(node.symbol)}{' * scale' * scaled}")
        else:
            text = _SPELLED_OUT.get(node.symbol, node.symbol + "({0})")
            steps.append(f"{name} = {text.format(*(names[own] for own in node.children))}")
    lines = ["def function(arrays, state, pairs):", *opening, *_for_each(steps, names[tree]), "return values"]
    exec("\n    ".join(lines), scope)
    return scope["function"]
