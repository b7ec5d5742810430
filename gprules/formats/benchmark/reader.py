"""Telling which benchmark layout a text has, and reading it."""

from collections.abc import Callable

import numpy as np

from gprules.errors import InputError
from gprules.formats.benchmark import layouts
from gprules.formats.benchmark.assembly import looks_like_assembly, read_assembly
from gprules.formats.benchmark.positions import Positions, shop_at
from gprules.formats.benchmark.scanner import Numbers, scan
from gprules.shop import limits
from gprules.shop.model import Shop

_LAYOUTS: dict[str, Callable[[Numbers, int, int], Positions]] = {
    "fjs": layouts.flexible,
    "fjs-matrix": layouts.flexible_matrix,
    "orlib": layouts.or_library,
    "taillard": layouts.taillard,
}


def read_benchmark(text: str, place: str, format: str | None = None) -> tuple[Shop, str]:
    """The shop and its format. Without one, try each that the header allows, and keep the one that fits."""
    numbers = scan(text, place)
    if format == "assembly":
        return read_assembly(numbers), format
    if format is not None or numbers.header != 3:
        return _read_jobs(numbers, format)
    # A flexible job shop's header has three numbers too, and its lines may be wrapped in any way.
    readings, errors = {}, {}
    for name in ("assembly", "fjs"):
        try:
            readings[name] = read_assembly(numbers) if name == "assembly" else _read_jobs(numbers, name)[0]
        except InputError as error:
            errors[name] = error
    likely = "assembly" if looks_like_assembly(numbers) else "fjs"
    if likely in readings:
        return readings[likely], likely
    # A damaged flexible job shop is likelier than a graph with wrapped lines.
    if "fjs" in readings:
        return readings["fjs"], "fjs"
    raise errors[likely]


def _read_jobs(numbers: Numbers, format: str | None) -> tuple[Shop, str]:
    jobs, machines = numbers.count(0, "the number of jobs"), numbers.count(1, "the number of machines")
    limits.require_at_most(limits.MAX_OPERATIONS, jobs, "jobs", numbers.place(0))
    limits.require_at_most(limits.MAX_MACHINES, machines, "machines", numbers.place(0))
    readings: dict[str, tuple[Shop, Positions]] = {}
    errors = []
    for name in [format] if format else _likely_formats(numbers, jobs, machines):
        try:
            positions = _LAYOUTS[name](numbers, jobs, machines)
            readings[name] = shop_at(numbers, positions, machines), positions
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    settled = format or numbers.header != 2 or numbers.sections
    name = next(iter(readings)) if settled else _best_reading(numbers, readings)
    return readings[name][0], name


def _likely_formats(numbers: Numbers, jobs: int, machines: int) -> list[str]:
    """The likeliest comes first, since its error is the one shown."""
    if numbers.sections or numbers.header == 6:
        return ["taillard"]
    if numbers.header == 1:
        return ["fjs-matrix"]
    if numbers.header != 2:
        return ["fjs"]
    widths = np.diff([*numbers.line_starts[1:50], len(numbers)][:49])
    usual = np.median(widths) if len(widths) else 0
    if 2 * machines in (usual, *widths[:1]):
        return ["orlib", "fjs", "taillard"]
    if len(widths) > 1 and widths[0] == jobs and np.all(widths[1:] == machines) and jobs != machines:
        return ["fjs-matrix", "fjs"]
    if usual == machines:
        return ["taillard", "orlib", "fjs", *(["fjs-matrix"] if widths[0] == jobs else [])]
    return ["fjs", "orlib", "taillard"]


def _best_reading(numbers: Numbers, readings: dict[str, tuple[Shop, Positions]]) -> str:
    """Prefer a reading whose rows are the file's lines, and a job shop that visits each machine once."""
    lines = np.asarray(numbers.line_starts[1:])
    exact = [name for name, (_, positions) in readings.items() if np.array_equal(positions.row_starts, lines)]
    # Lines of any length fit by chance more easily than counted ones do.
    counted = [name for name in exact if not _is_loose(name, readings[name][0])]
    if not counted and "orlib" in exact and numbers.file.lower().endswith(".fjs"):
        raise InputError(
            f"{numbers.file}: this is a damaged flexible job shop, or a job shop with jobs of unequal "
            "length. Use --format fjs to see the damage, or --format orlib."
        )
    fitting = counted or exact or list(readings)
    usual = [name for name in fitting if name.startswith("fjs") or not _revisits(readings[name][0])]
    names = usual or fitting
    options = " or ".join(f"--format {name}" for name in names)
    if any(readings[name][0] != readings[names[0]][0] for name in names):
        raise InputError(f"{numbers.file}: the numbers fit more than one format. Choose with {options}.")
    if not usual and (not exact or numbers.file.lower().endswith(".fjs")):
        raise InputError(
            f"{numbers.file}: this is a damaged flexible job shop, or a job shop whose jobs visit a machine "
            f"twice. Use --format fjs to see the damage, or {options}."
        )
    return names[0]


def _is_loose(format: str, shop: Shop) -> bool:
    unequal = bool(np.any(np.diff(shop.first_operation) != shop.num_machines))
    return format == "fjs-matrix" or (format == "orlib" and unequal)


def _revisits(job_shop: Shop) -> bool:
    visits = job_shop.operation_job * job_shop.num_machines + job_shop.option_machine
    return bool(np.bincount(visits).max() > 1)
