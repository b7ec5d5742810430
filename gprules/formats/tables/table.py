"""Which of a sheet's columns holds which field."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import UNIT_WORDS, Reading, listed, option
from gprules.formats.tables.cells import Cell, is_number
from gprules.formats.tables.column import Column, in_order_of_appearance
from gprules.formats.tables.ignored import describe_ignored
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.titles import FIELDS, OWN, SHOWN_AS, field_of, folded, parse_title, without_unit
from gprules.shop.arrays import Ints, first_where

_NUMERIC_FIELDS = (
    "time",
    "setup",
    "move",
    "remaining",
    "release",
    "due",
    "weight",
    "start",
    "end",
    "quantity",
)
_CENTER_TITLES = ("workcenter", "workcentre", "workctr", "wc")

Candidates = dict[str, list[tuple[int, Column]]]


@dataclass
class Table:
    """`others` are the columns that hold no field, and `header` is the place of the titles.

    `name` is ours for this kind of table, and `sheet` the user's.
    """

    place: str
    header: str
    fields: dict[str, Column]
    others: list[Column]
    name: str = ""
    sheet: str = ""

    def __getitem__(self, field: str) -> Column:
        if field not in self.fields:
            raise self.missing(field)
        return self.fields[field]

    def missing(self, field: str) -> InputError:
        titles = [column.title for column in (*self.fields.values(), *self.others) if column.title]
        return InputError(
            f"{self.header}: found no {field} column among {listed(titles, 30)}. "
            f"Name it with {option('--columns', f'{field}=TITLE')}."
        )

    def get(self, field: str) -> Column | None:
        """An optional column, unless it is empty."""
        column = self.fields.get(field)
        return None if column is None or column.blank.all() else column

    def warn_of_ignored(self, reading: Reading) -> None:
        unused = [field for field in FIELDS.get(self.name, ()) if field not in self.fields]
        if told := describe_ignored(self.others, unused):
            reading.warn(f"{self.place}: {told}")

    def how_to_leave_out(self) -> str:
        return (
            f"By its name, {self.sheet!r} is taken as the {SHOWN_AS.get(self.name, self.name)} table; "
            f"to leave it out, add {option('--format', f'skip={self.sheet}')}"
        )

    def give_up(self, field: str) -> None:
        """Count this field's column among the others, if there is one."""
        if field in self.fields:
            self.others.insert(0, self.fields.pop(field))


def load_table(sheet: Sheet, table: str, reading: Reading) -> Table:
    number, titles, _ = sheet.header(table, reading.hints)
    header = f"{sheet.row_place} {number}"
    columns = sheet.columns(number, titles, reading)
    fields, taken, switched_off = _named_by_user(columns, table, header, reading)
    candidates: Candidates = {}
    for column in columns:
        if column not in taken and (found := field_of(table, column.title)):
            candidates.setdefault(found[0], []).append((found[1], column))
    _settle_double_meanings(candidates, fields, table)
    for field in FIELDS[table]:
        if field in switched_off:
            taken += [column for _, column in candidates.get(field, ())]
        elif field in candidates and field not in fields:
            fields[field] = _choose(field, candidates[field], header, table)
            taken.append(fields[field])
    if table == "operations" and {"job", "operation"} <= set(fields) and "operation" in candidates:
        _require_one_step_column(fields["job"], fields["operation"], candidates["operation"])
    numeric = [fields[field] for field in _NUMERIC_FIELDS if field in fields]
    for column in numeric:
        column.peers = numeric
    return Table(
        sheet.place, header, fields, [column for column in columns if column not in taken], table, sheet.name
    )


def _settle_double_meanings(candidates: Candidates, named: dict[str, Column], table: str) -> None:
    """What some titles mean depends on the other columns, or on their own cells."""
    if table in ("operations", "schedule") and "job" not in (*candidates, *named) and "batch" in candidates:
        candidates["job"] = candidates.pop("batch")
    machines = candidates.get("machine", [])
    if table == "machines" and len(machines) == 2 and "group" not in candidates:
        center, other = sorted(
            machines, key=lambda pair: not folded(pair[1].title).startswith(_CENTER_TITLES)
        )
        repeats = len(center[1].values) < len(center[1]) == len(other[1].values)
        if folded(center[1].title).startswith(_CENTER_TITLES) and (other[0] == OWN or repeats):
            candidates["machine"], candidates["group"] = [other], [center]

    def keep(field: str, fits: Callable[[Column], bool]) -> None:
        if fitting := [pair for pair in candidates.pop(field, ()) if fits(pair[1])]:
            candidates[field] = fitting

    def has_a_time_unit(column: Column) -> bool:
        return any(str(cell).casefold().rstrip(".") in UNIT_WORDS for cell in column.values)

    keep("unit", lambda column: "time" in folded(column.title) or has_a_time_unit(column))
    # Under the bare title, words name the kind of setup.
    keep("setup", lambda column: folded(column.title) != "setup" or _has_amounts(column))


def _has_amounts(column: Column) -> bool:
    return any(not isinstance(cell, str) or cell[:1].isdigit() or is_number(cell) for cell in column.values)


def _titled(columns: list[Column], title: str, header: str) -> Column | None:
    """A unit after the title, as in `--columns "due=Rok (days)"`, becomes the column's."""
    found = [column for column in columns if column.title == title.strip()]
    found = found or [column for column in columns if folded(column.title) == folded(title)]
    found = found or [column for column in columns if parse_title(column.title).key == folded(title)]
    if len(found) > 1:
        raise InputError(f"{header}: two columns have the title {title!r}. Rename one.")
    if found or (bare := without_unit(title)) == title:
        return found[0] if found else None
    if (column := _titled(columns, bare, header)) is not None:
        column.title += title.removeprefix(bare)
    return column


def _named_by_user(
    columns: list[Column], table: str, header: str, reading: Reading
) -> tuple[dict[str, Column], list[Column], set[str]]:
    fields, taken, switched_off = {}, [], set()
    for name, title in reading.hints.columns:
        if name not in (*FIELDS[table], "ignore"):
            continue
        if not title.strip():
            switched_off.add(name)
            continue
        whole = _titled(columns, title, header)
        parts = [_titled(columns, part, header) for part in title.split("+")] if whole is None else [whole]
        found = [part for part in parts if part is not None]
        if len(found) == len(parts):
            reading.matched.add((name, title))
            # Jobs may be their own setup families, and a product a part of its job's name.
            taken += [
                part
                for part in found
                if not (name == "family" and field_of(table, title))
                and not (name == "job" and len(found) > 1 and _means(table, part) == "product")
            ]
            if name != "ignore":
                fields[name] = reduce(_joined, found)
    return fields, taken, switched_off


def _means(table: str, column: Column) -> str | None:
    found = field_of(table, column.title)
    return found[0] if found else None


def _joined(left: Column, right: Column) -> Column:
    """For `--columns job=Order+Part`."""
    (left_codes, left_names), (right_codes, right_names) = left.names(left.title), right.names(right.title)
    codes, first = in_order_of_appearance(left_codes * len(right_names) + right_codes)
    values: list[Cell] = [f"{left_names[left_codes[row]]} / {right_names[right_codes[row]]}" for row in first]
    return replace(left, title=f"{left.title}+{right.title}", values=values, codes=codes)


def _choose(field: str, candidates: list[tuple[int, Column]], header: str, table: str) -> Column:
    candidates = [pair for pair in candidates if not pair[1].blank.all()] or candidates
    if field == "operation":
        # Beside a column of step numbers, one of words only describes the steps.
        numbered = [pair for pair in candidates if (pair[1].test(is_number) | pair[1].blank).all()]
        candidates = numbered or candidates
    best = min(rank for rank, _ in candidates)
    chosen = [column for rank, column in candidates if rank == best]
    if len(chosen) > 1:
        raise InputError(
            f"{header}: any of {listed(column.title for column in chosen)} may be the {field} column. "
            f"Choose with {option('--columns', f'{field}=TITLE')}."
        )
    if field == "job" and best != OWN and table == "operations":
        for rank, other in candidates:
            if rank != best:
                _require_one_part_per_order(chosen[0], other)
    return chosen[0]


def _first_split(group: Ints, column: Column) -> int | None:
    """The first row that differs in this column from an earlier one of its group."""
    names = column.names()[0]
    rows = np.flatnonzero((group >= 0) & (names >= 0))
    codes, first = in_order_of_appearance(group[rows])
    split = first_where(names[rows] != names[rows[first]][codes])
    return None if split is None else int(rows[split])


def _require_one_part_per_order(order: Column, part: Column) -> None:
    """Otherwise the routings of an order's parts would merge into one job."""
    if (row := _first_split(order.names()[0], part)) is not None:
        both, one, other = (
            option("--columns", f"job={title}")
            for title in (f"{order.title}+{part.title}", order.title, part.title)
        )
        raise part.fault(
            row,
            f"{order.title} {order.text(row)!r} has more than one {part.title}. "
            f"If each is a job, add {both} or {other}; if they share one routing, {one}",
        )


def _require_one_step_column(job: Column, chosen: Column, candidates: list[tuple[int, Column]]) -> None:
    """Otherwise two steps with one number would merge into one step with a choice of machines."""
    if len(candidates) < 2 or not any(column is chosen and rank != OWN for rank, column in candidates):
        return
    jobs, (steps, names) = job.names()[0], chosen.names()
    group = np.where((jobs < 0) | (steps < 0), -1, jobs * len(names) + steps)
    for _, other in candidates:
        if (row := _first_split(group, other)) is not None:
            own, theirs = (option("--columns", f"operation={column.title}") for column in (chosen, other))
            raise other.fault(
                row,
                f"{chosen.title} {chosen.text(row)!r} of {job.text(row)!r} has more than one {other.title}, "
                f"and both could be the operation. If these rows are steps, add {theirs}; "
                f"if they are a choice of machines, {own}",
            )
