"""A section that offers several schedules, one at a time."""

from gprules.report.chart import Chart
from gprules.report.page import Section
from gprules.report.pages.solve import GANTT_HELP
from gprules.report.plots.gantt import MOST_TASKS, gantt
from gprules.shop.schedule import Schedule

# Keeps a report with many large schedules at a size that can be mailed.
TASK_BUDGET = 80_000


def schedules_section(text: str, schedules: dict[str, Schedule]) -> list[Section]:
    charts: list[Chart] = []
    tasks = 0
    for title, schedule in schedules.items():
        tasks += min(len(schedule), MOST_TASKS)
        if tasks > TASK_BUDGET:
            text += f" Only the first {len(charts)} of {len(schedules)} fit in this file."
            break
        charts.append(gantt(schedule, title))
    return [Section("Schedules", f"{text} {GANTT_HELP}", charts, choose="Show")] if charts else []
