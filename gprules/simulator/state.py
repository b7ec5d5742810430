"""The state of the shop while a rule runs, as far as a rule may know it."""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import flag
from gprules._jit.records import record, table
from gprules._jit.simd import WIDTH, aligned
from gprules._jit.sorted_runs import BLOCK, SPARE
from gprules.shop.arrays import Ints, offsets
from gprules.timing.arrays import ShopArrays

QUEUE_SCHEME, PAIR_SCHEME, JOB_SCHEME, INSERT_SCHEME = range(4)

# `needs` holds the bits of `rules.terminals`. `alarm` is when a setup should begin ahead of its job, and
# `next_edge` when a calendar next opens or closes. `turn` counts the operations that machines were given.
# With a `shortlist`, a queue is in order of arrival, and only that many of its first are candidates.
OVERALL = record(
    "scheme needs relative_times unfinished in_shop arrived peak_in_shop released_operations turn shortlist",
    "now alarm released_work time_scale crew_free station_free most_work_left most_load horizon mean_time "
    "next_edge setup_time patience load_unit",
)
# A job, or in an assembly each branch of it. `current` is its first unfinished operation and `next` its
# first unassigned one. It is `available` when nothing holds it back from `current`, and `ready` is when
# `next` could begin.
BRANCH_STATE = record("current next available", "ready")
# A branch waits for its job and for each arc into it: `unplanned` counts those that are not yet assigned,
# and `pending` those that are not finished. A job's first branch counts the job's `open_branches`.
JOIN_STATE = record("unplanned pending open_branches", "arrives")
# Its own queue is the range from `head` to `end` in `waiting`, both `base` at first. `queued` and
# `queued_work` include its centers' queues, of which the other machines are expected to do `shared_work`.
# It is `engaged` in a task or waits for a crew, and is `holding` while it waits for a fuller batch.
# Under a rule with patience, `feeds` has at least the `kind_bit` of each operation that follows one in hand.
# `busy_until` covers the work in hand and `promised` all that is assigned; both are expectations.
# `stops` counts the reasons why it does not work now, and they last until `down_until`.
MACHINE_STATE = record(
    "base head end queued in_hand last_taken last_assigned stops engaged holding feeds",
    "busy_until down_until promised queued_work shared_work assigned_work time_in_hand "
    "load next_load sole_load first_start second_start most_work second_work",
)
# What the candidates' routes hold for a machine: see `bottlenecks.py`. `head` is the least time until any of
# that work could reach it, and `tail` the least work after any. `listed` begins a list of its candidates,
# which their own `listed` continues. The machine is free after the time `free`, at the moment `free_at`.
PROSPECT = record("listed", "free free_at head tail load phase near criticality claims")
# What was decided for an operation. `option` and `choice` are rows of the shop's, and `behind` is the
# operation after it in its batch. If it waits for a `center`, `place` is its machine's position there.
BOOKING = record("machine option choice behind center place", "time")
# Its place among all that machines were given and, under the insert scheme, its planned times.
SLOT = record("turn", "start finish")
PALLET_STATE = record("taken", "load")
# It last changed at `since`, with `worked` working time behind it, and next changes at `edge`.
CALENDAR_STATE = record("open", "since worked edge")
# `cell` is where in `waiting` the insert scheme would put it. `value` is its formula's.
CANDIDATE = np.dtype(
    record("job operation machine option choice stays cell listed").descr
    + record(
        real="time ready free start finish idle setup crew_wait loading hold demand paused regret "
        "rival_start rival_work next_free shorter delayed ahead value to_due to_latest shift_left "
        "moves_left path sibling next_queue scarcity hands alike kin coming room "
        "criticality urgency strain claim harm supply crowd feed phase before again back clash overlap"
    ).descr,
    align=True,
)


class ShopState(NamedTuple):
    """`centers` holds the centers' queues, in the same records as the machines'. `waiting` holds all queues.

    `outlook` is each machine's FREE + LOAD. `wanting` counts the assigned operations that wait for each
    skill. `coming` counts the operations whose predecessor has begun, for NONE and then for each batch kind.
    `tally` is scratch space that needs no clearing: its first cell is a count that no other exceeds, and then
    come those for NONE and for each family or batch kind.
    """

    overall: Any
    branches: Any
    joins: Any
    machines: Any
    centers: Any
    waiting: Any
    prospects: Any
    outlook: Any
    bookings: Any
    slots: Any
    pallets: Any
    crew_promised: Any
    calendars: Any
    operator_busy: Any
    wanting: Any
    coming: Any
    tally: Any
    candidates: Any


def candidates_of_jobs(shop: ShopArrays) -> np.ndarray:
    """The most candidates that each job can have in one decision."""
    first = (shop.branches if len(shop.branches) else shop.jobs)["first"]
    widest = np.maximum.reduceat(shop.operations["flexibility"], first)
    return np.bincount(shop.operations["job"][first], widest).astype(np.int64)


def _queue_bases(shop: ShopArrays) -> Ints:
    """Each machine's queue, then each center's, has room for all that could ever join it."""
    options = np.bincount(shop.options["machine"], minlength=len(shop.machines))
    room = np.concatenate((options, options[shop.members[shop.centers["first"]]]))
    return offsets(room + -room % BLOCK + SPARE)


def new_state(shop: ShopArrays) -> ShopState:
    settings = shop.settings[0]
    bases = _queue_bases(shop)
    queues = table(MACHINE_STATE, len(bases) - 1, base=bases[:-1])
    return ShopState(
        overall=np.zeros(1, OVERALL),
        branches=np.zeros(len(shop.branches) or len(shop.jobs), BRANCH_STATE),
        joins=np.zeros(len(shop.branches), JOIN_STATE),
        machines=queues[: settings["machines"]],
        centers=queues[settings["machines"] :],
        waiting=aligned(bases[-1], np.int32),
        prospects=np.zeros(settings["machines"], PROSPECT),
        outlook=np.zeros(settings["machines"]),
        bookings=np.zeros(len(shop.operations), BOOKING),
        slots=np.zeros(len(shop.operations), SLOT),
        pallets=np.zeros(settings["pallets"], PALLET_STATE),
        crew_promised=np.zeros(settings["crews"]),
        calendars=np.zeros(settings["calendars"], CALENDAR_STATE),
        operator_busy=np.zeros(len(shop.operators), np.int32),
        wanting=np.zeros(len(shop.skills), np.int32),
        coming=np.zeros(settings["batches"] + (settings["batches"] > 0), np.int32),
        tally=np.zeros(2 + max(settings["batches"], shop.setup_times.shape[1]), np.int64),
        candidates=np.zeros(candidates_of_jobs(shop).sum() + WIDTH, CANDIDATE),
    )


@flag
def uses_queues(state: ShopState) -> bool:
    """Whether machines pick from queues. Under the other schemes they follow a plan."""
    return state.overall[0].scheme == QUEUE_SCHEME


@flag
def inserts(state: ShopState) -> bool:
    return state.overall[0].scheme == INSERT_SCHEME
