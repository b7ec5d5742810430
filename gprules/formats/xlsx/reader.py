"""Reading .xlsx workbooks.

The sheets' XML is streamed here because libraries hide what would be misread. To python-calamine, which is
much faster, an error and a formula without a result are empty cells, and `1.5 h` is 1.5. To openpyxl's
streaming mode, such a formula is empty too, and so is all of a merged cell but its corner.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.formats.tables.cells import Cell
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.xlsx.number_formats import BUILT_IN, NumberReader, number_reader
from gprules.formats.xlsx.ods import ods_sheets
from gprules.formats.xlsx.package import Package
from gprules.formats.xlsx.sheet_xml import CellReader, Shared
from gprules.formats.xlsx.shown import (
    Merged,
    reporting_damage,
    warn_of_hidden_rows,
    warn_of_hidden_sheets,
    with_merged_cells,
)
from gprules.shop import limits

OLD_OFFICE = b"\xd0\xcf\x11\xe0"

_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})[\"']")


def workbook_sheets(data: bytes, place: str, reading: Reading) -> list[Sheet]:
    """Of an .xlsx, .xls or .ods file, whatever its name."""
    if data.startswith(OLD_OFFICE):
        from gprules.formats.xlsx.xls import xls_sheets

        sheets = xls_sheets(data, place, reading)
    else:
        with reporting_damage(place):
            package = Package(data, place)
            is_ods = "content.xml" in package
            sheets = ods_sheets(package, reading) if is_ods else _Workbook(package, reading).sheets()
    warn_of_hidden_sheets(sheets, reading)
    return sheets


class _Workbook:
    def __init__(self, package: Package, reading: Reading) -> None:
        self.package, self.place, self.reading = package, package.place, reading
        main = package.find(package.links("").get("officeDocument"), ".main+xml", "xl/workbook.xml") or ""
        self.outline = package.elements(main) if main and not main.endswith(".bin") else []
        if not self.outline or self.outline[0][0] != "workbook":
            raise InputError(f"{self.place}: this archive is not a workbook. Save it as .xlsx or CSV.")
        self.parts = package.links(main)
        flags = {key for _, own in self.outline for key, value in own.items() if value in ("1", "true")}
        self.epoch = MAC_EPOCH if "date1904" in flags else WINDOWS_EPOCH
        # Libraries that cannot calculate store 0 as each result, and set this flag.
        self.shared = Shared([], self.number_readers(), uncalculated="fullCalcOnLoad" in flags)
        if texts := package.find(
            self.parts.get("sharedStrings"), "sharedStrings+xml", "xl/sharedStrings.xml"
        ):
            strings = CellReader(self.shared, self.place)
            for _ in package.stream(texts, strings.start, strings.end, strings.text):
                limits.require_at_most(
                    limits.MAX_ROWS, len(self.shared.strings), "distinct texts", self.place
                )

    def sheets(self) -> list[Sheet]:
        sheets = []
        for own in (own for tag, own in self.outline if tag == "sheet"):
            place = f"{self.place}, sheet {own['name']!r}"
            part = self.parts.get(own.get("id", ""))
            if part is None or part not in self.package:
                self.reading.warn(f"{place}: ignored, since the workbook lists it but does not hold it.")
                continue
            rows = partial(self.rows, part, place, cache(partial(self.merged, part)))
            hidden = own.get("state", "visible") != "visible"
            sheets.append(Sheet(own["name"], place, rows, hidden=hidden, day_zero=self.epoch))
        return sheets

    def number_readers(self) -> dict[str, NumberReader]:
        """For each style under which a stored number is shown as something else, how to read it."""
        part = self.package.find(self.parts.get("styles"), "styles+xml", "xl/styles.xml")
        codes, styles, section = dict(BUILT_IN), [], ""
        for tag, own in self.package.elements(part) if part else ():
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[int(own["numFmtId"])] = own["formatCode"][:255]
            elif (section, tag) == ("cellXfs", "xf"):
                styles.append(codes.get(int(own.get("numFmtId", 0)), "General"))
        readers = (number_reader(code, self.epoch) for code in styles)
        return {str(index): reader for index, reader in enumerate(readers) if reader}

    def merged(self, part: str) -> Merged:
        """They are listed after the cells."""
        found: set[bytes] = set()
        with self.package.open(part) as file:
            tail = b""
            while block := file.read(2**20):
                found.update(_MERGED.findall(tail + block))
                tail = block[-60:]
                limits.require_at_most(limits.MAX_OPERATIONS, len(found), "merged cells", self.place)
        ranges: Merged = {}
        for left, top, right, bottom in (range_boundaries(name.decode()) for name in sorted(found)):
            assert left and right and top is not None and bottom is not None
            ranges.setdefault(top, []).append((left - 1, right, bottom))
        return ranges

    def rows(self, part: str, place: str, merged: Callable[[], Merged]) -> Iterator[Row]:
        cells = CellReader(self.shared, place)

        def stored() -> Iterator[tuple[int, list[Cell]]]:
            for _ in self.package.stream(part, cells.start, cells.end, cells.text):
                yield from cells.rows
                cells.rows.clear()

        with reporting_damage(place):
            yield from with_merged_cells(stored(), merged())
        warn_of_hidden_rows(cells.hidden_rows, place, self.reading)
