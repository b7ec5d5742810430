"""What multiplies when a plant's parts are put together. It is counted before any of it is made."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gprules.shop import limits
from gprules.shop.calendars import WEEK, Calendar
from gprules.shop.features import SECONDS_IN, TimeBase
from gprules.shop.parts import Operation
from gprules.shop.resources import work_centers
from gprules.shop.routes import step_names
from gprules.shop.unbuild import Parts


class _RouteSize(NamedTuple):
    """`firsts` operations wait for no other, and none waits for `lasts`."""

    operations: int
    options: int
    pallets: int
    arcs: int
    firsts: int
    lasts: int
    forks: bool


def _route_size(route: Sequence[Operation], machines_in: Mapping[str, int]) -> _RouteSize:
    names = step_names(route)
    before = [
        names[max(place - 1, 0) : place] if step.after is None else step.after
        for place, step in enumerate(route)
    ]
    return _RouteSize(
        len(route),
        sum(machines_in.get(key, 1) for step in route for key in step.times),
        sum(len(step.pallets) for step in route),
        sum(map(len, before)),
        sum(not own for own in before),
        len(set(names).difference(*before)),
        any(step.after is not None for step in route),
    )


def _shifts_laid_out(calendar: Calendar, time_base: TimeBase) -> float:
    """They are laid out one by one from the start to the farthest holiday or overtime."""
    weeks = [0.0, *(end * SECONDS_IN[time_base.unit] / WEEK for _, end in calendar.overtime)]
    if origin := time_base.origin:
        days = (day for holiday in calendar.holidays for day in (holiday.first, holiday.last))
        weeks += [(day - origin.date()).days / 7 for day in days]
    return min(max(weeks) - min(weeks), 106 * limits.MAX_CALENDAR_YEARS) * _weekly(calendar)


def _weekly(calendar: Calendar) -> int:
    return sum(len(shift.days) for shift in calendar.shifts)


def require_sizes(parts: Parts, place: str) -> None:
    """Refuses parts whose shop would pass a limit."""
    limits.require_at_most(limits.MAX_MACHINES, sum(own.count for own in parts.machines), "machines", place)
    machines_in = {name: len(members) for name, members in work_centers(parts.machines).items()}
    shared = {product: _route_size(route, machines_in) for product, route in parts.routings.items()}
    sizes = {
        job.name: shared.get(job.product or "") or _route_size(job.operations, machines_in)
        for job in parts.jobs
    }
    routes = [*shared.values(), *sizes.values()]
    feeds = (sizes[job.name].lasts * sizes[job.parent].firsts for job in parts.jobs if job.parent in sizes)
    by_name = [own for own in routes if own.forks] + [
        sizes[job.name] for job in parts.jobs if job.done or job.running
    ]
    steps = (
        step
        for route in (*parts.routings.values(), *(job.operations for job in parts.jobs))
        for step in route
    )
    per_center = [key[0] for key in parts.setups or () if len(key) == 3] + [
        stop.machine for stop in parts.downtime
    ]
    time_base = parts.time_base or TimeBase("seconds")
    counted = {
        "operations": (limits.MAX_OPERATIONS, sum(own.operations for own in sizes.values())),
        "pairs of operation and machine": (limits.MAX_OPTIONS, sum(own.options for own in routes)),
        "choices of pallets": (limits.MAX_ROWS, sum(own.pallets for own in routes)),
        "pairs of operation and predecessor": (limits.MAX_ARCS, sum(own.arcs for own in routes) + sum(feeds)),
        "operations in a job that forks or has begun": (
            limits.MAX_NAMED_STEPS,
            max((own.operations for own in by_name), default=0),
        ),
        "setups and stops of the work centers' machines": (
            limits.MAX_SPREAD_ROWS,
            sum(machines_in.get(name, 0) for name in per_center),
        ),
        "pairs of operator and skill": (
            limits.MAX_SPREAD_ROWS,
            sum(own.count for own in parts.operators) * len({step.skill for step in steps}),
        ),
        "shifts a week": (limits.MAX_SHIFTS, sum(map(_weekly, parts.calendars))),
        "shifts between the start and the farthest holiday or overtime": (
            limits.MAX_SPREAD_ROWS,
            sum(_shifts_laid_out(own, time_base) for own in parts.calendars),
        ),
    }
    for what, (limit, count) in counted.items():
        limits.require_at_most(limit, count, what, place)
