"""Rows of cells from any source, and how a table is found among them."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, dropwhile, islice

import numpy as np

from gprules.errors import InputError
from gprules.formats import limits
from gprules.formats.hints import Hints, Reading, listed
from gprules.formats.tables.cells import Cell, as_text, clean
from gprules.formats.tables.column import Column
from gprules.formats.tables.titles import FIELDS, field_of, folded

Row = tuple[int, Sequence[Cell]]

HEAD_ROWS = 60
_CELLS_PER_CHUNK = 20_000
_TOTALS = frozenset(["total", "totals", "subtotal", "grandtotal", "sum", "summe", "gesamt"])


@dataclass(eq=False)
class Sheet:
    """`rows` gives each row with its number, anew on each call. `separator` is set for delimited text."""

    name: str
    place: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    usual_decimal: str | None = None
    hidden: bool = False

    @property
    def row_place(self) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'}"

    def filled_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """The rows that hold something, cleaned."""
        for number, row in self.rows():
            limits.require_at_most(limits.MAX_COLUMNS, len(row), "columns", f"{self.row_place} {number}")
            cells = [clean(cell) for cell in row]
            if cells.count("") < len(cells):
                yield number, cells

    @cached_property
    def head(self) -> list[tuple[int, list[str]]]:
        return [(number, list(map(as_text, row))) for number, row in islice(self.filled_rows(), HEAD_ROWS)]

    def header(self, table: str, hints: Hints) -> tuple[int, list[str], set[str]]:
        """The number and titles of the first row that names the most fields, and those fields."""
        if not self.head:
            raise InputError(f"{self.place}: there is nothing in it.")
        rows = [(number, titles, fields_named(table, titles, hints)) for number, titles in self.head]
        best = max(rows, key=lambda row: len(row[2]))
        return best if best[2] else max(rows, key=lambda row: len(row[1]) - row[1].count(""))

    def columns(self, header: int, titles: list[str], reading: Reading) -> list[Column]:
        """The columns below a header, without the rows that are not data."""
        columns = self._load(header, titles, reading)
        keep = _data_rows(columns, self.place, reading)
        return columns if keep.all() else [column.take(keep) for column in columns]

    def _load(self, header: int, titles: list[str], reading: Reading) -> list[Column]:
        width = len(titles)
        indexes: list[dict[Cell, int]] = [defaultdict(count().__next__) for _ in titles]
        codes, numbers = [array("q") for _ in titles], array("q")
        rows = dropwhile(lambda row: row[0] <= header, self.rows())
        while chunk := list(islice(rows, 1 + _CELLS_PER_CHUNK // width)):
            numbers.extend(number for number, _ in chunk)
            limits.require_at_most(limits.MAX_ROWS, len(numbers), "rows", self.place)
            limits.require_at_most(limits.MAX_CELLS, len(numbers) * width, "cells", self.place)
            cells = [row[1] if len(row[1]) == width else self._fitted(row, width, reading) for row in chunk]
            for index, own, column in zip(indexes, codes, zip(*cells, strict=True), strict=True):
                own.extend(map(index.__getitem__, column))
        labels = np.asarray(numbers)
        return [
            Column(
                title,
                list(map(clean, index)),
                np.asarray(own),
                labels,
                self.row_place,
                reading.hints,
                self.usual_decimal,
            )
            for title, index, own in zip(titles, indexes, codes, strict=True)
        ]

    def _fitted(self, row: Row, width: int, reading: Reading) -> list[Cell]:
        number, cells = row
        if any(clean(cell) != "" for cell in cells[width:]):
            if self.separator:
                raise InputError(
                    f"{self.row_place} {number}: {len(cells)} cells under a header of {width}. "
                    f"A name or number that holds {self.separator!r} needs quotes around it."
                )
            reading.warn(f"{self.place}: ignored cells to the right of the last title.")
        return [*cells[:width], *[""] * (width - len(cells))]


def fields_named(table: str, titles: Sequence[str], hints: Hints) -> set[str]:
    fields = {found[0] for title in titles if title and (found := field_of(table, title))}
    present = {folded(title) for title in titles if title} if hints.columns else set()
    return fields | {
        name for name, title in hints.columns if name in FIELDS[table] and folded(title) in present
    }


def _data_rows(columns: list[Column], place: str, reading: Reading) -> np.ndarray:
    """Leave out empty rows, repeats of the header, comments, totals, and notes set apart below."""
    filled = sum(~column.blank for column in columns)
    keep = np.asarray(filled > 0)
    titled = [column for column in columns if column.title]
    if len(titled) < 2:
        return keep
    repeats = keep.copy()
    for column in titled:
        if repeats.any():
            repeats &= column.test(column.title.__eq__) & column.test(lambda value: isinstance(value, str))
    keep &= ~repeats
    skipped: dict[int, str] = {}

    def label(row: int) -> str:
        return next(column.text(row) for column in columns if not column.blank[row])

    # A total names no operation, so the cell beside its label is empty.
    for row in np.flatnonzero(keep & (titled[0].blank | titled[1].blank)).tolist():
        text = label(row)
        if (filled[row] == 1 and text.startswith("# ")) or (len(text) < 20 and folded(text) in _TOTALS):
            skipped[row] = text
    wide = np.flatnonzero(keep & (filled > 1))
    if len(wide) and len(titled) > 2:
        below = wide[-1] + 1 + np.flatnonzero(keep[wide[-1] + 1 :])
        if len(below) and columns[0].rows[below[0]] > columns[0].rows[wide[-1]] + 1:
            skipped |= {row: label(row) for row in below.tolist()}
    if skipped:
        keep[list(skipped)] = False
        reading.warn(f"{place}: ignored rows that are totals or notes: {listed(skipped.values(), 4)}.")
    return keep
