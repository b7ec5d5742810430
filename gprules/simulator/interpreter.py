"""Runs a formula's program over all candidates of a decision, and finds the lowest."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gprules.compiled import inline, subroutine
from gprules.rules.terminals import TERMINALS, View
from gprules.shop.schedule import NONE
from gprules.simulator import lanes, program
from gprules.simulator.floor import Floor
from gprules.simulator.layout import Layout
from gprules.simulator.program import Programs
from gprules.simulator.surveys import survey

# Candidates are scored in batches of this many, so that the registers stay in the first-level cache.
BATCH = 7 * lanes.WIDTH


def new_registers(programs: Programs) -> np.ndarray:
    """A register is BATCH cells. Aligned, since a vector that spans two cache lines loads slowly."""
    size = int(programs.headers["registers"].max()) * BATCH
    cells = np.zeros(size + lanes.WIDTH)
    skip = -cells.ctypes.data % (8 * lanes.WIDTH) // 8
    return cells[skip : skip + size]


def _terminal_reader() -> Callable[..., None]:
    """Write out a branch with a loop of its own for each declared terminal.

    Each builds its view in place, since a compiled function cannot return a tuple of records.
    """
    scope: dict[str, Any] = {"__name__": __name__, "View": View}
    source = "def read_terminal(shop, floor, terminal, first, count, scale, cells, target):\n"
    for number, terminal in enumerate(TERMINALS.values()):
        terminal.value.__qualname__ = terminal.name
        scope[terminal.name] = inline(terminal.value)
        source += (
            f"    {'elif' if number else 'if'} terminal == {number}:\n"
            f"        for lane in range(count):\n"
            f"            pair = floor.candidates[first + lane]\n"
            f"            job, step = shop.jobs[pair.job], shop.operations[pair.operation]\n"
            f"            view = View(pair, job, step, floor.machines[pair.machine], floor.state[0])\n"
            f"            cells[target + lane] = {terminal.name}(view){' * scale' * terminal.is_time}\n"
        )
    exec(compile(source, __file__, "exec"), scope)
    return subroutine(scope["read_terminal"])


read_terminal = _terminal_reader()


@inline
def load_constants(programs: Programs, formula: Any, cells: np.ndarray) -> None:
    for index in range(formula.constants, formula.normalized):
        step = programs.steps[index]
        for lane in range(BATCH):
            cells[step.target * BATCH + lane] = programs.constants[step.action]


@inline
def run_arithmetic(programs: Programs, formula: Any, cells: np.ndarray, count: int) -> None:
    for index in range(formula.arithmetic, formula.end):
        step = programs.steps[index]
        action, target, left, right = step.action, step.target * BATCH, step.left * BATCH, step.right * BATCH
        if action == program.EXPONENTIAL:
            for lane in range(count):
                cells[target + lane] = math.exp(cells[left + lane])
            continue
        for lane in range(0, count, lanes.WIDTH):
            if action == program.ADD:
                lanes.add(cells, target + lane, left + lane, right + lane)
            elif action == program.SUBTRACT:
                lanes.subtract(cells, target + lane, left + lane, right + lane)
            elif action == program.MULTIPLY:
                lanes.multiply(cells, target + lane, left + lane, right + lane)
            elif action == program.DIVIDE:
                lanes.divide(cells, target + lane, left + lane, right + lane)
            elif action == program.MINIMUM:
                lanes.minimum(cells, target + lane, left + lane, right + lane)
            elif action == program.MAXIMUM:
                lanes.maximum(cells, target + lane, left + lane, right + lane)
            elif action == program.NEGATE:
                lanes.negate(cells, target + lane, left + lane, right + lane)
            else:
                lanes.absolute(cells, target + lane, left + lane, right + lane)


@inline
def _read_normalized(
    shop: Layout, floor: Floor, step: Any, first: int, count: int, cells: np.ndarray
) -> None:
    """The batch from `first` of a terminal scaled to 0..1 over all `count` candidates."""
    target, lowest, highest = step.target * BATCH, math.inf, -math.inf
    batches = (count + BATCH - 1) // BATCH
    for turn in range(1, batches + 1):  # The wanted batch comes last, and so stays in the register.
        start = (first // BATCH + turn) % batches * BATCH
        size = min(BATCH, count - start)
        read_terminal(shop, floor, step.action, start, size, 1.0, cells, target)
        for lane in range(size):
            lowest, highest = min(lowest, cells[target + lane]), max(highest, cells[target + lane])
    for lane in range(min(BATCH, count - first)):
        cells[target + lane] = (
            (cells[target + lane] - lowest) / (highest - lowest) if highest > lowest else 0.0
        )


@subroutine
def lowest_candidate(
    shop: Layout, floor: Floor, programs: Programs, formula: Any, cells: np.ndarray, count: int, barred: int
) -> int:
    """The first candidate of lowest value, other than `barred`. One that is not a number ranks last."""
    survey(shop, floor, count, formula.needs)
    best, lowest = NONE, math.nan
    for first in range(0, count, BATCH):
        size = min(BATCH, count - first)
        for index in range(formula.normalized, formula.terminals):
            _read_normalized(shop, floor, programs.steps[index], first, count, cells)
        for index in range(formula.terminals, formula.arithmetic):
            step = programs.steps[index]
            read_terminal(
                shop, floor, step.action, first, size, floor.state[0].time_scale, cells, step.target * BATCH
            )
        run_arithmetic(programs, formula, cells, size)
        for lane in range(size):
            value = cells[formula.result * BATCH + lane]
            wins = (not value >= lowest) & (value == value) & (first + lane != barred)
            best, lowest = (first + lane if wins else best), (value if wins else lowest)
    return best if best != NONE else int(barred == 0)
