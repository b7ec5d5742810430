"""Rules as data for the kernel: short register programs. Nothing is compiled per rule."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gprules.rules.rule import SCHEMES, Rule
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import FUNCTIONS, NORM, NUMBER, Tree
from gprules.simulator.layout import record

ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, NEGATE, ABSOLUTE, EXPONENTIAL = range(9)
_ACTIONS = {symbol: action for action, symbol in enumerate(FUNCTIONS)}
_TERMINAL_NUMBERS = {name: number for number, name in enumerate(TERMINALS)}

PRIORITY, ROUTING = range(2)

# A step's `action` is a function, a terminal's number, or an index into `constants`, by section:
# a formula's steps are its constants, its normalized terminals, its other terminals, then its arithmetic.
STEP = record("action target left right")
FORMULA = record("constants normalized terminals arithmetic end result needs")
HEADER = record("scheme relative_times needs registers")


class Programs(NamedTuple):
    """`formulas[rule, PRIORITY or ROUTING]` gives where that formula's sections begin in `steps`."""

    headers: Any
    formulas: Any
    steps: Any
    constants: Any


def compile_rules(rules: Sequence[Rule]) -> Programs:
    headers, formulas = [], []
    steps: list[tuple[int, int, int, int]] = []
    constants: list[float] = []
    for rule in rules:
        registers = needs = 0
        for tree in (rule.priority, rule.routing):
            formula = _Formula(registers, constants)
            result = 0 if tree is None else formula.register_of(tree)
            bounds = [len(steps)]
            for section in formula.sections:
                steps += section
                bounds.append(len(steps))
            formulas.append((*bounds, result, formula.needs))
            registers += len(formula.known)
            needs |= formula.needs
        headers.append((SCHEMES.index(rule.scheme), rule.relative_times, needs, registers))
    return Programs(
        headers=np.array(headers, dtype=HEADER),
        formulas=np.array(formulas, dtype=FORMULA).reshape(-1, 2),
        steps=np.array(steps, dtype=STEP),
        constants=np.array(constants, dtype=np.float64),
    )


class _Formula:
    """Gives each distinct subexpression one register, so that it is worked out once."""

    def __init__(self, first_register: int, constants: list[float]) -> None:
        self.first_register = first_register
        self.constants = constants
        self.known: dict[object, int] = {}
        self.sections: list[list[tuple[int, int, int, int]]] = [[], [], [], []]
        self.needs = 0

    def register_of(self, tree: Tree) -> int:
        symbol, children, number = tree
        key: object = tree
        left = right = 0
        if symbol in _ACTIONS:
            left = self.register_of(children[0])
            right = self.register_of(children[1]) if len(children) > 1 else left
            key = (symbol, left, right)
        if key in self.known:
            return self.known[key]
        if symbol in _ACTIONS:
            section, action = 3, _ACTIONS[symbol]
        elif symbol == NUMBER:
            section, action = 0, len(self.constants)
            self.constants.append(number)
        else:
            section, name = (1, children[0].symbol) if symbol == NORM else (2, symbol)
            action = _TERMINAL_NUMBERS[name]
            self.needs |= TERMINALS[name].needs
        self.known[key] = target = self.first_register + len(self.known)
        self.sections[section].append((action, target, left, right))
        return target
