"""The jobs that miss their due dates, the latest first."""

import numpy as np

from gprules.report.chart import RED, Bars, Chart
from gprules.report.words import Clock, axis_title
from gprules.shop.objectives import TARDY_TOLERANCE
from gprules.shop.schedule import Schedule
from gprules.studies.phrases import figure

MOST_ROWS = 15


def late_jobs(schedule: Schedule) -> list[int]:
    """Among the jobs that objectives count."""
    shop = schedule.shop
    late = schedule.completion - shop.due
    jobs = np.arange(shop.num_jobs)[shop.measured]
    return sorted(jobs[late[jobs] > TARDY_TOLERANCE].tolist(), key=lambda job: -late[job])


def lateness(schedule: Schedule) -> Chart:
    shop, clock, late = schedule.shop, Clock(schedule), late_jobs(schedule)
    jobs = late[:MOST_ROWS]
    delay = schedule.completion[jobs] - shop.due[jobs]
    hover = [
        f"Job {shop.jobs[job]}\nDue {clock.at(shop.due[job])}\nDone {clock.at(schedule.completion[job])}"
        for job in jobs
    ]
    return Chart(
        "Late jobs" if jobs == late else f"The {MOST_ROWS} latest of {len(late):,} late jobs",
        [Bars("", np.arange(len(jobs)), 0 * delay, delay, RED, hover)],
        x_title=axis_title("time past the due date", clock.unit),
        rows=[shop.jobs[job] for job in jobs],
        row_notes=[figure(time) for time in delay],
        row_height=22,
    )
