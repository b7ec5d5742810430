"""The text formats of the public benchmarks: flexible job shops, and OR-Library and Taillard job shops."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gprules.errors import InputError
from gprules.formats.benchmark.scanner import Numbers, scan
from gprules.shop import limits
from gprules.shop.arrays import Ints, offsets, owners
from gprules.shop.features import FamilySetups
from gprules.shop.limits import MAX_SETUP_CELLS, MAX_TIME
from gprules.shop.model import Shop, numbered


class _Layout(NamedTuple):
    """Where one format finds things among the file's numbers.

    `row_starts` are the positions at which it expects a line to begin, unless lines are wrapped.
    """

    first_operation: Ints
    first_option: Ints
    machine_at: Ints
    time_at: Ints
    row_starts: Ints
    setups_at: int | None = None


def read_benchmark(text: str, place: str, format: str | None = None) -> tuple[Shop, str]:
    """The shop and its format. Without one, try each that the header allows, and keep the one that fits."""
    numbers = scan(text, place)
    jobs, machines = numbers.count(0, "the number of jobs"), numbers.count(1, "the number of machines")
    limits.require_at_most(limits.MAX_OPERATIONS, jobs, "jobs", numbers.place(0))
    limits.require_at_most(limits.MAX_MACHINES, machines, "machines", numbers.place(0))
    readings: dict[str, tuple[Shop, _Layout]] = {}
    errors = []
    for name in [format] if format else _likely_formats(numbers, jobs, machines):
        try:
            layout = _LAYOUTS[name](numbers, jobs, machines)
            readings[name] = _shop(numbers, layout, machines), layout
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    name = (
        next(iter(readings))
        if format or numbers.header != 2 or numbers.sections
        else _best_reading(numbers, readings)
    )
    return readings[name][0], name


def _likely_formats(numbers: Numbers, jobs: int, machines: int) -> list[str]:
    """The likeliest comes first, since its error is the one shown."""
    if numbers.sections or numbers.header == 6:
        return ["taillard"]
    if numbers.header != 2:
        return ["fjs"]
    widths = np.diff(
        numbers.line_starts[1:50] if len(numbers.line_starts) > 2 else [numbers.header, len(numbers)]
    )
    if len(widths) and np.median(widths) == 2 * machines:
        return ["orlib", "fjs", "taillard"]
    if len(widths) and np.median(widths) == machines:
        return ["taillard", "orlib", "fjs"]
    return ["fjs", "orlib", "taillard"]


def _best_reading(numbers: Numbers, readings: dict[str, tuple[Shop, _Layout]]) -> str:
    """Prefer a reading whose rows are the file's lines, and a job shop that visits each machine once."""
    lines = np.asarray(numbers.line_starts[1:])
    exact = [name for name, (_, layout) in readings.items() if np.array_equal(layout.row_starts, lines)]
    fitting = exact or list(readings)
    usual = [name for name in fitting if name == "fjs" or not _revisits(readings[name][0])]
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


def _revisits(job_shop: Shop) -> bool:
    visits = job_shop.operation_job * job_shop.num_machines + job_shop.option_machine
    return bool(np.bincount(visits).max() > 1)


def _flexible(numbers: Numbers, jobs: int, machines: int) -> _Layout:
    numbers.require_header((2, 3), "jobs, machines and perhaps a mean flexibility")
    position = numbers.header
    row_starts, steps, pairs_at = [], [], []
    choices: list[int] = []
    for job in range(1, jobs + 1):
        row_starts.append(position)
        steps.append(numbers.count(position, f"the number of operations of job {job} of {jobs}"))
        limits.require_at_most(
            limits.MAX_OPERATIONS, len(choices) + steps[-1], "operations", numbers.place(position)
        )
        position += 1
        for step in range(1, steps[-1] + 1):
            count = numbers.count(
                position, f"the number of machines for job {job}, operation {step}", machines
            )
            choices.append(count)
            pairs_at.append(position + 1)
            position += 1 + 2 * count
            if position > len(numbers):
                raise numbers.cut_short(f"the rest of job {job}, operation {step}")
    cells = machines * len(choices) ** 2
    has_setups = len(numbers) - position == cells
    if has_setups:
        limits.require_at_most(MAX_SETUP_CELLS, cells, "setup times", numbers.place(position))
        row_starts.extend(range(position, len(numbers), len(choices)))
    else:
        numbers.require_end(position, f" Setup matrices would take {cells:,}.")
    first_option = offsets(choices)
    operation = owners(first_option)
    machine_at = np.array(pairs_at)[operation] + 2 * (np.arange(len(operation)) - first_option[operation])
    setups_at = position if has_setups else None
    return _Layout(offsets(steps), first_option, machine_at, machine_at + 1, np.array(row_starts), setups_at)


def _job_shop_cells(numbers: Numbers, jobs: int, machines: int) -> Ints:
    size = jobs * machines
    limits.require_at_most(limits.MAX_OPERATIONS, size, "operations", numbers.place(0))
    missing = numbers.header + 2 * size - len(numbers)
    if missing > 0:
        raise numbers.cut_short(f"{missing:,} more numbers for {jobs} jobs on {machines} machines")
    numbers.require_end(numbers.header + 2 * size)
    return np.arange(size + 1)


def _or_library(numbers: Numbers, jobs: int, machines: int) -> _Layout:
    numbers.require_header((2,), "jobs and machines")
    cells = _job_shop_cells(numbers, jobs, machines)
    machine_at = numbers.header + 2 * cells[:-1]
    return _Layout(cells[::machines], cells, machine_at, machine_at + 1, machine_at[::machines])


def _taillard(numbers: Numbers, jobs: int, machines: int) -> _Layout:
    numbers.require_header((2, 6), "jobs, machines and perhaps two seeds and two bounds")
    cells = _job_shop_cells(numbers, jobs, machines)
    first = numbers.header + cells[:-1]
    second = first + jobs * machines
    for section, position in numbers.sections.items():
        if position not in (first[0], second[0]):
            raise InputError(
                f"{numbers.place(position)}: {section.title()} must begin a matrix of {jobs} x {machines}."
            )
    swapped = numbers.sections.get("machines") == first[0] or numbers.sections.get("times") == second[0]
    time_at, machine_at = (second, first) if swapped else (first, second)
    rows = np.concatenate((first[::machines], second[::machines]))
    return _Layout(cells[::machines], cells, machine_at, time_at, rows)


_LAYOUTS: dict[str, Callable[[Numbers, int, int], _Layout]] = {
    "fjs": _flexible,
    "orlib": _or_library,
    "taillard": _taillard,
}


def _shop(numbers: Numbers, layout: _Layout, machines: int) -> Shop:
    values = np.frombuffer(numbers.values)
    machine, time = values[layout.machine_at], values[layout.time_at]
    operation = owners(layout.first_option)

    def fault(option: int, positions: Ints, cause: str) -> InputError:
        job = owners(layout.first_operation)[operation[option]]
        step = operation[option] - layout.first_operation[job]
        return InputError(
            f"{numbers.place(positions[option])}: job {job + 1}, operation {step + 1}: {cause}."
        )

    base = 0 if np.any(machine == 0) else 1
    last = machines - 1 + base
    for option in np.flatnonzero((machine < base) | (machine > last) | (machine != np.floor(machine)))[:1]:
        why = " (the file has a machine 0)" if machine[option] == machines else ""
        raise fault(
            option, layout.machine_at, f"machine {machine[option]:g} is not one of {base} to {last}{why}"
        )
    for option in np.flatnonzero((time < 0) | (time > MAX_TIME))[:1]:
        cause = "is negative" if time[option] < 0 else f"passes the limit of {MAX_TIME:g}"
        raise fault(option, layout.time_at, f"the time {time[option]:g} {cause}")
    option_machine = machine.astype(np.int64) - base
    pair = operation * machines + option_machine
    order = np.argsort(pair, kind="stable")
    for option in order[1:][np.diff(pair[order]) == 0][:1]:
        raise fault(option, layout.machine_at, f"machine {machine[option]:g} is listed twice")
    jobs = len(layout.first_operation) - 1
    return Shop(
        jobs=numbered("J", jobs),
        machines=numbered("M", machines),
        first_operation=layout.first_operation,
        first_option=layout.first_option,
        option_machine=option_machine,
        option_time=time,
        release=np.zeros(jobs),
        due=np.full(jobs, math.inf),
        weight=np.ones(jobs),
        setups=_setup_matrices(numbers, layout, option_machine, machines),
    )


def pairs_that_meet(first_option: Ints, option_machine: Ints, machines: int) -> np.ndarray:
    """By machine, earlier and later operation: whether both can run there, and are not the same."""
    operations = len(first_option) - 1
    eligible = np.zeros((machines, operations), dtype=bool)
    eligible[option_machine, owners(first_option)] = True
    return eligible[:, :, None] & eligible[:, None, :] & ~np.eye(operations, dtype=bool)


def _setup_matrices(numbers: Numbers, layout: _Layout, machine: Ints, machines: int) -> FamilySetups | None:
    if layout.setups_at is None:
        return None
    meet = pairs_that_meet(layout.first_option, machine, machines)
    # Other cells hold a mark such as 1000000, which must not pass for a time.
    times = np.where(meet, np.frombuffer(numbers.values)[layout.setups_at :].reshape(meet.shape), 0.0)
    for cell in np.flatnonzero((times < 0) | (times > MAX_TIME))[:1]:
        raise InputError(
            f"{numbers.place(layout.setups_at + cell)}: the setup time {times.flat[cell]:g} "
            f"must be between 0 and {MAX_TIME:g}."
        )
    steps = np.diff(layout.first_operation).tolist()
    families = tuple(f"J{job}.{step + 1}" for job, count in enumerate(steps, 1) for step in range(count))
    return FamilySetups(families, np.arange(len(families)), times)
