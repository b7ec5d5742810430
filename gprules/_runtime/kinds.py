"""The types in which documents, settings and options are declared, and how a message words each."""

import sys
from datetime import date, datetime, time
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, TypeVar, Union, get_args, get_origin

import msgspec
from msgspec import Meta

from gprules.errors import InputError

T = TypeVar("T")

LARGEST = sys.float_info.max
MAX_SHOWN = 60


class Shorthand(Enum):
    NUMBER_AS_NAME = 1
    ONE_AS_LIST = 2
    ONE_AS_RANGE = 3


Count = Annotated[int, Meta(ge=1)]
Whole = Annotated[int, Meta(ge=0)]
Share = Annotated[float, Meta(ge=0, le=1)]
Finite = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Meta(ge=0, le=LARGEST)]
Positive = Annotated[float, Meta(gt=0, le=LARGEST)]
# Jobs and machines are often numbered, so a whole number is a name too.
Name = Annotated[str, Shorthand.NUMBER_AS_NAME]
# One item may stand for a list of it.
Many = Annotated[tuple[T, ...], Shorthand.ONE_AS_LIST]
# Two numbers in rising order, or one that is both ends.
Range = Annotated[tuple[T, T], Shorthand.ONE_AS_RANGE]


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table with known keys. Rules across fields go in `__post_init__`, which raises `InputError`."""

    # What a message calls one of the keys.
    noun: ClassVar[str] = "key"


def is_union(kind: Any) -> bool:
    return get_origin(kind) in (Union, UnionType)


def is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Record)


fields_of = cache(msgspec.structs.fields)


def unwrapped(kind: Any) -> tuple[Any, tuple[Any, ...], tuple[Any, ...]]:
    """The class, its parameters and its annotations."""
    bare, *marks = get_args(kind) if get_origin(kind) is Annotated else (kind,)
    return get_origin(bare) or bare, get_args(bare), tuple(marks)


def constraint(marks: tuple[Any, ...], which: str) -> Any:
    limits = (getattr(mark, which) for mark in marks if isinstance(mark, Meta))
    return next((limit for limit in limits if limit is not None), None)


def refusal(value: object, kind: Any, name: str) -> InputError:
    wanted = _in_words(kind)
    shown = "a table" if isinstance(value, dict) else repr(value)
    shown = shown if len(shown) <= MAX_SHOWN else f"{shown[:MAX_SHOWN]}..."
    quoted_number = isinstance(value, str) and "number" in wanted and value.replace(".", "", 1).isdigit()
    advice = " Write it without quotes." if quoted_number else ""
    return InputError(f"{f'{name} must be' if name else 'expected'} {wanted}, not {shown}.{advice}")


_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    date: "a date",
    datetime: "a date and time",
    time: "a time of day",
    dict: "a table",
}


def _in_words(kind: Any) -> str:
    base, parts, marks = unwrapped(kind)
    if description := constraint(marks, "description"):
        return description
    if is_union(kind):
        return ", or ".join(_in_words(member) for member in parts if member is not NoneType)
    if Shorthand.NUMBER_AS_NAME in marks:
        return "a name in quotes"
    if Shorthand.ONE_AS_RANGE in marks:
        return f"{_in_words(parts[0])}, or two in rising order"
    if base is Literal:
        return f"one of {', '.join(map(repr, parts))}"
    if is_record(base):
        return f"a table with the {base.noun}s {', '.join(field.encode_name for field in fields_of(base))}"
    if base is tuple and parts and parts[-1] is not ...:
        return f"a list of {len(parts)} items"
    if base in (list, tuple):
        length = _bounds(constraint(marks, "min_length"), constraint(marks, "max_length"))
        return f"a list with a length{length}" if length else "a list"
    return _WORDS[base] + _bounds(*(constraint(marks, which) for which in ("ge", "le", "gt", "lt")))


def _bounds(least: Any, most: Any, above: Any = None, below: Any = None) -> str:
    def shown(number: float) -> str:
        return f"{int(number):,}" if number % 1 == 0 and abs(number) < 1e10 else f"{number:g}"

    limits = {"above": above, "at least": least, "below": below, "at most": most}
    given = {
        word: shown(limit) for word, limit in limits.items() if limit is not None and abs(limit) < LARGEST
    }
    if list(given) == ["at least", "at most"]:
        return f" from {given['at least']} to {given['at most']}"
    text = " and ".join(f"{word} {limit}" for word, limit in given.items())
    return f" of {text}" if text.startswith("at") else f" {text}".rstrip()
