"""Writing the text formats of the public benchmarks, for other programs to read."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gprules._runtime.files import write_text
from gprules.errors import InputError
from gprules.formats.benchmark.reader import pairs_that_meet
from gprules.shop import limits
from gprules.shop.features import FamilySetups, RatioSetups
from gprules.shop.limits import MAX_SETUP_CELLS
from gprules.shop.model import Shop, numbered

CANNOT_MEET = 1_000_000

log = logging.getLogger("gprules")


def write_benchmark(shop: Shop, path: Path, format: str) -> None:
    by_family = isinstance(shop.setups, FamilySetups)
    is_job_shop = len(shop.option_time) == shop.num_operations
    lost = {
        "releases": shop.release.any(),
        "due dates": np.isfinite(shop.due).any(),
        "weights": np.any(shop.weight != 1),
        "setups by ratio": isinstance(shop.setups, RatioSetups),
        "setups": by_family and format != "fjs",
        "crews": shop.crews is not None,
        "pallets": shop.pallets is not None,
        "stations": shop.stations != 1,
        "downtime": bool(shop.downtime),
        "warm-up": bool(shop.warmup or shop.cooldown),
        "start date": bool(shop.time_base and shop.time_base.origin),
        "choices of machines": format != "fjs" and not is_job_shop,
        "jobs with more or fewer operations than machines": format != "fjs"
        and np.any(np.diff(shop.first_operation) != shop.num_machines),
    }
    if names := [name for name, has in lost.items() if has]:
        raise InputError(
            f"{path}: the {format} format cannot hold this shop's {', '.join(names)}. "
            "Write .json, .xlsx or a folder of CSV files."
        )
    if by_family:
        limits.require_at_most(
            MAX_SETUP_CELLS, shop.num_machines * shop.num_operations**2, "setup times", str(path)
        )
    rows = _flexible(shop) if format == "fjs" else _job_shop(shop, format)
    write_text(path, "".join(f"{row}\n" for row in rows))
    counted = (shop.jobs, shop.machines) == (numbered("J", shop.num_jobs), numbered("M", shop.num_machines))
    if not counted or shop.operation_names or shop.time_base:
        log.warning(
            f"{path}: the {format} format has no names or units: jobs and machines are numbered in order."
        )


def _words(numbers: Iterable[float]) -> list[str]:
    return [repr(number).removesuffix(".0") for number in numbers]


def _flexible(shop: Shop) -> Iterator[str]:
    yield f"{shop.num_jobs} {shop.num_machines} {len(shop.option_time) / shop.num_operations:.3g}"
    pairs = [
        f"{machine + 1} {time}"
        for machine, time in zip(shop.option_machine.tolist(), _words(shop.option_time.tolist()), strict=True)
    ]
    first = shop.first_option.tolist()
    for job in range(shop.num_jobs):
        own = shop.operations_of(job)
        steps = (
            f"{first[step + 1] - first[step]} {' '.join(pairs[first[step] : first[step + 1]])}"
            for step in own
        )
        yield f"{len(own)} {' '.join(steps)}"
    if isinstance(shop.setups, FamilySetups):
        yield ""
        family = shop.setups.family
        # The added row and column serve operations without a family.
        tables = np.pad(shop.setups.times, ((0, 0), (0, 1), (0, 1)))
        meet = pairs_that_meet(shop.first_option, shop.option_machine, shop.num_machines)
        for machine in range(shop.num_machines):
            matrix = np.where(
                meet[machine], tables[machine % len(tables)][np.ix_(family, family)], CANNOT_MEET
            )
            yield from (" ".join(_words(row.tolist())) for row in matrix)


def _job_shop(shop: Shop, format: str) -> Iterator[str]:
    yield f"{shop.num_jobs} {shop.num_machines}"
    machines, times = (
        column.reshape(shop.num_jobs, -1) for column in (shop.option_machine, shop.option_time)
    )
    if format == "orlib":
        pairs = np.stack((machines, times), axis=2).reshape(shop.num_jobs, -1)
        yield from (" ".join(_words(row)) for row in pairs.tolist())
        return
    for caption, matrix in (("Times", times), ("Machines", machines + 1)):
        yield caption
        yield from (" ".join(_words(row)) for row in matrix.tolist())
