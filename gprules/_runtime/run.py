"""One run of a search: its seed, its workers, when it stops, and how it reports progress."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Annotated, NamedTuple

from msgspec import Meta

from gprules._runtime import clock
from gprules._runtime.kinds import LARGEST, Count, Whole, refusal
from gprules._runtime.validation import checked

_Seconds = Annotated[float, Meta(gt=0, le=LARGEST, description="a positive number of seconds")]


class Progress(NamedTuple):
    """A moment in a search or a study, as a `progress` function gets it.

    Attributes:
        seconds: The time since the start.
        done: The share of the run that is over, from 0 to 1.
        value: The best value so far. It is not finite where there is none.
        note: A line of text for the user.
    """

    seconds: float
    done: float
    value: float
    note: str


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_count(name: str, value: object, least: int = 1) -> None:
    """For a value that is used as it stands, so that 3.0 will not do for 3."""
    kind = Annotated[int, Meta(ge=least)]
    if isinstance(value, float):
        raise refusal(value, kind, name)
    checked(value, kind, name)


class Run:
    """The one stop rule of every search: a time limit, a count of iterations, or Ctrl-C.

    `solve` makes one and passes it to the scheduler. A run starts when it is made, and serves one call.

    Args:
        time_limit: The seconds allowed, without the time that compiling takes.
        iterations: The iterations allowed. The scheduler decides what one is.
        seed: The seed of all random numbers.
        workers: How many threads may work at once; by default one for each core.
        progress: Called by `report`.

    Raises:
        InputError: If a limit or the number of workers is not positive, or the seed is negative.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        workers: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.time_limit: float | None = checked(time_limit, _Seconds | None, "The time limit")
        self.iterations: int | None = checked(
            iterations, Count | None, "The number of iterations or generations"
        )
        self.seed: int = checked(seed, Whole, "The seed")
        self.workers: int = checked(workers, Count | None, "The number of workers") or available_cores()
        self.evaluations = 0
        self.history: list[tuple[float, float]] = []
        self._progress = progress
        self._interrupt = threading.Event()
        self._started = clock.now()
        self._whole = self

    def default_time_limit(self, seconds: float) -> None:
        """Use `seconds` if the caller gave no limit of either kind.

        Args:
            seconds: The scheduler's own default.
        """
        if self.time_limit is None and self.iterations is None:
            self.time_limit = seconds

    def count_as_spent(self, seconds: float) -> None:
        """Add the time of an earlier run that this one resumes.

        Args:
            seconds: That time.
        """
        self._started -= max(seconds, 0.0)

    @property
    def seconds(self) -> float:
        """The time since the start."""
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        """The seconds left: infinite without a time limit, and 0 after Ctrl-C."""
        if self.interrupted:
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.seconds)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or `interrupt` has asked for a stop."""
        return self._interrupt.is_set()

    def interrupt(self) -> None:
        """Ask for a stop, as Ctrl-C does. Any thread may call it."""
        self._interrupt.set()

    def done(self, iteration: int = 0) -> float:
        """How much of the run is used up.

        Args:
            iteration: The number of iterations so far.

        Returns:
            The larger of the shares of time and of iterations, from 0 to 1.
        """
        by_time = self.seconds / self.time_limit if self.time_limit else 0.0
        return min(1.0, max(by_time, iteration / self.iterations if self.iterations else 0.0))

    def over(self, iteration: int = 0) -> bool:
        """Whether to stop.

        Args:
            iteration: The number of iterations so far.

        Returns:
            True once a limit is reached, or after Ctrl-C.
        """
        return self.interrupted or self.done(iteration) >= 1.0

    def stage(self, share: float, iterations: int | None = None) -> "Run":
        """A part of this run, which shares its history and Ctrl-C.

        Args:
            share: Its share of the time that is left.
            iterations: Its limit on iterations; by default this run's.

        Returns:
            The part, which starts now.
        """
        part = copy(self)
        part._started = clock.now()
        part.time_limit = None if self.time_limit is None else max(1e-6, share * self.remaining)
        part.iterations = self.iterations if iterations is None else iterations
        return part

    def report(self, value: float, note: str = "", iteration: int = 0) -> None:
        """Tell the user of a solution's value. The history keeps (seconds, value) of each improvement.

        Args:
            value: The value of the objective.
            note: A line of text to show.
            iteration: The number of iterations so far.
        """
        seconds = self._whole.seconds
        if not self.history or value < self.history[-1][1]:
            self.history.append((seconds, float(value)))
        if self._progress:
            self._progress(Progress(seconds, self._whole.done(iteration), self.history[-1][1], note))

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a request to stop and keep the best. A second one aborts.

        Yields:
            Nothing: use it in a `with` statement. `solve` does that for a scheduler.

        Raises:
            KeyboardInterrupt: At the second Ctrl-C.
        """
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        previous = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
