"""Seeded random rules, and the kernel's own choices on random states. Only this file knows the kernel."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np

from gprules import Job, Operation, Rule, build_shop
from gprules._jit.declare import kernel
from gprules._jit.pointers import by_reference
from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import TERMINALS, View
from gprules.rules.tree import BINARY, NORM, UNARY, Tree, apply, constant
from gprules.shop.arrays import NONE
from gprules.simulator.kernel.interpreter import new_registers
from gprules.simulator.kernel.program import PRIORITY, ROUTING, compile_rules
from gprules.simulator.state import new_state
from gprules.timing.arrays import compile_shop

MOST_CANDIDATES = 7
# Few values, so that ties and zero divisors are common. exp overflows on the last.
TIMES = (0, 0, 1, 1, 2, 3, 5, 2.5, 1000)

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
    rng = np.random.default_rng(seed)
    return Case(rule, {role: [_decide(rule, role, rng) for _ in range(decisions)] for role in rule.formulas})


@cache
def _layout(seed):
    rng = random.Random(seed)

    def operation():
        return Operation({machine: rng.choice(TIMES) for machine in rng.sample("ABC", rng.randint(1, 3))})

    jobs = [
        Job(f"J{n}", [operation() for _ in range(rng.randint(1, 3))], *rng.choices(TIMES, k=3))
        for n in range(MOST_CANDIDATES)
    ]
    return compile_shop(build_shop(jobs, machines="ABC"))


def _random_floor(layout, role, rng):
    floor = new_state(layout)
    for table in (floor.overall, floor.machines, floor.candidates):
        for field in table.dtype.names:
            if table.dtype[field].kind == "f":
                table[field] = rng.choice(TIMES, len(table))
    pairs = floor.candidates
    pairs["operation"] = np.sort(rng.integers(len(layout.operations), size=len(pairs)))
    if role == "routing":  # One operation, on several machines.
        for field in ("operation", "ready"):
            pairs[field] = rng.choice(pairs[field])
    pairs["job"] = layout.operations["job"][pairs["operation"]]
    pairs["machine"], pairs["stays"] = rng.integers(3, size=len(pairs)), rng.integers(2, size=len(pairs))
    floor.machines["head"], floor.machines["queued"] = NONE, rng.integers(3, size=3)
    return floor


def _decide(rule, role, rng):
    layout, programs = _layout(int(rng.integers(10))), compile_rules([rule])
    floor, count = _random_floor(layout, role, rng), int(rng.integers(2, MOST_CANDIDATES + 1))
    floor.overall["time_scale"] = scale = float(rng.choice([0.25, 0.5, 4])) if rule.relative_times else 1.0
    which = PRIORITY if role == "priority" else ROUTING
    winner = _chooser()(layout, floor, programs, which, new_registers(programs), count)
    candidates = []
    for pair in floor.candidates[:count].view(np.recarray):
        job, operation, machine, state = (
            table.view(np.recarray)[index]
            for table, index in (
                (layout.jobs, pair.job),
                (layout.operations, pair.operation),
                (floor.machines, pair.machine),
                (floor.overall, 0),
            )
        )
        view = View(pair, job, operation, machine, state)
        candidates.append(
            {name: float(TERMINALS[name].value(view)) for name in rule.formulas[role].terminals()}
        )
    return Decision(candidates, scale, winner)


@cache
def _chooser():
    # Imported here so that they are in the closure, where the kernel's cache looks for changes.
    from gprules.simulator.kernel.interpreter import load_constants, lowest_candidate

    @kernel
    def choose(layout, floor, programs, which, registers, count):
        formula, cells = programs.formulas[0, which], by_reference(registers)
        shared = by_reference(programs)
        load_constants(shared, formula, cells)
        return lowest_candidate(
            by_reference(layout), by_reference(floor), shared, formula, cells, count, NONE
        )

    return choose
