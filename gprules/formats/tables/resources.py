"""The tables of machines, operators, pallets and downtime."""

from collections.abc import Callable, Sequence

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import Reading, option
from gprules.formats.tables.cells import NO_VALUE, split_list
from gprules.formats.tables.column import BLANK, Column, names_at
from gprules.formats.tables.operations import Steps
from gprules.formats.tables.table import Table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.titles import WEAK, field_of
from gprules.shop import limits
from gprules.shop.arrays import Ints, offsets
from gprules.shop.features import Downtime, Pallets
from gprules.shop.parts import Machine, Operator, unit_names
from gprules.shop.resources import machine_names, work_centers


class _Entries:
    """A table with a row per machine or operator. A row may be repeated, but not contradicted."""

    def __init__(self, table: Table, kind: str) -> None:
        self.table = table
        self.entry, self.names = table[kind].names(kind)
        self.describe: Callable[[int], str] = lambda index: f"{kind} {self.names[index]}"

    def counts(self, field: str) -> list[int]:
        if (column := self.table.get(field)) is None:
            return [1] * len(self.names)
        agreed = column.agreed(column.counts(field), self.entry, len(self.names), self.describe)
        return [int(count) for count in np.nan_to_num(agreed, nan=1)]

    def labels(self, field: str) -> list[str | None]:
        if (column := self.table.get(field)) is None:
            return [None] * len(self.names)
        return names_at(*column.agreed_names(self.entry, len(self.names), self.describe))

    def calendars(self, known: Sequence[str]) -> list[str | None]:
        if (column := self.table.get("calendar")) is None:
            return [None] * len(self.names)
        index = calendars_named(column, known).astype(float)
        agreed = column.agreed(
            np.where(index == BLANK, np.nan, index), self.entry, len(self.names), self.describe
        )
        return names_at(np.nan_to_num(agreed, nan=BLANK).astype(np.int64), known)

    def require_distinct_units(self, entries: Sequence[Machine | Operator], kind: str) -> None:
        seen: set[str] = set()
        for index, entry in enumerate(entries):
            for name in dict.fromkeys((entry.name, *unit_names(entry))):
                if name in seen:
                    row = int(np.argmax(self.entry == index))
                    raise self.table[kind].fault(row, f"with the counts, two {kind}s are named {name!r}")
                seen.add(name)


def calendars_named(column: Column, known: Sequence[str]) -> Ints:
    """Each row's index into the calendars, or BLANK."""
    column = column.without(NO_VALUE.difference(map(str.casefold, known)))
    if not known and not column.blank.all():
        row = int(np.argmin(column.blank))
        raise column.fault(
            row,
            f"unknown calendar {column.text(row)[:60]!r}: there is no calendars table. "
            "Add one with the columns calendar, days, start, end",
        )
    return column.look_up("calendar", known, required=False, source="calendars")


def read_machines(table: Table, calendars: Sequence[str], reading: Reading) -> list[Machine]:
    entries = _Entries(table, "machine")
    count = table.get("count")
    if (
        count is not None
        and field_of("machines", count.title) == ("count", WEAK)
        and not reading.names("count")
    ):
        reading.warn(
            f"{table.place}: {count.title!r} is read as the number of machines. If it is how many operations "
            f"run together, add {option('--columns', f'batch size={count.title}')}; if neither, "
            f"{option('--columns', f'ignore={count.title}')}."
        )
    counts = entries.counts("count")
    limits.require_at_most(limits.MAX_MACHINES, sum(counts), "machines", table.place)
    columns = (entries.labels("group"), entries.calendars(calendars), entries.counts("batch size"))
    machines = [Machine(*entry) for entry in zip(entries.names, counts, *columns, strict=True)]
    entries.require_distinct_units(machines, "machine")
    return machines


def place_names(machines: Sequence[Machine]) -> list[str]:
    """The names that an operation may give: the machines', and then the work centers'."""
    return list(dict.fromkeys((*machine_names(machines), *work_centers(machines))))


def read_operators(table: Table, calendars: Sequence[str], needed: Sequence[str]) -> list[Operator]:
    """`needed` are the operations' skills. An operator may have a row for each skill."""
    entries = _Entries(table, "operator")
    skills: list[dict[str, None]] = [{} for _ in entries.names]
    if (column := table.get("skills")) is not None:
        spelling = {column.key(skill): skill for skill in needed}
        codes, texts = column.without(NO_VALUE).names()
        for entry, text in zip(entries.entry.tolist(), names_at(codes, texts), strict=True):
            own = [text] if text and column.key(text) in spelling else split_list(text or "")
            skills[entry] |= dict.fromkeys(spelling.get(column.key(skill), skill) for skill in own)
    counts = entries.counts("count")
    limits.require_at_most(limits.MAX_OPERATORS, sum(counts), "operators", table.place)
    columns = (entries.names, map(tuple, skills), counts, entries.calendars(calendars))
    operators = [Operator(*entry) for entry in zip(*columns, strict=True)]
    entries.require_distinct_units(operators, "operator")
    return operators


def read_pallet_times(table: Table | None, all_steps: Sequence[Steps], scale: TimeScale) -> dict[str, float]:
    if table is None:
        return {}
    if all(steps.table.get("pallets") is None for steps in all_steps):
        scale.reading.warn(f"{table.place}: ignored, since no operation names a pallet.")
    pallet, names = table["pallet"].names("pallet")
    given = scale.durations(table["time"], "pallet's time")
    time = table["time"].agreed(given, pallet, len(names), lambda index: f"pallet {names[index]}")
    return dict(zip(names, time.tolist(), strict=True))


def read_pallets(times: dict[str, float], steps: Steps) -> Pallets | None:
    if (column := steps.table.get("pallets")) is None:
        return None
    names = list(times)
    index = {column.key(name): position for position, name in enumerate(names)}
    listing, texts = steps.labels(column, none=["-"])
    lists: list[list[int]] = [[] for _ in range(len(texts) + 1)]
    for code in np.unique(listing[listing != BLANK]):
        for name in [texts[code]] if column.key(texts[code]) in index else split_list(texts[code]):
            if column.key(name) not in index:
                place = column.where(int(np.argmax(column.names()[0] == code)))
                if not names:
                    raise InputError(
                        f"{place}: pallet {name!r} is not defined: there is no pallets table. Give the shop "
                        "as a workbook or folder that has one, or leave pallets out with --columns pallets=."
                    )
                raise unknown("pallet", name[:200], names[:2000], place)
            lists[code].append(index[column.key(name)])
    counts = np.array([len(own) for own in lists])[listing]
    limits.require_at_most(limits.MAX_ROWS, counts.sum(), "choices of pallets", column.where(0))
    choice = np.array([pallet for code in listing.tolist() for pallet in lists[code]])
    return (
        Pallets(tuple(names), np.array(list(times.values())), offsets(counts), choice)
        if len(choice)
        else None
    )


def read_downtime(table: Table | None, machines: list[str], scale: TimeScale) -> tuple[Downtime, ...]:
    if table is None:
        return ()
    machine = table["machine"].look_up("machine", machines)
    start, end = scale.windows(table["start"], table["end"], "downtime")
    windows = zip(machine.tolist(), start.tolist(), end.tolist(), strict=True)
    return tuple(Downtime(machines[index], begin, finish) for index, begin, finish in windows)
