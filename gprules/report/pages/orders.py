"""When each order will be complete, against its due date."""

import math
from collections.abc import Mapping

import numpy as np

from gprules.report.page import Section, TextTable
from gprules.report.words import Clock
from gprules.shop.arrays import NONE
from gprules.shop.objectives import TARDY_TOLERANCE
from gprules.shop.schedule import Schedule
from gprules.studies.phrases import figure

# A stream has far more, which nobody reads and a browser is slow to lay out.
MOST_ORDERS = 2000


def orders_section(schedule: Schedule) -> Section:
    shop, clock, book = schedule.shop, Clock(schedule), schedule.shop.order_book
    jobs, text = _latest_first(schedule)
    columns = {"Order": [shop.jobs[job] for job in jobs]}
    if book and any(book.product):
        columns["Product"] = [book.product[job] or "" for job in jobs]
    if shop.parent is not None:
        columns["Part of"] = ["" if own == NONE else shop.jobs[own] for own in shop.parent[jobs]]
    names = len(columns)
    if book and np.any(book.quantity != 1):
        columns["Quantity"] = [figure(own) for own in book.quantity[jobs]]
    columns["Can be promised for"] = [clock.at(own) for own in schedule.completion[jobs]]
    if np.isfinite(shop.due).any():
        columns["Due"] = [clock.at(own) if math.isfinite(own) else "" for own in shop.due[jobs]]
        columns["Lateness"] = [_lateness(schedule, job, clock) for job in jobs]
    table = TextTable(list(columns), list(zip(*columns.values(), strict=True)), names)
    return Section("Orders", f"An order is promised for when this schedule completes it. {text}", table=table)


def orders_by_case(text: str, schedules: Mapping[str, Schedule]) -> list[Section]:
    """The first case's orders, then those that only others have."""
    if not schedules:
        return []
    cells: dict[str, dict[str, str]] = {}
    for schedule in schedules.values():
        cells |= {schedule.shop.jobs[job]: {} for job in _latest_first(schedule)[0]}
    if len(cells) > MOST_ORDERS:
        text += f" Only the {MOST_ORDERS:,} latest orders of the first case are listed."
        cells = dict(list(cells.items())[:MOST_ORDERS])
    for case, schedule in schedules.items():
        clock = Clock(schedule)
        for job, name in enumerate(schedule.shop.jobs):
            if name in cells:
                cells[name][case] = f"{clock.at(schedule.completion[job])}\n{_lateness(schedule, job, clock)}"
    rows = [(name, *(own.get(case, "-").strip() for case in schedules)) for name, own in cells.items()]
    return [Section("Promised dates", text, table=TextTable(("Order", *schedules), rows), folded=True)]


def _latest_first(schedule: Schedule) -> tuple[list[int], str]:
    """The jobs that objectives count, and a sentence if some are left out."""
    shop = schedule.shop
    jobs = np.arange(shop.num_jobs)[shop.measured]
    jobs = jobs[np.lexsort((-schedule.completion[jobs], (shop.due - schedule.completion)[jobs]))]
    cut = f"These are the {MOST_ORDERS:,} latest of {len(jobs):,}." if len(jobs) > MOST_ORDERS else ""
    return jobs[:MOST_ORDERS].tolist(), cut


def _lateness(schedule: Schedule, job: int, clock: Clock) -> str:
    late = schedule.completion[job] - schedule.shop.due[job]
    if not math.isfinite(late):
        return ""
    if abs(late) <= TARDY_TOLERANCE:
        return "on time"
    return f"{clock.roughly(abs(late))} {'late' if late > 0 else 'early'}"
