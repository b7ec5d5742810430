"""From a table's rows to each job's or product's list of operations."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gprules.errors import unknown
from gprules.formats.tables.cells import NO_VALUE, split_list
from gprules.formats.tables.column import Column, names_at
from gprules.formats.tables.operations import Steps, find_step
from gprules.formats.tables.resources import read_pallets
from gprules.formats.tables.times import TimeScale
from gprules.shop.arrays import Floats, first_where, owners
from gprules.shop.parts import Operation
from gprules.shop.routes import open_steps, step_names


def optional_times(steps: Steps, field: str, scale: TimeScale) -> Floats:
    """Each row's, or NaN."""
    column = steps.table.get(field)
    return (
        np.full(len(steps.job), np.nan) if column is None else scale.durations(column, f"{field} time", False)
    )


def step_labels(steps: Steps, field: str) -> list[str | None]:
    column = steps.table.get(field)
    return [None] * steps.num_operations if column is None else names_at(*steps.labels(column))


def read_routes(
    steps: Steps, families: Sequence[str | None], pallet_times: dict[str, float], scale: TimeScale
) -> dict[str, list[Operation]]:
    """`families` has an entry for each operation."""
    setup, move = optional_times(steps, "setup", scale), optional_times(steps, "move", scale)
    time = scale.durations(steps.table["time"], "time", required=False)
    steps.table["time"].require(np.isnan(time), "time")
    if (column := steps.table.get("move")) is not None:
        move = column.agreed(move, steps.operation, steps.num_operations, steps.describe)
    times, setups, moves = (
        np.nan_to_num(own).tolist() for own in (time[steps.order], setup[steps.order], move)
    )
    machines = [steps.machines[index] for index in steps.machine[steps.order].tolist()]
    numbers = np.arange(steps.num_operations) - steps.first_operation[owners(steps.first_operation)] + 1
    names = steps.operation_names or tuple(map(str, numbers.tolist()))
    pallets = read_pallets(pallet_times, steps)
    batches, skills, after = step_labels(steps, "batch"), step_labels(steps, "skill"), _after(steps, names)
    operations = [
        Operation(
            dict(zip(machines[first:end], times[first:end], strict=True)),
            families[index],
            tuple(pallets.names[own] for own in pallets.of(index)) if pallets else (),
            names[index],
            setup=dict(zip(machines[first:end], setups[first:end], strict=True))
            if any(setups[first:end])
            else 0.0,
            move=moves[index],
            batch=batches[index],
            skill=skills[index],
            after=after[index],
        )
        for index, (first, end) in enumerate(pairwise(steps.first_option.tolist()))
    ]
    spans = pairwise(steps.first_operation.tolist())
    return {name: operations[first:end] for name, (first, end) in zip(steps.jobs, spans, strict=True)}


def step_named(column: Column, row: int, name: str, names: Sequence[str], owner: str) -> str:
    if (found := find_step(name, names)) is None:
        raise unknown("operation", name[:200], names[:2000], f"{column.where(row)}: {owner}")
    return found


def _after(steps: Steps, names: Sequence[str]) -> list[list[str] | None]:
    after: list[list[str] | None] = [None] * steps.num_operations
    if (column := steps.table.get("after")) is None:
        return after
    texts = names_at(*steps.labels(column, none=()))
    for job, (first, end) in enumerate(pairwise(steps.first_operation.tolist())):
        own = names[first:end]
        known = set(own)
        for index, text in enumerate(texts[first:end], first):
            if text is None:
                continue
            none = text not in known and (text == "0" or text.casefold() in NO_VALUE)
            parts = [] if none else [text] if text in known else split_list(text.strip("[]"))
            row, owner = steps.first_row(index), steps.describe_job(job)
            after[index] = [
                part if part in known else step_named(column, row, part, own, owner) for part in parts
            ]
    return after


def idle_steps(steps: Steps, scale: TimeScale) -> bool:
    """Whether steps that take no time are to be left out. If not, they are pointed out."""
    column = steps.table["time"]
    busy = scale.times(column) + np.nan_to_num(optional_times(steps, "setup", scale)) != 0
    row = first_where(np.bincount(steps.operation, busy)[steps.operation] == 0)
    if row is not None and not scale.reading.hints.skip_zero_times:
        scale.reading.warn(
            f"{column.where(row)}: a step of time 0 still waits for its machine. "
            "To leave such steps out, add --format skip-zero-times."
        )
    return row is not None and scale.reading.hints.skip_zero_times


def without_idle_steps(route: list[Operation], owner: str) -> list[Operation]:
    """A step with a move time stays, and so does the first of a route that has nothing else."""
    idle = [
        name
        for name, step in zip(step_names(route), route, strict=True)
        if not (step.move or step.setup or any(step.times.values()))
    ]
    positions, arcs = open_steps(route, idle[len(idle) == len(route) :], owner)
    before: list[list[str]] = [[] for _ in positions]
    for earlier, later in arcs or ():
        before[later].append(str(route[positions[earlier]].name))
    return [
        replace(route[position], after=None if arcs is None else own)
        for position, own in zip(positions, before, strict=True)
    ]
