"""A schedule as a workbook for the shop floor: all tasks, the orders, and a list for each work center."""

import math
import re
from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path

import numpy as np

from gprules.formats.schedules import schedule_table
from gprules.formats.tables.cells import Cell
from gprules.formats.tables.output import Columns
from gprules.formats.tables.titles import table_of
from gprules.formats.tables.writer import moments, named
from gprules.formats.xlsx.writer import write_workbook
from gprules.shop.arrays import Floats, Ints, offsets
from gprules.shop.features import SECONDS_IN
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule

# Nobody prints more, and the sheet `schedule` holds every task.
MAX_LISTS = 200
MAX_LIST_ROWS = 2_000
MAX_LISTED_ROWS = 50_000

_NAME_LENGTH = 31
_BARRED = re.compile(r"[\[\]:*?/\\]|_(?=x[0-9A-Fa-f]{4})")


def write_plan(schedule: Schedule, path: Path) -> None:
    shop, tasks = schedule.shop, schedule_table(schedule)
    unit = f" Times are in {shop.time_base.unit}." if shop.time_base else ""
    sheets = {"schedule": tasks, "orders": _orders(schedule)}
    notes = {"orders": f"{shop.name[:200]}: when each order is complete under this schedule.{unit}"}
    queues = _queues(schedule)
    most = min(MAX_LIST_ROWS, max(MAX_LISTED_ROWS // max(len(queues), 1), 1))
    if len(queues) > MAX_LISTS:
        rows = np.concatenate([own[:most] for own in queues.values()])
        centers: list[Cell] = [center for center, own in queues.items() for _ in own[:most]]
        sheets["dispatch lists"] = {"work center": centers, **_dispatch_list(schedule, tasks, rows)}
        notes["dispatch lists"] = f"The first {most:,} tasks of each work center, in order of start."
    else:
        for name, (center, rows) in zip(_sheet_names(queues), queues.items(), strict=True):
            sheets[name] = _dispatch_list(schedule, tasks, rows[:most])
            part = f"the first {most:,} of {len(rows):,} tasks" if len(rows) > most else "all tasks"
            notes[name] = f"{center[:200]}: {part}, in order of start."
    write_workbook(sheets, path, notes)


def _queues(schedule: Schedule) -> dict[str, Ints]:
    """The rows of each work center and each lone machine that has work, in order of start."""
    shop = schedule.shop
    busy = np.flatnonzero(schedule.machine >= 0)
    in_time = busy[np.lexsort((schedule.end[busy], schedule.start[busy]))]
    # Places in `in_time`, machine by machine.
    places = np.argsort(schedule.machine[in_time], kind="stable")
    first = offsets(np.bincount(schedule.machine[busy], minlength=shop.num_machines))
    grouped = set(chain.from_iterable(shop.centers.values()))
    lone = {name: (machine,) for machine, name in enumerate(shop.machines) if machine not in grouped}
    queues = {
        center: in_time[np.sort(np.concatenate([places[first[own] : first[own + 1]] for own in machines]))]
        for center, machines in sorted((shop.centers | lone).items(), key=lambda entry: entry[1][0])
    }
    return {center: rows for center, rows in queues.items() if len(rows)}


def _for_print(shop: Shop, times: Floats) -> list[Cell]:
    """Dates to the second, or else numbers to three decimals."""
    if shop.time_base and shop.time_base.origin:
        seconds = SECONDS_IN[shop.time_base.unit]
        return moments(np.round(times * seconds) / seconds, shop.time_base, math.inf)
    return moments(np.round(times, 3), None)


def _products(shop: Shop, jobs: Ints) -> dict[str, list[Cell]]:
    book = shop.order_book
    if book is None or len(book.product) != shop.num_jobs:
        return {}
    return {
        "product": [book.product[job] or "" for job in jobs.tolist()],
        "quantity": book.quantity[jobs].tolist(),
    }


def _without_empty(table: dict[str, list[Cell]]) -> Columns:
    return {title: cells for title, cells in table.items() if any(cell != "" for cell in cells)}


def _dispatch_list(schedule: Schedule, tasks: Columns, rows: Ints) -> Columns:
    shop, listed = schedule.shop, rows.tolist()
    jobs = shop.operation_job[schedule.operation[rows]]

    def copied(*titles: str) -> dict[str, list[Cell]]:
        return {title: [tasks[title][row] for row in listed] for title in titles if title in tasks}

    return _without_empty(
        {
            "start": _for_print(shop, schedule.start[rows]),
            "end": _for_print(shop, schedule.end[rows]),
            **copied("machine", "job", "operation"),
            **_products(shop, jobs),
            **(copied("task") if shop.setups else {}),
            **copied("resource", "operator", "batch", "pallet"),
            "due": _for_print(shop, shop.due[jobs]),
        }
    )


def _orders(schedule: Schedule) -> Columns:
    shop, jobs = schedule.shop, np.arange(schedule.shop.num_jobs)
    start = np.full(shop.num_jobs, math.inf)
    np.minimum.at(start, shop.operation_job[schedule.operation], schedule.start)
    # A job without a task is promised nothing.
    promised = np.where(np.isfinite(start), schedule.completion, math.nan)
    late = np.round(promised - shop.due, 3)
    return _without_empty(
        {
            "job": named(shop.jobs, jobs),
            **_products(shop, jobs),
            "start": _for_print(shop, start),
            "promised": _for_print(shop, promised),
            "due": _for_print(shop, shop.due),
            "late by": moments(np.where(late > 0, late, math.nan), None),
        }
    )


def _sheet_names(centers: Iterable[str]) -> list[str]:
    """Names that Excel takes, that differ in more than case, and that no table of ours has."""
    names, taken = [], {"history"}
    for center in centers:
        plain = "".join(letter if letter.isprintable() else " " for letter in _BARRED.sub("-", center[:100]))
        plain = plain.strip("' ") or "machine"
        plain = plain if table_of(plain) is None else f"at {plain}"
        candidates = (_cut(plain, f" ({number})" if number > 1 else "") for number in count(1))
        names.append(next(own for own in candidates if own.casefold() not in taken and not table_of(own)))
        taken.add(names[-1].casefold())
    return names


def _cut(name: str, suffix: str) -> str:
    """Excel counts in units of UTF-16."""
    units = name.encode("utf-16-le")[: 2 * (_NAME_LENGTH - len(suffix))]
    return units.decode("utf-16-le", errors="ignore").rstrip("' ") + suffix
