"""Writing .xlsx workbooks.

The XML is made here because openpyxl and XlsxWriter take several times as long, and drop the last digit of
a number, so that a shop would not come back the same.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from html import escape
from io import TextIOWrapper
from pathlib import Path
from string import ascii_uppercase
from zipfile import ZIP_DEFLATED, ZipFile

from gprules._runtime.files import atomic_path
from gprules.errors import InputError
from gprules.formats.tables.cells import DAY_ZERO, Cell, as_text
from gprules.formats.tables.output import Columns

MAX_SHEET_ROWS = 2**20 - 1
MAX_CELL_LENGTH = 32_767

_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")

_PROLOG = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"

# Positions among the cell styles below. Under the text style, a name stays text when it is edited.
_TEXT, _DATE, _TITLE, _NOTE = 1, 2, 3, 4
_FACE = '<sz val="11"/><name val="Calibri"/>'
_STYLES = f"""<styleSheet {_MAIN}>
<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>
<fonts count="3"><font>{_FACE}</font><font><b/>{_FACE}</font><font><i/>{_FACE}</font></fonts>
<fills count="2">
<fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
</fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="5">
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="0" fontId="2" fillId="0" borderId="0" xfId="0" applyFont="1"/>
</cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""

# Landscape and one page wide, with lines between the rows, and the sheet's name and the page below.
_PAGE = (
    '<printOptions gridLines="1"/>'
    '<pageMargins left="0.5" right="0.5" top="0.6" bottom="0.7" header="0.3" footer="0.3"/>'
    '<pageSetup orientation="landscape" fitToWidth="1" fitToHeight="0"/>'
    "<headerFooter><oddFooter>&amp;L&amp;A&amp;R&amp;P / &amp;N</oddFooter></headerFooter>"
)


def write_workbook(tables: Mapping[str, Columns], path: Path, notes: Mapping[str, str] | None = None) -> None:
    """A sheet for each table, set up for printing. `notes` are lines of text to stand above them."""
    notes = notes or {}
    for name, table in tables.items():
        rows = max(map(len, table.values()))
        if rows + (name in notes) > MAX_SHEET_ROWS:
            raise InputError(
                f"{path}: a sheet cannot hold the {rows:,} rows of the {name} table. Write CSV or JSON."
            )
        cells = (cell for column in table.values() for cell in column)
        if any(type(cell) is str and len(cell) > MAX_CELL_LENGTH for cell in cells):
            raise InputError(f"{path}: a cell cannot hold a name of over {MAX_CELL_LENGTH:,} characters.")
    with atomic_path(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        for name, xml in _frame(list(tables), notes).items():
            archive.writestr(name, _PROLOG + xml)
        for number, (name, table) in enumerate(tables.items(), 1):
            with TextIOWrapper(archive.open(f"xl/{_part(number)}", "w"), "utf-8", newline="") as file:
                file.writelines(_sheet(table, notes.get(name)))


def _part(number: int) -> str:
    return f"worksheets/sheet{number}.xml"


def _quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


def _links(targets: list[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _frame(names: list[str], notes: Mapping[str, str]) -> dict[str, str]:
    """The parts that hold the sheets together, by path."""
    parts = [("worksheet", _part(number + 1)) for number in range(len(names))] + [("styles", "styles.xml")]
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for kind, part in [("sheet.main", "workbook.xml"), *parts]
    )
    sheets = "".join(
        f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(names, 1)
    )
    titles = "".join(
        f'<definedName name="_xlnm.Print_Titles" localSheetId="{index}">'
        f"{escape(_quoted(name))}!$1:${2 if notes.get(name) else 1}</definedName>"
        for index, name in enumerate(names)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{sheets}</sheets><definedNames>{titles}</definedNames></workbook>",
        "xl/styles.xml": _STYLES,
    }


def _sheet(table: Columns, note: str | None) -> Iterator[str]:
    letters, header = ascii_uppercase[: len(table)], 2 if note else 1

    def row(number: int, cells: tuple[str, ...]) -> str:
        filled = [
            f'<c r="{letter}{number}"{cell}' for letter, cell in zip(letters, cells, strict=False) if cell
        ]
        return f'<row r="{number}">{"".join(filled)}</row>'

    yield f"{_PROLOG}<worksheet {_MAIN}>"
    yield '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
    yield f'<dimension ref="A1:{letters[-1]}{header + max(map(len, table.values()))}"/>'
    yield '<sheetViews><sheetView workbookViewId="0">'
    yield f'<pane ySplit="{header}" topLeftCell="A{header + 1}" activePane="bottomLeft" state="frozen"/>'
    yield "</sheetView></sheetViews><cols>"
    for index, (title, column) in enumerate(table.items(), 1):
        sample = [title, *column[:200]]
        longest = max(19 if isinstance(cell, datetime) else len(as_text(cell)) for cell in sample)
        yield f'<col min="{index}" max="{index}" width="{min(longest, 40) + 3}" customWidth="1"/>'
    yield "</cols><sheetData>"
    if note:
        yield row(1, (_text(note, _NOTE),))
    yield row(header, tuple(_text(title, _TITLE) for title in table))
    columns = [map(lru_cache(2**12)(_cell), column) for column in table.values()]
    for number, cells in enumerate(zip(*columns, strict=True), header + 1):
        yield row(number, cells)
    yield f"</sheetData>{_PAGE}</worksheet>"


def _text(text: str, style: int) -> str:
    written = escape(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text), quote=False)
    return f' s="{style}" t="inlineStr"><is><t>{written}</t></is></c>'


def _cell(value: Cell) -> str:
    """A cell's XML from its address on, or nothing if it is empty."""
    if isinstance(value, datetime):
        if not (value.tzinfo or value.microsecond % 1000 or value.year < 1901):
            return f' s="{_DATE}"><v>{(value - DAY_ZERO) / timedelta(days=1)!r}</v></c>'
        value = value.isoformat(" ")  # More than a date cell holds.
    if isinstance(value, str):
        return value and _text(value, _TEXT)
    return f"><v>{as_text(value)}</v></c>"
