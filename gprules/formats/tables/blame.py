"""Finding the row that an error of the shop's model is about. The model knows names, but no files."""

import re
from collections.abc import Mapping, Sequence

from gprules.errors import InputError
from gprules.formats.tables.column import Column
from gprules.formats.tables.table import Table


def _mentioned(
    message: str, word: str, column: Column | None, rows: Sequence[int] | None = None
) -> list[int]:
    """The rows with the first of the column's names that follows this word."""
    if column is None:
        return []
    texts = {row: column.text(row) for row in (range(len(column)) if rows is None else rows)}
    names = set(texts.values()) - {""}
    for match in re.finditer(rf"\b{word} '?", message, re.IGNORECASE):
        if fitting := [name for name in names if message.startswith(name, match.end())]:
            longest = max(fitting, key=len)
            return [row for row, text in texts.items() if text == longest]
    return []


def placed(error: InputError, tables: Mapping[str, Table], place: str) -> InputError:
    """The error with the place of the first thing that it names, or else with that of the shop."""
    message = str(error)

    def column(table: str, field: str) -> Column | None:
        return tables[table].fields.get(field) if table in tables else None

    about_parents = re.search(r"\bparents?\b|waits for it", message)
    wanted = [
        *([("progress", "job", "job")] if "running" in message else []),
        *([("machines", "machine", "machine")] if "never work" in message else []),
        *([("jobs", "job", "(?:job|cycle:)")] if about_parents else []),
        ("operations", "job", "job"),
        ("routings", "product", "product"),
        ("jobs", "job", "job"),
        ("calendars", "calendar", "calendar"),
        ("machines", "machine", "machine"),
    ]
    for table, field, word in wanted:
        if (own := column(table, field)) is not None and (rows := _mentioned(message, word, own)):
            rows = _mentioned(message, "(?:operation|cycle:)", column(table, "operation"), rows) or rows
            return InputError(f"{own.place} {own.rows[rows[0]]}: {message}")
    return InputError(f"{place}: {message.removeprefix('The shop: ')}")
