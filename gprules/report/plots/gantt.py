"""The Gantt chart: a row for each machine, crew and station."""

import math
import re
from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

import numpy as np

from gprules.report.chart import GRAY, RED, Bars, Chart, shortened
from gprules.report.words import Clock, axis_title, resource_title
from gprules.shop.arrays import NONE
from gprules.shop.features import Downtime, merged_windows
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, Task, resource_name
from gprules.shop.usage import resource_use

# This many take about 16 MB. A longer schedule is shown up to where it has these.
MOST_TASKS = 60_000
# Light enough for dark labels, and without the red and the dark gray of breakdowns and setups.
JOB_COLORS = (
    *("#7fb2e5", "#f6b26b", "#86cf9c", "#c3a5e6", "#f2d563", "#72cdd3", "#f0a3c0", "#b9cf72"),
    *("#a3a8f0", "#d9b48f", "#b5d8f7", "#fbd6ac", "#bfe8cb", "#e2cff5", "#dfe8a6", "#f8cfdd", "#a9bfb5"),
)
SETUP_COLOR, LOAD_COLOR, UNLOAD_COLOR = "#44505e", "#17808c", "#7048a8"
_DOING = {LOAD: "Loading for", SETUP: "Setup for", PROCESS: "Job", UNLOAD: "Unloading after"}


Windows = list[tuple[float, float]]


class _Piece(NamedTuple):
    row: int
    start: float
    end: float
    task: Task


def gantt(schedule: Schedule, title: str = "Schedule") -> Chart:
    shop, clock = schedule.shop, Clock(schedule)
    uses = [use for use in resource_use(schedule) if use.kind != "pallet"]
    row = {(use.kind, use.name): index for index, use in enumerate(uses)}
    breakdowns = schedule.realized.breakdowns if schedule.realized else ()
    first, last = float(min(schedule.start.min(), shop.release.min())), float(schedule.end.max())
    starts = np.sort(
        [*schedule.start, *(stop.start for stop in shop.downtime + breakdowns if stop.start < last)]
    )
    tasks = schedule.tasks()
    if len(starts) > MOST_TASKS:
        last = float(starts[MOST_TASKS - 1])
        tasks = [task for task in tasks if task.start <= last]
        title += f" (until {clock.at(last)}: the first {len(tasks):,} of {len(schedule):,} tasks)"
    edge = last + ((last - first) / 100 or 1)

    def windows(stops: tuple[Downtime, ...]) -> list[Windows]:
        return merged_windows(shop.machines, (stop for stop in stops if stop.start < last))

    pauses, labels = windows(shop.downtime + breakdowns), _labels(shop.jobs)

    def on_machines(kind: int) -> list[_Piece]:
        own = (task for task in tasks if task.kind == kind)
        return [
            _Piece(task.machine, *span, task) for task in own for span in _running(task, pauses[task.machine])
        ]

    def on_resources(kind: int, resource: str) -> list[_Piece]:
        own = (task for task in tasks if task.kind == kind and task.resource != NONE)
        return [
            _Piece(row[resource, resource_name(kind, task.resource)], task.start, task.end, task)
            for task in own
        ]

    def bars(name: str, pieces: list[_Piece], color: str | None, thickness: float) -> Bars:
        jobs = [shop.operation_job[piece.task.operation] for piece in pieces]
        names = [shop.jobs[job] for job in jobs]
        return Bars(
            name,
            rows=[piece.row for piece in pieces],
            starts=[piece.start for piece in pieces],
            ends=[piece.end for piece in pieces],
            colors=color or [JOB_COLORS[job % len(JOB_COLORS)] for job in jobs],
            hover=[_hover(schedule, piece.task, clock) for piece in pieces],
            groups=names,
            labels={name: labels[name] for name in names},
            thickness=thickness,
        )

    def stops(name: str, by_machine: list[Windows], color: str) -> Bars:
        placed = [(machine, start, end) for machine, own in enumerate(by_machine) for start, end in own]
        return Bars(
            name,
            rows=[machine for machine, _, _ in placed],
            starts=[start for _, start, _ in placed],
            ends=[min(end, edge) for _, _, end in placed],
            colors=color,
            hover=[
                f"{name}\nOn machine {shop.machines[machine]}\n{_period(start, end, clock)}"
                for machine, start, end in placed
            ],
            thickness=0.76,
            hatched=True,
        )

    marks = [
        bars("Processing (a color per job)", on_machines(PROCESS), None, 0.76),
        bars("Setup", on_machines(SETUP) + on_resources(SETUP, "crew"), SETUP_COLOR, 0.5),
        bars("Loading", on_resources(LOAD, "station"), LOAD_COLOR, 0.62),
        bars("Unloading", on_resources(UNLOAD, "station"), UNLOAD_COLOR, 0.62),
        stops("Planned downtime", windows(shop.downtime), GRAY),
        stops("Breakdown", windows(breakdowns), RED),
    ]
    return Chart(
        title,
        [mark for mark in marks if len(mark.rows)],
        x_title="" if clock.calendar else axis_title("time", clock.unit),
        rows=[resource_title(use) for use in uses],
        row_notes=[f"{use.utilization:.0%}" for use in uses],
        row_height=min(36, max(17, 640 / len(uses))),
        x_range=(first, edge),
        calendar=clock.calendar,
        wide=True,
    )


def _running(task: Task, pauses: Windows) -> Windows:
    """The task's span, cut where its machine is down."""
    spans, start = [], task.start
    for index in range(bisect_right(pauses, start, key=lambda pause: pause[1]), len(pauses)):
        down, up = pauses[index]
        if down >= task.end:
            break
        spans.append((start, down))
        start = up
    return [span for span in (*spans, (start, task.end)) if span[0] < span[1]] or [(task.start, task.end)]


def _labels(jobs: tuple[str, ...]) -> dict[str, list[str]]:
    """Each job's name, then its number alone if no other job has it: "Shaft 101" or "101"."""
    numbers = {job: re.sub(r"^\D*", "", job) for job in jobs}
    uses = Counter(numbers.values())
    return {
        job: [shortened(job)] + [shortened(number)] * (number not in ("", job) and uses[number] == 1)
        for job, number in numbers.items()
    }


def _hover(schedule: Schedule, task: Task, clock: Clock) -> str:
    shop = schedule.shop
    job = shop.operation_job[task.operation]
    places = []
    if task.machine != NONE:
        places.append(f"machine {shop.machines[task.machine]}")
    if task.resource != NONE:
        places.append(
            f"{'crew' if task.kind == SETUP else 'station'} {resource_name(task.kind, task.resource)}"
        )
    if task.pallet != NONE and shop.pallets:
        places.append(f"pallet {shop.pallets.names[task.pallet]}")
    lines = [
        f"{_DOING[task.kind]} {shop.jobs[job]}, operation {shop.operation_name(task.operation)}",
        f"On {', '.join(places)}",
        _period(task.start, task.end, clock),
    ]
    if task.kind == PROCESS and math.isfinite(shop.due[job]):
        late = schedule.completion[job] - shop.due[job]
        lines.append(
            f"Due {clock.at(shop.due[job])}: {f'{clock.lasting(late)} late' if late > 1e-9 else 'on time'}"
        )
    return "\n".join(lines)


def _period(start: float, end: float, clock: Clock) -> str:
    return f"{clock.at(start)} to {clock.at(end)} ({clock.lasting(end - start)})"
