"""The report on one schedule."""

from statistics import fmean

import numpy as np

from gprules.report.page import Page, Section
from gprules.report.pages.orders import orders_section
from gprules.report.plots.gantt import gantt
from gprules.report.plots.lateness import late_jobs, lateness
from gprules.report.plots.search import search_progress
from gprules.report.plots.utilization import utilization
from gprules.report.words import Clock, amount, duration
from gprules.shop.result import Result
from gprules.shop.usage import bottleneck, pooled_utilization, resource_use, setup_time, waits
from gprules.studies.phrases import counted, spoken

GANTT_HELP = (
    "Drag to zoom, double-click to zoom out, and click a bar to follow its job. "
    "The figures on the right say how much of its working time each row is busy."
)


def page(result: Result) -> Page:
    schedule, shop = result.schedule, result.schedule.shop
    clock, uses, late = Clock(schedule), resource_use(schedule), late_jobs(schedule)
    unit = "" if result.objective == "tardy-jobs" else clock.unit
    busiest, share = bottleneck(pooled_utilization(shop, uses))
    name, value = spoken(result.objective).capitalize(), amount(result.value, unit)
    headline = f"{name} is {value}"
    if result.objective == "tardy-jobs":
        headline = f"{counted(len(late), 'job')} {'is' if len(late) == 1 else 'are'} late"
    answer = f"{headline}{_quality(result)}; the bottleneck is {busiest} ({share:.0%} busy)."

    facts = {name: value}
    if clock.calendar or result.objective != "makespan":
        facts["All done at"] = clock.at(schedule.end.max())
    measured = len(shop.due[shop.measured])
    if np.isfinite(shop.due).any():
        facts["Jobs on time"] = f"{measured - len(late):,} of {measured:,}"
    facts["Mean wait of a job"] = clock.lasting(waits(schedule)[shop.measured].mean())
    if shop.setups is not None:
        facts["Setup time"] = clock.lasting(setup_time(schedule))
    for kind in ("machine", "operator"):
        if shares := [use.utilization for use in uses if use.kind == kind]:
            facts[f"{kind.capitalize()} utilization"] = f"{fmean(shares):.0%}"

    chart = gantt(schedule)
    details = [utilization(uses)]
    if late:
        details.append(lateness(schedule))
    if len(result.history) > 1:
        details.append(search_progress(result, unit))
    size = [counted(shop.num_jobs, "job"), counted(shop.num_operations, "operation")]
    title = f"{shop.name}: {', '.join(size)}, {counted(shop.num_machines, 'machine')}"
    if result.method:
        title += f", scheduled by {result.method} in {duration(result.seconds)}"
    return Page(
        title,
        answer,
        facts,
        [Section("", GANTT_HELP, [chart]), Section("", charts=details), orders_section(schedule)],
        figure=[chart],
        notes=result.notes,
    )


def _quality(result: Result) -> str:
    if result.status == "optimal":
        return ", which is proved optimal"
    # Rounded up, so that "at most" stays true.
    return f", at most {np.ceil(result.gap * 1000) / 10:g}% above the best possible" if result.gap else ""
