"""A long stream does not fit the cache, and waiting for memory would take a third of the time or more."""

from gprules._jit.declare import inline
from gprules._jit.pointers import prefetch
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_calendars, has_details

LONG_JOB = 12
# In operations. Short jobs go through the records nearly in order, and the first is further than the jobs
# that are in a dynamic shop at once. Long ones each move through their own.
FAR, NEAR = 200, 3


@inline
def _has_long_jobs(shop: ShopArrays) -> bool:
    return len(shop.operations) >= LONG_JOB * len(shop.jobs)


@inline
def prefetch_after(shop: ShopArrays, state: ShopState, operation: int) -> None:
    ahead = NEAR if _has_long_jobs(shop) else FAR
    option = shop.operations[operation].first_option + ahead * shop.settings[0].options_each + NEAR
    _prefetch(shop, state, operation + ahead, option)


@inline
def prefetch_next_jobs(shop: ShopArrays, state: ShopState, job: int) -> None:
    """One job's operations tell where its options are, so they come a job earlier."""
    if _has_long_jobs(shop) and job + 2 < len(shop.jobs):
        prefetch(shop.operations, shop.jobs[job + 2].first, 2)
        first = shop.jobs[job + 1].first
        for ahead in range(NEAR):
            _prefetch(shop, state, first + ahead, shop.operations[first].first_option + ahead)


@inline
def _prefetch(shop: ShopArrays, state: ShopState, operation: int, option: int) -> None:
    prefetch(shop.operations, operation, 2)
    prefetch(state.bookings, operation, 1)
    prefetch(shop.options, option, 4)
    if has_details(shop):
        prefetch(shop.details, operation, 1)
    if has_calendars(shop):
        prefetch(shop.deadlines, option, 2)
