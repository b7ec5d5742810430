"""Reading the .xls workbooks of Excel 97 to 2003, with xlrd: it gives number formats and errors."""

import io
import struct
from collections.abc import Iterator
from functools import partial

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from xlrd.compdoc import CompDoc, CompDocError

from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.formats.tables.cells import Broken, Cell
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.xlsx.number_formats import BUILT_IN, NumberReader, number_reader
from gprules.formats.xlsx.shown import Merged, reporting_damage, warn_of_hidden_rows, with_merged_cells
from gprules.shop import limits

# xlrd checks little, so damage shows as any of these.
_DAMAGE = (xlrd.XLRDError, CompDocError, struct.error, AssertionError, TypeError, AttributeError, MemoryError)
_MOST_COLUMNS = 256


def xls_sheets(data: bytes, place: str, reading: Reading) -> list[Sheet]:
    with reporting_damage(place, *_DAMAGE):
        _require_no_loop(CompDoc(data, logfile=io.StringIO()))
        try:
            book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except xlrd.XLRDError as error:
            # Excel keeps an .xlsx with a password in the same container.
            if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
                raise InputError(f"{place}: this workbook has a password. Save it without one.") from None
            raise
        epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        codes = BUILT_IN | {key: own.format_str for key, own in book.format_map.items() if own.format_str}
        readers = [number_reader(codes.get(style.format_key, ""), epoch) for style in book.xf_list]
    sheets = []
    for sheet in book.sheets():
        own = f"{place}, sheet {sheet.name!r}"
        limits.require_at_most(limits.MAX_CELLS, sheet.nrows * sheet.ncols, "cells", own)
        rows = partial(_rows, sheet, readers, own, reading)
        sheets.append(Sheet(sheet.name, own, rows, hidden=sheet.visibility != 0, day_zero=epoch))
    return sheets


def _require_no_loop(container: CompDoc) -> None:
    """In a small workbook, xlrd would follow a loop of sectors until memory runs out."""
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < container.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("its sectors form a loop")
                seen.add(sector)
                sector = container.SSAT[sector]


def _rows(
    sheet: xlrd.sheet.Sheet, readers: list[NumberReader | None], place: str, reading: Reading
) -> Iterator[Row]:
    merged: Merged = {}
    for top, bottom, left, right in sheet.merged_cells:
        merged.setdefault(top + 1, []).append((left, min(right, _MOST_COLUMNS), bottom))
    hidden = []

    def stored() -> Iterator[tuple[int, list[Cell]]]:
        for index in range(sheet.nrows):
            row = [_value(cell, readers) for cell in sheet.row(index)]
            while row and row[-1] == "":
                row.pop()
            if row:
                if index in sheet.rowinfo_map and sheet.rowinfo_map[index].hidden:
                    hidden.append(index + 1)
                yield index + 1, row

    with reporting_damage(place, *_DAMAGE):
        yield from with_merged_cells(stored(), merged)
    warn_of_hidden_rows(hidden, place, reading)


def _value(cell: xlrd.sheet.Cell, readers: list[NumberReader | None]) -> Cell:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        reader = readers[cell.xf_index]
        return reader(float(cell.value)) if reader else float(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Broken(f"the cell holds the error {xlrd.error_text_from_code.get(cell.value, cell.value)}")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "TRUE" if cell.value else "FALSE"
    return str(cell.value)
