"""One pass of a learned policy through the simulator."""

from collections.abc import Callable

from gprules._runtime.run import Run
from gprules.rules.named import named_rule
from gprules.shop.result import Result
from gprules.simulator.dispatch import dispatch
from gprules.simulator.simpy.stepper import Stepper

OUT_OF_TIME = "The run ended before the pass did, so a quick rule made the schedule."


def one_pass(stepper: Stepper, choose: Callable[[Stepper], int], run: Run) -> Result:
    """`choose` gives the slot of a candidate. Only the kernel is quick enough once the run is over."""
    while views := stepper.views:
        if run.over():
            return Result(dispatch(stepper.shop, named_rule("mwkr"), run=run), notes=(OUT_OF_TIME,))
        stepper.decide(choose(stepper) if len(views) > 1 else 0)
    return Result(stepper.schedule())
