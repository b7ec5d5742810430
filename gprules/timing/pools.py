"""Resources that stand in for each other: a center's machines, a skill's operators, crews and stations."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, offsets
from gprules.shop.model import Shop
from gprules.shop.resources import meetings
from gprules.timing.features import has_batches, has_operators

if TYPE_CHECKING:
    from gprules.timing.arrays import ShopArrays

# A machine is in at most two work centers: one by its count, and one by its group. `place` is its
# position there, and so that of its option among those which the center stands for.
MACHINE = record("batch_size center place second_center second_place")
# A range of `members`, which lists machines for a center and operators for a skill.
POOL = record("first end")
OPERATOR = record("calendar skills")


class Pools(NamedTuple):
    """`meetings` is that of `resources`, row after row. A skill lists the least versatile first."""

    machines: Any
    centers: Any
    skills: Any
    members: Any
    operators: Any
    meetings: Any


def compile_pools(shop: Shop) -> Pools:
    machines = table(MACHINE, shop.num_machines, batch_size=shop.batch_size, center=NONE, second_center=NONE)
    lists = [list(own) for own in shop.centers.values()] if shop.option_center is not None else []
    centers = len(lists)
    for center, members in enumerate(lists):
        for place, machine in enumerate(members):
            prefix = "" if machines["center"][machine] == NONE else "second_"
            machines[prefix + "center"][machine], machines[prefix + "place"][machine] = center, place
    operators = table(OPERATOR, 0)
    if "operators" in shop.features:
        staff = shop.staff
        operators = table(
            OPERATOR, len(staff.names), calendar=staff.calendar, skills=staff.qualified.sum(axis=1)
        )
        by_skills = np.argsort(operators["skills"], kind="stable")
        lists += [by_skills[able[by_skills]].tolist() for able in staff.qualified.T]
    first = offsets([len(own) for own in lists])
    pools = table(POOL, len(lists), first=first[:-1], end=first[1:])
    listed = np.array([member for own in lists for member in own], dtype=np.int32)
    meet = meetings(shop.calendars if len(operators) else ()).ravel().astype(np.int32)
    return Pools(machines, pools[:centers], pools[centers:], listed, operators, meet)


@inline
def skill_of(shop: "ShopArrays", operation: int) -> int:
    """Its row of `skills`, or NONE if it needs no operator."""
    return shop.details[operation].skill + 0 if has_operators(shop) else NONE


@inline
def can_work_at(shop: "ShopArrays", operator: int, machine: int) -> bool:
    """Whether the two share time in every week. Work that others began together might never end."""
    own, theirs = shop.operators[operator].calendar, shop.machine_hours[machine].calendar
    return (
        own == NONE or theirs == NONE or shop.meetings[own * (shop.settings[0].calendars + 1) + theirs] != 0
    )


@inline
def batch_kind(shop: "ShopArrays", operation: int, machine: int) -> int:
    """A number that operations share if they can run together on this machine, or NONE.

    A batch takes the longest of its times, which must not be 0. Its lowest operation decides its setups.
    """
    if has_batches(shop) and shop.machines[machine].batch_size > 1:
        return shop.details[operation].batch + 0
    return NONE
