"""The shop's machines, work centers and operators one by one, with their calendars."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gprules._runtime.run import require_count
from gprules.errors import InputError, unknown
from gprules.shop.arrays import NONE, Ints
from gprules.shop.calendars import Calendar
from gprules.shop.limits import MAX_MACHINES, MAX_OPERATORS, require_at_most
from gprules.shop.parts import Machine, Operator, unit_names


class Staff(NamedTuple):
    """`qualified[operator, skill]` tells who can do what. `calendar` indexes the shop's, or is NONE."""

    names: tuple[str, ...]
    calendar: Ints
    qualified: NDArray[np.bool_]


def require_distinct(kind: str, names: Sequence[str]) -> None:
    if len(set(names)) != len(names):
        raise InputError(f"Two {kind}s are named {Counter(names).most_common(1)[0][0]!r}.")


def calendar_index(calendars: Sequence[Calendar], name: str | None, place: str) -> int:
    names = [calendar.name for calendar in calendars]
    if name is not None and name not in names:
        raise unknown("calendar", name, names, place)
    return NONE if name is None else names.index(name)


def _all_names(kind: str, entries: Sequence[Machine] | Sequence[Operator], limit: int) -> tuple[str, ...]:
    for entry in entries:
        require_count(f"The count of {kind} {entry.name!r}", entry.count)
    require_at_most(limit, sum(entry.count for entry in entries), f"{kind}s", "The shop")
    names = tuple(name for entry in entries for name in unit_names(entry))
    require_distinct(kind, names)
    return names


def machine_names(equipment: Sequence[Machine]) -> tuple[str, ...]:
    for entry in equipment:
        require_count(f"The batch size of machine {entry.name!r}", entry.batch_size)
    require_distinct("machine", [entry.name for entry in equipment])
    return _all_names("machine", equipment, MAX_MACHINES)


def work_centers(equipment: Sequence[Machine]) -> dict[str, tuple[int, ...]]:
    """Each center's machines."""
    centers: dict[str, list[int]] = {}
    first = 0
    for entry in equipment:
        for name in dict.fromkeys((entry.name if entry.count > 1 else None, entry.group)):
            if name is not None:
                centers.setdefault(name, []).extend(range(first, first + entry.count))
        first += entry.count
    return {name: tuple(members) for name, members in centers.items()}


def calendar_of_each(
    kind: str, entries: Sequence[Machine] | Sequence[Operator], calendars: Sequence[Calendar]
) -> Ints:
    own = [calendar_index(calendars, entry.calendar, f"{kind} {entry.name}") for entry in entries]
    return np.repeat(np.array(own, dtype=np.int64), [entry.count for entry in entries])


def staff_of(
    operators: Sequence[Operator], skills: Sequence[str] | None, calendars: Sequence[Calendar]
) -> Staff:
    """Without `skills` there is one, which everybody has."""
    names = _all_names("operator", operators, MAX_OPERATORS)
    able = [[skill in entry.skills for skill in skills] if skills else [True] for entry in operators]
    qualified = np.array(able, dtype=bool).reshape(len(operators), len(skills) if skills else 1)
    counts = [entry.count for entry in operators]
    return Staff(names, calendar_of_each("Operator", operators, calendars), qualified.repeat(counts, axis=0))


def meetings(calendars: Sequence[Calendar]) -> NDArray[np.bool_]:
    """Whether two calendars share time in every week. The last row and column stand for NONE."""
    meet = np.ones((len(calendars) + 1,) * 2, dtype=bool)
    for row, calendar in enumerate(calendars):
        meet[row, :row] = meet[:row, row] = [calendar.meets(other) for other in calendars[:row]]
    return meet
