"""What all kinds of workbook share: merged cells, hidden rows and sheets, and damage."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from xml.parsers import expat
from zipfile import BadZipFile

from gprules.errors import InputError
from gprules.formats.hints import Reading, option
from gprules.formats.tables.cells import Cell
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.tables.titles import table_of

# By top row, from 1: the first column and the one after the last, from 0, and the bottom row.
Merged = dict[int, list[tuple[int, int, int]]]

_DAMAGE = (
    BadZipFile,
    expat.ExpatError,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    ValueError,
    ArithmeticError,
    RuntimeError,
)


@contextmanager
def reporting_damage(place: str, *others: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (*_DAMAGE, *others)
    try:
        yield
    except InputError:
        raise
    except damage as error:
        raise InputError(
            f"{place}: not a readable workbook: it is damaged or truncated ({str(error)[:100]})."
        ) from error


def with_merged_cells(rows: Iterable[tuple[int, list[Cell]]], merged: Merged) -> Iterator[Row]:
    """A merged cell's value is stored in its corner, and holds for all its rows."""
    spread: dict[int, tuple[Cell, int]] = {}
    for number, row in rows:
        for left, right, bottom in merged.get(number, ()):
            corner = row[left] if left < len(row) else ""
            # Text across columns is a caption; a number there holds for each column.
            span = range(left, left + 1 if isinstance(corner, str) else right)
            spread.update(dict.fromkeys(span, (corner, bottom)))
        if spread:
            spread = {column: own for column, own in spread.items() if own[1] >= number}
            for column, (value, _) in spread.items():
                row.extend([""] * (column + 1 - len(row)))
                row[column] = value
        yield number, row


def warn_of_hidden_rows(numbers: Sequence[int], place: str, reading: Reading) -> None:
    if numbers:
        shown = ", ".join(map(str, numbers[:5])) + (f" and {len(numbers) - 5:,} more" if numbers[5:6] else "")
        reading.warn(
            f"{place}: rows that are hidden or filtered out are read like the others: {shown}. "
            "Delete those that do not belong."
        )


def warn_of_hidden_sheets(sheets: list[Sheet], reading: Reading) -> None:
    """A sheet that is passed over gets its notice where the tables are chosen."""
    skipped = {name.casefold() for name in reading.hints.skip}
    all_hidden = all(sheet.hidden for sheet in sheets)
    for sheet in sheets:
        is_used = table_of(sheet.name) is not None or all_hidden
        if sheet.hidden and is_used and sheet.name.casefold() not in skipped:
            reading.warn(
                f"{sheet.place}: this sheet is hidden, but counts like the others. "
                f"To leave it out, add {option('--format', f'skip={sheet.name}')}."
            )
