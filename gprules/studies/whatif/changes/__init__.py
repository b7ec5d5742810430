"""The changes that a scenario can ask for: each one's key, its declared type, and what it does."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from gprules._runtime.kinds import Count, Name
from gprules._runtime.validation import at_place, checked
from gprules.shop.model import Shop
from gprules.studies.whatif.changes import hours, machines, orders, people, rush, trouble
from gprules.studies.whatif.changes.values import MAX_COPIES, Amount, Factor
from gprules.studies.whatif.situation import Situation

Copies = Annotated[int, Meta(ge=1, le=MAX_COPIES)]


class Change(NamedTuple):
    """A `repeatable` change takes a list, and a case adds to the base's. `version` is the format's."""

    kind: object
    apply: Callable[[Situation, Any], Situation]
    repeatable: bool = False
    version: int = 1


def _known(edit: Callable[[Shop, Any], Shop]) -> Callable[[Situation, Any], Situation]:
    return lambda situation, value: situation.edited(lambda shop: edit(shop, value))


# In the order that they apply: an added machine serves a rush job, works a new shift, and may break down.
CHANGES = {
    "setup_ratio": Change(Amount, _known(machines.setup_ratio)),
    "crews": Change(Count, _known(people.crews)),
    "stations": Change(Count, _known(machines.stations)),
    "operators": Change(Count, _known(people.operators), version=2),
    "add_operator": Change(people.NewOperator, _known(people.add_operator), True, 2),
    "teach": Change(people.Lesson, _known(people.teach), True, 2),
    "quantity": Change(dict[Name, Factor], _known(orders.quantity), version=2),
    "demand": Change(Annotated[float, Meta(gt=0, le=MAX_COPIES)], _known(orders.demand)),
    "due_factor": Change(Factor, _known(orders.due_factor)),
    "rush": Change(rush.RushOrder, rush.rush, True),
    "cancel": Change(Name | orders.Cancellation, orders.cancel, True),
    "add_machine": Change(machines.NewMachine, _known(machines.add_machine), True),
    "time_factor": Change(Factor | dict[Name, Factor], _known(machines.time_factor)),
    "pallet_copies": Change(Copies | dict[Name, Copies], _known(machines.pallet_copies)),
    "add_shift": Change(hours.NewShift, _known(hours.add_shift), True, 2),
    "overtime": Change(hours.ExtraHours, _known(hours.overtime), True, 2),
    "maintenance": Change(trouble.Stop, _known(trouble.maintenance), True),
    "down": Change(trouble.Stop, trouble.down, True),
    "breakdowns": Change(trouble.Breakdowns, trouble.breakdowns),
    "duration_cv": Change(Annotated[float, Meta(ge=0, le=10)], trouble.duration_cv),
    "remove_machine": Change(Name, machines.remove_machine, True),
}


def as_list(value: object) -> list[object]:
    """One item may stand for a list of it."""
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def situation_of(shop: Shop, changes: Mapping[str, object]) -> Situation:
    situation = Situation(shop, shop)
    for key, change in CHANGES.items():
        if key in changes:
            for given in as_list(changes[key]) if change.repeatable else [changes[key]]:
                value = checked(given, change.kind, key)
                with at_place(key):
                    situation = change.apply(situation, value)
    return situation
