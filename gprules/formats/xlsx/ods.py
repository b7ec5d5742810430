"""Reading OpenDocument spreadsheets, whose cells hold both a value and the text that is shown.

python-calamine would lose that text with its units, and merged cells, and read an error as an empty cell.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial

from gprules.formats.hints import Reading
from gprules.formats.tables.cells import DAY_ZERO, Broken, Cell, parse_amounts
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.xlsx.number_formats import LONGEST_DURATION, minutes_text, unit_in, with_unit
from gprules.formats.xlsx.package import Package
from gprules.formats.xlsx.sheet_xml import MAX_DEPTH, NOT_CALCULATED, Attributes, local
from gprules.formats.xlsx.shown import Merged, warn_of_hidden_rows, with_merged_cells
from gprules.shop import limits

_CELLS = ("table-cell", "covered-table-cell")
_AMOUNT = re.compile(r"-?[\d.,'\s]+(.+)", re.S)
_NUMBERED_NAME = re.compile(r"(?:[^\W\d_]\S*?|0)(\d+)")
_MINUTES = re.compile(r"(\d+):(\d\d)(?:[.,]\d+)?")


@dataclass
class _StoredSheet:
    """Repeats stay folded: a row is its first number, a count, and runs of first column, count and value."""

    name: str
    hidden: bool
    rows: list[tuple[int, int, list[tuple[int, int, Cell]]]] = field(default_factory=list)
    merged: Merged = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)

    def unfolded(self) -> Iterator[tuple[int, list[Cell]]]:
        for first, count, runs in self.rows:
            row: list[Cell] = []
            for column, repeats, value in runs:
                row += [""] * (column - len(row)) + [value] * repeats
            yield from ((number, row.copy()) for number in range(first, first + count))


def ods_sheets(package: Package, reading: Reading) -> list[Sheet]:
    content = _ContentReader(package.place)
    for _ in package.stream("content.xml", content.start, content.end, content.text):
        pass

    def rows(sheet: _StoredSheet, place: str) -> Iterator[Row]:
        yield from with_merged_cells(sheet.unfolded(), sheet.merged)
        warn_of_hidden_rows(sheet.hidden_rows, place, reading)

    places = (f"{package.place}, sheet {sheet.name!r}" for sheet in content.sheets)
    return [
        Sheet(sheet.name, place, partial(rows, sheet, place), hidden=sheet.hidden, day_zero=content.epoch)
        for sheet, place in zip(content.sheets, places, strict=True)
    ]


def _count(attributes: Attributes, name: str) -> int:
    if (count := int(attributes.get(name, 1))) < 1:
        raise ValueError(f"{name} is {count}")
    return count


class _ContentReader:
    """The XML handlers, which fill `sheets`."""

    def __init__(self, place: str) -> None:
        self.place, self.epoch = place, DAY_ZERO
        self.sheets: list[_StoredSheet] = []
        self.hidden_styles: set[str] = set()
        self.open: list[str] = []
        self.row: Attributes = {}
        self.cell: Attributes = {}
        self.runs: list[tuple[int, int, Cell]] = []
        self.style = self.shown = ""
        self.number = self.column = self.span = 0
        self.is_error = False

    def start(self, tag: str, attributes: Attributes) -> None:
        tag, own = local(tag), {local(key): value for key, value in attributes.items()}
        self.open.append(tag)
        if len(self.open) > MAX_DEPTH:
            raise ValueError("its tags are nested too deeply")
        if tag in _CELLS:
            self.cell, self.shown = own, ""
            # The kind is given twice, and only one of the two knows errors.
            self.is_error = any(
                local(key) == "value-type" and attributes[key] == "error" for key in attributes
            )
        elif tag == "p" and self.shown:
            self.text("\n")
        elif tag in ("s", "tab", "line-break"):
            self.text({"s": " ", "tab": "\t"}.get(tag, "\n") * min(_count(own, "c"), 1000))
        elif tag == "table-row":
            self.row, self.runs, self.column = own, [], 0
        elif tag == "table":
            self.sheets.append(_StoredSheet(own["name"], own.get("style-name") in self.hidden_styles))
            self.number = 1
        elif tag == "style":
            self.style = own.get("name", "")
        elif tag == "table-properties" and own.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "null-date" and "date-value" in own:
            self.epoch = datetime.fromisoformat(own["date-value"][:10])

    def text(self, text: str) -> None:
        # A comment or a drawing in a cell has paragraphs too.
        if "p" in self.open and self.open[self.open.index("p") - 1] in _CELLS:
            self.shown += text
            limits.require_at_most(
                limits.MAX_LINE_LENGTH, len(self.shown), "characters in a cell", self.place
            )

    def end(self, _: str) -> None:
        tag = self.open.pop()
        if tag in _CELLS:
            self.end_cell(is_covered=tag != "table-cell")
        elif tag == "table-row":
            count, sheet = _count(self.row, "number-rows-repeated"), self.sheets[-1]
            if self.runs:
                self.span += count * sum(self.runs[-1][:2])
                limits.require_at_most(limits.MAX_ROWS, self.number + count - 1, "rows", self.place)
                limits.require_at_most(limits.MAX_CELLS, self.span, "cells", self.place)
                sheet.rows.append((self.number, count, self.runs))
                if self.row.get("visibility", "visible") != "visible":
                    sheet.hidden_rows += range(self.number, self.number + count)
            self.number += count

    def end_cell(self, is_covered: bool) -> None:
        repeats = _count(self.cell, "number-columns-repeated")
        if not is_covered and (value := self.value()) != "":
            wide, tall = (_count(self.cell, f"number-{way}-spanned") for way in ("columns", "rows"))
            limits.require_at_most(
                limits.MAX_COLUMNS, self.column + max(repeats, wide), "columns", self.place
            )
            self.runs.append((self.column, repeats, value))
            if wide * tall > 1:
                merged = self.sheets[-1].merged.setdefault(self.number, [])
                merged.append((self.column, self.column + wide, self.number + tall - 1))
        self.column += repeats

    def value(self) -> Cell:
        cell, shown = self.cell, self.shown
        if self.is_error:
            return Broken(f"the cell holds the error {shown[:20]}")
        if "date-value" in cell:
            date = datetime.fromisoformat(cell["date-value"])
            since = date.replace(tzinfo=None) - self.epoch
            return since if 0 <= since.days < LONGEST_DURATION and str(date.year) not in shown else date
        if "time-value" in cell:
            return _time(cell["time-value"], shown, self.epoch)
        if "boolean-value" in cell:
            return cell["boolean-value"].upper()
        if "value" in cell:
            return _number(float(cell["value"]), shown.strip()[:100])
        text = cell.get("string-value") or shown
        is_stored = text or "string-value" in cell or "value-type" in cell
        return NOT_CALCULATED if "formula" in cell and not is_stored else text


def _time(stored: str, shown: str, epoch: datetime) -> Cell:
    if (seconds := parse_amounts(stored, ".", ".")) is None:
        return stored
    span = timedelta(milliseconds=round(1000 * seconds))
    if span.days > LONGEST_DURATION:
        return epoch + span
    clock = _MINUTES.fullmatch(shown)
    return minutes_text(span) if clock and abs(int(clock[1]) * 60 + int(clock[2]) - seconds) < 1 else span


def _number(number: float, shown: str) -> Cell:
    if (amount := _AMOUNT.fullmatch(shown)) and (unit := unit_in(amount[1])):
        return with_unit(unit, number)
    name = _NUMBERED_NAME.fullmatch(shown)
    return shown if name and int(name[1]) == number else number
