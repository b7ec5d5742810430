"""Checked access to the tables of a scenario, with errors that name the place."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from numbers import Integral, Real
from typing import Any

from gprules.errors import InputError, unknown
from gprules.shop.features import SECONDS_IN, TimeBase
from gprules.shop.limits import MAX_TIME


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Say where any input error of this block comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def as_list(value: Any) -> list[Any]:
    """One item may stand for a list of it."""
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def as_table(
    value: Any, allowed: Iterable[str] | None = None, required: Iterable[str] = ()
) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        keys = f" with the keys {', '.join(allowed)}" if allowed else ""
        raise InputError(f"expected a table{keys}, not {value!r}.")
    for key in value:
        if allowed is not None and key not in allowed:
            raise unknown("key", key, allowed)
    for key in required:
        if key not in value:
            raise InputError(f"the key {key!r} is missing.")
    return dict(value)


def as_name(value: Any) -> str:
    """Jobs and machines are often numbered, so a whole number is a name too."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"expected a name in quotes, not {value!r}.")
    return str(value)


def as_number(value: Any, what: str, least: float = 0, most: float = MAX_TIME, above: bool = False) -> float:
    if not is_number(value):
        advice = " Write it without quotes." if isinstance(value, str) else ""
        raise InputError(f"{what} must be a number, not {value!r}.{advice}")
    if not least <= value <= most or (above and value == least):
        limit = "" if most == MAX_TIME and value < most else f" and at most {most:g}"
        raise InputError(
            f"{what} must be {'above' if above else 'at least'} {least:g}{limit}, not {value!r}."
        )
    return float(value)


def as_count(value: Any, what: str, least: int = 1, most: int = sys.maxsize) -> int:
    if not is_number(value) or not least <= value <= most or value != math.floor(value):
        limit = f"of at least {least}" if most == sys.maxsize else f"from {least} to {most:,}"
        raise InputError(f"{what} must be a whole number {limit}, not {value!r}.")
    return int(value)


def as_time(value: Any, what: str, calendar: TimeBase | None) -> float:
    """A number on the shop's clock or, where the shop has dates, a date."""
    if not isinstance(value, date):
        return as_number(value, what)
    if calendar is None or calendar.origin is None:
        raise InputError(f"{what} is a date, and the shop has none. Give a number, counted from time 0.")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    origin = calendar.origin
    if moment.tzinfo is None:
        origin = origin.replace(tzinfo=None)
    elif origin.tzinfo is None:
        raise InputError(f"{what} has a time zone, and the shop's dates have none. Leave it out.")
    if (moment < origin and isinstance(value, datetime)) or moment.date() < origin.date():
        raise InputError(f"{what} is {value}, before the shop's start on {origin}.")
    return max((moment - origin).total_seconds(), 0.0) / SECONDS_IN[calendar.unit]
