"""What is booked on each machine, crew and station, and where more work fits.

Task `4 * operation + kind` is one of an operation's load, setup, processing and unload. The tasks of a
resource form a ring in order of time, closed by an anchor that ends at 0 and never starts.
"""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record
from gprules.metaheuristics.encoding.genome import FREE
from gprules.metaheuristics.problem import Problem
from gprules.shop.arrays import NONE
from gprules.timing.calendars import ROUNDING

KINDS = 4

# `before` and `after` are its neighbors in the ring. `follows` is the job's previous task, and `needs`
# any other that it waits for: a setup, the processing before a setup, or the unload that frees a pallet.
TASK = record("resource before after follows needs option", "start end")
# `seen` counts the job's genes so far, `next` is its first operation not placed, `last` its last task.
JOB_STATE = record("seen next last", "ready")
PALLET_STATE = record("holder last", "free")


class Timeline(NamedTuple):
    """`placed` lists the first `count[0]` tasks in the order in which they were booked, without setups."""

    tasks: Any
    jobs: Any
    pallets: Any
    placed: Any
    count: Any


def new_timeline(problem: Problem) -> Timeline:
    settings, operations = problem.settings[0], len(problem.operations)
    resources = settings["machines"] + settings["crews"] + settings["stations"]
    return Timeline(
        tasks=np.zeros(KINDS * operations + resources, TASK),
        jobs=np.zeros(len(problem.jobs), JOB_STATE),
        pallets=np.zeros(settings["pallets"], PALLET_STATE),
        placed=np.zeros(3 * operations, np.int32),
        count=np.zeros(1, np.int64),
    )


@inline
def anchor_of(problem: Problem, resource: int) -> int:
    return KINDS * len(problem.operations) + resource


@inline
def clear(problem: Problem, timeline: Timeline) -> None:
    for index in range(anchor_of(problem, 0), len(timeline.tasks)):
        anchor = timeline.tasks[index]
        anchor.before, anchor.after, anchor.option = index, index, NONE
        anchor.start, anchor.end = np.inf, 0.0
    for job in range(len(timeline.jobs)):
        state, terms = timeline.jobs[job], problem.jobs[job]
        state.seen, state.next, state.last, state.ready = 0, terms.first, NONE, terms.release
    for pallet in range(len(timeline.pallets)):
        rack = timeline.pallets[pallet]
        rack.holder, rack.last, rack.free = NONE, NONE, 0.0
    timeline.count[0] = 0


@inline
def working(problem: Problem, machine: int, start: float, duration: float) -> tuple[float, float]:
    """When work starts and ends, as it waits and pauses for the machine's downtime."""
    if not problem.settings[0].downtime or machine == NONE:
        return start, start + duration
    return _around_downtime(problem.windows, problem.first_window, machine, start, duration)


@subroutine
def _around_downtime(
    windows: Any, first_window: Any, machine: int, start: float, duration: float
) -> tuple[float, float]:
    window, last = first_window[machine], first_window[machine + 1]
    above = last
    while window < above:
        middle = (window + above) // 2
        if windows[middle].end <= start:
            window = middle + 1
        else:
            above = middle
    if window < last and windows[window].start <= start:
        start, window = windows[window].end, window + 1
    end = start + duration
    while window < last and windows[window].start < end - ROUNDING:
        end = windows[window].end + (end - windows[window].start)
        window += 1
    return start, end


@inline
def before_first_gap(tasks: Any, anchor: int, earliest_end: float) -> int:
    """The task after which the first gap opens that is still open at `earliest_end`."""
    before = tasks[anchor].before
    while before != anchor and tasks[before].start >= earliest_end:
        before = tasks[before].before
    return before


@inline
def fits_before(tasks: Any, after: int, start: float, end: float) -> bool:
    """Work of no length never goes first at an instant, so ties stay in the order of booking."""
    return end <= tasks[after].start and start < tasks[after].start


@inline
def link(tasks: Any, task: int, resource: int, before: int) -> None:
    booking, after = tasks[task], tasks[before].after
    booking.resource, booking.before, booking.after = resource, before, after
    tasks[before].after = tasks[after].before = task


@inline
def among(first: int, count: int, gene: int) -> tuple[int, int]:
    """The range of alternatives that a gene leaves: the one that it names, or all."""
    return first + max(gene, 0), first + (count if gene == FREE else gene + 1)


@inline
def book_any(
    problem: Problem,
    tasks: Any,
    task: int,
    resources: tuple[int, int],
    machine: int,
    ready: float,
    duration: float,
    fill_gaps: bool,
) -> None:
    """Of a range of crews or stations, book the one that can start first, and then idles least."""
    booking = tasks[task]
    best_start, best_end, best_before, best_resource = np.inf, np.inf, 0, 0
    for resource in range(resources[0], resources[1]):
        anchor = anchor_of(problem, resource)
        before = before_first_gap(tasks, anchor, ready + duration) if fill_gaps else tasks[anchor].before
        while True:
            start, end = working(problem, machine, max(ready, tasks[before].end), duration)
            if fits_before(tasks, tasks[before].after, start, end):
                break
            before = tasks[before].after
        if start < best_start or (start == best_start and tasks[before].end > tasks[best_before].end):
            best_start, best_end, best_before, best_resource = start, end, before, resource
    booking.start, booking.end = best_start, best_end
    link(tasks, task, best_resource, best_before)
