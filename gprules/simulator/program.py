"""Rules as data for the kernel: short register programs. Nothing is compiled per rule."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gprules.rules.rule import SCHEMES, Rule
from gprules.rules.terminals import TERMINALS, Terminal
from gprules.rules.tree import FUNCTIONS, NORM, NUMBER, Tree
from gprules.simulator.lanes import WIDTH
from gprules.simulator.layout import record

ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, NEGATE, ABSOLUTE, EXPONENTIAL = range(9)
WIDEN_RANGE, NORMALIZE = range(9, 11)
# A reading's action is its terminal's number, plus this if one candidate is read for all.
UNIFORM = len(TERMINALS)

# A register is WIDTH cells, and is named by its first. A terminal is multiplied by one of these two.
ONES, TIME_SCALE = 0, WIDTH

PRIORITY, ROUTING = range(2)

# A formula's steps come in sections: its constants (whose `action` is an index into `constants`), the
# readings and the ranges of its normalized terminals, then all its readings and its arithmetic.
STEP = record("action target left right")
FORMULA = record("constants range_readings ranges readings arithmetic end result needs")
HEADER = record("scheme relative_times needs cells")


class Programs(NamedTuple):
    """`formulas[rule, PRIORITY or ROUTING]` gives where that formula's sections begin in `steps`."""

    headers: Any
    formulas: Any
    steps: Any
    constants: Any


def is_alike_on_all_machines(terminal: Terminal) -> bool:
    """Whether its declaration reads nothing of the machine."""
    names = set(terminal.value.__code__.co_names)
    return "machine" not in names and ("pair" not in names or names <= _OF_THE_OPERATION)


_OF_THE_OPERATION = {"pair", "ready", "next_free", "ahead", "max", "shop", "now"}
_ACTIONS = {symbol: action for action, symbol in enumerate(FUNCTIONS)}
_READINGS = {
    PRIORITY: {name: number for number, name in enumerate(TERMINALS)},
    ROUTING: {
        name: number + UNIFORM * is_alike_on_all_machines(terminal)
        for number, (name, terminal) in enumerate(TERMINALS.items())
    },
}


def compile_rules(rules: Sequence[Rule]) -> Programs:
    headers, formulas = [], []
    steps: list[int] = []
    constants: list[float] = []
    for rule in rules:
        cells, needs = TIME_SCALE + WIDTH, 0
        for role, tree in ((PRIORITY, rule.priority), (ROUTING, rule.routing)):
            formula = _Formula(cells, constants, _READINGS[role])
            result = ONES if tree is None else formula.register_of(tree)
            bounds = [len(steps) // 4]
            for section in formula.sections:
                steps += section
                bounds.append(len(steps) // 4)
            formulas.append((*bounds, result, formula.needs))
            cells, needs = formula.cells, needs | formula.needs
        headers.append((SCHEMES.index(rule.scheme), rule.relative_times, needs, cells))
    return Programs(
        headers=np.array(headers, dtype=HEADER),
        formulas=np.array(formulas, dtype=FORMULA).reshape(-1, 2),
        steps=np.array(steps, dtype=np.int32).view(STEP),
        constants=np.array(constants, dtype=np.float64),
    )


class _Formula:
    """Gives each distinct subexpression one register, so that it is worked out once."""

    def __init__(self, cells: int, constants: list[float], actions: dict[str, int]) -> None:
        self.cells = cells
        self.constants = constants
        self.actions = actions
        self.known: dict[object, int] = {}
        self.needs = 0
        self.sections: list[list[int]] = [[], [], [], [], []]
        self.loads, self.range_readings, self.ranges, self.readings, self.arithmetic = self.sections

    def register_of(self, tree: Tree) -> int:
        symbol, children, number = tree
        if symbol in _ACTIONS:
            left = self.register_of(children[0])
            right = self.register_of(children[1]) if len(children) > 1 else left
            key = (_ACTIONS[symbol], left, right)
            if key not in self.known:
                self.known[key] = self._emit(self.arithmetic, *key)
            return self.known[key]
        if tree not in self.known:
            if symbol == NUMBER:
                self.known[tree] = self._emit(self.loads, len(self.constants))
                self.constants.append(number)
            elif symbol == NORM:
                name = children[0].symbol
                span = self._emit(self.ranges, WIDEN_RANGE, self._read(self.range_readings, name, ONES))
                value = self._read(self.readings, name, ONES)
                self.known[tree] = self._emit(self.arithmetic, NORMALIZE, value, span)
            else:
                scale = TIME_SCALE if TERMINALS[symbol].is_time else ONES
                self.known[tree] = self._read(self.readings, symbol, scale)
        return self.known[tree]

    def _read(self, section: list[int], name: str, scale: int) -> int:
        self.needs |= TERMINALS[name].needs
        return self._emit(section, self.actions[name], scale)

    def _emit(self, section: list[int], action: int, left: int = ONES, right: int = ONES) -> int:
        section += action, self.cells, left, right
        self.cells += WIDTH
        return self.cells - WIDTH
