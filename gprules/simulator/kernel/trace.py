"""A record of some of a rule's decisions: each candidate, with the terminals that its program reads."""

from typing import Any

from gprules._jit.declare import subroutine
from gprules._jit.simd import WIDTH
from gprules.simulator.kernel.events import Events
from gprules.simulator.kernel.interpreter import run_steps
from gprules.simulator.kernel.program import ONES, TIME_SCALE
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays

# A row starts with these, then has a column for each terminal.
ROLE, SLOT, NOW, OPERATION, MACHINE, FIRST_TERMINAL = range(6)


@subroutine
def record_decision(
    shop: ShopArrays, state: ShopState, events: Events, steps: Any, formula: Any, cells: Any, count: int
) -> None:
    """Call it right after the decision, while its look-ahead holds. One that does not fit is left out."""
    cursor, trace = events.cursor[0], events.trace
    cursor.decisions += 1
    if cursor.decisions % cursor.trace_every or cursor.traced + count > len(trace):
        return
    readings = formula.readings, formula.arithmetic, formula.arithmetic
    for slot in range(count):
        if slot % WIDTH == 0:
            run_steps(shop, state, steps, readings, cells, slot, min(WIDTH, count - slot))
        row, pair = cursor.traced + slot, state.candidates[slot]
        trace[row, ROLE], trace[row, SLOT], trace[row, NOW] = formula.role, slot, state.overall[0].now
        trace[row, OPERATION], trace[row, MACHINE] = pair.operation, pair.machine
        # `norm` reads a time without its scale, so the readings with it come last.
        for scale in (ONES, TIME_SCALE):
            for index in range(formula.readings, formula.arithmetic):
                step = steps[index]
                if step.left == scale:
                    trace[row, FIRST_TERMINAL + step.right] = cells[step.target + slot % WIDTH]
    cursor.traced += count
