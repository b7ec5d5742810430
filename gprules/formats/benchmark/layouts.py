"""The layouts whose header begins with the numbers of jobs and machines."""

import numpy as np
from numpy.typing import ArrayLike

from gprules.errors import InputError
from gprules.formats.benchmark.positions import Positions
from gprules.formats.benchmark.scanner import Numbers
from gprules.shop import limits
from gprules.shop.arrays import Ints, first_where, offsets, owners
from gprules.shop.limits import MAX_SETUP_CELLS


def pair_positions(starts: ArrayLike, pairs: ArrayLike) -> Ints:
    """Where each `machine time` pair begins, in runs of so many pairs."""
    first = offsets(np.asarray(pairs))
    run = owners(first)
    return np.asarray(starts)[run] + 2 * (np.arange(len(run)) - first[run])


def flexible(numbers: Numbers, jobs: int, machines: int) -> Positions:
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
    first_option, machine_at = offsets(choices), pair_positions(pairs_at, choices)
    setups_at = position if has_setups else None
    return Positions(
        offsets(steps), first_option, machine_at, machine_at + 1, np.array(row_starts), setups_at
    )


def flexible_matrix(numbers: Numbers, jobs: int, machines: int) -> Positions:
    """Each job's number of operations, then for each operation a time on every machine, or 0."""
    steps = [numbers.count(2 + job, f"the number of operations of job {job + 1}") for job in range(jobs)]
    limits.require_at_most(limits.MAX_OPERATIONS, sum(steps), "operations", numbers.place(2))
    rows = 2 + jobs + machines * np.arange(sum(steps) + 1)
    if rows[-1] > len(numbers):
        raise numbers.cut_short(f"{machines} times for each of {sum(steps):,} operations")
    numbers.require_end(int(rows[-1]))
    eligible = np.frombuffer(numbers.values)[rows[0] :].reshape(-1, machines) != 0
    if (row := first_where(~eligible.any(axis=1))) is not None:
        raise InputError(f"{numbers.place(rows[row])}: all times are 0, so no machine can do this operation.")
    time_at = rows[0] + np.flatnonzero(eligible)
    return Positions(
        offsets(steps),
        offsets(eligible.sum(axis=1)),
        time_at,
        time_at,
        np.append(2, rows[:-1]),
        machine=np.nonzero(eligible)[1],
    )


def _job_to_a_line(numbers: Numbers, jobs: int, machines: int) -> Positions | None:
    """Jobs of any length, if the lines show them. Each may close with the end mark -1, or -1 -1."""
    if len(numbers.line_starts) != jobs + 1:
        return None
    values, starts = np.frombuffer(numbers.values), np.asarray(numbers.line_starts[1:])
    ends = np.append(starts[1:], len(numbers))
    widths = ends - starts
    marks = next((size for size in (2, 1) if np.all(values[ends[:, None] - 1 - np.arange(size)] == -1)), 0)
    if marks == 0 and np.any(widths % 2):
        return None
    widths = widths - marks
    if np.any((widths % 2 == 1) | (widths < 2)):
        return None
    if marks == 0 and np.all(widths[:-1] == 2 * machines) and jobs > 1 and widths[-1] < 2 * machines:
        raise InputError(
            f"{numbers.place(len(numbers))}: the file ends too early (truncated?): only the last job has "
            f"fewer than {machines} operations. If that is right, end each job's line with -1 -1."
        )
    limits.require_at_most(limits.MAX_OPERATIONS, widths.sum() // 2, "operations", numbers.place(0))
    machine_at = pair_positions(starts, widths // 2)
    return Positions(offsets(widths // 2), np.arange(len(machine_at) + 1), machine_at, machine_at + 1, starts)


def _job_shop_cells(numbers: Numbers, jobs: int, machines: int) -> Ints:
    size = jobs * machines
    limits.require_at_most(limits.MAX_OPERATIONS, size, "operations", numbers.place(0))
    missing = numbers.header + 2 * size - len(numbers)
    if missing > 0:
        raise numbers.cut_short(f"{missing:,} more numbers for {jobs} jobs on {machines} machines")
    numbers.require_end(numbers.header + 2 * size)
    return np.arange(size + 1)


def or_library(numbers: Numbers, jobs: int, machines: int) -> Positions:
    numbers.require_header((2,), "jobs and machines")
    if (by_line := _job_to_a_line(numbers, jobs, machines)) is not None:
        return by_line
    cells = _job_shop_cells(numbers, jobs, machines)
    machine_at = numbers.header + 2 * cells[:-1]
    return Positions(cells[::machines], cells, machine_at, machine_at + 1, machine_at[::machines])


def taillard(numbers: Numbers, jobs: int, machines: int) -> Positions:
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
    return Positions(cells[::machines], cells, machine_at, time_at, rows)
