"""The cells of a workbook's sheet, from its XML."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_ISO8601
from openpyxl.utils.escape import unescape

from gprules.formats.tables.cells import Broken, Cell
from gprules.shop import limits

Attributes = dict[str, str]

MAX_DEPTH = 100
NOT_CALCULATED = Broken("a formula without a stored result. Open the workbook in a spreadsheet and save it")


class Shared(NamedTuple):
    """What all sheets refer to: the texts by number, and how to read a number under each special style."""

    strings: list[Cell]
    styles: dict[str, Callable[[float], Cell]]
    uncalculated: bool


def local(name: str) -> str:
    return name.rpartition(":")[2]


def _unescaped(text: str) -> str:
    """An escape is one unit of UTF-16, so some characters take two."""
    if "_x" not in text:
        return text
    return unescape(text).encode("utf-16-le", "surrogatepass").decode("utf-16-le", "surrogatepass")


class CellReader:
    """The XML handlers for a sheet, which fill `rows`, and for the workbook's list of texts."""

    def __init__(self, book: Shared, place: str) -> None:
        self.book, self.place = book, place
        self.rows: list[tuple[int, list[Cell]]] = []
        self.row: list[Cell] = []
        self.hidden_rows: list[int] = []
        self.number = self.column = self.depth = self.span = 0
        self.cell: Attributes = {}
        self.content = ""
        self.collecting = self.phonetic = self.formula = self.stored = self.hidden = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError("its tags are nested too deeply")
        tag = local(tag) if ":" in tag else tag
        if tag in ("c", "si"):
            self.cell, self.content, self.formula, self.stored = attributes, "", False, False
        elif tag in ("v", "t"):
            self.collecting, self.stored = not self.phonetic, True
        elif tag == "row":
            self.number, self.row, self.column = int(attributes.get("r", self.number + 1)), [], 0
            self.hidden = attributes.get("hidden") in ("1", "true")
            if not 0 < self.number <= limits.MAX_ROWS:
                raise ValueError(f"it has a row {self.number}")
        elif tag == "f":
            self.formula = True
        elif tag == "rPh":
            self.phonetic = True

    def text(self, text: str) -> None:
        if self.collecting:
            self.content += text
            if len(self.content) > limits.MAX_LINE_LENGTH:
                limits.require_at_most(
                    limits.MAX_LINE_LENGTH, len(self.content), "characters in a cell", self.place
                )

    def end(self, tag: str) -> None:
        self.depth -= 1
        self.collecting = False
        tag = local(tag) if ":" in tag else tag
        if tag == "c":
            name = self.cell.get("r")
            self.column = column_index_from_string(name.rstrip("0123456789")) if name else self.column + 1
            if self.column > limits.MAX_COLUMNS:
                limits.require_at_most(limits.MAX_COLUMNS, self.column, "columns", self.place)
            if (value := self.value()) != "":
                self.row.extend([""] * (self.column - len(self.row)))
                self.row[self.column - 1] = value
        elif tag == "row" and self.row:
            self.rows.append((self.number, self.row))
            if self.hidden:
                self.hidden_rows.append(self.number)
            self.span += len(self.row)
            if self.span > limits.MAX_CELLS:
                limits.require_at_most(limits.MAX_CELLS, self.span, "cells", self.place)
        elif tag == "si":
            self.book.strings.append(_unescaped(self.content))
        elif tag == "rPh":
            self.phonetic = False

    def lacks_result(self, kind: str) -> bool:
        """Only text can be a result and empty, and then a spreadsheet stores it as such."""
        if self.content:
            return self.book.uncalculated and (kind, self.content) == ("n", "0")
        return self.book.uncalculated or not (self.stored and kind in ("str", "inlineStr"))

    def value(self) -> Cell:
        kind, content = self.cell.get("t", "n"), self.content
        if self.formula and self.lacks_result(kind):
            return NOT_CALCULATED
        if not content:
            return ""
        if kind == "n":
            reader = self.book.styles.get(self.cell.get("s", "0"))
            if reader:
                return reader(float(content))
            return int(content) if content.isdigit() else float(content)
        if kind == "s":
            return self.book.strings[int(content)]
        if kind == "e":
            return Broken(f"the cell holds the error {content[:20]}")
        if kind == "b":
            return "FALSE" if content == "0" else "TRUE"
        if kind == "d":
            date = from_ISO8601(content)
            return date if isinstance(date, datetime | timedelta) else str(date)
        return _unescaped(content)
