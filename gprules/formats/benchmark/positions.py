"""Where a layout has its machines and times among a file's numbers, and the shop that they make."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gprules.errors import InputError
from gprules.formats.benchmark.scanner import Numbers
from gprules.shop.arrays import Floats, Ints, first_where, owners
from gprules.shop.features import FamilySetups
from gprules.shop.limits import MAX_TIME
from gprules.shop.model import Shop, numbered


class Positions(NamedTuple):
    """`row_starts` are the positions at which the layout expects a line to begin, unless lines are wrapped.

    `machine` holds each option's machine where the file does not write it.
    """

    first_operation: Ints
    first_option: Ints
    machine_at: Ints
    time_at: Ints
    row_starts: Ints
    setups_at: int | None = None
    machine: Ints | None = None


def shop_at(numbers: Numbers, positions: Positions, machines: int) -> Shop:
    option_machine, time = checked_options(numbers, positions, machines, partial(_job_and_step, positions))
    jobs = len(positions.first_operation) - 1
    return Shop(
        jobs=numbered("J", jobs),
        machines=numbered("M", machines),
        first_operation=positions.first_operation,
        first_option=positions.first_option,
        option_machine=option_machine,
        option_time=time,
        release=np.zeros(jobs),
        due=np.full(jobs, math.inf),
        weight=np.ones(jobs),
        setups=_setup_matrices(numbers, positions, option_machine, machines),
    )


def _job_and_step(positions: Positions, operation: int) -> str:
    job = owners(positions.first_operation)[operation]
    return f"job {job + 1}, operation {operation - positions.first_operation[job] + 1}"


def checked_options(
    numbers: Numbers, positions: Positions, machines: int, describe: Callable[[int], str]
) -> tuple[Ints, Floats]:
    """Each option's machine, from 0, and its time."""
    values = np.frombuffer(numbers.values)
    time, operation = values[positions.time_at], owners(positions.first_option)
    machine = values[positions.machine_at] if positions.machine is None else positions.machine

    def fault(option: int, at: Ints, cause: str) -> InputError:
        return InputError(f"{numbers.place(at[option])}: {describe(operation[option])}: {cause}.")

    base = 0 if np.any(machine == 0) else 1
    last = machines - 1 + base
    if (
        option := first_where((machine < base) | (machine > last) | (machine != np.floor(machine)))
    ) is not None:
        why = " (the file has a machine 0)" if machine[option] == machines else ""
        raise fault(
            option, positions.machine_at, f"machine {machine[option]:g} is not one of {base} to {last}{why}"
        )
    if (option := first_where((time < 0) | (time > MAX_TIME))) is not None:
        cause = "is negative" if time[option] < 0 else f"passes the limit of {MAX_TIME:g}"
        raise fault(option, positions.time_at, f"the time {time[option]:g} {cause}")
    option_machine = machine.astype(np.int64) - base
    pair = operation * machines + option_machine
    order = np.argsort(pair, kind="stable")
    if (twin := first_where(np.diff(pair[order]) == 0)) is not None:
        option = order[twin + 1]
        raise fault(option, positions.machine_at, f"machine {machine[option]:g} is listed twice")
    return option_machine, time


def pairs_that_meet(first_option: Ints, option_machine: Ints, machines: int) -> np.ndarray:
    """By machine, earlier and later operation: whether both can run there, and are not the same."""
    operations = len(first_option) - 1
    eligible = np.zeros((machines, operations), dtype=bool)
    eligible[option_machine, owners(first_option)] = True
    return eligible[:, :, None] & eligible[:, None, :] & ~np.eye(operations, dtype=bool)


def _setup_matrices(
    numbers: Numbers, positions: Positions, machine: Ints, machines: int
) -> FamilySetups | None:
    if positions.setups_at is None:
        return None
    meet = pairs_that_meet(positions.first_option, machine, machines)
    # Other cells hold a mark such as 1000000, which must not pass for a time.
    times = np.where(meet, np.frombuffer(numbers.values)[positions.setups_at :].reshape(meet.shape), 0.0)
    if (cell := first_where((times < 0) | (times > MAX_TIME))) is not None:
        raise InputError(
            f"{numbers.place(positions.setups_at + cell)}: the setup time {times.flat[cell]:g} "
            f"must be between 0 and {MAX_TIME:g}."
        )
    steps = np.diff(positions.first_operation).tolist()
    families = tuple(f"J{job}.{step + 1}" for job, count in enumerate(steps, 1) for step in range(count))
    return FamilySetups(families, np.arange(len(families)), times)
