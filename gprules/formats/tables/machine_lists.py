"""Cells that name several machines. Each is read as a choice among them, or refused."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from gprules.formats.hints import Hints, Reading
from gprules.formats.tables.cells import BARS, COMMAS, Cell, as_text
from gprules.formats.tables.column import Column
from gprules.formats.tables.table import Table
from gprules.shop import limits
from gprules.shop.arrays import Ints, counts, first_where, offsets, ranges

# Under this title no cell is a list.
SINGLE_MACHINE = "single machine"

_OR = (
    r"\s(?:or|oder|ou|o|veya|ili|lub|nebo|eller|\u0438\u043b\u0438|\u0623\u0648)\s"
    r"|\u6216\u8005?|\u307e\u305f\u306f|\ub610\ub294"
)
# From marks that seldom stand in a name to those that often do.
_LIST = re.compile(rf"[{BARS}{COMMAS}]|{_OR}", re.IGNORECASE)
_SLASH = re.compile(r"[/\\\u00b7\u2022\u2044\u2215\u30fb\uff0f\uff65]")
_AND = re.compile(r"[+&\uff06\uff0b\u548c\u3068]|\s(?:and|to|through|bis|und|et|y|e|\u0438)\s", re.IGNORECASE)
_SPACE = re.compile(r"\s")
_ANY_MARK = re.compile(r"[^\w\s]|_")
# As in "Mill 1 Mill 2".
_AFTER_NUMBER = re.compile(r"(?<=\d)\s")
_QUOTES = "'\"\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb\u300c\u300d"


class Meaning(Enum):
    NAME = auto()
    LIKELY_NAME = auto()
    CHOICE = auto()
    DOUBT = auto()


def _unwrapped(text: str) -> str:
    """Less the brackets around it."""
    kinds = [unicodedata.category(char) for char in text]
    enclosed = len(text) > 2 and kinds[0] == "Ps" and kinds[-1] == "Pe" and kinds.count("Ps") == 1
    return text[1:-1].strip() if enclosed else text


def _parts(text: str, *marks: re.Pattern[str]) -> list[str]:
    parts = [text]
    for mark in marks:
        parts = [piece for part in parts for piece in mark.split(part)]
    return [name for part in parts if (name := _unwrapped(part.strip()).strip(_QUOTES).strip())]


def _numbered_alike(parts: Sequence[str]) -> bool:
    """As M1 and M2 are."""
    stems = {re.sub(r"\d+", "0", part.casefold()) for part in parts}
    return len(stems) == 1 and "0" in stems.pop()


def meaning_of(text: str, is_known: Callable[[str], bool]) -> tuple[Meaning, list[str]]:
    """What a cell is, and its names if it is a list. A name is known if it stands alone somewhere."""
    if (text.isalnum() and text.isascii()) or "=" in text:
        return Meaning.NAME, [text]
    inner = _unwrapped(text)

    def evident(parts: list[str]) -> bool:
        return len(parts) > 1 and (all(map(is_known, parts)) or _numbered_alike(parts))

    for marks in ([_LIST], [_LIST, _SLASH], [_LIST, _SLASH, _AFTER_NUMBER], [_LIST, _SLASH, _SPACE]):
        if evident(parts := _parts(inner, *marks)):
            return Meaning.CHOICE, parts
    if len(parts := _parts(inner, _LIST)) > 1:
        if inner != text or set(text) & set(BARS):
            return Meaning.CHOICE, parts
        # As in "Lathe, large".
        described = parts[0][0].isupper() and all(part[0].islower() for part in parts[1:])
        return Meaning.LIKELY_NAME if described and not any(map(is_known, parts)) else Meaning.DOUBT, parts
    if len(parts := _parts(inner, _SLASH, _AND)) > 1:
        listing = (
            evident(parts) or any(map(is_known, parts)) or (parts[0][-1].isdigit() and parts[1].isdigit())
        )
        return Meaning.DOUBT if listing else Meaning.LIKELY_NAME, parts
    # A range, or a mark of some other kind. Numbers alone are a code, such as 100-20.
    parts = _parts(inner, _ANY_MARK)
    if evident(parts) and (all(map(is_known, parts)) or not parts[0].isdigit()):
        return Meaning.DOUBT, parts
    return Meaning.NAME, (_parts(inner) or [text]) if inner != text else [text]


def names_several(machines: Collection[str]) -> str | None:
    """A name that would not be read as it is, unless a table of machines listed it."""
    plain = (Meaning.NAME, Meaning.LIKELY_NAME)
    is_known = set(machines).__contains__
    for name in machines:
        meaning, parts = meaning_of(name, is_known)
        if meaning not in plain or (meaning is Meaning.NAME and parts != [name] and is_known(parts[0])):
            return name
    return None


def _lists(column: Column, places: Sequence[str] | None, reading: Reading) -> list[list[str]]:
    """The names in each distinct cell."""
    texts = column.parse(as_text)
    known = set(map(column.key, texts if places is None else places))

    def is_known(name: str) -> bool:
        return column.key(name) in known

    found = [
        (Meaning.NAME, [text]) if places is not None and is_known(text) else meaning_of(text, is_known)
        for text in texts
    ]
    meanings = [_settled(meaning, reading.hints) for meaning, _ in found]
    for meaning in (Meaning.DOUBT, Meaning.LIKELY_NAME, Meaning.CHOICE):
        if meaning in meanings:
            code = meanings.index(meaning)
            _tell(meaning, column, column.first_row(code), places is not None, reading)
    any_list = Meaning.CHOICE in meanings
    return [
        list(dict.fromkeys(parts))
        if meaning is Meaning.CHOICE or (len(parts) == 1 and (any_list or is_known(parts[0])))
        else [text]
        for text, meaning, (_, parts) in zip(texts, meanings, found, strict=True)
    ]


def _settled(meaning: Meaning, hints: Hints) -> Meaning:
    return Meaning.CHOICE if hints.machine_lists and meaning is not Meaning.NAME else meaning


def _tell(meaning: Meaning, column: Column, row: int, has_table: bool, reading: Reading) -> None:
    text, choice = repr(column.text(row)[:60]), "a choice of machines, add --format machine-lists"
    one = "one machine, " + ("list it in the machines table" if has_table else "add --format machine-names")
    if meaning is Meaning.DOUBT:
        raise column.fault(row, f"{text} looks like several machines. If it is {choice}; if it is {one}")
    if meaning is Meaning.LIKELY_NAME:
        reading.warn(f"{column.where(row)}: {text} is read as one machine. If it is {choice}.")
    elif not reading.hints.machine_lists:
        reading.warn(f"{column.where(row)}: {text} is read as a choice of machines. If it is {one}.")


def spread_machine_lists(table: Table, places: Sequence[str] | None, reading: Reading) -> Ints | slice:
    """Gives each machine of a list a row of its own. Returns the row that each new one came from."""
    column = table["machine"]
    if reading.hints.machine_lists is False or column.title == SINGLE_MACHINE:
        return slice(None)
    lists = _lists(column, places, reading)
    names: list[Cell] = [name for own in lists for name in own]
    if names == list(map(as_text, column.values)):
        return slice(None)
    first = offsets([len(own) for own in lists])
    sizes = counts(first)[column.codes]
    limits.require_at_most(limits.MAX_ROWS, sizes.sum(), "pairs of operation and machine", table.place)
    _require_one_time(table["time"], column, sizes, reading.hints)
    rows = np.arange(len(column)).repeat(sizes)
    table.fields = {field: own.take(rows) for field, own in table.fields.items()}
    codes = ranges(first[column.codes], sizes)
    table.fields["machine"] = replace(column, values=names, codes=codes, rows=column.rows[rows])
    return rows


def _require_one_time(time: Column, machine: Column, sizes: Ints, hints: Hints) -> None:
    """Beside the machines "1,2", the time "3,4" may be one for each."""

    def has_comma(cell: Cell) -> bool:
        return isinstance(cell, str) and "," in cell

    doubtful = (sizes > 1) & time.test(has_comma) & machine.test(has_comma)
    if hints.decimal is None and (row := first_where(doubtful)) is not None:
        raise time.fault(
            row,
            f"{time.text(row)[:60]!r} may be a time for each machine. Give each machine a row of its own "
            "or, if it is one number, add --format decimal-comma",
        )
