"""Writing the text formats of the public benchmarks, for other programs to read."""

import logging
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from gprules._runtime.files import write_text
from gprules.errors import InputError
from gprules.formats.benchmark.assembly import arc_lines, jobs_are_connected_parts
from gprules.formats.benchmark.positions import pairs_that_meet
from gprules.shop import limits
from gprules.shop.features import FamilySetups, RatioSetups
from gprules.shop.limits import MAX_SETUP_CELLS
from gprules.shop.model import Shop, numbered
from gprules.shop.support import unsupported

CANNOT_MEET = 1_000_000
FEATURES = {"fjs": ("setups",), "orlib": (), "taillard": (), "assembly": ("assemblies",)}

log = logging.getLogger("gprules")


def write_benchmark(shop: Shop, path: Path, format: str) -> None:
    if lost := unsupported(shop, FEATURES[format]) + _details_lost(shop, format):
        raise InputError(
            f"{path}: the {format} format cannot hold this shop's {', '.join(lost)}. "
            "Write .json, .xlsx or a folder of CSV files."
        )
    if isinstance(shop.setups, FamilySetups):
        limits.require_at_most(
            MAX_SETUP_CELLS, shop.num_machines * shop.num_operations**2, "setup times", str(path)
        )
    if format == "assembly":
        rows: Iterable[str] = (*arc_lines(shop), *_operations(shop, first_machine=0))
    else:
        rows = _flexible(shop) if format == "fjs" else _job_shop(shop, format)
    write_text(path, "".join(f"{row}\n" for row in rows))
    counted = (shop.jobs, shop.machines) == (numbered("J", shop.num_jobs), numbered("M", shop.num_machines))
    own_names = tuple(map(str, range(shop.num_operations))) if format == "assembly" else None
    if not counted or shop.operation_names not in (None, own_names) or shop.time_base:
        log.warning(
            f"{path}: the {format} format has no names or units: jobs and machines are numbered in order."
        )
    if shop.order_book or shop.centers:
        log.warning(
            f"{path}: the {format} format has no quantities or work centers: they are multiplied out."
        )


def _details_lost(shop: Shop, format: str) -> list[str]:
    """What a shop may have besides `Shop.features`."""
    job_shops_only = format in ("orlib", "taillard")
    lost = {
        "due dates": np.isfinite(shop.due).any(),
        "weights": np.any(shop.weight != 1),
        "setups by ratio": format == "fjs" and isinstance(shop.setups, RatioSetups),
        "crews": shop.crews is not None and "crews" not in shop.features,
        "stations": shop.stations != 1,
        "start date": shop.time_base and shop.time_base.origin,
        "parent orders or jobs in unconnected parts": format == "assembly"
        and not jobs_are_connected_parts(shop),
        "choices of machines": job_shops_only and len(shop.option_time) != shop.num_operations,
        "jobs with more or fewer operations than machines": format == "taillard"
        and np.any(np.diff(shop.first_operation) != shop.num_machines),
    }
    return [name for name, has in lost.items() if has]


def _words(numbers: Iterable[float]) -> list[str]:
    return [repr(number).removesuffix(".0") for number in numbers]


def _operations(shop: Shop, first_machine: int) -> list[str]:
    """For each, its number of machines and that many pairs of machine and time."""
    machines, times = (shop.option_machine + first_machine).tolist(), _words(shop.option_time.tolist())
    pairs = [f"{machine} {time}" for machine, time in zip(machines, times, strict=True)]
    return [
        f"{end - start} {' '.join(pairs[start:end])}" for start, end in pairwise(shop.first_option.tolist())
    ]


def _flexible(shop: Shop) -> Iterator[str]:
    yield f"{shop.num_jobs} {shop.num_machines} {len(shop.option_time) / shop.num_operations:.3g}"
    operations = _operations(shop, first_machine=1)
    for start, end in pairwise(shop.first_operation.tolist()):
        yield f"{end - start} {' '.join(operations[start:end])}"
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
    if format == "orlib":
        words = _words(np.column_stack((shop.option_machine, shop.option_time)).ravel().tolist())
        end_mark = ["-1", "-1"] if np.any(np.diff(shop.first_operation) != shop.num_machines) else []
        for start, end in pairwise((2 * shop.first_operation).tolist()):
            yield " ".join(words[start:end] + end_mark)
        return
    for caption, column in (("Times", shop.option_time), ("Machines", shop.option_machine + 1)):
        yield caption
        yield from (" ".join(_words(row)) for row in column.reshape(shop.num_jobs, -1).tolist())
