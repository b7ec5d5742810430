"""The ZIP archive of XML parts that an .xlsx or .ods workbook is."""

import io
import posixpath
from collections.abc import Callable, Iterator
from typing import IO
from urllib.parse import unquote
from xml.parsers import expat
from zipfile import ZipFile

from gprules.errors import InputError
from gprules.formats.xlsx.sheet_xml import Attributes, local
from gprules.shop import limits

# Small, since a few bytes can place a cell at the far end of a row.
_BLOCK = 2**13
_MAX_ELEMENTS = 1_000_000


def _key(part: str) -> str:
    """Programs differ in the case, the slashes and the escapes of a part's name."""
    return posixpath.normpath(unquote(part).replace("\\", "/")).lstrip("/").casefold()


class Package:
    def __init__(self, data: bytes, place: str) -> None:
        self.place = place
        self.archive = ZipFile(io.BytesIO(data))
        self.members = {_key(member.filename): member for member in self.archive.infolist()}
        # zipfile never unpacks more than a member declares.
        if sum(member.file_size for member in self.members.values()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{place}: unpacked, it passes the limit of {limits.MAX_UNPACKED_BYTES >> 20} MB."
            )

    def __contains__(self, part: str) -> bool:
        return _key(part) in self.members

    def open(self, part: str) -> IO[bytes]:
        if part not in self:
            raise LookupError(f"it lacks {part}")
        return self.archive.open(self.members[_key(part)])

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
        with self.open(part) as file:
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
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            key: posixpath.join(folder, own["Target"].replace("\\", "/"))
            for tag, own in (self.elements(listing) if listing in self else ())
            if tag == "Relationship"
            for key in (own["Id"], own["Type"].rpartition("/")[2])
        }

    def find(self, linked: str | None, content_type: str, usual: str) -> str | None:
        """A part by its link, else by the end of its content type, else by its usual name."""
        if linked and linked in self:
            return linked
        types = self.elements("[Content_Types].xml") if "[Content_Types].xml" in self else []
        declared = (
            own.get("PartName", "") for _, own in types if own.get("ContentType", "").endswith(content_type)
        )
        return next((part for part in (*declared, usual) if part in self), None)
