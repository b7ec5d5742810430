"""Runs a formula's program over all candidates of a decision, and finds the lowest."""

import math
from typing import Any

import numpy as np

from gprules._jit import simd
from gprules._jit.declare import inline, subroutine
from gprules._jit.logarithm import log
from gprules._jit.simd import WIDTH, load, store
from gprules.rules.terminals import AT_HAND
from gprules.shop.arrays import NONE
from gprules.simulator.kernel import program
from gprules.simulator.kernel.native import call_native
from gprules.simulator.kernel.program import Programs
from gprules.simulator.kernel.terminal_loads import read_terminal
from gprules.simulator.lookahead import look_ahead
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_batches


def new_registers(programs: Programs) -> np.ndarray:
    cells = simd.aligned(int(programs.headers["cells"].max()))
    cells[:] = 1.0
    return cells


@inline
def load_constants(programs: Programs, formula: Any, cells: np.ndarray) -> None:
    for index in range(formula.constants, formula.range_readings):
        step = programs.steps[index]
        store(cells, step.target, simd.fill(programs.constants[formula.first_constant + step.action]))


@subroutine
def _run_by_lane(step: Any, cells: np.ndarray, size: int) -> None:
    for lane in range(size):
        value = cells[step.left + lane]
        if step.action == program.EXPONENTIAL:
            cells[step.target + lane] = math.exp(value)
        else:
            lowest, highest = cells[step.right], cells[step.right + 1]
            cells[step.target + lane] = (value - lowest) / (highest - lowest) if highest > lowest else 0.0


@inline
def _calculate(step: Any, cells: np.ndarray, first: int, size: int) -> None:
    action, left = step.action, load(cells, step.left)
    if action == program.ADD:
        store(cells, step.target, simd.add(left, load(cells, step.right)))
    elif action == program.SUBTRACT:
        store(cells, step.target, simd.subtract(left, load(cells, step.right)))
    elif action == program.MULTIPLY:
        store(cells, step.target, simd.multiply(left, load(cells, step.right)))
    elif action == program.DIVIDE:
        store(cells, step.target, simd.divide(left, load(cells, step.right)))
    elif action == program.MINIMUM:
        store(cells, step.target, simd.minimum(left, load(cells, step.right)))
    elif action == program.MAXIMUM:
        store(cells, step.target, simd.maximum(left, load(cells, step.right)))
    elif action == program.NEGATE:
        store(cells, step.target, simd.negate(left))
    elif action == program.ABSOLUTE:
        store(cells, step.target, simd.absolute(left))
    elif action == program.LOGARITHM:
        store(cells, step.target, log(left))
    elif action == program.WIDEN_RANGE:
        # A range is a register that holds a terminal's lowest and highest value.
        lowest = simd.least(simd.only(left, (1 << size) - 1))
        highest = -simd.least(simd.only(simd.negate(left), (1 << size) - 1))
        cells[step.target] = min(cells[step.target], lowest) if first else lowest
        cells[step.target + 1] = max(cells[step.target + 1], highest) if first else highest
    else:
        _run_by_lane(step, cells, size)


@subroutine
def run_steps(
    shop: ShopArrays,
    state: ShopState,
    steps: Any,
    bounds: tuple[int, int, int],
    cells: Any,
    first: int,
    size: int,
) -> None:
    """Readings, then arithmetic, for `size` candidates from `first`."""
    readings, arithmetic, end = bounds
    for index in range(np.intp(readings), arithmetic):
        step = steps[index]
        values = read_terminal(
            state.candidates,
            shop.jobs,
            shop.operations,
            state.machines,
            state.overall,
            step.action,
            first,
            size,
        )
        store(cells, step.target, simd.multiply(values, load(cells, step.left)))
    for index in range(np.intp(arithmetic), end):
        _calculate(steps[index], cells, first, size)


@inline
def lowest_candidate(
    shop: ShopArrays,
    state: ShopState,
    programs: Programs,
    formula: Any,
    cells: np.ndarray,
    count: int,
    barred: int,
) -> int:
    """The first candidate of lowest value, other than `barred`. One that is not a number ranks last."""
    if formula.needs & ~AT_HAND:
        look_ahead(shop, state, count, formula.needs)
    store(cells, program.TIME_SCALE, simd.fill(state.overall[0].time_scale))
    if formula.native:
        tables = state.candidates, shop.jobs, shop.operations, state.machines, state.overall
        best = call_native(formula.native, *tables, cells, count, barred)
    else:
        best = _interpret(shop, state, programs, formula, cells, count, barred)
    return best if best != NONE else int(barred == 0)


@inline
def _interpret(
    shop: ShopArrays,
    state: ShopState,
    programs: Programs,
    formula: Any,
    cells: np.ndarray,
    count: int,
    barred: int,
) -> int:
    if formula.range_readings < formula.readings:
        ranges = formula.range_readings, formula.ranges, formula.readings
        for first in range(0, count, WIDTH):
            run_steps(shop, state, programs.steps, ranges, cells, first, min(WIDTH, count - first))
    best, lowest, first = NONE, math.inf, 0
    while first < count:
        size, bounds = min(WIDTH, count - first), (formula.readings, formula.arithmetic, formula.end)
        run_steps(shop, state, programs.steps, bounds, cells, first, size)
        wanted = (1 << size) - 1
        if first <= barred < first + size:
            wanted ^= 1 << (barred - first)
        if has_batches(shop):
            for lane in range(size):
                state.candidates[first + lane].value = cells[formula.result + lane]
        values = load(cells, formula.result)
        low = simd.least(simd.only(values, wanted))
        winners = simd.at_most(values, low) & wanted
        if (winners != 0) & ((best == NONE) | (low < lowest)):
            best, lowest = first + simd.first_bit(winners), low
        first += WIDTH
    return best
