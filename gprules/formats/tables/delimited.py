"""Reading CSV and its relatives."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from gprules.errors import InputError
from gprules.formats.hints import Hints
from gprules.formats.source import lines
from gprules.formats.tables.sheet import HEAD_ROWS, Row, Sheet, fields_named
from gprules.formats.tables.titles import FIELDS
from gprules.shop import limits

_SEPARATORS = ",;\t| "
DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*\n', re.I)
_CODE_FENCE = re.compile(r"```\w*\s*")
# Follows the last line. If it ends up inside a cell, a quote was never closed.
_END = "\ufffe"


def head_lines(text: str) -> list[str]:
    return [line[:20_000] for line in islice(filter(str.strip, lines(text[: 2**20])), HEAD_ROWS)]


def best_separator(head: list[str], hints: Hints, tables: Iterable[str] = FIELDS) -> tuple[str, set[str]]:
    """The one that finds the most fields in a header, or else cuts the most lines; and those fields."""
    if head and head[0].strip().casefold() == "machine":
        return ",", {"machine"}  # The one table that has a single column.
    scored = []
    for separator in _SEPARATORS:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in head]
        if separator == " ":
            # Titles and notes have spaces too.
            rows = [row for row, line in zip(rows, head, strict=True) if not re.search(r"[,;\t]", line)]
            rows = rows if 2 * len(rows) > len(head) else []
        named = (fields_named(table, row[:200], hints) for table in tables for row in rows if len(row) > 1)
        fields = max(named, key=len, default=set())
        cut = sum(len(row) > 1 for row in rows) if separator != " " else 0
        # Where commas and semicolons both cut every line, the commas are decimal.
        score = (len(fields) if len(fields) > 1 else 0, cut, cut > 0 and separator in ";\t")
        scored.append((score, separator, fields))
    return max(scored, key=lambda entry: entry[0])[1:]


def delimited_sheet(text: str, path: Path, hints: Hints) -> Sheet:
    limits.require_at_most(limits.MAX_ROWS, text.count("\n"), "lines", str(path))
    declared = DECLARED_SEPARATOR.match(text)
    separator = declared[1] if declared else best_separator(head_lines(text), hints)[0]

    def rows() -> Iterator[Row]:
        return islice(_rows(text, separator, str(path)), 1 if declared else 0, None)

    return Sheet(path.stem, str(path), rows, separator, usual_decimal="." if separator in ", " else None)


def _lines(text: str, place: str) -> Iterator[str]:
    for number, line in enumerate(lines(text), 1):
        if len(line) > limits.MAX_LINE_LENGTH:
            limits.require_at_most(limits.MAX_LINE_LENGTH, len(line), "characters", f"{place}, line {number}")
        yield "\n" if line[:3] == "```" and _CODE_FENCE.fullmatch(line) else line + "\n"


def _rows(text: str, separator: str, place: str) -> Iterator[Row]:
    reader = csv.reader(chain(_lines(text, place), [_END]), delimiter=separator, skipinitialspace=True)
    last_line = -1 if text.endswith("\n") else text.count("\n") + 1
    number, widths = 1, set[int]()
    try:
        for row in reader:
            if reader.line_num > number:
                _require_closed_quotes(row, separator, f"{place}, line {number}")
            if number == last_line and len(widths) == 1 and 1 < len(row) < min(widths):
                raise InputError(
                    f"{place}, line {number}: the file ends in the middle of a row (truncated?)."
                )
            if row and row != [_END]:
                widths.add(len(row))
                yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place}, line {number}: {error}. Is a quote not closed?") from None


def _require_closed_quotes(row: list[str], separator: str, place: str) -> None:
    """A cell may hold a line break, but not whole rows."""
    inner_lines = [line for cell in row for line in cell.split("\n")[1:]]
    holds_rows = separator != " " and any(
        line.count(separator) >= max(len(row) - 1, 3) for line in inner_lines
    )
    if holds_rows or row[-1].endswith(_END):
        raise InputError(f"{place}: a quote is opened and not closed.")
