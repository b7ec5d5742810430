"""The state of the shop floor while a rule runs, as far as a rule may know it."""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.records import record
from gprules._jit.simd import WIDTH
from gprules.timing.arrays import ShopArrays

QUEUE_SCHEME, PAIR_SCHEME, JOB_SCHEME = range(3)

# `needs` holds the bits of `rules.terminals`. `alarm` is when a setup should begin ahead of its job.
OVERALL = record(
    "scheme needs relative_times unfinished in_shop peak_in_shop released_operations",
    "now alarm released_work time_scale crew_free station_free most_work_left most_load horizon mean_time",
)
# `current` is the job's first unfinished operation and `next` its first unassigned one. The job is
# `available` when nothing holds it back from `current`. `ready` is when `next` could begin.
JOB_STATE = record("current next available", "ready")
# `head` and `tail` are the ends of its queue. `busy_until` covers the work in hand and `promised`
# all that is assigned; both are expectations. `stops` counts the downtime windows that are open,
# and they last until `down_until`.
MACHINE_STATE = record(
    "head tail queued in_hand last_taken last_assigned stops",
    "busy_until down_until promised queued_work assigned_work load next_load sole_load outlook "
    "first_start second_start most_work second_work",
)
# What was decided for an operation. `choice` is its row in the shop's pallet choices, and
# `behind` the operation after it in its machine's queue.
BOOKING = record("machine choice behind", "time")
PALLET_STATE = record("taken", "load")
CANDIDATE = record(
    "job operation machine choice stays",
    "time ready free start finish idle setup crew_wait loading hold demand paused "
    "regret rival_start rival_work next_free shorter delayed ahead",
)


class ShopState(NamedTuple):
    overall: Any
    jobs: Any
    machines: Any
    bookings: Any
    pallets: Any
    crew_promised: Any
    candidates: Any


def new_state(shop: ShopArrays) -> ShopState:
    settings = shop.settings[0]
    widest = np.maximum.reduceat(shop.operations["flexibility"], shop.jobs["first"])
    return ShopState(
        overall=np.zeros(1, OVERALL),
        jobs=np.zeros(len(shop.jobs), JOB_STATE),
        machines=np.zeros(settings["machines"], MACHINE_STATE),
        bookings=np.zeros(len(shop.operations), BOOKING),
        pallets=np.zeros(settings["pallets"], PALLET_STATE),
        crew_promised=np.zeros(settings["crews"]),
        candidates=np.zeros(widest.sum() + WIDTH, CANDIDATE),
    )
