"""Rules as data for the kernel: short register programs. They need no compiling."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gprules._jit.records import record
from gprules._jit.simd import WIDTH
from gprules.rules.rule import SCHEMES, Rule
from gprules.rules.terminals import TERMINALS, Terminal
from gprules.rules.tree import FUNCTIONS, NORM, NUMBER, Tree

ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, NEGATE, ABSOLUTE, EXPONENTIAL, LOGARITHM = range(10)
WIDEN_RANGE, NORMALIZE = range(10, 12)
# A reading's action is its terminal's number, plus this if one candidate is read for all.
UNIFORM = len(TERMINALS)

# A register is WIDTH cells, and is named by its first. A terminal is multiplied by one of these two.
ONES, TIME_SCALE = 0, WIDTH

PRIORITY, ROUTING = range(2)

# A formula's steps come in sections: its constants (whose `action` is an index into `constants`), the
# readings and the ranges of its normalized terminals, then all its readings and its arithmetic.
# A reading is multiplied by `left`, and has its terminal's number in `right`.
STEP = record("action target left right")
# `native` is the address of the formula's own machine code, which a runner may fill in.
_SECTIONS = record("constants range_readings ranges readings arithmetic end result needs role first_constant")
FORMULA = np.dtype([*_SECTIONS.descr, ("native", "i8")], align=True)
HEADER = record("scheme relative_times needs cells", "patience")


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


_OF_THE_OPERATION = {"pair", "ready", "next_free", "ahead", "load_unit", "max", "shop", "now"}
_ACTIONS = {symbol: action for action, symbol in enumerate(FUNCTIONS)}
_READINGS = {
    PRIORITY: {name: number for number, name in enumerate(TERMINALS)},
    ROUTING: {
        name: number + UNIFORM * is_alike_on_all_machines(terminal)
        for number, (name, terminal) in enumerate(TERMINALS.items())
    },
}


def compile_rules(rules: Sequence[Rule], also_read: Sequence[str] = ()) -> Programs:
    """`also_read` names terminals that every formula reads for a trace, used or not."""
    headers, formulas = [], []
    steps: list[int] = []
    constants: list[float] = []
    for rule in rules:
        cells, needs = TIME_SCALE + WIDTH, 0
        for role, tree in ((PRIORITY, rule.priority), (ROUTING, rule.routing)):
            formula = _Formula(cells, constants, _READINGS[role])
            result = ONES if tree is None else formula.register_of(tree)
            for name in also_read:
                formula.register_of(Tree(name))
            bounds = [len(steps) // 4]
            for section in formula.sections:
                steps += section
                bounds.append(len(steps) // 4)
            formulas.append((*bounds, result, formula.needs, role, 0, 0))
            cells, needs = formula.cells, needs | formula.needs
        headers.append((rule.patience, SCHEMES.index(rule.scheme), rule.relative_times, needs, cells))
    return Programs(
        headers=np.array(headers, dtype=HEADER),
        formulas=np.array(formulas, dtype=FORMULA).reshape(-1, 2),
        steps=np.array(steps, dtype=np.int32).view(STEP),
        constants=np.array(constants, dtype=np.float64),
    )


def with_constants(programs: Programs, constants: np.ndarray) -> Programs:
    """Variants of one compiled rule: one for each row of `constants`."""
    count, width = constants.shape
    formulas = np.repeat(programs.formulas, count, axis=0)
    formulas["first_constant"] = width * np.arange(count)[:, None]
    return Programs(np.repeat(programs.headers, count), formulas, programs.steps, constants.flatten())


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
        return self._emit(section, self.actions[name], scale, _READINGS[PRIORITY][name])

    def _emit(self, section: list[int], action: int, left: int = ONES, right: int = ONES) -> int:
        section += action, self.cells, left, right
        self.cells += WIDTH
        return self.cells - WIDTH
