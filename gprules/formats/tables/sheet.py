"""Rows of cells from any source, and how a table is found among them."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from itertools import count, dropwhile, islice
from operator import eq

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import UNIT_WORDS, Hints, Reading, listed
from gprules.formats.tables.cells import DAY_ZERO, Cell, as_text, clean, unguarded
from gprules.formats.tables.column import Column
from gprules.formats.tables.titles import FIELDS, field_of, folded, parse_title, without_unit
from gprules.shop import limits

Row = tuple[int, Sequence[Cell]]

HEAD_ROWS = 60
_CELLS_PER_CHUNK = 20_000
_WHOLE = re.compile("[0-9]{1,18}")
_OTHER_UNITS = frozenset(["", "-", "pcs", "pc", "no", "#", "date"])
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
    day_zero: datetime = DAY_ZERO

    @property
    def row_place(self) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'}"

    def filled_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """The rows that hold something, cleaned."""
        for number, row in self.rows():
            limits.require_at_most(limits.MAX_COLUMNS, len(row), "columns", f"{self.row_place} {number}")
            cells = [self._cleaned(cell) for cell in row]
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
        fitted = (
            (number, row if len(row) == width else self._fitted(number, row, width, reading))
            for number, row in rows
        )
        while chunk := list(islice(fitted, 1 + _CELLS_PER_CHUNK // width)):
            own_numbers, cells = zip(*chunk, strict=True)
            numbers.extend(own_numbers)
            limits.require_at_most(limits.MAX_ROWS, len(numbers), "rows", self.place)
            limits.require_at_most(limits.MAX_CELLS, len(numbers) * width, "cells", self.place)
            for index, own, column in zip(indexes, codes, zip(*cells, strict=True), strict=True):
                own.extend(map(index.__getitem__, column))
        labels = np.asarray(numbers)
        return [
            Column(
                title,
                [self._cleaned(value) for value in index],
                np.asarray(own),
                labels,
                self.row_place,
                reading.hints,
                self.usual_decimal,
                self.day_zero,
            )
            for title, index, own in zip(titles, indexes, codes, strict=True)
        ]

    def _cleaned(self, cell: Cell) -> Cell:
        cell = clean(cell)
        return unguarded(cell) if self.separator and isinstance(cell, str) else cell

    def _fitted(self, number: int, cells: Sequence[Cell], width: int, reading: Reading) -> list[Cell]:
        if any(clean(cell) != "" for cell in set(cells[width:])):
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
    fields |= {
        name
        for name, title in hints.columns
        if name in FIELDS[table] and {folded(title), folded(without_unit(title))} & present
    }
    # For want of a job, a batch is one.
    return fields - {"batch"} | {"job"} if table == "operations" and "batch" in fields else fields


def _data_rows(columns: list[Column], place: str, reading: Reading) -> np.ndarray:
    """Leave out empty rows, repeats of the header, a row of units, totals and notes."""
    filled = np.sum([~column.blank for column in columns], axis=0)
    keep = np.asarray(filled > 0)
    titled = [column for column in columns if column.title]
    if len(titled) < 2 or not keep.any():
        return keep
    repeats = keep.copy()
    for column in titled:
        if repeats.any() and column.title in column.values:
            repeats &= column.test(partial(eq, column.title))
        else:
            repeats[:] = False
    keep &= ~repeats
    first = int(np.argmax(keep))
    keep[first] &= not _take_units(titled, first)
    if skipped := _totals_and_notes(columns, titled, np.where(keep, filled, 0)):
        keep[list(skipped)] = False
        reading.warn(f"{place}: ignored rows that are totals or notes: {listed(skipped.values(), 4)}.")
    return keep


def _take_units(columns: list[Column], row: int) -> bool:
    """If this row gives the columns' units, move them to the titles."""
    words = [column.text(row).strip("[]() .").casefold() for column in columns]
    if words[0] not in ("", "-") or not all(word in UNIT_WORDS or word in _OTHER_UNITS for word in words):
        return False
    for column, word in zip(columns, words, strict=True):
        if word in UNIT_WORDS and parse_title(column.title).unit is None:
            column.title += f" ({word})"
    return True


def _totals_and_notes(columns: list[Column], titled: list[Column], filled: np.ndarray) -> dict[int, str]:
    """These rows, with their labels. A job may be named Total too, but then it has an operation."""

    def label(row: int) -> str:
        return next(column.text(row) for column in columns if not column.blank[row])

    def is_total(row: int) -> bool:
        return len(text := label(row)) < 20 and folded(text) in _TOTALS

    partial_rows = np.flatnonzero((filled > 0) & (titled[0].blank | titled[1].blank)).tolist()
    rows = [row for row in partial_rows if is_total(row) or (filled[row] == 1 and label(row)[:2] == "# ")]
    full_rows = np.flatnonzero(filled > 1)
    if len(full_rows) > 2 and is_total(last := int(full_rows[-1])):
        steps = [titled[1].text(row) for row in full_rows.tolist()]
        if all(map(_WHOLE.fullmatch, steps)) and sum(map(int, steps[:-1])) == int(steps[-1]):
            rows.append(last)
    if len(full_rows) and len(titled) > 2:
        below = full_rows[-1] + 1 + np.flatnonzero(filled[full_rows[-1] + 1 :])
        if len(below) and titled[0].rows[below[0]] > titled[0].rows[full_rows[-1]] + 1:
            rows += below.tolist()
    return {row: label(row) for row in rows}
