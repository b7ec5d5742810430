"""What a planner should hear of a plant that was read without fault."""

from collections.abc import Mapping

import numpy as np

from gprules.formats.hints import Reading, listed
from gprules.formats.tables.progress import WorkInProgress
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import GIVE_START
from gprules.formats.tables.titles import folded
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.unbuild import Parts


def warn_of_progress(shop: Shop, parts: Parts, progress: WorkInProgress, place: str, has_start: bool) -> None:
    reading = progress.scale.reading
    if finished := [job.name for job in shop.order_book.finished] if shop.order_book else []:
        reading.warn(f"{place}: left out orders whose operations are all done: {listed(finished, 5)}.")
    if progress.cells and progress.scale.origin and not has_start:
        reading.warn(
            f"{place}: work has begun, so time 0 should be the moment of the export. "
            f"It is the earliest release, {progress.scale.origin}. {GIVE_START}."
        )
    for number, job in enumerate(parts.jobs):
        route = job.operations if job.product is None else parts.routings[job.product]
        if job.done and all(step.after is None for step in route):
            names, done = progress.steps[number], set(job.done)
            if (skipped := next((name for name in names[: len(done)] if name not in done), None)) is not None:
                column, row = progress.cells[number, max(done, key=names.index)]
                reading.warn(
                    f"{column.where(row)}: operation {skipped} of job {job.name} is planned, "
                    "although a later one is done."
                )
                return


def warn_of_unused(shop: Shop, tables: Mapping[str, Table], reading: Reading) -> None:
    """What was read but changes nothing."""
    if "operators" in tables:
        needed = set(shop.skills.names) if shop.skills else set()
        spare = dict.fromkeys(skill for own in shop.operators for skill in own.skills if skill not in needed)
        if "operators" not in shop.features:
            reading.warn(f"{tables['operators'].place}: nobody is needed, since no operation has a skill.")
        elif not needed and folded(tables["operators"].sheet) != "operators":
            reading.warn(
                f"Every operation needs one of the operators. {tables['operators'].how_to_leave_out()}."
            )
        elif spare:
            reading.warn(f"{tables['operators'].place}: no operation needs the skills {listed(spare)}.")
    if shop.batches is not None and shop.batch_size.max() == 1:
        place = next(table.place for table in tables.values() if table.get("batch") is not None)
        reading.warn(f"{place}: batch names have no effect, since no machine has a batch size above 1.")
    if shop.batches is None and shop.batch_size.max() > 1:
        reading.warn(
            f"{tables['machines'].place}: batch sizes have no effect, since no operation has a batch."
        )
    named = {own.calendar for own in shop.equipment} | {own.calendar for own in shop.operators}
    named |= {shop.crew_calendar, shop.station_calendar}
    if unused := [calendar.name for calendar in shop.calendars if calendar.name not in named]:
        reading.warn(f"{tables['calendars'].place}: nobody works by {listed(unused)}.")
    always = [shop.machines[index] for index in np.flatnonzero(shop.machine_calendar == NONE)]
    if always and "holidays" in tables:
        reading.warn(
            f"{tables['holidays'].place}: without a calendar, {listed(always, 5)} work on holidays too."
        )
