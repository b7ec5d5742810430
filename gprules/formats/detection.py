"""What kind of file this is, by its content."""

import re
from pathlib import Path

from gprules.errors import InputError
from gprules.formats.benchmark.scanner import COMMENT, worded_header
from gprules.formats.hints import Hints, Reading
from gprules.formats.source import decode, read_bytes
from gprules.formats.tables.delimited import DECLARED_SEPARATOR, best_separator, delimited_sheet, head_lines
from gprules.formats.tables.output import TEXT_SUFFIXES
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.titles import folded, table_of

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_BENCHMARK_HEADER = re.compile(r"\s*-?\d+\s+-?\d+(\s+-?\d+([.,]\d+)?)*\s*")


def open_file(path: Path, reading: Reading) -> tuple[str, str, list[Sheet]]:
    """The format, which may be just "benchmark", with the file's text or its sheets."""
    data, format = read_bytes(path), reading.hints.format
    if format == "xlsx" or data.startswith(_OLD_OFFICE) or (format is None and data.startswith(_ZIP)):
        from gprules.formats.xlsx.reader import workbook_sheets

        return "xlsx", "", workbook_sheets(data, str(path), reading)
    text = decode(data, str(path), reading)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty.")
    format = format or _text_format(text, path, reading.hints)
    return format, text, [delimited_sheet(text, path, reading.hints)] if format == "csv" else []


def _text_format(text: str, path: Path, hints: Hints) -> str:
    if re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text) or '"gprules-s' in text[:1000]:
        return "json"
    if DECLARED_SEPARATOR.match(text):
        return "csv"
    head = head_lines(text)
    bare = [COMMENT.split(line, maxsplit=1)[0] for line in head]
    if any(map(worded_header, bare[:5])) and not best_separator(bare, hints, ["operations"])[1] >= {
        "job",
        "time",
    }:
        return "benchmark"
    header = next((index for index, line in enumerate(bare) if _BENCHMARK_HEADER.fullmatch(line)), None)
    if header is None:
        is_table = path.suffix.lower() in (".csv", ".tsv") or any(
            re.search(r"[,;\t|]", line) for line in bare
        )
        is_table = is_table or len(best_separator(bare, hints)[1]) > 2
        return "csv" if is_table and path.suffix.lower() != ".fjs" else "benchmark"
    # A line of numbers may also be a table's first row, or a matrix's.
    above = [line for line in bare[:header] if line.strip()]
    fields = best_separator([*above[-3:], bare[header], bare[header]], hints, ["operations"])[1]
    if (
        len(fields) > 2
        or {"job", "operation"} <= fields
        or any(table_of(line) in ("times", "machines") for line in above)
    ):
        return "csv"
    return "benchmark"


def folder_sheets(folder: Path, reading: Reading) -> list[Sheet]:
    """The folder's tables. Its other files are opened only if none is named as the operations."""
    try:
        files = [
            file
            for file in sorted(folder.iterdir())
            if file.suffix.lower() in TEXT_SUFFIXES and file.name[0] not in ".~"
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror or error}.") from error
    skipped = set(map(folded, reading.hints.skip))
    tables = {
        file: table_of(file.stem) for file in files if not {folded(file.stem), folded(file.name)} & skipped
    }
    named = {"operations", "routings", "times"} & set(tables.values()) and not reading.hints.sheet
    sheets = []
    for file, table in tables.items():
        if table == "schedule" or (table is None and file.suffix.lower() == ".txt"):
            continue
        if table is None and named:
            reading.warn(f"{file}: ignored, since its name is not that of a table.")
        else:
            sheets.append(delimited_sheet(decode(read_bytes(file), str(file), reading), file, reading.hints))
    if not sheets:
        raise InputError(f"{folder}: this folder has no operations.csv.")
    return sheets
