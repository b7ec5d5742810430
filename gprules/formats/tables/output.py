"""Writing tables: as one CSV file, a folder of them, or a workbook."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from gprules.errors import InputError
from gprules.files import atomic_path
from gprules.formats.tables.cells import Cell, as_text, guarded
from gprules.formats.tables.titles import table_of

# A table: its columns, by title.
Columns = Mapping[str, Sequence[Cell]]

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_SHEET_ROWS = 2**20 - 1
MAX_CELL_LENGTH = 32_767

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def _texts(table: Columns) -> set[str]:
    return {cell for column in table.values() for cell in column if type(cell) is str}


def _draft_csv(table: Columns, draft: Path, separator: str) -> None:
    def text(cell: Cell) -> str:
        if isinstance(cell, str):
            return guarded(cell)
        written = as_text(cell)
        # Beside tabs, 1.234 could be a thousand.
        return written + "0" if separator != "," and _LOOKS_GROUPED.fullmatch(written) else written

    # Excel knows UTF-8 only by the byte-order mark, which plain text is better without.
    encoding = "utf-8" if all(map(str.isascii, _texts(table))) else "utf-8-sig"
    with draft.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=separator, lineterminator="\n")
        writer.writerow(table)
        writer.writerows(
            zip(*(map(lru_cache(2**12)(text), column) for column in table.values()), strict=True)
        )


def write_csv(table: Columns, path: Path, separator: str) -> None:
    with atomic_path(path) as draft:
        _draft_csv(table, draft, separator)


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
            _draft_csv(tables[name], drafts.enter_context(atomic_path(file)), separator)


def write_workbook(tables: Mapping[str, Columns], path: Path, notes: Mapping[str, str] | None = None) -> None:
    """`notes` are lines of help to stand above the tables."""
    from openpyxl import Workbook

    for name, table in tables.items():
        rows = max(map(len, table.values()))
        if rows > MAX_SHEET_ROWS:
            raise InputError(
                f"{path}: the {name} table has {rows:,} rows, and a sheet holds {MAX_SHEET_ROWS:,}. "
                "Write CSV or JSON."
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
