"""The kernel's own mechanics: timers, waiting lines and the log of tasks."""

import math
from typing import Any, NamedTuple

import numpy as np

from gprules.compiled import inline
from gprules.shop.schedule import NONE
from gprules.simulator import lanes
from gprules.simulator.layout import Layout, record

WORD = 32

# `row` is the place in the log of the task in hand, `left` the time that a paused one still needs.
WORKER = record("kind operation crew needs_crew row", "left")
TASK = record("operation kind machine resource pallet", "start end")
# With chance `deviation` a decision takes the second best candidate; `random` is that draw's state.
CURSOR = np.dtype(
    [("deviation", "f8"), ("random", "u8")]
    + [(name, "i8") for name in ("round", "entry", "rows", "decisions", "trace_every", "traced")]
)


class Agenda(NamedTuple):
    """Workers are the machines, then the stations. `timers` holds when each one's task ends.

    A line is a sorted array with its length in front. `unassigned` holds the jobs with an operation
    to decide on, and `unloaded` those that wait for a pallet. `alerted` has a bit for each machine
    that may move.
    """

    cursor: Any
    workers: Any
    timers: Any
    crew_busy: Any
    unassigned: Any
    unloaded: Any
    alerted: Any
    station_line: Any
    crew_line: Any
    log: Any
    trace: Any


def new_agenda(shop: Layout, logged: bool) -> Agenda:
    settings = shop.settings[0]
    machines, jobs = int(settings["machines"]), len(shop.jobs)
    workers = machines + int(settings["stations"])
    tasks_each = 1 + bool(settings["setups"]) + 2 * bool(settings["pallets"])
    return Agenda(
        cursor=np.zeros(1, CURSOR),
        workers=np.zeros(workers, WORKER),
        timers=np.zeros(workers + -workers % lanes.WIDTH),
        crew_busy=np.zeros(settings["crews"], np.int64),
        unassigned=np.zeros(jobs + 1, np.int64),
        unloaded=np.zeros(jobs + 1, np.int64),
        alerted=np.zeros(machines // WORD + 1, np.int64),
        station_line=np.zeros(settings["pallets"] + 1, np.int64),
        crew_line=np.zeros(machines + 1, np.int64),
        log=np.zeros(len(shop.operations) * tasks_each if logged else 0, TASK),
        trace=np.zeros((0, 0)),
    )


@inline
def open_agenda(agenda: Agenda) -> None:
    cursor = agenda.cursor[0]
    cursor.round = cursor.entry = cursor.rows = 0
    for index in range(len(agenda.workers)):
        agenda.workers[index].kind = agenda.workers[index].crew = NONE
        agenda.workers[index].needs_crew = False
    for index in range(len(agenda.timers)):
        agenda.timers[index] = math.inf
    for crew in range(len(agenda.crew_busy)):
        agenda.crew_busy[crew] = False
    for word in range(len(agenda.alerted)):
        agenda.alerted[word] = 0
    agenda.unassigned[0] = agenda.unloaded[0] = agenda.station_line[0] = agenda.crew_line[0] = 0


@inline
def next_timer(agenda: Agenda) -> float:
    """A scan has no branch to guess wrong, and so beats a heap up to hundreds of machines."""
    soonest = lanes.load(agenda.timers, 0)
    for block in range(1, len(agenda.timers) // lanes.WIDTH):
        soonest = lanes.lesser(soonest, lanes.load(agenda.timers, block * lanes.WIDTH))
    return lanes.least(soonest)


@inline
def ringing(agenda: Agenda, word: int, now: float) -> int:
    """A bit for each of WORD workers whose task ends now."""
    bits, first = 0, word * WORD
    for block in range(min(WORD, len(agenda.timers) - first) // lanes.WIDTH):
        offset = block * lanes.WIDTH
        bits |= lanes.at_most(lanes.load(agenda.timers, first + offset), now) << offset
    return bits


@inline
def alert(agenda: Agenda, machine: int, wanted: bool = True) -> None:
    agenda.alerted[machine // WORD] |= np.int64(wanted) << machine % WORD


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
def ticket(agenda: Agenda, operation: int) -> int:
    """Crews and stations serve first come, first served; within a round, in the order of the jobs."""
    return (agenda.cursor[0].round << 32) + operation


@inline
def operation_of(ticket: int) -> int:
    return ticket & 0xFFFFFFFF


@inline
def deviates(agenda: Agenda) -> bool:
    cursor = agenda.cursor[0]
    if cursor.deviation == 0:
        return False
    # Knuth's 64-bit linear congruential generator.
    cursor.random = cursor.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (cursor.random >> np.uint64(11)) < cursor.deviation * 2.0**53
