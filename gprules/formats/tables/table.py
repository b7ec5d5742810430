"""Which of a sheet's columns holds which field."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import Reading, listed
from gprules.formats.tables.cells import Cell, decimal_marks
from gprules.formats.tables.column import Column, in_order_of_appearance
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.titles import FIELDS, OWN, field_of, folded, parse_title

_NUMERIC_FIELDS = ("time", "release", "due", "weight", "start", "end", "quantity")
QUANTITY_TITLES = frozenset(
    ["qty", "quantity", "orderqty", "orderquantity", "lotsize", "batchsize", "pcs", "pieces", "menge"]
)


@dataclass
class Table:
    """`others` are the columns that hold no field, and `header` is the place of the titles."""

    place: str
    header: str
    fields: dict[str, Column]
    others: list[Column]

    def __getitem__(self, field: str) -> Column:
        if field not in self.fields:
            titles = [column.title for column in (*self.fields.values(), *self.others) if column.title]
            raise InputError(
                f"{self.header}: found no {field} column among {listed(titles, 30)}. "
                f"Name it with --columns {field}=TITLE."
            )
        return self.fields[field]

    def get(self, field: str) -> Column | None:
        """An optional column, unless it is empty."""
        column = self.fields.get(field)
        return None if column is None or column.blank.all() else column

    def warn_of_ignored(self, reading: Reading) -> None:
        titles = [column.title or "(no title)" for column in self.others if not column.blank.all()]
        advice = " To use one, name it with --columns."
        for title in titles:
            if parse_title(title).key in QUANTITY_TITLES and "operation" in self.fields:
                advice = f" If times are per piece, add --columns 'quantity={title}'."
        if titles:
            reading.warn(f"{self.place}: ignored columns {listed(titles)}.{advice}")


def load_table(sheet: Sheet, table: str, reading: Reading) -> Table:
    number, titles, _ = sheet.header(table, reading.hints)
    header = f"{sheet.row_place} {number}"
    columns = sheet.columns(number, titles, reading)
    fields, taken, switched_off = _named_by_user(columns, table, header, reading)
    candidates: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        if column not in taken and (found := field_of(table, column.title)):
            candidates.setdefault(found[0], []).append((found[1], column))
    for field in FIELDS[table]:
        if field in candidates and field not in fields and field not in switched_off:
            fields[field] = _choose(field, candidates[field], header, table)
            taken.append(fields[field])
    numeric = [fields[field] for field in _NUMERIC_FIELDS if field in fields]
    for column in numeric:
        column.peers = numeric
    understood = (
        field if column.title == field else f"{field} = {column.title!r}" for field, column in fields.items()
    )
    reading.facts.append(f"{table}: {header}: {', '.join(understood)}")
    return Table(sheet.place, header, fields, [column for column in columns if column not in taken])


def _named_by_user(
    columns: list[Column], table: str, header: str, reading: Reading
) -> tuple[dict[str, Column], list[Column], set[str]]:
    def titled(title: str) -> Column | None:
        found = [column for column in columns if column.title == title.strip()]
        found = found or [column for column in columns if folded(column.title) == folded(title)]
        found = found or [column for column in columns if parse_title(column.title).key == folded(title)]
        if len(found) > 1:
            raise InputError(f"{header}: two columns have the title {title!r}. Rename one.")
        return found[0] if found else None

    fields, taken, switched_off = {}, [], set()
    allowed = (*FIELDS[table], "ignore", *(["quantity"] if table == "operations" else []))
    for name, title in reading.hints.columns:
        if name not in allowed:
            continue
        if not title.strip():
            switched_off.add(name)
            continue
        parts = (
            [whole] if (whole := titled(title)) is not None else [titled(part) for part in title.split("+")]
        )
        found = [part for part in parts if part is not None]
        if len(found) == len(parts):
            reading.matched.add((name, title))
            # Jobs may be their own setup families.
            taken += [] if name == "family" and field_of(table, title) else found
            if name != "ignore":
                fields[name] = reduce(_joined, found)
    return fields, taken, switched_off


def _joined(left: Column, right: Column) -> Column:
    """For `--columns job=Order+Part`."""
    (left_codes, left_names), (right_codes, right_names) = left.names(left.title), right.names(right.title)
    codes, first = in_order_of_appearance(left_codes * len(right_names) + right_codes)
    values: list[Cell] = [f"{left_names[left_codes[row]]} / {right_names[right_codes[row]]}" for row in first]
    return replace(left, title=f"{left.title}+{right.title}", values=values, codes=codes)


def is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(decimal_marks(cell)))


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
            f"Choose with --columns {field}=TITLE."
        )
    if field == "job" and best != OWN and table == "operations":
        for rank, other in candidates:
            if rank != best:
                _require_one_part_per_order(chosen[0], other)
    return chosen[0]


def _require_one_part_per_order(order: Column, part: Column) -> None:
    """Otherwise the routings of an order's parts would merge into one job."""
    orders, parts = order.names()[0], part.names()[0]
    rows = np.flatnonzero((orders >= 0) & (parts >= 0))
    codes, first = in_order_of_appearance(orders[rows])
    for row in rows[parts[rows] != parts[rows[first]][codes]][:1]:
        raise part.fault(
            row,
            f"{order.title} {order.text(row)!r} has more than one {part.title}. Say what a job is with "
            f"--columns 'job={order.title}+{part.title}', 'job={order.title}' or 'job={part.title}'",
        )
