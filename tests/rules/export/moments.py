"""Moments of a simulated run: the raw data that a plant would hold, and what the simulator did."""

import random
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import NamedTuple

from gprules import Job, Operation, Rule, Simulation, build_shop, solve
from gprules.rules.export.plain.raw_data import RawData, moment, raw_data
from gprules.rules.terminals import TERMINALS
from gprules.shop.calendars import Calendar, Holiday, Shift
from gprules.shop.features import TimeBase
from gprules.shop.parts import Machine
from tests.rules.export.decisions import leaves_of

PLAIN = [name for name, terminal in TERMINALS.items() if terminal.plain]
# It reads every plain terminal.
RULE = Rule(
    "log(PT) - log(W) + max(WSL - RMT, 0) / 900 + 0.3 * norm(RPT) - 0.1 * NOR + NEXTQ / (WIQ + NIQ) "
    "- exp(-abs(SL) / (3 * MPT)) + min(SHIFT, PT) / PT + (NPT - OWT) / 4000 + (WTTD - TTD) / 9000 "
    "+ (DD - READY) / (CT + 9000)"
)
DAY = 1440
# Names that SQL, Python or a spreadsheet's lookups could take for something else, or for each other.
ODD_NAMES = ["=1+1", "O'Neil'); --", "*", "a", "A", "007", "7", ">5", '"x"\\', "#N/A", "Größe", "_x0041_"]
CENTERS = {"Saw": 1, "Mill*": 3, "mill's": 2, "Oven": 1, "Wash": 1}


class Moment(NamedTuple):
    data: RawData
    center: str
    winner: tuple[str, str]
    terminals: dict[tuple[str, str], dict[str, float]]


def plant(jobs=130, dated=True, seed=0):
    """Night shifts that touch, a break, holidays, overtime that overlaps, moves, and parents."""
    rng = random.Random(seed)
    days = [Shift("Mon-Fri", "07:00", "12:00"), Shift("Mon-Fri", "12:30", "15:30")]
    nights = [Shift("Sun-Thu", "22:00", "06:00"), Shift("Mon-Thu", "06:00", "14:00")]
    off = [Holiday("2030-01-15", "2030-01-16"), "2030-01-16", "2030-01-27"] if dated else []
    overtime = [
        (1.3 * DAY, 1.5 * DAY),
        (1.375 * DAY, 1.625 * DAY),
        (3 * DAY, 3.5 * DAY),
        (6 * DAY, 6.25 * DAY),
    ]
    calendars = [
        Calendar("Day", days, off, overtime),
        Calendar("Night", nights, off, overtime[1:]),
        Calendar("Always", [Shift("daily", "06:00", "06:00")], off[:1]),
    ]
    hours = ["Day", "Day", "Night", "Always", None]
    machines = [
        Machine(name, count, calendar=own) for (name, count), own in zip(CENTERS.items(), hours, strict=True)
    ]
    names = [*ODD_NAMES, *(f"WO{number}" for number in range(jobs))][:jobs]
    routes = [rng.choices(list(CENTERS), k=rng.randint(2, 4)) for _ in names]
    scale = {"Saw": 1, "Mill*": 3, "mill's": 4, "Oven": 5, "Wash": 5}
    orders = []
    for number, (name, route) in enumerate(zip(names, routes, strict=True)):
        release, feeds = (
            3.25 * DAY * (number // 13) + rng.choice([0, 0, 90]),
            number % 9 == 3 and number + 1 < jobs,
        )
        steps = [
            Operation(
                {at: scale[at] * rng.randint(40, 400) / 4}, name=f"{10 * n}", move=rng.choice([0, 0, 45])
            )
            for n, at in enumerate(route, 1)
        ]
        due = None if number % 18 == 3 or number == 8 else release + 60 * rng.randint(0, 150)
        parent = {"parent": names[number + 1], "parent_operation": rng.choice([None, "20"])} if feeds else {}
        orders.append(Job(name, steps, release, due, rng.choice([1, 1, 2, 4]), **parent))
    base = TimeBase("minutes", datetime(2030, 1, 9, 8) if dated else None)
    return build_shop(orders, machines=machines, calendars=calendars, time_base=base)


@cache
def moments(count, rule=RULE, dated=True):
    """A sample of the decisions among two candidates or more."""
    shop, decisions = plant(200 if count > 50 else 45, dated), []

    def pick(offered):
        terminals = [{name: candidate[name] for name in PLAIN} for candidate in offered]
        values = [rule.priority.value(leaves) for leaves in leaves_of(terminals, 1)]
        winner = offered[values.index(min(values))]
        keys = [(candidate.job, candidate.operation) for candidate in offered]
        decisions.append((winner, dict(zip(keys, terminals, strict=True))))
        return winner

    schedule = solve(shop, rule).schedule
    assert Simulation(shop, pick).run().to_frame().equals(schedule.to_frame())
    rows = {operation: row for row, operation in enumerate(schedule.operation.tolist())}
    times = [
        (schedule.start[rows[own]], schedule.end[rows[own]], schedule.machine[rows[own]])
        for own in sorted(rows)
    ]
    whole = raw_data(rule, shop)
    return [
        Moment(
            _as_it_stood(shop, whole, times, winner.CT, shop.machines.index(winner.machine)),
            next(center for center in CENTERS if winner.machine.startswith(center)),
            (winner.job, winner.operation),
            terminals,
        )
        for winner, terminals in random.Random(1).sample(decisions, count)
    ]


def _as_it_stood(shop, whole, times, now, picking):
    """Machines pick in the shop's order. Only what has happened by now is recorded."""
    ready = [shop.release[job] for job in shop.operation_job]
    for earlier, later in zip(shop.precedence.earlier, shop.precedence.later, strict=True):
        if times[earlier][1] <= now:
            ready[later] = max(ready[later], times[earlier][1] + shop.move[earlier])
    rows = [
        row._replace(
            status="done" if end <= now else "running" if (start, machine) < (now, picking) else "open",
            ready=moment(shop.time_base, at),
        )
        for row, (start, end, machine), at in zip(whole.open_operations, times, ready, strict=True)
    ]
    soon = moment(shop.time_base, now + 200)
    known = {row.job for row in rows if row.status != "done" and (row.ready < soon)}
    known |= {row.job for row in rows if row.parent in known} | {
        row.parent for row in rows if row.job in known
    }
    return replace(
        whole, now=moment(shop.time_base, now), open_operations=[row for row in rows if row.job in known]
    )
