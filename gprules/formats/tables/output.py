"""Writing tables: as one CSV file, a folder of them, or a workbook."""

import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

from gprules.errors import InputError
from gprules.files import atomic_path
from gprules.formats.hints import listed
from gprules.formats.tables.cells import Cell, as_text
from gprules.formats.tables.delimited import write_delimited
from gprules.formats.tables.titles import table_of

# A table: its columns, by title.
Columns = Mapping[str, Sequence[Cell]]

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_SHEET_ROWS = 2**20 - 1
MAX_CELL_LENGTH = 32_767

_FORMULA = re.compile(r"[=@]|[+-][^\d]|[+-]\d+[^\d.]")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")

log = logging.getLogger("gprules")


def _texts(table: Columns) -> set[str]:
    return {cell for column in table.values() for cell in column if type(cell) is str}


def _draft_csv(table: Columns, draft: Path, path: Path, separator: str) -> None:
    texts = _texts(table)
    if formulas := sorted(filter(_FORMULA.match, texts)):
        log.warning(
            f"{path}: a spreadsheet would take {listed(formulas, 3)} for a formula. Write .xlsx to open it in one."
        )
    rows = chain([list(table)], zip(*table.values(), strict=True))
    write_delimited(draft, rows, separator, marked=not all(map(str.isascii, texts)))


def write_csv(table: Columns, path: Path, separator: str) -> None:
    with atomic_path(path) as draft:
        _draft_csv(table, draft, path, separator)


def write_folder(tables: Mapping[str, Columns], folder: Path, separator: str) -> None:
    """No file is replaced until all are written."""
    files = {name: folder / f"{name}.{'csv' if separator == ',' else 'tsv'}" for name in tables}
    try:
        folder.mkdir(exist_ok=True)
        present = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror or error}.") from error
    for file in present:
        is_table = file.suffix.lower() in TEXT_SUFFIXES and table_of(file.stem) not in (None, "schedule")
        if is_table and file not in files.values():
            raise InputError(
                f"{file} would be read as a part of this shop. Remove it, or write to another folder."
            )
    with ExitStack() as drafts:
        for name, file in files.items():
            _draft_csv(tables[name], drafts.enter_context(atomic_path(file)), file, separator)


def write_workbook(tables: Mapping[str, Columns], path: Path, notes: Mapping[str, str] | None = None) -> None:
    """`notes` are lines of help to stand above the tables."""
    from openpyxl import Workbook

    for name, table in tables.items():
        rows = max(map(len, table.values()))
        if rows > MAX_SHEET_ROWS:
            raise InputError(
                f"{path}: the {name} table has {rows:,} rows, and a sheet holds {MAX_SHEET_ROWS:,}. Write CSV or JSON."
            )
        if any(len(_escaped(text)) > MAX_CELL_LENGTH for text in _texts(table) if len(text) > 4000):
            raise InputError(f"{path}: a cell cannot hold a name of over {MAX_CELL_LENGTH:,} characters.")
    with atomic_path(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        try:
            for name, table in tables.items():
                _fill(book.create_sheet(name), table, (notes or {}).get(name))
            book.save(file)
        finally:
            # A sheet that is left open prints a traceback when it is collected.
            for sheet in book.worksheets:
                with suppress(Exception):
                    sheet.close()


def _escaped(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _fill(sheet: Any, table: Columns, note: str | None) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def typed(text: str, kind: str, font: Font | None = None) -> object:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = kind
        if font:
            cell.font = font
        return cell

    def stored(value: Cell) -> object:
        if isinstance(value, datetime) and (value.tzinfo or value.microsecond % 1000 or value.year < 1901):
            value = value.isoformat(" ")  # More than a date cell holds.
        if isinstance(value, str):
            text = _escaped(value)
            return typed(text, "s") if text.startswith(("=", "#")) else text or None
        if isinstance(value, float) and not value.is_integer():
            return typed(repr(value), "n")  # openpyxl would drop the 17th digit.
        return value

    for index, (title, column) in enumerate(table.items(), 1):
        longest = max(
            19 if isinstance(cell, datetime) else len(as_text(cell)) for cell in [title, *column[:200]]
        )
        sheet.column_dimensions[get_column_letter(index)].width = min(longest, 40) + 3
    sheet.freeze_panes = "A3" if note else "A2"
    if note:
        sheet.append([typed(note, "s", Font(italic=True, color="666666"))])
    sheet.append([typed(title, "s", Font(bold=True)) for title in table])
    for row in zip(*table.values(), strict=True):
        sheet.append([stored(value) for value in row])
