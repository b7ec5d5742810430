"""Reading .xlsx workbooks.

The sheets' XML is streamed here because openpyxl's streaming mode hides what would be misread: a formula
without a stored result looks empty, and so does all of a merged cell but its corner.
"""

import io
import posixpath
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache, partial
from xml.parsers import expat
from zipfile import BadZipFile, ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from gprules.errors import InputError
from gprules.formats.tables.cells import Broken, Cell
from gprules.formats.tables.sheet import Row, Sheet
from gprules.formats.xlsx.sheet_xml import Attributes, CellReader, Shared, local
from gprules.shop import limits

# Small, since a few bytes can place a cell at the far end of a row.
_BLOCK = 2**13
_MAX_ELEMENTS = 1_000_000
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})[\"']")
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]{3,}\]|\\.')
# Built-in formats whose codes depend on the reader's country.
_EAST_ASIAN = dict.fromkeys([*range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd") | dict.fromkeys(
    range(32, 36), "h:mm"
)
_DAMAGE = (
    BadZipFile,
    expat.ExpatError,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    ValueError,
    OverflowError,
    RuntimeError,
)


def workbook_sheets(data: bytes, place: str) -> list[Sheet]:
    with _reporting_damage(place):
        return _Workbook(data, place).sheets()


@contextmanager
def _reporting_damage(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{place}: not a readable .xlsx workbook: it is damaged or truncated ({str(error)[:100]})."
        ) from error


class _Workbook:
    def __init__(self, data: bytes, place: str) -> None:
        self.place = place
        self.archive = ZipFile(io.BytesIO(data))
        # zipfile never unpacks more than a member declares.
        if sum(member.file_size for member in self.archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{place}: unpacked, it passes the limit of {limits.MAX_UNPACKED_BYTES >> 20} MB."
            )
        has_links = "_rels/.rels" in self.archive.namelist()
        main = self.links("").get("officeDocument", "") if has_links else ""
        if not main.endswith("workbook.xml"):
            raise InputError(f"{place}: this archive is not an .xlsx workbook. Save it as .xlsx or CSV.")
        self.parts, self.outline = self.links(main), self.elements(main)
        flags = {key for _, own in self.outline for key, value in own.items() if value in ("1", "true")}
        self.epoch = MAC_EPOCH if "date1904" in flags else WINDOWS_EPOCH
        # Libraries that cannot calculate store 0 as each result, and set this flag.
        self.shared = Shared([], self.number_readers(), uncalculated="fullCalcOnLoad" in flags)
        if "sharedStrings" in self.parts:
            strings = CellReader(self.shared, place)
            for _ in self.stream(self.parts["sharedStrings"], strings.start, strings.end, strings.text):
                limits.require_at_most(limits.MAX_ROWS, len(self.shared.strings), "distinct texts", place)

    def sheets(self) -> list[Sheet]:
        sheets = []
        for own in (own for tag, own in self.outline if tag == "sheet"):
            place = f"{self.place}, sheet {own['name']!r}"
            rows = partial(
                self.rows, self.parts[own["id"]], place, cache(partial(self.merged, self.parts[own["id"]]))
            )
            sheets.append(Sheet(own["name"], place, rows, hidden=own.get("state", "visible") != "visible"))
        return sheets

    def stream(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> Iterator[None]:
        """Parse a part, and pause after each block."""

        def refuse(*_: object) -> None:
            raise ValueError("it declares a document type")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        with self.archive.open(part) as file:
            while block := file.read(_BLOCK):
                parser.Parse(block)
                if file.tell() - parser.CurrentByteIndex > limits.MAX_LINE_LENGTH:
                    raise ValueError("a tag does not end")
                yield
            parser.Parse(b"", True)
            yield

    def elements(self, part: str) -> list[tuple[str, Attributes]]:
        """The tags of a small part."""
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            found.append((local(tag), {local(key): value for key, value in attributes.items()}))

        for _ in self.stream(part, start):
            limits.require_at_most(_MAX_ELEMENTS, len(found), f"elements of {part}", self.place)
        return found

    def links(self, part: str) -> dict[str, str]:
        """The parts that this one refers to, by identifier and by type."""
        folder, name = posixpath.split(part)
        return {
            key: posixpath.normpath(posixpath.join(folder, own["Target"])).lstrip("/")
            for tag, own in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
            for key in (own["Id"], own["Type"].rpartition("/")[2])
        }

    def number_readers(self) -> dict[str, Callable[[float], Cell]]:
        """For each style under which a stored number is shown as something else, how to read it."""
        codes: dict[int, str] = {**BUILTIN_FORMATS, **_EAST_ASIAN}
        styles, section = [], ""
        for tag, own in self.elements(self.parts["styles"]) if "styles" in self.parts else ():
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[int(own["numFmtId"])] = own["formatCode"][:255]
            elif (section, tag) == ("cellXfs", "xf"):
                styles.append(codes.get(int(own.get("numFmtId", 0)), "General"))
        readers: dict[str, Callable[[float], Cell]] = {}
        for index, code in enumerate(styles):
            if re.fullmatch("00+", code):
                readers[str(index)] = partial(_padded, len(code))
            elif is_date_format(code):
                has_date = re.search("[dy]|mmm", _LITERALS.sub("", code.lower()))
                readers[str(index)] = partial(_date if has_date else _duration, self.epoch)
        return readers

    def merged(self, part: str) -> dict[int, list[tuple[int, int, int]]]:
        """By top row: the left and right columns and the bottom row. They are listed after the cells."""
        found: set[bytes] = set()
        with self.archive.open(part) as file:
            tail = b""
            while block := file.read(2**20):
                found.update(_MERGED.findall(tail + block))
                tail = block[-60:]
                limits.require_at_most(limits.MAX_OPERATIONS, len(found), "merged cells", self.place)
        ranges: dict[int, list[tuple[int, int, int]]] = {}
        for left, top, right, bottom in (range_boundaries(name.decode()) for name in sorted(found)):
            assert left and right and top is not None and bottom is not None
            ranges.setdefault(top, []).append((left - 1, right, bottom))
        return ranges

    def rows(
        self, part: str, place: str, merged: Callable[[], dict[int, list[tuple[int, int, int]]]]
    ) -> Iterator[Row]:
        with _reporting_damage(place):
            cells, ranges = CellReader(self.shared, place), merged()
            spread: dict[int, tuple[Cell, int]] = {}
            for _ in self.stream(part, cells.start, cells.end, cells.text):
                for number, row in cells.rows:
                    for left, right, bottom in ranges.get(number, ()):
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
                cells.rows.clear()


def _padded(digits: int, number: float) -> Cell:
    """7 shown as 007."""
    return f"{int(number):0{digits}}" if number.is_integer() else number


def _duration(epoch: datetime, days: float) -> Cell:
    # Past ten years, this is a date of which only the time is shown.
    return _date(epoch, days) if days > 3650 else timedelta(milliseconds=round(days * 86_400_000))


def _date(epoch: datetime, days: float) -> Cell:
    if not 1 <= days < 2_900_000:
        return (
            _duration(epoch, days)
            if 0 <= days < 1
            else Broken(f"{days:g} is formatted as a date, but is none")
        )
    date: datetime = from_excel(days, epoch)
    return date
