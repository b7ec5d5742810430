"""Seeded random rules and decisions, with the winner by the arithmetic that both engines are held to."""

import math
import random
from functools import cache
from typing import NamedTuple

from gprules import Rule
from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import BINARY, NORM, UNARY, Tree, apply, constant

MOST_CANDIDATES = 7
# Few values, so that ties and zero divisors are common. exp overflows on the last.
VALUES = (0, 0, 1, 1, 2, 3, 5, 2.5, -2, 1000)

EDGE_CASES = [
    Rule("3", "PT - PT"),
    Rule("PT / (W - W)", "-W / PT"),
    Rule("exp(1000 * PT) - exp(1000 * SETUP)", "exp(1000 + PT) * 0"),
    Rule("-exp(800 * PT)", "W / exp(800 * PT) - SETUP"),
    Rule("min(exp(900 * PT) * SETUP, W)", "max(W, exp(900 * PT) * SETUP)"),
    Rule("(exp(900 * PT) * SETUP) / IDLE", "exp(900 * PT) / exp(900 * IDLE)"),
    Rule("exp(-exp(900 * PT)) + W", "exp(400 * PT) * exp(400 * IDLE) / exp(500 * PT)"),
    Rule("PT - -2 * -(-W) - -(-3)", "PT / (W * SETUP) / (IDLE / 3)"),
    Rule("norm(PT) - PT + norm(W) * W", scheme="job", relative_times=True),
    Rule("1e300 * PT * 1e300 - W", "1e-7 * PT - 1 / 3"),
    Rule(apply("log", Tree("SL")), apply("-", apply("log", Rule("exp(900 * PT)").priority), constant(1e4))),
    *(Rule(name, f"-norm({name})", relative_times=True) for name in TERMINALS),
]


class Decision(NamedTuple):
    candidates: list[dict[str, float]]
    time_scale: float
    winner: int


class Case(NamedTuple):
    rule: Rule
    decisions: dict[str, list[Decision]]


def random_tree(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        terminal = Tree(rng.choice(list(TERMINALS)))
        number = constant(rng.choice([0, 1, 2, -1, 0.5, -0.3, 7]))
        return rng.choices([terminal, apply(NORM, terminal), number], [6, 2, 1])[0]
    symbol = rng.choice([*BINARY, *BINARY, "/", *UNARY])
    return apply(symbol, *(random_tree(rng, depth - 1) for _ in range(1 + (symbol in BINARY))))


def random_rule(seed):
    rng = random.Random(seed)
    scheme = rng.choice(SCHEMES)
    routing = random_tree(rng, 3) if scheme == "queue" else None
    return Rule(random_tree(rng, rng.randint(2, 5)), routing, scheme, relative_times=rng.random() < 0.5)


def nested(template, depth):
    """A rule whose formula is the template inside itself."""
    formula = "PT"
    for _ in range(depth):
        formula = template.format(formula)
    return Rule(formula, scheme="pair")


@cache
def cases(random_rules, decisions=8):
    rules = [*EDGE_CASES, *map(random_rule, range(random_rules))]
    return [case_of(rule, decisions, seed) for seed, rule in enumerate(rules)]


def case_of(rule, decisions=8, seed=0):
    rng = random.Random(seed)
    return Case(rule, {role: [_decide(rule, role, rng) for _ in range(decisions)] for role in rule.formulas})


def leaves_of(candidates, time_scale):
    """For each candidate, the value of each terminal and of its norm."""
    rows = [{} for _ in candidates]
    for name in candidates[0]:
        values = [candidate[name] for candidate in candidates]
        for row, value in zip(rows, values, strict=True):
            row[Tree(name)] = value * time_scale ** TERMINALS[name].is_time
            row[apply(NORM, Tree(name))] = (value - min(values)) / ((max(values) - min(values)) or 1)
    return rows


def _decide(rule, role, rng):
    tree, count = rule.formulas[role], rng.randint(2, MOST_CANDIDATES)
    candidates = [{name: float(rng.choice(VALUES)) for name in tree.terminals()} for _ in range(count)]
    scale = rng.choice([0.25, 0.5, 4.0]) if rule.relative_times else 1.0
    values = [tree.value(leaves) for leaves in leaves_of(candidates, scale)]
    numbers = [slot for slot in range(count) if not math.isnan(values[slot])]
    return Decision(candidates, scale, min(numbers, key=values.__getitem__, default=0))
