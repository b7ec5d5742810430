"""One pass of a learned policy through the simulator."""

from collections.abc import Callable

from gprules._runtime.run import Run
from gprules.shop.result import Result
from gprules.simulator.simpy.stepper import Stepper


def one_pass(stepper: Stepper, choose: Callable[[Stepper], int], run: Run) -> Result:
    """`choose` gives the slot of a candidate. If the run ends first, the earliest start decides the rest."""
    hurried = 0
    while views := stepper.views:
        if len(views) == 1:
            stepper.decide(0)
        elif run.over():
            hurried += 1
            stepper.decide(min(range(len(views)), key=lambda slot: views[slot].pair.start))
        else:
            stepper.decide(choose(stepper))
    note = f"The run ended before the pass did, so the last {hurried:,} decisions took the earliest start."
    return Result(stepper.schedule(), notes=(note,) if hurried else ())
