"""The `operations arcs machines` layout of Birgin et al. (2014), whose jobs fork and join."""

from collections.abc import Iterator

import numpy as np

from gprules.errors import InputError
from gprules.formats.benchmark.layouts import pair_positions
from gprules.formats.benchmark.positions import Positions, checked_options
from gprules.formats.benchmark.scanner import Numbers
from gprules.shop import limits
from gprules.shop.arrays import Ints, first_where, offsets
from gprules.shop.build import build_shop
from gprules.shop.model import Shop, numbered
from gprules.shop.parts import Job, Operation

_HEADER = 3


def looks_like_assembly(numbers: Numbers) -> bool:
    """An arc is a line of two numbers, which no job of a flexible job shop can be."""
    widths = np.diff([*numbers.line_starts[1:12], len(numbers)])[:10]
    arcs = numbers.values[1]
    return arcs == 0 or (arcs >= 1 and len(widths) > 0 and bool(np.all(widths[: int(min(arcs, 10))] == 2)))


def read_assembly(numbers: Numbers) -> Shop:
    """Each connected part of the graph is a job, and operations keep the file's numbers as names."""
    numbers.require_header((_HEADER,), "operations, arcs and machines")
    operations = numbers.count(0, "the number of operations")
    arcs = 0 if numbers.values[1] == 0 else numbers.count(1, "the number of arcs")
    machines = numbers.count(2, "the number of machines")
    limits.require_at_most(limits.MAX_OPERATIONS, operations, "operations", numbers.place(0))
    limits.require_at_most(limits.MAX_ARCS, arcs, "arcs", numbers.place(0))
    limits.require_at_most(limits.MAX_MACHINES, machines, "machines", numbers.place(0))
    ends, base = _arcs(numbers, arcs, operations)
    positions = _options(numbers, _HEADER + 2 * arcs, range(base, base + operations), machines)
    machine, time = checked_options(numbers, positions, machines, lambda own: f"operation {own + base}")

    names, first = numbered("M", machines), positions.first_option.tolist()
    options = list(zip((names[own] for own in machine.tolist()), time.tolist(), strict=True))
    before: list[list[str]] = [[] for _ in range(operations)]
    for earlier, later in ends.tolist():
        before[later].append(str(earlier + base))
    steps = [
        Operation(dict(options[first[own] : first[own + 1]]), name=str(own + base), after=before[own])
        for own in range(operations)
    ]
    parts = _connected_parts(ends, operations)
    limits.require_at_most(
        limits.MAX_NAMED_STEPS, max(map(len, parts)), "operations in a job that forks", numbers.file
    )
    jobs = (Job(f"J{number}", [steps[own] for own in part]) for number, part in enumerate(parts, 1))
    try:
        return build_shop(jobs, machines=names)
    except InputError as error:
        raise InputError(f"{numbers.file}: {error}") from None


def _arcs(numbers: Numbers, count: int, operations: int) -> tuple[Ints, int]:
    """A row of earlier and later operation from 0, and the number from which the file counts them."""
    ends = np.frombuffer(numbers.values)[_HEADER : _HEADER + 2 * count]
    if len(ends) < 2 * count:
        raise numbers.cut_short(f"{count:,} arcs")
    base = int(np.any(ends == operations) and not np.any(ends == 0))
    last = operations - 1 + base
    if (end := first_where((ends < base) | (ends > last) | (ends != np.floor(ends)))) is not None:
        raise InputError(
            f"{numbers.place(_HEADER + end)}: an arc names operation {ends[end]:g}, "
            f"which is not one of {base} to {last}."
        )
    return ends.astype(np.int64).reshape(-1, 2) - base, base


def _options(numbers: Numbers, position: int, operations: range, machines: int) -> Positions:
    starts, choices = [], []
    for operation in operations:
        starts.append(position + 1)
        choices.append(numbers.count(position, f"the number of machines for operation {operation}", machines))
        position += 1 + 2 * choices[-1]
        if position > len(numbers):
            raise numbers.cut_short(f"the rest of operation {operation}")
    numbers.require_end(position)
    machine_at = pair_positions(starts, choices)
    return Positions(
        offsets([len(operations)]), offsets(choices), machine_at, machine_at + 1, np.array(starts) - 1
    )


def _connected_parts(arcs: Ints, operations: int) -> list[list[int]]:
    """In the order of their lowest operations."""
    # Not SciPy's, whose import takes longer than reading any public instance.
    above = list(range(operations))

    def root(operation: int) -> int:
        while above[operation] != operation:
            above[operation] = above[above[operation]]
            operation = above[operation]
        return operation

    for earlier, later in arcs.tolist():
        above[root(later)] = root(earlier)
    parts: dict[int, list[int]] = {}
    for operation in range(operations):
        parts.setdefault(root(operation), []).append(operation)
    return list(parts.values())


def arc_lines(shop: Shop) -> Iterator[str]:
    """The header and the arcs, with the operations numbered from 0 through all jobs."""
    arcs = sorted(zip(shop.precedence.earlier.tolist(), shop.precedence.later.tolist(), strict=True))
    yield f"{shop.num_operations} {len(arcs)} {shop.num_machines}"
    yield from (f"{earlier} {later}" for earlier, later in arcs)


def jobs_are_connected_parts(shop: Shop) -> bool:
    arcs = np.column_stack((shop.precedence.earlier, shop.precedence.later))
    return shop.parent is None and len(_connected_parts(arcs, shop.num_operations)) == shop.num_jobs
