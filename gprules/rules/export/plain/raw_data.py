"""The tables that an export of a plain rule reads, and how a shop fills them."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from gprules.errors import InputError, UnsupportedError
from gprules.rules.export.plain import reads_calendars, why_not_plain
from gprules.rules.rule import Rule
from gprules.shop.arrays import NONE
from gprules.shop.calendars import WEEKDAYS
from gprules.shop.features import SECONDS_IN, TimeBase
from gprules.shop.model import Shop
from gprules.shop.support import require_features

DAYS = tuple(name[:3] for name in WEEKDAYS)
STATUSES = ("open", "running", "done")
# Setups, crews, downtime and batches decide when a machine is free, and not what it picks then.
FEATURES = (
    *("releases", "setups", "crews", "downtime", "warm-up"),
    *("calendars", "move times", "work in progress", "assemblies", "batches"),
)
_ADVICE = "An export without a shop scores the candidates that you supply."
_LAST_MOMENT = datetime(9999, 12, 31)

# A date and time or, in a shop without a start date, a number in its unit from a Monday at 00:00.
Moment = datetime | float


class OpenOperation(NamedTuple):
    job: str
    step: int
    operation: str
    machine: str
    time: float
    move: float
    due: Moment
    weight: float
    ready: Moment
    status: str = "open"
    parent: str | None = None
    parent_operation: str | None = None


class WorkCenter(NamedTuple):
    machine: str
    machines: int
    calendar: str | None


class WeeklyShift(NamedTuple):
    calendar: str
    day: str
    starts: time
    ends: time


class DayOff(NamedTuple):
    calendar: str
    day: date


class Overtime(NamedTuple):
    calendar: str
    starts: Moment
    ends: Moment


COLUMNS = {
    "open_operations": OpenOperation._fields,
    "work_centers": WorkCenter._fields,
    "shifts": WeeklyShift._fields,
    "holidays": DayOff._fields,
    "overtime": Overtime._fields,
}

# What every export tells its user about the tables.
MEANINGS = {
    "clock": "One row. `now` is the present time, `start` is time 0 of READY, CT and DD, and `unit` is "
    "what times count: seconds, minutes, hours or days.",
    "open_operations": "A row for each step of each order (`job`), which follow each other by `step`. "
    "`machine` is the work center, `time` the whole time there, and `move` the clock time that must pass "
    "after it. `ready` is when the step arrives at its center; it counts only for an order's first step that "
    "is not done. `status` is open, running or done. An order with a `parent` holds that order up, at its "
    "`parent_operation` if one is named, until all its own steps are done.",
    "work_centers": "A row for each work center: its number of `machines`, and its `calendar`. Without a "
    "calendar it works round the clock.",
    "shifts": "A row for each shift on each `day`, Mon to Sun. One that `ends` no later than it `starts` "
    "runs over midnight.",
    "holidays": "A row for each calendar and `day` on which no shift begins.",
    "overtime": "Further working time, which happens once.",
}
UNDATED = "The shop has no start date, so moments are numbers in its unit, counted from a Monday at 00:00."


@dataclass(frozen=True)
class RawData:
    """Empty by default. Without a `now`, the user has yet to set the clock."""

    now: Moment | None = None
    start: Moment | None = None
    unit: str = "minutes"
    open_operations: list[OpenOperation] = field(default_factory=list)
    work_centers: list[WorkCenter] = field(default_factory=list)
    shifts: list[WeeklyShift] = field(default_factory=list)
    holidays: list[DayOff] = field(default_factory=list)
    overtime: list[Overtime] = field(default_factory=list)

    @property
    def dated(self) -> bool:
        return not isinstance(self.start, float)

    def rows(self, table: str) -> list[tuple[object, ...]]:
        return list(vars(self)[table])


def raw_data(rule: Rule, shop: Shop) -> RawData:
    """The shop as it stands at its time 0. What a list for each work center cannot express is refused."""
    if cause := why_not_plain(rule):
        raise InputError(
            f"Only a plain rule works from a shop's raw data, and {rule.name or 'this one'} {cause}. "
            "Mine one with --terminals plain, or export this one without a shop."
        )
    require_features("An export with a shop's data", shop, FEATURES, _ADVICE)
    if shop.arcs is not None:
        raise _refusal(shop, "jobs that fork or join")
    base, places = shop.time_base or TimeBase("minutes"), _places(shop)
    centers = _centers(shop, places)
    calendars = {name: _calendar(shop, name, own, reads_calendars(rule)) for name, own in centers.items()}
    used = [calendar for calendar in shop.calendars if calendar.name in calendars.values()]
    return RawData(
        now=moment(base, 0.0),
        start=moment(base, 0.0),
        unit=base.unit,
        open_operations=_operations(shop, base, places, centers),
        work_centers=[WorkCenter(name, len(own), calendars[name]) for name, own in centers.items()],
        shifts=[
            WeeklyShift(calendar.name, DAYS[day], shift.start, shift.end)
            for calendar in used
            for shift in calendar.shifts
            for day in shift.days
        ],
        holidays=[
            DayOff(calendar.name, holiday.first + timedelta(days))
            for calendar in used
            for holiday in calendar.holidays
            for days in range((holiday.last - holiday.first).days + 1)
        ],
        overtime=[
            Overtime(calendar.name, moment(base, start), moment(base, end))
            for calendar in used
            for start, end in calendar.overtime
        ],
    )


def moment(base: TimeBase, shop_time: float) -> Moment:
    """To the millisecond, which is what SQLite and spreadsheets keep."""
    if base.origin is None:
        return float(shop_time)
    origin = base.origin.replace(tzinfo=None)
    seconds = min(shop_time * SECONDS_IN[base.unit], (_LAST_MOMENT - origin).total_seconds())
    return origin + timedelta(milliseconds=round(1000 * seconds))


def _refusal(shop: Shop, what: str, advice: str = _ADVICE) -> UnsupportedError:
    return UnsupportedError(
        f"An export with a shop's data does not support what {shop.name} has: {what}. {advice}"
    )


def _places(shop: Shop) -> list[str]:
    """The work center or the machine that each operation names."""
    centers = list(shop.centers)
    places: list[str] = []
    for operation in range(shop.num_operations):
        named = dict.fromkeys(
            shop.machines[shop.option_machine[option]]
            if shop.option_center is None or shop.option_center[option] == NONE
            else centers[shop.option_center[option]]
            for option in shop.options_of(operation)
        )
        if len(named) > 1:
            choice = f"{shop.describe(operation)} can run on {' or '.join(named)}"
            advice = f"If they are alike, give them one `group` and name that in the routing. {_ADVICE}"
            raise _refusal(shop, f"alternative machines outside a work center ({choice})", advice)
        places += named
    return places


def _centers(shop: Shop, places: list[str]) -> dict[str, tuple[int, ...]]:
    """The machines behind each list, in the shop's order. Every machine is behind one at most."""
    known = {name: (index,) for index, name in enumerate(shop.machines)} | shop.centers
    running = set(shop.running)
    named = dict.fromkeys(place for operation, place in enumerate(places) if operation not in running)
    served: dict[int, str] = {}
    for name in named:
        for machine in known[name]:
            if served.setdefault(machine, name) != name:
                queues = f"{shop.machines[machine]} serves both {served[machine]} and {name}"
                raise _refusal(shop, f"a machine with two queues ({queues})")
    # Those that no order needs today are listed too, so that the user can add orders.
    for name in (*shop.centers, *shop.machines):
        if served.keys().isdisjoint(known[name]):
            served |= dict.fromkeys(known[name], name)
    return {served[machine]: known[served[machine]] for machine in sorted(served)}


def _calendar(shop: Shop, center: str, machines: tuple[int, ...], is_read: bool) -> str | None:
    first, *others = shop.machine_calendar[list(machines)].tolist()
    if is_read and any(other != first for other in others):
        raise _refusal(shop, f"a work center whose machines have different calendars ({center})")
    return None if first == NONE else shop.calendars[first].name


def _operations(
    shop: Shop, base: TimeBase, places: list[str], centers: dict[str, tuple[int, ...]]
) -> list[OpenOperation]:
    center_of = {shop.machines[machine]: name for name, own in centers.items() for machine in own}
    running, times, rows = set(shop.running), shop.shortest_time.tolist(), []
    for job, name in enumerate(shop.jobs):
        parent = NONE if shop.parent is None else shop.parent[job]
        held_up = NONE if shop.parent_operation is None else shop.parent_operation[job]
        due, ready = moment(base, shop.seen_due[job]), moment(base, shop.release[job])
        rows += [
            OpenOperation(
                job=name,
                step=step,
                operation=shop.operation_name(operation),
                machine=places[operation] if places[operation] in centers else center_of[places[operation]],
                time=times[operation],
                move=0.0 if shop.move is None else float(shop.move[operation]),
                due=due,
                weight=float(shop.weight[job]),
                ready=ready,
                status="running" if operation in running else "open",
                parent=None if parent == NONE else shop.jobs[parent],
                parent_operation=None if held_up == NONE else shop.operation_name(held_up),
            )
            for step, operation in enumerate(shop.operations_of(job), 1)
        ]
    return rows
