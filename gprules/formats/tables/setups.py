"""The table of setups by family."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading, listed
from gprules.formats.tables.cells import NO_VALUE, as_text
from gprules.formats.tables.column import BLANK, in_order_of_appearance, names_at
from gprules.formats.tables.operations import Steps
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.table import Table, load_table
from gprules.formats.tables.times import TimeScale
from gprules.formats.tables.wide import stacked
from gprules.shop import limits
from gprules.shop.arrays import Floats, Ints, first_where
from gprules.shop.features import FamilySetups


class SetupRows(NamedTuple):
    """The rows between families that operations have. `machine` is BLANK where one holds for all."""

    families: list[str]
    machine: Ints
    source: Ints
    target: Ints
    time: Floats

    def by_names(self, machines: Sequence[str]) -> dict[tuple[str, ...], float]:
        columns = (names_at(self.machine, machines), *(own.tolist() for own in self[2:]))
        return {
            (*([] if machine is None else [machine]), self.families[source], self.families[target]): time
            for machine, source, target, time in zip(*columns, strict=True)
        }

    def as_arrays(self, family: Ints, machines: int) -> FamilySetups:
        shared = self.machine == BLANK
        times = np.zeros((1 if shared.all() else machines, len(self.families), len(self.families)))
        times[:, self.source[shared], self.target[shared]] = self.time[shared]
        times[self.machine[~shared], self.source[~shared], self.target[~shared]] = self.time[~shared]
        return FamilySetups(tuple(self.families), family, times)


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


def read_families(all_steps: Sequence[Steps]) -> tuple[list[Ints], list[str]]:
    """For each table, each operation's index into the families, or BLANK. They go as they first come."""
    index: dict[str, int] = {}
    families: list[str] = []
    found = []
    for steps in all_steps:
        family = np.full(steps.num_operations, BLANK)
        if (column := steps.table.get("family")) is not None:
            own, names = steps.labels(column, none=["-"])
            has = own != BLANK
            codes, first = in_order_of_appearance(own[has])
            used = [names[code] for code in own[has][first]]
            families += [name for name in used if column.key(name) not in index]
            index = {column.key(name): position for position, name in enumerate(families)}
            family[has] = np.array([index[column.key(name)] for name in used], dtype=np.int64)[codes]
        found.append(family)
    return found, families


def read_setups(table: Table, all_steps: Sequence[Steps], machines: list[str], scale: TimeScale) -> SetupRows:
    if all(steps.table.get("family") is None for steps in all_steps):
        raise InputError(
            f"{table.place}: setups go by family, but no operation has one. "
            "Add a family column, or name it with --columns family=TITLE."
        )
    of_steps, families = read_families(all_steps)
    spare = _spare_families(table, families)
    source, target = (table[end].look_up("family", [*families, *spare]) for end in ("from", "to"))
    for steps, family in zip(all_steps, of_steps, strict=True):
        if (operation := first_where(~np.isin(family, [BLANK, *np.union1d(source, target)]))) is not None:
            raise steps.table["family"].fault(
                steps.first_row(operation),
                f"family {families[family[operation]]!r} is not defined in {table.place}. "
                "If it needs no setups, leave the cell empty",
            )
    if spare:
        scale.reading.warn(f"{table.place}: ignored families that no operation has: {listed(spare)}.")
    own = table.get("machine")
    machine = np.full(len(source), BLANK) if own is None else own.look_up("machine", machines, False)
    tables, count = 1 if own is None else len(machines), len(families) + len(spare)
    limits.require_at_most(limits.MAX_SETUP_CELLS, tables * count**2, "setup times", table.place)
    time = scale.durations(table["time"], "setup time")
    pair, first = in_order_of_appearance(((machine + 1) * count + source) * count + target)
    table["time"].agreed(time, pair, len(first), lambda _: "this setup")
    used = np.maximum(source, target) < len(families)
    return SetupRows(families, machine[used], source[used], target[used], time[used])


def _spare_families(table: Table, families: list[str]) -> list[str]:
    """Families without operations today. Unlike a typing error, each has setups both to and from others."""
    (source, sources), (target, targets) = table["from"].names("family"), table["to"].names("family")
    change = np.array(sources, dtype=object)[source] != np.array(targets, dtype=object)[target]
    entered = {targets[index] for index in np.unique(target[change])}
    used = set(map(table["from"].key, families))
    left = (sources[index] for index in np.unique(source[change]))
    return [name for name in left if name in entered and table["from"].key(name) not in used]
