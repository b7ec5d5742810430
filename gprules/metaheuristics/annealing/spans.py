"""Each machine's working spans, written out. A list only goes forward in time, so it need not search them."""

import math

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules._jit.records import record, table
from gprules.shop.arrays import NONE
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import working
from gprules.timing.calendars import ROUNDING, working_span

WORKING_SPAN = record(real="opens closes")
# For one machine, and for all. Beyond its last, which opens at infinity, the calendars are asked.
MOST_SPANS, MOST_IN_ALL = 2048, 500_000


def working_spans(shop: ShopArrays) -> np.ndarray:
    """The same number for each machine, or none in a shop without time off."""
    settings = shop.settings[0]
    if not (settings["downtime"] or settings["calendars"]):
        return table(WORKING_SPAN, 0)
    wanted = MOST_SPANS if settings["calendars"] else len(shop.spans) + 2
    each = max(1, min(wanted, MOST_SPANS, MOST_IN_ALL // settings["machines"]))
    spans = table(WORKING_SPAN, each * settings["machines"], opens=math.inf, closes=math.inf)
    _write_out(ShopArrays(*shop), spans, each)
    return spans


@kernel
def _write_out(arrays: ShopArrays, spans: np.ndarray, each: int) -> None:
    shop = by_reference(arrays)
    for machine in range(shop.settings[0].machines):
        time = 0.0
        for row in range(machine * each, (machine + 1) * each - 1):
            spans[row].opens, time = working_span(shop, machine, NONE, time)
            spans[row].closes = time


@inline
def run_on(
    shop: ShopArrays, spans: np.ndarray, row: int, machine: int, ready: float, work: float
) -> tuple[float, float, int]:
    """What `run_forward` gives, and the span in which the work ends. All before `row` must be over."""
    while spans[row].closes <= ready < math.inf:
        row += 1
    start = max(ready, spans[row].opens)
    end = start + work
    while spans[row].closes < end - ROUNDING:
        row += 1
        end = spans[row].opens + (end - spans[row - 1].closes)
    if end == math.inf:
        start, end = working(shop, machine, NONE, ready, work)
    return start, end, row
