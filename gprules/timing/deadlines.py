"""Backward scheduling: how late each operation can start, if no work ever waits for a resource."""

import math
from typing import TYPE_CHECKING

from gprules._jit.declare import kernel
from gprules._jit.pointers import by_reference
from gprules._jit.records import record
from gprules.shop.arrays import NONE
from gprules.timing.arcs import arcs_from, lag_after, successor
from gprules.timing.calendars import run_backward, worked
from gprules.timing.features import has_assemblies

if TYPE_CHECKING:
    from gprules.timing.arrays import ShopArrays

# For each option in a shop with calendars: the job's due date and the operation's latest start there,
# both as working time since time 0 on the machine's calendar.
DEADLINE = record(real="due latest")


@kernel
def schedule_backward(arrays: "ShopArrays") -> None:
    """Fill `deadlines`, and `latest` in `details`: the latest start on the machine that allows the latest."""
    shop = by_reference(arrays)
    for place in range(len(shop.operations) - 1, -1, -1):
        operation = shop.order[place] + 0 if has_assemblies(shop) else place
        step, latest = shop.operations[operation], -math.inf
        due = end = shop.jobs[step.job].due
        first_arc, end_arc = arcs_from(shop, operation)
        for arc in range(first_arc, end_arc):
            end = min(end, shop.details[successor(shop, arc)].latest - lag_after(shop, operation))
        for index in range(step.first_option, step.first_option + step.flexibility):
            time, calendar = (
                shop.options[index].time,
                shop.machine_hours[shop.options[index].machine].calendar,
            )
            start = end - time if calendar == NONE else run_backward(shop, NONE, calendar, end, time)
            latest = max(latest, start)
            if len(shop.deadlines):
                shop.deadlines[index].due = worked(shop, calendar, due)
                shop.deadlines[index].latest = worked(shop, calendar, start)
        shop.details[operation].latest = latest
