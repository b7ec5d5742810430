"""Writing tables: as one CSV file, or a folder of them."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

from gprules._runtime.files import atomic_path
from gprules.errors import InputError
from gprules.formats.tables.cells import Cell, as_text, guarded
from gprules.formats.tables.titles import table_of

# A table: its columns, by title.
Columns = Mapping[str, Sequence[Cell]]

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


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
