"""A column, held as its distinct values and a code per row, so that each value is parsed once."""

import math
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TypeVar

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import Hints
from gprules.formats.tables.cells import (
    DAY_ZERO,
    NO_VALUE,
    PLAIN_NUMBER,
    Broken,
    Cell,
    CellError,
    as_text,
    decimal_marks,
    look_alike,
    parse_number,
)
from gprules.shop.arrays import Floats, Ints, first_where
from gprules.shop.limits import MAX_TIME

T = TypeVar("T")
BLANK = -1

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}


@dataclass(eq=False)
class Column:
    """`rows` are the numbers that the user sees, and `place` is what comes before one: "shop.csv, line".

    `usual_decimal` is the mark that this kind of file has unless it shows another. `peers` are the
    columns whose numbers may show it. `day_zero` is the date that its spreadsheet stores as 0.
    """

    title: str
    values: list[Cell]
    codes: Ints
    rows: Ints
    place: str
    hints: Hints
    usual_decimal: str | None = None
    day_zero: datetime = DAY_ZERO
    peers: Sequence["Column"] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: np.ndarray, labels: Ints | None = None) -> "Column":
        """These rows, with only the values that they use, in the order in which they first come."""
        codes, first = in_order_of_appearance(self.codes[rows])
        values = [self.values[code] for code in self.codes[rows][first].tolist()]
        return replace(self, values=values, codes=codes, rows=self.rows[rows] if labels is None else labels)

    def without(self, words: Collection[str]) -> "Column":
        """With empty cells for these words, in any case."""
        values = ["" if isinstance(cell, str) and cell.casefold() in words else cell for cell in self.values]
        return replace(self, values=values)

    def where(self, row: int) -> str:
        return f"{self.place} {self.rows[row]}" + (f", column {self.title[:60]!r}" if self.title else "")

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.where(row)}: {cause}.")

    @contextmanager
    def blamed(self, row: int) -> Iterator[None]:
        """Gives this row's place to an error of the shop's model, which knows no file."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where(row)}: {error}") from None

    def line(self, row: int) -> str:
        """The row alone, as in "line 7"."""
        return f"{self.place.rpartition(' ')[2]} {self.rows[row]}"

    def text(self, row: int) -> str:
        return as_text(self.values[self.codes[row]])

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def test(self, holds: Callable[[Cell], object]) -> np.ndarray:
        """For each row, whether its value passes."""
        return np.array([bool(holds(value)) for value in self.values], dtype=bool)[self.codes]

    @cached_property
    def blank(self) -> np.ndarray:
        return self.test(lambda value: value == "")

    def parse(self, parser: Callable[[Cell], T]) -> list[T]:
        """A result for each distinct value."""
        parsed: list[T] = []
        try:
            for value in self.values:
                if isinstance(value, Broken):
                    raise CellError(value.cause)
                parsed.append(parser(value))
        except CellError as error:
            raise self.fault(self.first_row(len(parsed)), str(error)) from None
        return parsed

    def require(self, missing: np.ndarray, what: str) -> None:
        if (row := first_where(missing)) is not None:
            raise self.fault(row, f"the {what} is missing")

    def key(self, name: str) -> str:
        """The same for two spellings of one name."""
        if self.hints.ignore_case:
            return look_alike(name)
        return name if name.isascii() else unicodedata.normalize("NFC", name)

    def names(self, required: str | None = None) -> tuple[Ints, list[str]]:
        """Each row's index into the distinct names, or BLANK."""
        index: dict[str, int] = {"": BLANK}
        names: list[str] = []
        codes = []
        for name in self.parse(as_text):
            code = index.setdefault(self.key(name), len(names))
            if code == len(names):
                names.append(name)
            codes.append(code)
        if required:
            self.require(self.blank, required)
        return np.array(codes, dtype=np.int64)[self.codes], names

    def look_up(self, kind: str, known: Sequence[str], required: bool = True, source: str = "") -> Ints:
        """Each row's index into names that are defined elsewhere, or BLANK."""
        index = {self.key(name): position for position, name in enumerate(known)} | {"": BLANK}
        codes = []
        for code, name in enumerate(self.parse(as_text)):
            if self.key(name) not in index:
                place = self.where(self.first_row(code)) + (f": not in the {source} table" if source else "")
                error = unknown(kind, name[:200], known[:2000], place)
                if look_alike(name) in map(look_alike, known):
                    error = InputError(f"{error} If they are one, add --format ignore-case.")
                raise error
            codes.append(index[self.key(name)])
        if required:
            self.require(self.blank, kind)
        return np.array(codes, dtype=np.int64)[self.codes]

    @cached_property
    def _marks_shown(self) -> set[str]:
        texts = (value for value in self.values if isinstance(value, str) and ("." in value or "," in value))
        return {marks for marks in map(decimal_marks, texts) if len(marks) == 1}

    @cached_property
    def decimal(self) -> str | None:
        shown = self._marks_shown or {mark for peer in self.peers for mark in peer._marks_shown}
        return self.hints.decimal or (next(iter(shown)) if len(shown) == 1 else None)

    def number(self, cell: Cell) -> float | None:
        """The cell's number, NaN if it says that there is none, and None if it is something else."""
        if isinstance(cell, str):
            if self.hints.decimal != "," and PLAIN_NUMBER.fullmatch(cell):
                return float(cell)
            cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
            if cell.casefold() in NO_VALUE:
                return math.nan
            if self.hints.decimal and decimal_marks(cell) not in ("", ".,", self.hints.decimal):
                raise CellError(f"{cell!r} does not have the decimal mark {self.hints.decimal!r} of --format")
            return parse_number(cell, self.decimal, self.usual_decimal)
        if isinstance(cell, int | float):
            return float(cell) if abs(cell) < 1e300 else math.inf if cell > 0 else -math.inf
        return None

    def numbers(self, what: str) -> Floats:
        """Each row's number, from 0 up, or NaN."""

        def parse(cell: Cell) -> float:
            if (number := self.number(cell)) is None:
                raise CellError(f"the {what} must be a number, not {as_text(cell)[:60]!r}")
            return number

        return self.within_range(np.array(self.parse(parse), dtype=float)[self.codes], what)

    def within_range(self, values: Floats, what: str, least: float = 0.0) -> Floats:
        if (row := first_where((values < least) | (values > MAX_TIME))) is not None:
            cause = "is negative" if values[row] < 0 <= least else f"passes the limit of {MAX_TIME:g}"
            raise self.fault(row, f"the {what} {self.text(row)[:60]} {cause}")
        return values

    def agreed(self, values: Floats, group: Ints, groups: int, owner: Callable[[int], str]) -> Floats:
        """The one value that each group's rows give, or NaN. Rows may leave it out, but not differ."""
        given = np.flatnonzero(~np.isnan(values))
        first = np.full(groups, len(values))
        np.minimum.at(first, group[given], given)
        result = np.append(values, math.nan)[first]
        if (row := first_where(~np.isnan(values) & (values != result[group]))) is not None:
            other = first[group[row]]
            raise self.fault(
                row,
                f"{owner(group[row])} has {self.text(row)!r} here but {self.text(other)!r} "
                f"in {self.line(other)}",
            )
        return result

    def agreed_names(
        self, group: Ints, groups: int, owner: Callable[[int], str], none: Collection[str] = NO_VALUE
    ) -> tuple[Ints, list[str]]:
        """For each group, the index of the one name that its rows give, or BLANK."""
        codes, names = self.names()
        empty = [BLANK, *(index for index, name in enumerate(names) if name.casefold() in none)]
        agreed = self.agreed(np.where(np.isin(codes, empty), np.nan, codes), group, groups, owner)
        return np.nan_to_num(agreed, nan=BLANK).astype(np.int64), names

    def counts(self, what: str) -> Floats:
        """Each row's whole number, from 1 up, or NaN."""
        numbers = self.numbers(what)
        if (row := first_where((numbers < 1) | (numbers % 1 > 0))) is not None:
            raise self.fault(row, f"the {what} must be a whole number of at least 1, not {self.text(row)}")
        return numbers


def names_at(index: Ints, names: Sequence[str]) -> list[str | None]:
    """None stands for BLANK."""
    padded = [*names, None]
    return [padded[position] for position in index.tolist()]


def in_order_of_appearance(keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct keys as they first come. Also gives the first row of each."""
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank[codes], first[order]


def first_repeat(keys: Ints) -> tuple[int, int] | None:
    """The first row whose key came before, and the row where it did."""
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    if (row := first_where(first[codes] != np.arange(len(keys)))) is not None:
        return row, int(first[codes[row]])
    return None
