"""The tables of setups, pallets, downtime and settings."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import Reading, listed, unit_named
from gprules.formats.tables.cells import NO_VALUE, as_text
from gprules.formats.tables.column import BLANK, Column, in_order_of_appearance
from gprules.formats.tables.layouts import stacked
from gprules.formats.tables.operations import Routings
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.table import Table, load_table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.titles import folded
from gprules.shop import limits
from gprules.shop.arrays import Ints, offsets
from gprules.shop.features import Downtime, FamilySetups, Pallets, RatioSetups
from gprules.shop.limits import MAX_SETUP_CELLS

_SETTINGS = {
    "crews": "crew setupcrews",
    "stations": "station loadingstations",
    "start": "origin date startdate starttime",
    "unit": "timeunit units",
    "setup ratio": "",
    "warmup": "",
    "cooldown": "",
}
_SETTING_NAMED = {word: name for name, words in _SETTINGS.items() for word in (folded(name), *words.split())}
_LEAST = {"crews": 1, "stations": 1, "warmup": 0, "cooldown": 0}


@dataclass
class Settings:
    """`counts` are keyword arguments of the shop."""

    counts: dict[str, Any] = field(default_factory=dict)
    ratio: RatioSetups | None = None
    unit: str | None = None
    start: Column | None = None


def read_settings(table: Table) -> Settings:
    settings, seen = Settings(), set()
    names, values = table["name"], table["value"]
    names.require(names.blank, "setting's name")
    for row in range(len(names)):
        name = _SETTING_NAMED.get(folded(names.text(row)))
        if name is None:
            raise unknown("setting", names.text(row)[:60], _SETTINGS, names.where(row))
        if name in seen:
            raise names.fault(row, f"{name} is set twice")
        seen.add(name)
        value = values.take(np.array([row]))
        if value.parse(as_text)[0].casefold() in NO_VALUE:
            continue
        if name == "start":
            settings.start = value
        elif name == "unit":
            settings.unit = unit_named(value.text(0), value.where(0))
        elif name == "setup ratio":
            try:
                settings.ratio = RatioSetups(float(value.numbers(name)[0]))
            except InputError:
                raise value.fault(
                    0, f"the setup ratio must be from 0 to 1000, not {value.text(0)!r}"
                ) from None
        else:
            count = float(value.numbers(f"number of {name}")[0])
            if not count.is_integer() or count < _LEAST[name]:
                raise value.fault(
                    0, f"{name} must be a whole number of at least {_LEAST[name]}, not {count:g}"
                )
            settings.counts[name] = int(count)
    return settings


def load_setups(sheet: Sheet, reading: Reading) -> Table:
    """A row per pair, or a matrix with a row per earlier family and a column per later one."""
    if len(sheet.header("setups", reading.hints)[2] - {"machine", "from"}) == 0:
        for number, titles in sheet.head[:10]:
            below = [row for later, row in sheet.head if later > number]
            for corner, title in enumerate(titles[:-1]):
                labels = {row[corner] for row in below if len(row) > corner}
                if titles[corner + 1] in labels - {""} and title not in labels - {""}:
                    return _setup_matrix(sheet, number, titles, corner, reading)
    return load_table(sheet, "setups", reading)


def _setup_matrix(sheet: Sheet, header: int, titles: list[str], corner: int, reading: Reading) -> Table:
    columns = sheet.columns(header, titles, reading)
    later = [column for column in columns[corner + 1 :] if column.title]
    given = np.stack(
        [
            column.test(lambda cell: as_text(cell).casefold() not in NO_VALUE or cell != as_text(cell))
            for column in later
        ],
        axis=1,
    )
    rows, target, time = stacked(later, given, "")
    fields = {"from": columns[corner].take(rows), "to": target, "time": time}
    for column in columns[:corner]:
        if not column.blank.all():
            fields["machine"] = column.take(rows)
    reading.facts.append(f"setups: {sheet.place}: a matrix, from the row's family to the column's")
    return Table(sheet.place, f"{sheet.row_place} {header}", fields, [])


def _per_operation(column: Column, routings: Routings) -> tuple[Ints, list[str]]:
    """Each operation's index into the column's names, or BLANK."""
    codes, names = column.names()
    none = [index for index, name in enumerate(names) if name == "-"]
    values = np.where(np.isin(codes, [BLANK, *none]), np.nan, codes)
    agreed = column.agreed(values, routings.operation, routings.num_operations, routings.describe)
    return np.nan_to_num(agreed, nan=BLANK).astype(np.int64), names


def _first_row_of(operation: int, routings: Routings) -> int:
    return int(routings.order[routings.first_option[operation]])


def read_setups(table: Table, column: Column | None, routings: Routings, timeline: TimeScale) -> FamilySetups:
    if column is None:
        raise InputError(
            f"{table.place}: setups go by family, but no operation has one. "
            "Add a family column, or name it with --columns family=TITLE."
        )
    family, names = _per_operation(column, routings)
    has = family != BLANK
    codes, first = in_order_of_appearance(family[has])
    families = [names[index] for index in family[has][first]]
    family[has] = codes
    spare = _spare_families(table, families)
    source, target = (table[end].look_up("family", [*families, *spare]) for end in ("from", "to"))
    for index in np.setdiff1d(np.arange(len(families)), np.union1d(source, target))[:1]:
        raise column.fault(
            _first_row_of(int(np.argmax(family == index)), routings),
            f"family {families[index]!r} is not defined in {table.place}. "
            "If it needs no setups, leave the cell empty",
        )
    if spare:
        timeline.reading.warn(f"{table.place}: ignored families that no operation has: {listed(spare)}.")
    own = table.get("machine")
    machine = np.full(len(source), BLANK) if own is None else own.look_up("machine", routings.machines, False)
    tables, count = 1 if own is None else len(routings.machines), len(families) + len(spare)
    limits.require_at_most(MAX_SETUP_CELLS, tables * count**2, "setup times", table.place)
    time = timeline.durations(table["time"], "setup time")
    pair, first = in_order_of_appearance(((machine + 1) * count + source) * count + target)
    table["time"].agreed(time, pair, len(first), lambda _: "this setup")
    times = np.zeros((tables, count, count))
    shared = machine == BLANK
    times[:, source[shared], target[shared]] = time[shared]
    times[machine[~shared], source[~shared], target[~shared]] = time[~shared]
    return FamilySetups(tuple(families), family, times[:, : len(families), : len(families)])


def _spare_families(table: Table, families: list[str]) -> list[str]:
    """Families without operations today. Unlike a typing error, each has setups both to and from others."""
    (source, sources), (target, targets) = table["from"].names("family"), table["to"].names("family")
    change = np.array(sources, dtype=object)[source] != np.array(targets, dtype=object)[target]
    entered = {targets[index] for index in np.unique(target[change])}
    used = set(map(table["from"].key, families))
    left = (sources[index] for index in np.unique(source[change]))
    return [name for name in left if name in entered and table["from"].key(name) not in used]


def read_pallets(
    table: Table | None, column: Column | None, routings: Routings, timeline: TimeScale
) -> Pallets | None:
    names: list[str] = []
    time = np.zeros(0)
    if table is not None:
        pallet, names = table["pallet"].names("pallet")
        given = timeline.durations(table["time"], "pallet's time")
        time = table["time"].agreed(given, pallet, len(names), lambda index: f"pallet {names[index]}")
    if column is None:
        if names and table is not None:
            timeline.reading.warn(f"{table.place}: ignored, since no operation names a pallet.")
        return None
    index = {column.key(name): position for position, name in enumerate(names)}

    def choices(text: str) -> list[str]:
        parts = [text] if column.key(text) in index else re.split(r"\|" if "|" in text else "[,;]", text)
        return list(dict.fromkeys(filter(None, map(str.strip, parts))))

    listing, texts = _per_operation(column, routings)
    lists: list[list[int]] = [[] for _ in range(len(texts) + 1)]
    for code in np.unique(listing[listing != BLANK]):
        for name in choices(texts[code]):
            if column.key(name) not in index:
                place = column.where(int(np.argmax(column.names()[0] == code)))
                if table is None:
                    raise InputError(
                        f"{place}: pallet {name!r} is not defined: there is no pallets table. Give the shop "
                        "as a workbook or folder that has one, or leave pallets out with --columns pallets=."
                    )
                raise unknown("pallet", name[:200], names[:2000], place)
            lists[code].append(index[column.key(name)])
    counts = np.array([len(own) for own in lists])[listing]
    limits.require_at_most(limits.MAX_ROWS, counts.sum(), "choices of pallets", column.where(0))
    choice = np.array([pallet for code in listing.tolist() for pallet in lists[code]])
    return Pallets(tuple(names), time, offsets(counts), choice) if len(choice) else None


def read_downtime(table: Table, machines: list[str], timeline: TimeScale) -> tuple[Downtime, ...]:
    machine = table["machine"].look_up("machine", machines)
    start, end = (timeline.from_start(table[edge], edge) for edge in ("start", "end"))
    table["start"].require(np.isnan(start), "start")
    table["end"].require(np.isnan(end), "end")
    for row in np.flatnonzero(end < start)[:1]:
        raise table["end"].fault(
            row,
            f"the downtime ends at {table['end'].text(row)}, before its start at {table['start'].text(row)}",
        )
    timeline.warn_of_bare_dates(table["end"])
    windows = zip(machine.tolist(), start.tolist(), end.tolist(), strict=True)
    return tuple(Downtime(machines[index], begin, finish) for index, begin, finish in windows)
