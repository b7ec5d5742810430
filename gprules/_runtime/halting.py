"""Stopping a long call of compiled code, which can neither look at a clock nor take a signal."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from gprules._runtime.run import Run


def ends_in_time(work: Callable[[], object], cursor: np.ndarray, run: Run) -> bool:
    """Do the work on another thread, and set the field `halted`, which it watches, if the run ends first."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(work)
        try:
            while not (wait([running], 0.02).done or run.remaining == 0):
                pass
        finally:
            halted = cursor["halted"] = not running.done()
        running.result()
    cursor["halted"] = False
    return not halted
