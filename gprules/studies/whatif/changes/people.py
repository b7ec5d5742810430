"""Changes to the setup crews and the operators."""

from collections.abc import Sequence
from dataclasses import replace

from gprules._runtime.kinds import Many, Name, Record
from gprules.errors import InputError, unknown
from gprules.shop.model import Shop
from gprules.shop.parts import Operator, unit_names
from gprules.studies.whatif.changes.values import Additions
from gprules.studies.whatif.edits import copy_name, index_of


class NewOperator(Record, frozen=True):
    like: Name | None = None
    name: Name | None = None
    skills: Many[Name] | None = None
    calendar: Name | None = None
    count: Additions = 1


class Lesson(Record, frozen=True):
    operator: Name
    skills: Many[Name]
    count: Additions | None = None


def crews(shop: Shop, count: int) -> Shop:
    if shop.setups is None:
        raise InputError(f"{shop.name} has no setups, so crews have nothing to do. Add a setup_ratio.")
    return shop.with_resources(crews=count)


def operators(shop: Shop, count: int) -> Shop:
    return shop.with_resources(operators=count)


def add_operator(shop: Shop, new: NewOperator) -> Shop:
    """Without a model, the newcomers work the hours of the first person who has their first skill."""
    _require_skills(shop, new.skills or ())
    if new.like is not None:
        model = _entry_of(shop, new.like)
    elif shop.skills and not new.skills:
        raise InputError("give 'like', the operator to copy, or 'skills'.")
    else:
        colleagues = (own for own in shop.operators if set((new.skills or ())[:1]) <= set(own.skills))
        model = next(colleagues, shop.operators[0])
    if not new.count:
        return shop
    taken = {*shop.staff.names, *(entry.name for entry in shop.operators)}
    name = new.name or copy_name(model.name, taken)
    added = Operator(name, new.skills or model.skills, new.count, new.calendar or model.calendar)
    return replace(shop, operators=(*shop.operators, added))


def teach(shop: Shop, lesson: Lesson) -> Shop:
    _require_skills(shop, lesson.skills)
    pupils = people_named(shop, lesson.operator)
    if (lesson.count or 0) > len(pupils):
        raise InputError(f"count is {lesson.count}, and {lesson.operator} stands for only {len(pupils)}.")
    pupils = pupils[: lesson.count]
    taught = (
        replace(entry, skills=tuple(dict.fromkeys((*entry.skills, *lesson.skills))))
        if unit_names(entry)[0] in pupils
        else entry
        for entry in set_apart(shop.operators, pupils)
    )
    return replace(shop, operators=tuple(taught))


def people_named(shop: Shop, name: str) -> list[str]:
    """The person of this name, or else all whom the entry of this name stands for."""
    return [name] if name in shop.staff.names else unit_names(_entry_of(shop, name))


def set_apart(entries: Sequence[Operator], people: Sequence[str]) -> list[Operator]:
    """The same people, in entries that hold either only these or only others."""
    apart = []
    for entry in entries:
        names = unit_names(entry)
        is_mixed = 0 < len(set(names).intersection(people)) < len(names)
        apart += [replace(entry, name=name, count=1) for name in names] if is_mixed else [entry]
    return apart


def _entry_of(shop: Shop, name: str) -> Operator:
    entries = {own: entry for entry in shop.operators for own in (entry.name, *unit_names(entry))}
    if name not in entries:
        raise unknown("operator", name, entries)
    return entries[name]


def _require_skills(shop: Shop, skills: Sequence[str]) -> None:
    if "operators" not in shop.features:
        raise InputError(f"{shop.name} has no operators. With operators = N, every operation needs one of N.")
    if skills and shop.skills is None:
        raise InputError(f"{shop.name} has no skills: each of its operators can do everything.")
    for skill in skills:
        index_of("skill", skill, shop.skills.names if shop.skills else ())
