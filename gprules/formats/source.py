"""From a path to bytes, and from bytes to lines of text."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.shop import limits

_CODE_PAGES = "cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp850 mac_roman cp932 gb18030 cp949 cp950"
# Other code pages, read as Western, give long runs of accents or symbols inside words.
_SYMBOL = (
    r"[\xa1-\xac\xae\xaf\xb1-\xb3\xb5\xb6\xb8-\xbf\u0178\u02c6\u201a\u201e\u2020\u2021\u2030\u2039\u203a]"
)
_NOT_WESTERN = re.compile(rf"[^\x00-\x7f\xa0]{{4}}|[^\W\d]{_SYMBOL}[^\W\d]")
_PADDING = re.compile(r"(?<!\0)\0{1,255}(?=[,;\t|\"\r\n]|$)")
_BLOCK = 2**20


def read_bytes(path: Path) -> bytes:
    too_large = InputError(f"{path}: larger than the limit of {limits.MAX_FILE_BYTES >> 20} MB.")
    try:
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            if path.is_file():
                return file.read()
            # A pipe has no size, so count as it comes.
            data = bytearray()
            while piece := file.read(_BLOCK):
                data += piece
                if len(data) > limits.MAX_FILE_BYTES:
                    raise too_large
            return bytes(data)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}.") from error


def decode(data: bytes, place: str, reading: Reading) -> str:
    """The text, with plain line ends. A byte-order mark outranks the user's hint, and that a guess."""
    marked = json.detect_encoding(data)
    encoding = marked if marked != "utf-8" else reading.hints.encoding or marked
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if b"\0" in data[:_BLOCK] and encoding == "utf-8":
            raise _binary(place) from None
        start = getattr(error, "start", 0)
        if marked != "utf-8" or reading.hints.encoding or _is_mostly_utf8(data[: start + _BLOCK]):
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{place}, line {line}: this is not {encoding.upper()} text. Mend the line, or name the "
                "file's encoding, as in --format cp1252."
            ) from None
        text = _decode_legacy(data, start, place, reading)
    if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
        raise _binary(place)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a bad byte is damage, and no sign of a code page."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    good = len(text) - len(text.encode("ascii", errors="ignore")) - bad
    return good > 2 * bad


def _binary(place: str) -> InputError:
    return InputError(f"{place}: this is neither text nor a workbook.")


def _decode_legacy(data: bytes, first_bad: int, place: str, reading: Reading) -> str:
    """A code page leaves no mark in a file, so the guess is shown with an example."""
    start = data.rfind(b"\n", 0, first_bad) + 1
    sample = b"\n".join(
        [line for line in data[start : start + _BLOCK].splitlines() if not line.isascii()][:200]
    )
    western = sample.decode("cp1252", errors="replace")
    guesses = ["cp1252"]
    if "\ufffd" in western or _NOT_WESTERN.search(western):
        from charset_normalizer import from_bytes

        guesses[:0] = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES.split())]
    where = f"{place}, line {len(data[: first_bad + 1].splitlines())}"
    advice = "name the code page, as in --format cp1250, or save the file as UTF-8"
    for encoding in guesses:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        example = sample.split(b"\n")[0].decode(encoding, errors="replace")[:80]
        reading.warn(
            f"{where}: not UTF-8, so read as {encoding}: {example!r}. If that looks wrong, {advice}."
        )
        return text
    raise InputError(f"{where}: the encoding is not known: {advice}.")


def lines(text: str) -> Iterator[str]:
    """Without their ends, and a block at a time, so that a large file is not held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1
