"""Sweeps: a list or a range where a number belongs makes a case for each value."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import msgspec

from gprules._runtime.kinds import NonNegative, Positive, Record
from gprules._runtime.validation import at_place, checked
from gprules.errors import InputError

MAX_POINTS = 1000
# Numbers under these keys are names, except in the changes that hold nothing but amounts.
_NAMES = (
    *("cancel", "remove_machine", "machine", "machines", "job", "like", "name", "family", "pallets"),
    *("product", "operator", "operators", "skill", "skills", "batch", "calendar", "calendars", "days"),
)
_AMOUNTS = ("operators", "quantity", "time_factor", "pallet_copies", "settings")

Path = tuple[str | int, ...]


class _Steps(Record, frozen=True):
    first: NonNegative = msgspec.field(name="from")
    last: NonNegative = msgspec.field(name="to")
    step: Positive = 1.0


class Case(NamedTuple):
    """`change` is its name in the scenario. A point of a sweep has its `parameter` at `x`."""

    name: str
    change: str
    changes: dict[str, Any]
    parameter: str = ""
    x: float = math.nan


def expand(name: str, changes: dict[str, Any]) -> list[Case]:
    """Several sweeps make a grid: the first is the axis, and each mix of the others a curve of its own."""
    sweeps = dict(find_sweeps(changes))
    if not sweeps:
        return [Case(name, name, changes)]
    if math.prod(map(len, sweeps.values())) > MAX_POINTS:
        raise InputError(f"the sweep has more than {MAX_POINTS:,} points.")
    axis, *others = sweeps
    cases = []
    for mix in product(*(sweeps[path] for path in others)):
        curve, fixed = name, changes
        for path, value in zip(others, mix, strict=True):
            curve, fixed = f"{curve}, {label(path)} = {value:.10g}", _with_value(fixed, path, value)
        cases += [
            Case(f"{curve}, {label(axis)} = {x:.10g}", curve, _with_value(fixed, axis, x), label(axis), x)
            for x in sweeps[axis]
        ]
    return cases


def label(path: Path) -> str:
    return ".".join(key for key in path if isinstance(key, str) and key != "settings")


def find_sweeps(value: Any, path: Path = ()) -> Iterator[tuple[Path, list[float]]]:
    if isinstance(value, Mapping):
        if path and {"from", "to", "step"} & value.keys() and "machine" not in value:
            with at_place(label(path)):
                points = _points(checked(value, _Steps))
            yield path, points
            return
        for key, inner in value.items():
            yield from find_sweeps(inner, (*path, key))
    elif isinstance(value, list | tuple | range):
        if value and all(map(_is_number, value)) and (path[0] in _AMOUNTS or path[-1] not in _NAMES):
            yield path, list(dict.fromkeys(value))
            return
        for position, inner in enumerate(value):
            yield from find_sweeps(inner, (*path, position))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _points(steps: _Steps) -> list[float]:
    first, last, step = steps.first, steps.last, steps.step
    if last < first:
        raise InputError(f"to must be at least {first:g}, not {last:g}.")
    if (last - first) / step >= MAX_POINTS:
        raise InputError(f"the sweep has more than {MAX_POINTS:,} points.")
    points = [round(first + turn * step, 10) for turn in range(int((last - first) / step + 1e-9) + 1)]
    return [int(point) if point.is_integer() else point for point in points]


def _with_value(tree: Any, path: Path, value: float) -> Any:
    if not path:
        return value
    copy: Any = dict(tree) if isinstance(tree, Mapping) else list(tree)
    copy[path[0]] = _with_value(tree[path[0]], path[1:], value)
    return copy
