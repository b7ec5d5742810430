"""The types in which changes are declared, and their moments on the shop's clock."""

from datetime import date, datetime, time
from typing import Annotated

from msgspec import Meta

from gprules.errors import InputError
from gprules.shop.features import SECONDS_IN, TimeBase
from gprules.shop.limits import MAX_TIME

MAX_COPIES = 100

Amount = Annotated[float, Meta(ge=0, le=MAX_TIME)]
Factor = Annotated[float, Meta(gt=0, le=MAX_TIME)]
# A sweep of additions starts from none.
Additions = Annotated[int, Meta(ge=0, le=MAX_COPIES)]
Moment = Amount | datetime | date


def require_one(**given: object) -> None:
    if sum(value is not None for value in given.values()) != 1:
        *others, last = map(repr, given)
        raise InputError(f"give either {', '.join(others)} or {last}.")


def on_the_clock(value: Moment, what: str, time_base: TimeBase | None) -> float:
    """A number is on the shop's clock already. A date needs a shop that has dates."""
    if not isinstance(value, date):
        return value
    if time_base is None or time_base.origin is None:
        raise InputError(f"{what} is a date, and the shop has none. Give a number, counted from time 0.")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    origin = time_base.origin
    if moment.tzinfo is None:
        origin = origin.replace(tzinfo=None)
    elif origin.tzinfo is None:
        raise InputError(f"{what} has a time zone, and the shop's dates have none. Leave it out.")
    if (moment < origin and isinstance(value, datetime)) or moment.date() < origin.date():
        raise InputError(f"{what} is {value}, before the shop's start on {origin}.")
    return max((moment - origin).total_seconds(), 0.0) / SECONDS_IN[time_base.unit]
