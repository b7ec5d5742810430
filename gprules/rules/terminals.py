"""The terminals: each is declared here once, and both engines, the exporters and the docs use it.

A candidate is an operation on one machine. Its terminals read the records that `timing/arrays.py` and
`simulator/state.py` define. The kernel traces a declaration into vector code, so it may use only
+ - * /, `share`, and `max` or `min` of a field and one other value.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

# What the simulator works out only for rules that need it, as bits.
LOADS, PEAKS, RIVALS, ALTERNATIVES, NEXT, QUEUE, ROUTE = (1 << bit for bit in range(7))
NEXT_QUEUE, HOURS, PATHS, SIBLINGS, SKILLS, COMPANIONS = (1 << bit for bit in range(7, 13))
# The candidates' start and finish, which take a search of calendars or of gaps.
TIMES = 1 << 13
BOTTLENECKS, HARMS, PROSPECTS, VISITS, ARRIVALS, FAMILIES = (1 << bit for bit in range(14, 20))
NEXT_LOADS, SOLE_LOADS, FULLEST = (1 << bit for bit in range(20, 23))
# These need no look-ahead at a decision: loads are sums that are kept as jobs come and go.
AT_HAND = TIMES | LOADS | NEXT_LOADS | SOLE_LOADS
_OUTLOOK = PEAKS | FULLEST | LOADS


class View(NamedTuple):
    pair: Any
    job: Any
    operation: Any
    machine: Any
    shop: Any


class Terminal(NamedTuple):
    """Without the shop feature `feature`, it is a constant or says the same as another terminal."""

    name: str
    group: str
    meaning: str
    is_time: bool
    value: Callable[[View], float]
    needs: int
    feature: str | None

    @property
    def plain(self) -> bool:
        """Whether it follows from the open operations and the shifts by sums and counts."""
        return self.name in _PLAIN


TERMINALS: dict[str, Terminal] = {}
_PLAIN = frozenset("PT READY OWT CT W DD TTD SL NOR RPT NPT WIQ NIQ MPT WTTD WSL SHIFT RMT NEXTQ".split())  # noqa: SIM905
ALIASES = {"WKR": "RPT", "NOW": "CT"}


def terminal_names() -> list[str]:
    return [*TERMINALS, *ALIASES]


def share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 1.0


def _declarers(group: str, feature: str | None = None) -> tuple[Callable[..., None], Callable[..., None]]:
    """Two functions: one declares a terminal that is a time, the other one without a unit."""

    def declarer(is_time: bool) -> Callable[..., None]:
        def declare(
            name: str,
            meaning: str,
            value: Callable[[View], float],
            needs: int = 0,
            feature: str | None = feature,
        ) -> None:
            TERMINALS[name] = Terminal(name, group, meaning, is_time, value, needs, feature)

        return declare

    return declarer(True), declarer(False)


time, number = _declarers("operation")
time("PT", "Processing time on this machine", lambda v: v.pair.time)
time(
    "EXTRA",
    "PT less the operation's time on its fastest machine",
    lambda v: v.pair.time - v.operation.fastest,
)
number("NOM", "Number of machines that can do the operation", lambda v: v.operation.flexibility)
time("READY", "When the operation became ready, or is expected to", lambda v: v.pair.ready)
time("OWT", "How long the operation has been waiting", lambda v: max(v.shop.now - v.pair.ready, 0.0))
time(
    "WAIT",
    "Time from now until it could start here, after the work ahead",
    lambda v: v.pair.start - v.shop.now,
    TIMES,
)
time("FINISH", "Time from now until it would finish here", lambda v: v.pair.finish - v.shop.now, TIMES)
time(
    "REGRET",
    "Its earliest finish on another candidate machine, less its finish here; 0 if there is none",
    lambda v: v.pair.regret,
    ALTERNATIVES | TIMES,
)

time, number = _declarers("job")
time(
    "CT",
    "Current time, or when the job's assigned work ends if later",
    lambda v: max(v.shop.now, v.pair.ready),
)
number("W", "Weight of the job", lambda v: v.job.weight)
time("RD", "Release date of the job", lambda v: v.job.release)
time("DD", "Due date of the job; one far in the future if it has none", lambda v: v.job.due)
time("TTD", "Time from now until the due date", lambda v: v.job.due - v.shop.now)
time("SL", "Slack: due date less now less RPT", lambda v: v.job.due - v.shop.now - v.operation.work_left)
time("TIS", "Time that the job has been in the shop", lambda v: v.shop.now - v.job.release)
number("NOP", "Number of operations of the job", lambda v: v.job.end - v.job.first)
number("NOR", "Number of operations remaining, this one included", lambda v: v.operation.steps_left)
time("ATPT", "Total work of the job, in mean times over machines", lambda v: v.job.work)
time(
    "RPT", "Remaining work of the job in mean times, this operation included", lambda v: v.operation.work_left
)
time("LRW", "Least remaining work: RPT on the fastest machines", lambda v: v.operation.least_left)
number(
    "JSHARE",
    "LRW as a share of the largest among the candidates",
    lambda v: share(v.operation.least_left, v.shop.most_work_left),
    PEAKS,
)
time(
    "JSLACK",
    "HORIZON less the time until the job could end, if started here",
    lambda v: v.shop.horizon - v.pair.finish - v.operation.least_left + v.operation.fastest,
    _OUTLOOK | TIMES,
)

time, number = _declarers("machine")
time("FREE", "Time until the machine has done all its assigned work", lambda v: v.pair.free - v.shop.now)
time(
    "MRT",
    "Time left of the work, or downtime, in hand",
    lambda v: max(v.machine.busy_until - v.shop.now, 0.0),
)
time("WIQ", "Work waiting in the machine's queue", lambda v: v.machine.queued_work)
number("NIQ", "Number of operations waiting in the machine's queue", lambda v: v.machine.queued)
time("SHORTER", "Work in the queue that has less time per weight than this", lambda v: v.pair.shorter, QUEUE)
number("DELAYED", "Total weight in the queue that has more time per weight", lambda v: v.pair.delayed, QUEUE)
time("IDLE", "Idle time that starting it here leaves on the machine", lambda v: v.pair.idle, TIMES)
time("CUM", "Cumulative processing time assigned to the machine", lambda v: v.machine.assigned_work)
time(
    "BLOCK",
    "Its finish less the earliest start of any other candidate here, or 0",
    lambda v: max(v.pair.finish - v.pair.rival_start, 0.0),
    RIVALS | TIMES,
)
time("RIVAL", "The largest LRW of the other candidates for this machine", lambda v: v.pair.rival_work, RIVALS)

time, number = _declarers("look-ahead")
time("NPT", "Mean time of the job's next operation; 0 after its last", lambda v: v.operation.next_time)
time("WINQ", "Least FREE among the machines of the job's next operation", lambda v: v.pair.next_free, NEXT)
time(
    "NWAIT",
    "How long the job would then wait for its next machine",
    lambda v: max(v.pair.next_free - (v.pair.finish - v.shop.now), 0.0),
    NEXT | TIMES,
)
time(
    "SOON",
    "Expected load on the machine from each job's next operation",
    lambda v: v.machine.next_load,
    NEXT_LOADS,
)
time("LOAD", "Expected load on the machine from all unassigned operations", lambda v: v.machine.load, LOADS)
time("SOLE", "Unassigned work that only this machine can do", lambda v: v.machine.sole_load, SOLE_LOADS)
number(
    "MSHARE",
    "The machine's FREE + LOAD as a share of the largest",
    lambda v: share(v.pair.free - v.shop.now + v.machine.load, v.shop.most_load),
    _OUTLOOK,
)
time(
    "AHEAD",
    "The job's work after this operation, each part times its machines' MSHARE",
    lambda v: v.pair.ahead / v.shop.load_unit,
    ROUTE | _OUTLOOK,
)
time(
    "HORIZON",
    "Time until the longest job or the fullest machine could be done",
    lambda v: v.shop.horizon - v.shop.now,
    _OUTLOOK,
)
time("MPT", "Mean PT of the candidates", lambda v: v.shop.mean_time, PEAKS)

time, number = _declarers("resources", "pallets")
time(
    "SETUP",
    "Setup needed after the operation before it on the machine",
    lambda v: v.pair.setup,
    feature="setups",
)
time("CREW", "Expected wait of that setup for a crew", lambda v: v.pair.crew_wait, feature="crews")
time("CLAMP", "Time to load it on a pallet; 0 if it needs no loading", lambda v: v.pair.loading)
number("STAY", "1 if the job stays on its pallet, else 0", lambda v: v.pair.stays)
time("HOLD", "Least work that the job does before it leaves this pallet", lambda v: v.pair.hold)
time("DEMAND", "Expected load on this pallet from all unassigned operations", lambda v: v.pair.demand, LOADS)
time(
    "DOWN", "Planned downtime and time off that it would run into", lambda v: v.pair.paused, TIMES, "downtime"
)

time, number = _declarers("due dates", "calendars")
time(
    "ODD",
    "Due date of the operation: the time from release to due date, divided in proportion to the job's work",
    lambda v: v.operation.due,
    feature=None,
)
time(
    "WTTD",
    "Working time on the machine's calendar from now until the due date",
    lambda v: v.pair.to_due,
    HOURS,
)
time("WSL", "Slack in working time: WTTD less RPT", lambda v: v.pair.to_due - v.operation.work_left, HOURS)
time(
    "LATEST",
    "Working time until the latest start here that meets the due date, scheduled backward without waiting",
    lambda v: v.pair.to_latest,
    HOURS,
)
time(
    "SHIFT",
    "Time until the machine's working time ends, at most a week; 0 while it is off",
    lambda v: v.pair.shift_left,
    HOURS,
)

time, number = _declarers("routes", "assemblies")
time(
    "NEXTQ",
    "Least work waiting per machine where the job's next operation can run",
    lambda v: v.pair.next_queue,
    NEXT_QUEUE,
    None,
)
time("RMT", "Move times that the job still has ahead", lambda v: v.pair.moves_left, PATHS, "move times")
time(
    "PATH",
    "Longest path from the operation to the end of its assembly, in mean and move times",
    lambda v: v.pair.path,
    PATHS,
)
time(
    "SIBLING",
    "The longest PATH of any other unfinished part of the assembly, less its own; 0 if there is none",
    lambda v: v.pair.sibling,
    SIBLINGS,
)

time, number = _declarers("operators", "operators")
number(
    "SCARCE",
    "Operations that wait for its skill, per operator on shift who has it",
    lambda v: v.pair.scarcity,
    SKILLS,
)
number(
    "HANDS", "Operators who could start it now; all of them if it needs none", lambda v: v.pair.hands, SKILLS
)

time, number = _declarers("batches", "batches")
number(
    "ALIKE",
    "Operations in the queue that could share its batch, itself included",
    lambda v: v.pair.alike,
    COMPANIONS,
)
number(
    "FILL",
    "How full its batch would be, from 0 to 1; 1 if it runs alone",
    lambda v: min(v.pair.alike / v.pair.room, 1.0),
    COMPANIONS,
)
number(
    "COMING",
    "Operations that could share its batch, whose previous operation has begun",
    lambda v: v.pair.coming,
    COMPANIONS,
)
number(
    "KIN",
    "Operations in the queue with its setup family, itself included",
    lambda v: v.pair.kin,
    FAMILIES,
    "setups",
)

time, number = _declarers("bottlenecks")
_BOUNDS = BOTTLENECKS | LOADS
number(
    "CRIT",
    "The least time that the machine needs, with the work before and after it, as a share of the shop's",
    lambda v: v.pair.criticality,
    _BOUNDS,
)
number(
    "URGE",
    "The least time that the job still needs, as a share of the shop's, squared",
    lambda v: v.pair.urgency,
    _BOUNDS,
)
time(
    "STRAIN",
    "PT x CRIT, less what is expected of that over the operation's machines",
    lambda v: v.pair.strain,
    _BOUNDS,
)
time(
    "HARM",
    "The delays of the other candidates for this machine, each times its URGE",
    lambda v: v.pair.harm,
    _BOUNDS | HARMS | TIMES,
)
time(
    "SUPPLY",
    "The job's later work times its machines' CRIT; the nearest counts most",
    lambda v: v.pair.supply,
    _BOUNDS | PROSPECTS,
)
time(
    "CROWD",
    "The same, times the work that is at those machines or about to reach them",
    lambda v: v.pair.crowd,
    _BOUNDS | PROSPECTS,
)
number(
    "FEED",
    "The CRIT of the job's later machines, each counting most if the job could be the first to start there",
    lambda v: v.pair.feed,
    _BOUNDS | PROSPECTS,
)
number(
    "PHASE",
    "Above 0 if the job's later work is on machines that come late in the routes, and below 0 if early",
    lambda v: v.pair.phase,
    _BOUNDS | PROSPECTS,
)

time, number = _declarers("traffic")
time("BEFORE", "Work in the queue that has less RPT + PT than this", lambda v: v.pair.before, QUEUE)
number(
    "AGAIN",
    "The share of the job's next operation that this machine is expected to get",
    lambda v: v.pair.again,
    VISITS,
)
number("BACK", "AGAIN of the operation that the machine has in hand, or 0", lambda v: v.pair.back, VISITS)
time(
    "OVERLAP",
    "How long it would keep the machine from operations that are about to be ready, times their shares here",
    lambda v: v.pair.overlap,
    ARRIVALS | TIMES,
)
time(
    "CLASH",
    "How much later those could start on any of their machines; the nearest counts most",
    lambda v: v.pair.clash,
    ARRIVALS | TIMES,
)

del time, number
