"""What a shop file may hold. Version 2 adds keys to version 1, named as the fields of `shop/parts.py`."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from gprules._runtime.kinds import LARGEST, NonNegative, Positive, Record
from gprules.shop.limits import MAX_TIME

Time = Annotated[float, Meta(ge=0, le=MAX_TIME)]
Due = Annotated[float, Meta(ge=-MAX_TIME, le=LARGEST)]
Size = Annotated[int, Meta(ge=1, le=10**9)]
Day = Annotated[date, Meta(description="a date such as 2030-01-31")]
Names = tuple[str, ...]


class OperationV1(Record, frozen=True):
    times: dict[str, Time]
    name: str | None = None
    family: str | None = None
    pallets: Names = ()


class OperationV2(OperationV1, frozen=True):
    setup: Time | dict[str, Time] = 0.0
    move: Time = 0.0
    batch: str | None = None
    skill: str | None = None
    after: Names | None = None


class RunningEntry(Record, frozen=True):
    operation: str
    machine: str | None = None
    remaining: Time | None = None
    pallet: str | None = None


class JobV1(Record, frozen=True):
    name: str
    operations: tuple[OperationV1, ...] = ()
    release: Time = 0.0
    due: Due | None = None
    weight: Time = 1.0


class JobV2(JobV1, frozen=True):
    operations: tuple[OperationV2, ...] = ()
    product: str | None = None
    quantity: Positive = 1.0
    parent: str | None = None
    parent_operation: str | None = None
    done: Names = ()
    running: tuple[RunningEntry, ...] = ()


class RoutingEntry(Record, frozen=True):
    product: str
    operations: tuple[OperationV2, ...]


class MachineEntry(Record, frozen=True):
    name: str
    count: Size = 1
    group: str | None = None
    calendar: str | None = None
    batch_size: Size = 1


class OperatorEntry(Record, frozen=True):
    name: str
    skills: Names = ()
    count: Size = 1
    calendar: str | None = None


class ShiftEntry(Record, frozen=True):
    days: str
    start: str
    end: str


class HolidayEntry(Record, frozen=True):
    first: Day
    last: Day | None = None


class CalendarEntry(Record, frozen=True):
    name: str
    shifts: tuple[ShiftEntry, ...]
    holidays: tuple[HolidayEntry, ...] = ()
    overtime: tuple[tuple[Time, Time], ...] = ()


class SetupsEntry(Record, frozen=True):
    ratio: Time | None = None
    families: Names | None = None
    times: list[list[list[NonNegative]]] | None = None


class DowntimeEntry(Record, frozen=True):
    machine: str
    start: NonNegative
    end: NonNegative


class TimeBaseEntry(Record, frozen=True):
    unit: str
    start: str | None = None


class ShopV1(Record, frozen=True):
    format: str
    version: int
    jobs: tuple[JobV1, ...]
    name: str | None = None
    calendar: TimeBaseEntry | None = None
    machines: Names | None = None
    setups: SetupsEntry | None = None
    crews: int | None = None
    pallets: dict[str, NonNegative] | None = None
    stations: int = 1
    downtime: tuple[DowntimeEntry, ...] = ()
    warmup: int = 0
    cooldown: int = 0


class ShopV2(ShopV1, frozen=True):
    jobs: tuple[JobV2, ...]
    machines: tuple[str | MachineEntry, ...] | None = None  # type: ignore[assignment]
    routings: tuple[RoutingEntry, ...] = ()
    calendars: tuple[CalendarEntry, ...] = ()
    operators: tuple[OperatorEntry, ...] = ()
    crew_calendar: str | None = None
    station_calendar: str | None = None
