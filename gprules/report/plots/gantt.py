"""The Gantt chart: a row for each machine, crew and station."""

import math

import numpy as np

from gprules.report.chart import GRAY, RED, Bars, Chart
from gprules.report.words import Clock
from gprules.shop.features import merged_windows
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, UNLOAD, Schedule, Task, resource_name
from gprules.shop.usage import resource_use

# A browser draws this many in a few seconds. A longer schedule is shown up to where it has these.
MOST_TASKS = 25_000
# Light enough for dark labels, and without the red and the dark gray of breakdowns and setups.
JOB_COLORS = (
    *("#7fb2e5", "#f6b26b", "#86cf9c", "#c3a5e6", "#f2d563", "#72cdd3", "#f0a3c0", "#b9cf72"),
    *("#a3a8f0", "#d9b48f", "#b5d8f7", "#fbd6ac", "#bfe8cb", "#e2cff5", "#dfe8a6", "#f8cfdd", "#a9bfb5"),
)
SETUP_COLOR, LOAD_COLOR, UNLOAD_COLOR = "#44505e", "#17808c", "#7048a8"
_DOING = {LOAD: "Loading for", SETUP: "Setup for", PROCESS: "Job", UNLOAD: "Unloading after"}


def gantt(schedule: Schedule, title: str = "Schedule") -> Chart:
    shop, clock = schedule.shop, Clock(schedule)
    uses = [use for use in resource_use(schedule) if use.kind != "pallet"]
    row = {(use.kind, use.name): index for index, use in enumerate(uses)}
    first, last = float(schedule.start.min()), float(schedule.end.max())
    if len(schedule) > MOST_TASKS:
        schedule_shown = schedule.rows(np.argsort(schedule.start, kind="stable")[:MOST_TASKS])
        last = float(schedule_shown.start.max())
        title += f" (the first {MOST_TASKS:,} of {len(schedule):,} tasks)"
    else:
        schedule_shown = schedule
    tasks = schedule_shown.tasks()
    job_of = shop.operation_job.tolist()

    def bars(name: str, placed: list[tuple[int, Task]], color: str | None, thickness: float) -> Bars:
        jobs = [job_of[task.operation] for _, task in placed]
        names = [shop.jobs[job] for job in jobs]
        return Bars(
            name,
            rows=[index for index, _ in placed],
            starts=[task.start for _, task in placed],
            ends=[task.end for _, task in placed],
            colors=color or [JOB_COLORS[job % len(JOB_COLORS)] for job in jobs],
            hover=[_hover(schedule, task, clock) for _, task in placed],
            labels=names,
            groups=names,
            thickness=thickness,
        )

    def on_machines(kind: int) -> list[tuple[int, Task]]:
        return [(task.machine, task) for task in tasks if task.kind == kind]

    def on_resources(kind: int, resource: str) -> list[tuple[int, Task]]:
        served = (task for task in tasks if task.kind == kind and task.resource != NONE)
        return [(row[resource, resource_name(kind, task.resource)], task) for task in served]

    marks = [
        bars("Processing (a color per job)", on_machines(PROCESS), None, 0.76),
        bars("Setup", on_machines(SETUP) + on_resources(SETUP, "crew"), SETUP_COLOR, 0.5),
        bars("Loading", on_resources(LOAD, "station"), LOAD_COLOR, 0.62),
        bars("Unloading", on_resources(UNLOAD, "station"), UNLOAD_COLOR, 0.62),
        _stops(schedule, "Planned downtime", last, clock),
        _stops(schedule, "Breakdown", last, clock),
    ]
    first = min(first, float(shop.release.min()))
    return Chart(
        title,
        [mark for mark in marks if len(mark.rows)],
        x_title="" if clock.calendar else f"Time ({clock.unit})" if clock.unit else "Time",
        rows=[use.name if use.kind == "machine" else f"{use.kind.capitalize()} {use.name}" for use in uses],
        row_notes=[f"{use.utilization:.0%}" for use in uses],
        row_height=min(36, max(17, 640 / len(uses))),
        x_range=(first, last + ((last - first) / 100 or 1)),
        calendar=clock.calendar,
        wide=True,
    )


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


def _stops(schedule: Schedule, name: str, last: float, clock: Clock) -> Bars:
    """These cover the work that they pause."""
    shop, broken = schedule.shop, name == "Breakdown"
    stops = (schedule.realized.breakdowns if schedule.realized else ()) if broken else shop.downtime
    windows = merged_windows(shop.machines, (stop for stop in stops if stop.start < last))
    placed = [(machine, start, end) for machine, own in enumerate(windows) for start, end in own]
    return Bars(
        name,
        rows=[machine for machine, _, _ in placed],
        starts=[start for _, start, _ in placed],
        ends=[min(end, last * 1.01) for _, _, end in placed],
        colors=RED if broken else GRAY,
        hover=[
            f"{name}\nOn machine {shop.machines[machine]}\n{_period(start, end, clock)}"
            for machine, start, end in placed
        ],
        thickness=0.88,
        hatched=True,
    )
