"""What a Gantt chart says on a bar, and on hovering over it."""

import math
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from gprules.report.chart import shortened
from gprules.report.words import Clock
from gprules.shop.arrays import NONE, Ints
from gprules.shop.objectives import TARDY_TOLERANCE
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule, Task, resource_name
from gprules.studies.phrases import figure, listed

_DOING = {LOAD: "Loading for", SETUP: "Setup for", PROCESS: "Job", UNLOAD: "Unloading after"}


def job_labels(jobs: Collection[str]) -> dict[str, list[str]]:
    """Each job's name, then its number alone if no other job has it: "Shaft 101" or "101"."""
    numbers = {job: re.sub(r"^\D*", "", job) for job in jobs}
    uses = Counter(numbers.values())
    return {
        job: [shortened(job)] + [shortened(number)] * (number not in ("", job) and uses[number] == 1)
        for job, number in numbers.items()
    }


def period(start: float, end: float, clock: Clock) -> str:
    return f"{clock.at(start)} to {clock.at(end)} ({clock.lasting(end - start)})"


def task_texts(schedule: Schedule, tasks: Ints, batched: np.ndarray, clock: Clock) -> dict[int, str]:
    """For these rows of the schedule. `batched` marks all rows that are shown as part of a batch."""
    shop, job_of = schedule.shop, schedule.shop.operation_job[schedule.operation]
    about_job = {job: _about_job(schedule, job, clock) for job in np.unique(job_of[tasks]).tolist()}
    batches: dict[int, list[str]] = {}
    for row in tasks[batched[tasks]].tolist():
        batches.setdefault(schedule.leader[row], []).append(shop.jobs[job_of[row]])
    texts = {}
    for row, job, task in zip(
        tasks.tolist(), job_of[tasks].tolist(), schedule.rows(tasks).tasks(), strict=True
    ):
        lines = [
            f"{_DOING[task.kind]} {shop.jobs[job]}, operation {shop.operation_name(task.operation)}",
            _places(schedule, task),
            period(task.start, task.end, clock),
        ]
        if batched[row] and shop.batches:
            members, size = batches[schedule.leader[row]], shop.batch_size[task.machine]
            lines.append(f"Batch {shop.batches[task.operation]}, {len(members)} of {size}: {listed(members)}")
        texts[row] = "\n".join(lines + about_job[job] * (task.kind == PROCESS))
    return texts


def _places(schedule: Schedule, task: Task) -> str:
    shop, places = schedule.shop, []
    if task.machine != NONE:
        places.append(f"machine {shop.machines[task.machine]}")
    if task.resource != NONE and task.kind == PROCESS:
        places.append(f"by {shop.staff.names[task.resource]}")
    elif task.resource != NONE:
        places.append(
            f"{'crew' if task.kind == SETUP else 'station'} {resource_name(task.kind, task.resource)}"
        )
    if task.pallet != NONE and shop.pallets:
        places.append(f"pallet {shop.pallets.names[task.pallet]}")
    return f"On {', '.join(places)}"


def _about_job(schedule: Schedule, job: int, clock: Clock) -> list[str]:
    shop, book, lines = schedule.shop, schedule.shop.order_book, []
    if book and book.product[job] is not None:
        lines.append(f"{figure(book.quantity[job])} of {book.product[job]}")
    if shop.parent is not None and shop.parent[job] != NONE:
        lines.append(f"Part of {shop.jobs[shop.parent[job]]}")
    if math.isfinite(shop.due[job]):
        late = schedule.completion[job] - shop.due[job]
        verdict = f"{clock.lasting(late)} late" if late > TARDY_TOLERANCE else "on time"
        lines.append(f"Due {clock.at(shop.due[job])}: {verdict}")
    return lines
