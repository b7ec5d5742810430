"""The kernel's own mechanics: timers, waiting lines and the log of tasks."""

import math
from typing import Any, NamedTuple

import numpy as np

from gprules._jit import simd
from gprules._jit.declare import inline
from gprules._jit.records import record
from gprules.shop.arrays import NONE
from gprules.timing.arrays import ShopArrays

WORD_BITS = 6
WORD = 1 << WORD_BITS

# `resource` is the crew or the operator of the task in hand, and `calendar` theirs or the station's. `row` is
# the task's first place in the log, `left` the time that it still needs while it is paused or waits for a
# crew, and `until` when a station expects to end it.
WORKER = record("kind operation resource calendar row rows", "left until")
TASK = record("operation kind machine resource pallet", "start end")
MOVE = record("branch", "end")
# `soonest` is the least of the timers.
# With chance `deviation` a decision takes the second best candidate; `random` is that draw's state.
# Another thread sets `halted` to abandon the run.
CURSOR = np.dtype(
    [("soonest", "f8"), ("deviation", "f8"), ("random", "u8")]
    + [
        (name, "i8")
        for name in ("round", "entry", "rows", "moves", "decisions", "trace_every", "traced", "halted")
    ]
)


class Events(NamedTuple):
    """Workers are the machines, then the stations. `timers` holds when each one's task ends, and
    `ringing` has a bit for each of those that end first.

    A line is a sorted array with its length in front. `unassigned` holds the branches with an operation
    to decide on, and `unloaded` those that wait for a pallet. `alerted` has a bit for each machine
    that may move. `moves` is a heap of the branches that are on their way.
    """

    cursor: Any
    workers: Any
    timers: Any
    ringing: Any
    crew_busy: Any
    unassigned: Any
    unloaded: Any
    alerted: Any
    station_line: Any
    crew_line: Any
    moves: Any
    log: Any
    trace: Any


def new_events(shop: ShopArrays, logged: bool) -> Events:
    settings = shop.settings[0]
    machines, branches = int(settings["machines"]), len(shop.branches) or len(shop.jobs)
    workers = machines + int(settings["stations"])
    tasks_each = 1 + bool(settings["setups"]) + 2 * bool(settings["pallets"])
    return Events(
        cursor=np.zeros(1, CURSOR),
        workers=np.zeros(workers, WORKER),
        timers=simd.aligned(workers + -workers % simd.WIDTH),
        ringing=np.zeros((workers + WORD - 1) // WORD, np.int64),
        crew_busy=np.zeros(settings["crews"], np.int64),
        unassigned=np.zeros(branches + 1, np.int64),
        unloaded=np.zeros(branches + 1, np.int64),
        alerted=np.zeros(machines // WORD + 1, np.int64),
        station_line=np.zeros(settings["pallets"] + 1, np.int64),
        crew_line=np.zeros(machines + 1, np.int64),
        moves=np.zeros(branches if settings["moves"] else 0, MOVE),
        log=np.zeros(len(shop.operations) * tasks_each if logged else 0, TASK),
        trace=np.zeros((0, 0)),
    )


@inline
def reset_events(events: Events) -> None:
    cursor = events.cursor[0]
    cursor.round = cursor.entry = cursor.rows = cursor.moves = 0
    cursor.soonest = math.inf
    for index in range(len(events.workers)):
        events.workers[index].kind = events.workers[index].resource = events.workers[index].calendar = NONE
    for index in range(len(events.timers)):
        events.timers[index] = math.inf
    for crew in range(len(events.crew_busy)):
        events.crew_busy[crew] = False
    for word in range(len(events.alerted)):
        events.alerted[word] = 0
    events.unassigned[0] = events.unloaded[0] = events.station_line[0] = events.crew_line[0] = 0


@inline
def scan_timers(events: Events) -> None:
    """A scan has no branch to guess wrong, and so beats a heap up to hundreds of machines.

    It comes before a round's decisions, since the processor can then do both at once.
    """
    least = simd.load(events.timers, 0)
    for block in range(1, len(events.timers) // simd.WIDTH):
        least = simd.lesser(least, simd.load(events.timers, block * simd.WIDTH))
    soonest = events.cursor[0].soonest = simd.least(least)
    for word in range(len(events.ringing)):
        bits, first = 0, word * WORD
        for block in range(min(WORD, len(events.timers) - first) // simd.WIDTH):
            offset = block * simd.WIDTH
            bits |= simd.at_most(simd.load(events.timers, first + offset), soonest) << offset
        events.ringing[word] = bits


@inline
def set_timer(events: Events, worker: int, time: float) -> None:
    """For a task that starts after the round's scan."""
    cursor, events.timers[worker] = events.cursor[0], time
    for word in range(len(events.ringing)):
        events.ringing[word] &= np.int64(time < cursor.soonest) - 1
    _set_bit(events.ringing, worker, time <= cursor.soonest)
    cursor.soonest = min(cursor.soonest, time)


@inline
def _set_bit(words: np.ndarray, bit: int, wanted: bool) -> None:
    words[bit >> WORD_BITS] |= np.int64(wanted) << (bit & WORD - 1)


@inline
def alert(events: Events, machine: int, wanted: bool = True) -> None:
    _set_bit(events.alerted, machine, wanted)


@inline
def join(line: np.ndarray, member: int) -> None:
    """Joining twice is joining once."""
    place = line[0]
    while place > 0 and line[place] > member:
        place -= 1
    if place > 0 and line[place] == member:
        return
    line[0] += 1
    for index in range(place + 1, line[0] + 1):
        line[index], member = member, line[index]


@inline
def drop(line: np.ndarray, member: int) -> None:
    place = 1
    while line[place] != member:
        place += 1
    for index in range(place, line[0]):
        line[index] = line[index + 1]
    line[0] -= 1


@inline
def next_move_end(events: Events) -> float:
    return events.moves[0].end if events.cursor[0].moves else math.inf


@inline
def _set_move(events: Events, place: int, branch: int, end: float) -> None:
    events.moves[place].branch, events.moves[place].end = branch, end


@inline
def push_move(events: Events, branch: int, end: float) -> None:
    place = events.cursor[0].moves
    events.cursor[0].moves += 1
    while place and events.moves[(place - 1) // 2].end > end:
        above = events.moves[(place - 1) // 2]
        _set_move(events, place, above.branch, above.end)
        place = (place - 1) // 2
    _set_move(events, place, branch, end)


@inline
def pop_move(events: Events) -> int:
    """The branch whose move ends first."""
    events.cursor[0].moves -= 1
    size, first, place = events.cursor[0].moves, events.moves[0].branch, 0
    branch, end = events.moves[size].branch, events.moves[size].end
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += below + 1 < size and events.moves[below + 1].end < events.moves[below].end
        if end <= events.moves[below].end:
            break
        _set_move(events, place, events.moves[below].branch, events.moves[below].end)
        place = below
    _set_move(events, place, branch, end)
    return first


@inline
def ticket(events: Events, operation: int) -> int:
    """Crews and stations serve first come, first served; within a round, in the order of the jobs."""
    return (events.cursor[0].round << 32) + operation


@inline
def operation_of(ticket: int) -> int:
    return ticket & 0xFFFFFFFF


@inline
def deviates(events: Events) -> bool:
    cursor = events.cursor[0]
    if cursor.deviation == 0:
        return False
    # Knuth's 64-bit linear congruential generator.
    cursor.random = cursor.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (cursor.random >> np.uint64(11)) < cursor.deviation * 2.0**53
