"""What the user says about a file, to settle what its content leaves open."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gprules.errors import InputError, unknown

FORMATS = ("fjs", "orlib", "taillard", "assembly", "fjs-matrix", "csv", "xlsx", "json")

# The words of `--format`, and the hint that each sets.
_WORDS: dict[str, tuple[str, Any]] = {
    **{name: ("format", name) for name in FORMATS},
    "jsp": ("format", "orlib"),
    "xls": ("format", "xlsx"),
    "ods": ("format", "xlsx"),
    "tsv": ("format", "csv"),
    "day-numbers": ("day_numbers", True),
    "plain-times": ("day_numbers", False),
    "wide": ("wide", True),
    "machine-lists": ("machine_lists", True),
    "machine-names": ("machine_lists", False),
    "skip-zero-times": ("skip_zero_times", True),
    "ignore-case": ("ignore_case", True),
    "decimal-point": ("decimal", "."),
    "decimal-comma": ("decimal", ","),
    "day-first": ("day_first", True),
    "month-first": ("day_first", False),
}

UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds sek",
        "minutes": "min mins minute minutes minuten",
        "hours": "h hr hrs hour hours std stunden",
        "days": "d day days tage",
    }.items()
    for word in words.split()
}

Words = Iterable[str] | str | None
Columns = Mapping[str, str] | Iterable[str] | str | None


@dataclass(frozen=True)
class Hints:
    """`columns` holds pairs of our name for a column and its title in the file."""

    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    day_numbers: bool | None = None
    wide: bool = False
    machine_lists: bool | None = None
    skip_zero_times: bool = False
    ignore_case: bool = False
    skip: tuple[str, ...] = ()
    sheet: str | None = None
    start: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    time_unit: str | None = None


@dataclass
class Reading:
    """One reading of a file: the user's hints, and what was made of the file.

    `facts` are shown on request. `warnings` tell of each guess and of all that was left out, and are
    always shown. `matched` holds the pairs of `hints.columns` that some table has used.
    """

    hints: Hints = Hints()
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    matched: set[tuple[str, str]] = field(default_factory=set)

    def names(self, field: str) -> bool:
        """Whether the user has named a column for this field."""
        return any(name == field for name, _ in self.matched)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message."""
    shown = [repr(str(name)[:60]) for name in islice(names, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def option(flag: str, value: str) -> str:
    """An option for a message, in the quotes that every shell takes."""
    if re.fullmatch(r"[\w=+,.-]*", value):
        return f"{flag} {value}"
    return f"{flag} '{value}'" if re.search(r'["$`!]', value) else f'{flag} "{value}"'


def parse_hints(format: Words = None, columns: Columns = None, time_unit: str | None = None) -> Hints:
    """`format` is words between commas: those of `_WORDS`, an encoding, `sheet=`, `skip=` and `start=`."""
    given: dict[str, Any] = {}
    text = format if isinstance(format, str) else ",".join(format or ())
    for word in filter(None, map(str.strip, text.split(","))):
        hint, equals, value = word.partition("=")
        if equals and hint == "skip":
            given["skip"] = (*given.get("skip", ()), value.strip())
            continue
        if not (equals and hint in ("sheet", "start")):
            hint, value = _WORDS.get(word.lower().lstrip(".")) or ("encoding", _encoding(word))
        if given.setdefault(hint, value) != value:
            raise InputError(f"--format {text}: {word!r} contradicts an earlier word.")
    return Hints(**given, columns=_pairs(columns), time_unit=unit_named(time_unit) if time_unit else None)


def unit_named(word: str, place: str = "") -> str:
    unit = UNIT_WORDS.get(word.strip().casefold())
    if unit is None:
        raise unknown("time unit", word, dict.fromkeys(UNIT_WORDS.values()), place)
    return unit


def _encoding(word: str) -> str:
    try:
        "a".encode(word)  # Refuses codecs that are not for text, such as zlib.
        return codecs.lookup(word).name
    except (LookupError, ValueError):
        raise unknown("format", word, _WORDS) from None


def _pairs(columns: Columns) -> tuple[tuple[str, str], ...]:
    if isinstance(columns, Mapping):
        return tuple((str(name), str(title)) for name, title in columns.items())
    pairs: list[tuple[str, str]] = []
    for text in [columns] if isinstance(columns, str) else columns or ():
        for position, part in enumerate(text.split(",")):
            name, equals, title = part.partition("=")
            if equals:
                pairs.append((name.strip(), title))
            elif position:  # The comma belongs to a title.
                pairs[-1] = (pairs[-1][0], f"{pairs[-1][1]},{part}")
            else:
                raise InputError(f"--columns {text!r}: write NAME=TITLE, as in job=Order,time=Minutes.")
    return tuple(pairs)
