"""What is booked on each machine, crew and station, and where more work fits.

Task `4 * operation + kind` is one of an operation's load, setup, processing and unload. The tasks of a
resource form a ring in order of time, closed by an anchor that never starts, and ends when the resource
is first free. Of a batch, only the leader is in the ring.
"""

from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record
from gprules.shop.arrays import NONE
from gprules.shop.schedule import PROCESS
from gprules.timing.arcs import branch_range
from gprules.timing.arrays import ShopArrays
from gprules.timing.calendars import run_forward
from gprules.timing.features import has_assemblies, has_calendars, has_downtime, has_setups
from gprules.timing.setups import setup_between

KINDS = 4
# The tasks that a search for a gap goes back over, times all tasks. This keeps a large shop quick:
# it allows 2,000 tasks at 10,000 operations, and 20 at a million.
MOST_EFFORT = 80_000_000

# `before` and `after` are its neighbors in the ring. `follows` is the job's previous task, and `needs`
# any other that it waits for: a setup, the processing before a setup, or the unload that frees a pallet.
# A machine's anchor has the operation that ran there last, and `needs` one that it is already set up for.
TASK = record("resource before after follows needs operation option operator", "start end")
# `seen` counts the branch's genes so far, `next` is its first operation not placed, and `last` the task that
# it is `ready` after. It is `waiting` for that many branches, and `batch` is the machine whose open batch
# it is in.
BRANCH_STATE = record("seen next last waiting batch is_awake", "ready")
JOB_STATE = record("last", "completion")
PALLET_STATE = record("holder last", "free")
# A machine's batch that may still take operations, and so has no times yet. Its tasks lead from `first` to
# `last` by their `after`. All are there at `ready`, and it could begin at about `start`.
OPEN_BATCH = record("size kind leader first last waits", "ready start time")
# The lengths of `placed` and `awake`. With `appends`, processing never fills a gap on a machine.
# Another thread sets `halted` to abandon a build.
CURSOR = record("placed awake appends halted")


class Timeline(NamedTuple):
    """`placed` lists the tasks in the order of booking, without setups. `awake` is a stack of the branches
    that may be able to go on, and `operators` holds when each is free.
    """

    tasks: np.ndarray
    branches: np.ndarray
    jobs: np.ndarray
    pallets: np.ndarray
    operators: np.ndarray
    batches: np.ndarray
    placed: np.ndarray
    awake: np.ndarray
    cursor: np.ndarray


def new_timeline(shop: ShopArrays, appends: bool = False) -> Timeline:
    settings, operations = shop.settings[0], len(shop.operations)
    resources = settings["machines"] + settings["crews"] + settings["stations"]
    branches, cursor = len(shop.branches) or len(shop.jobs), np.zeros(13, CURSOR)[6:7]
    # Work in a gap would change a setup that has its crew, or find its operator booked.
    cursor["appends"] = bool(appends or settings["crews"] or len(shop.operators))
    return Timeline(
        tasks=np.zeros(KINDS * operations + resources, TASK),
        branches=np.zeros(branches, BRANCH_STATE),
        jobs=np.zeros(len(shop.jobs), JOB_STATE),
        pallets=np.zeros(settings["pallets"], PALLET_STATE),
        operators=np.zeros(len(shop.operators)),
        batches=np.zeros(settings["machines"] if settings["batches"] else 0, OPEN_BATCH),
        placed=np.zeros((3 if settings["pallets"] else 1) * operations, np.int32),
        awake=np.zeros(branches, np.int32),
        cursor=cursor,
    )


def placed_tasks(timeline: Timeline) -> np.ndarray:
    return timeline.placed[: timeline.cursor["placed"][0]]


@inline
def anchor_of(shop: ShopArrays, resource: int) -> int:
    return KINDS * len(shop.operations) + resource


@inline
def clear(shop: ShopArrays, timeline: Timeline) -> None:
    for index in range(anchor_of(shop, 0), len(timeline.tasks)):
        anchor = timeline.tasks[index]
        anchor.before, anchor.after, anchor.operation, anchor.needs = index, index, NONE, NONE
        anchor.start, anchor.end = np.inf, 0.0
    for branch in range(len(timeline.branches)):
        state, first = timeline.branches[branch], branch_range(shop, branch)[0]
        state.seen, state.next, state.last, state.batch = 0, first, NONE, NONE
        job = shop.operations[first].job if has_assemblies(shop) else branch
        state.waiting = shop.branches[branch].sources if has_assemblies(shop) else 0
        state.ready, timeline.jobs[job].completion = shop.jobs[job].release, 0.0
    for pallet in range(len(timeline.pallets)):
        rack = timeline.pallets[pallet]
        rack.holder, rack.last, rack.free = NONE, NONE, 0.0
    for operator in range(len(timeline.operators)):
        timeline.operators[operator] = 0.0
    timeline.cursor[0].placed = 0


@inline
def has_time_off(shop: ShopArrays) -> bool:
    return has_downtime(shop) or has_calendars(shop)


@inline
def working(shop: ShopArrays, machine: int, calendar: int, ready: float, work: float) -> tuple[float, float]:
    """`run_forward`, which is left out of the code for shops without time off."""
    if has_downtime(shop) or has_calendars(shop):
        return _run_forward(shop, machine + 0, calendar + 0, ready, work)
    return ready, ready + work


@subroutine
def _run_forward(
    shop: ShopArrays, machine: int, calendar: int, ready: float, work: float
) -> tuple[float, float]:
    return run_forward(shop, machine, calendar, ready, work)


@inline
def setup_for(shop: ShopArrays, earlier: int, its_option: int, later: int, option: int) -> float:
    """The setup between two operations, each with its option on one machine. Either may be NONE."""
    if not has_setups(shop) or earlier == NONE or later == NONE:
        return 0.0
    own = shop.options[option]
    return setup_between(shop, earlier, later, own.machine, shop.options[its_option].time + own.time)


@inline
def setup_before(shop: ShopArrays, timeline: Timeline, operation: int) -> float:
    """The time of the setup that is booked under an operation."""
    own = timeline.tasks[KINDS * operation + PROCESS]
    if own.needs == NONE:
        return 0.0
    earlier = timeline.tasks[own.before]
    return setup_for(shop, earlier.operation, earlier.option, own.operation, own.option)


@inline
def after_setup(shop: ShopArrays, machine: int, free: float, setup: float) -> float:
    """When a machine is ready, if its setup need not wait for a crew."""
    if has_setups(shop) and setup > 0:
        return working(shop, machine, shop.settings[0].crew_calendar, free, setup)[1]
    return free


@inline
def before_first_gap(tasks: np.ndarray, anchor: int, earliest_end: float) -> int:
    """The task after which the first gap opens that is still open at `earliest_end`."""
    before, effort = tasks[anchor].before, 0
    while before != anchor and tasks[before].start >= earliest_end and effort < MOST_EFFORT:
        before, effort = tasks[before].before, effort + len(tasks)
    return before


@inline
def fits_before(tasks: np.ndarray, after: int, start: float, end: float) -> bool:
    """Work of no length never goes first at an instant, so ties stay in the order of booking."""
    return end <= tasks[after].start and start < tasks[after].start


@inline
def link(tasks: np.ndarray, task: int, resource: int, before: int) -> None:
    booking, after = tasks[task], tasks[before].after
    booking.resource, booking.before, booking.after = resource, before, after
    tasks[before].after = tasks[after].before = task


@inline
def book_any(
    shop: ShopArrays,
    tasks: np.ndarray,
    task: int,
    resources: tuple[int, int],
    machine: int,
    ready: float,
    duration: float,
    fill_gaps: bool,
) -> None:
    """Book the crew, or without a machine the station, that can start first, and then idles least."""
    settings, booking = shop.settings[0], tasks[task]
    calendar = settings.station_calendar if machine == NONE else settings.crew_calendar
    best_start, best_end, best_before, best_resource = np.inf, np.inf, NONE, 0
    for resource in range(resources[0], resources[1]):
        anchor = anchor_of(shop, resource)
        before = before_first_gap(tasks, anchor, ready + duration) if fill_gaps else tasks[anchor].before
        while True:
            start, end = working(shop, machine, calendar, max(ready, tasks[before].end), duration)
            if tasks[before].after == anchor or fits_before(tasks, tasks[before].after, start, end):
                break
            before = tasks[before].after
        if (
            best_before == NONE
            or start < best_start
            or (start == best_start and tasks[before].end > tasks[best_before].end)
        ):
            best_start, best_end, best_before, best_resource = start, end, before, resource
    booking.start, booking.end = best_start, best_end
    link(tasks, task, best_resource, best_before)
