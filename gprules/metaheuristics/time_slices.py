"""Fitting compiled work, which cannot look at the clock, to a time limit."""

import math
from collections.abc import Callable

from gprules._runtime import clock
from gprules._runtime.run import Run

# Compiled code returns about this often, so that the clock and Ctrl-C are seen.
PIECE_SECONDS = 0.004
PROBE_SECONDS = 0.02

# Takes that many steps, and returns the best value so far.
Work = Callable[[int], float]


class Pace:
    """Cuts work into pieces that take a few milliseconds, however long a step is."""

    def __init__(self) -> None:
        self.piece = 1

    def timed(self, work: Work, most: float = math.inf) -> tuple[int, float]:
        """Do one piece of at most `most` steps. Returns its steps and what `work` returned."""
        steps, started = int(min(self.piece, most)), clock.now()
        value = work(steps)
        fitting = int(steps * PIECE_SECONDS / max(clock.now() - started, 1e-6))
        self.piece = max(1, min(fitting, 8 * self.piece))
        return steps, value


def room_for(run: Run, work: Work, pace: Pace) -> float:
    """About how many steps the rest of the run holds, on all its workers."""
    if run.time_limit is None:
        return run.iterations or 1
    work(1)
    steps, started = 0, clock.now()
    while not steps or clock.now() - started < min(PROBE_SECONDS, 0.01 * run.time_limit):
        steps += pace.timed(work)[0]
    room = steps / max(clock.now() - started, 1e-6) * run.remaining * run.workers
    return max(1.0, min(room, run.iterations or room))
