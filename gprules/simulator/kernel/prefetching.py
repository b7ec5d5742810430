"""A long stream does not fit the cache, and waiting for memory would take a third of the time or more."""

from gprules._jit.declare import inline
from gprules._jit.pointers import prefetch
from gprules.simulator.state import ShopState
from gprules.timing.arrays import ShopArrays
from gprules.timing.features import has_calendars, has_details


@inline
def prefetch_after(shop: ShopArrays, state: ShopState, operation: int) -> None:
    step = shop.operations[operation]
    _prefetch(shop, state, operation + 1, step.first_option + step.flexibility)


@inline
def prefetch_next_jobs(shop: ShopArrays, state: ShopState, job: int) -> None:
    if job + 2 < len(shop.jobs):
        prefetch(shop.jobs, job + 4, 1)
        _prefetch(shop, state, shop.jobs[job + 2].first, shop.jobs[job + 1].end_option)


@inline
def _prefetch(shop: ShopArrays, state: ShopState, operation: int, option: int) -> None:
    prefetch(shop.operations, operation, 4)
    prefetch(state.bookings, operation, 2)
    prefetch(shop.options, option, 4)
    if has_details(shop):
        prefetch(shop.details, operation, 3)
    if has_calendars(shop):
        prefetch(shop.deadlines, option, 2)
