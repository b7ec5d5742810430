"""What one cell can mean: a name, a number, a duration or a date.

A parser returns None for text that is not of its kind, and raises CellError for text that is, but is wrong
or ambiguous.
"""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from gprules.formats.hints import UNIT_WORDS
from gprules.shop.features import SECONDS_IN


@dataclass(frozen=True)
class Broken:
    """A workbook's cell that has no value. It is an error only in a column that is used."""

    cause: str


Cell = str | int | float | datetime | timedelta | Broken


class CellError(Exception):
    """The cause alone: the column adds the place."""


# What people type where a value does not apply.
NO_VALUE = frozenset(["", "-", "--", "\u2013", "\u2014", "n/a", "na", "nan", "null", "none"])

# Spreadsheets store a date as the days since this one.
DAY_ZERO = datetime(1899, 12, 30)

_INVISIBLE = {0xA0: " ", 0x2007: " ", 0x202F: " ", 0x200B: None, 0x2060: None, 0xFEFF: None}


def clean(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()


_FORMULA = re.compile(r"'*[=+@-]")


def guarded(text: str) -> str:
    """For CSV: behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text


def look_alike(name: str) -> str:
    """The same for names that differ only in case, spacing, a closing period or the form of their letters."""
    plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
    return " ".join(plain.casefold().split()).removesuffix(".") or name


# Commas and semicolons of the Latin, Greek, Armenian, Arabic, Ethiopic and East Asian scripts.
COMMAS = ",;\u037e\u055d\u060c\u061b\u1363\u1364\u3001\ufe50\ufe51\ufe54\uff0c\uff1b\uff64\n"
BARS = "|\u00a6\u2502\uff5c"


def split_list(text: str) -> list[str]:
    """The distinct names between bars or, where there are none, between commas."""
    parts = re.split(f"[{BARS if set(text) & set(BARS) else COMMAS}]", text)
    return list(dict.fromkeys(filter(None, map(str.strip, parts))))


def as_text(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if isinstance(cell, Broken) else str(cell)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d+"
    return re.compile(
        rf"[+\u2212-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
# Most numbers: those that need no thought. Three decimals could be a group of thousands.
PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_TO_PYTHON = {
    ".": str.maketrans("\u2212", "-", ", '\u2019"),
    ",": str.maketrans("\u2212,", "-.", ". '\u2019"),
}


def decimal_marks(text: str) -> str:
    """The decimal marks under which this is a number: none, one or both."""
    return ("." if _NUMBER["."].fullmatch(text) else "") + ("," if _NUMBER[","].fullmatch(text) else "")


def is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(decimal_marks(cell)))


def is_time(cell: Cell) -> bool:
    """Whether it looks like a duration."""
    if isinstance(cell, str):
        return is_number(cell) or bool(re.fullmatch(r"\d+:\d\d(:\d\d)?|\d[\d.,]* ?(s|min|h|d)\b.*", cell))
    return not isinstance(cell, datetime)


def parse_number(text: str, decimal: str | None, usual: str | None = None) -> float | None:
    """`decimal` is the table's mark, if known. Failing that, the mark `usual` is taken as decimal."""
    if text.isdigit() and text.isascii():
        return float(text)
    marks = decimal_marks(text)
    if not marks:
        return None
    if len(marks) == 2 and ("." in text or "," in text):
        marks = decimal or (usual if usual and usual in text else "")
        if not marks:
            point, comma = (float(text.translate(_TO_PYTHON[mark])) for mark in ".,")
            raise CellError(
                f"{text!r} may be {point:g} or {comma:g}. "
                "Choose with --format decimal-point or --format decimal-comma"
            )
    return float(text.translate(_TO_PYTHON[marks[0]]))


_CLOCK = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?| ?h)?", re.ASCII | re.I
)
_DAYS_AND_CLOCK = re.compile(r"(\d{1,6}) days?,? (\d+:.*)", re.ASCII)
_AMOUNT = re.compile(r"(\d[\d.,]{0,20}) ?([a-z]{1,8})\.? ?", re.ASCII)
_ISO_DURATION = re.compile(r"p(\d+d)?t((?:[\d.]+[hms])+)", re.ASCII)


def parse_clock(text: str, minutes_first: bool = False) -> timedelta | None:
    """`1:30` is an hour and a half, as in a spreadsheet."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hours, minutes, seconds = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if not 1 <= hours <= 12:
            raise CellError(f"{text!r} is not a time of day")
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    elif minutes_first and match[3] is None:
        return timedelta(minutes=hours, seconds=minutes)
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def parse_amounts(text: str, decimal: str | None, usual: str | None) -> float | None:
    """The seconds in `90 min`, `1h 30m`, `PT1H30M` or `2 days 01:30:00`."""
    text = text.casefold()
    if (match := _DAYS_AND_CLOCK.fullmatch(text)) and (clock := parse_clock(match[2])) is not None:
        return int(match[1]) * SECONDS_IN["days"] + clock.total_seconds()
    if match := _ISO_DURATION.fullmatch(text):
        text = (match[1] or "") + match[2]
    seconds, position = 0.0, 0
    while position < len(text):
        match = _AMOUNT.match(text, position)
        unit = match and ("minutes" if match[2] == "m" else UNIT_WORDS.get(match[2]))
        if not match or not unit or (amount := parse_number(match[1], decimal, usual)) is None:
            return None
        seconds, position = seconds + amount * SECONDS_IN[unit], match.end()
    return seconds


_MONTHS = "january february march april may june july august september october november december"
_MONTH = {
    word: number for number, name in enumerate(_MONTHS.split(), 1) for word in (name, name[:3], name[:4])
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ] ?(?P<c>\d{1,4})"
    r"(?:(?:t|,? +)(?P<clock>\d\d?:[\d:.,]+(?: ?[ap]\.?m\.?)?) ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII | re.I,
)


def shows_day_first(text: str) -> bool | None:
    """Whether this date can only have its day first, or only its month; None if it does not tell."""
    match = None if text[:3].isdigit() else _DATE.fullmatch(text)
    if not match or not (match["a"] + match["b"]).isdigit() or len(match["a"]) > 2:
        return None
    first, second = int(match["a"]), int(match["b"])
    return first > 12 if (first > 12) != (second > 12) else None


def parse_date(text: str, day_first: bool | None) -> datetime | None:
    match = _DATE.fullmatch(text)
    if not match or any(word.isalpha() and word.lower() not in _MONTH for word in match.group("a", "b")):
        return None
    try:
        year, month, day = _year_month_day(match, day_first)
        clock = parse_clock(match["clock"]) if match["clock"] else timedelta()
        if clock is None or clock > timedelta(days=1):
            raise ValueError
        return datetime(year, month, day, tzinfo=_zone(match["zone"])) + clock
    except (ValueError, KeyError, OverflowError):
        order = "" if day_first is None else f" with the {'day' if day_first else 'month'} first"
        raise CellError(f"{text!r} is not a date{order}") from None


def _year_month_day(match: re.Match[str], day_first: bool | None) -> tuple[int, int, int]:
    a, b, c = match["a"].lower(), match["b"].lower(), match["c"]
    if a.isdigit() and len(a) == 4:
        return int(a), int(b) if b.isdigit() else _MONTH[b], int(c)
    if len(c) not in (2, 4):
        raise ValueError
    year = int(c) + 2000 * (len(c) == 2)
    if not a.isdigit():
        return year, _MONTH[a], int(b)
    if not b.isdigit():
        return year, _MONTH[b], int(a)
    # No country writes the month first with dots.
    if day_first is None and match["mark"] != "." and int(a) != int(b):
        if min(int(a), int(b)) > 12:
            raise ValueError
        raise CellError(
            f"{match[0]!r} may have the day or the month first. "
            "Choose with --format day-first or --format month-first"
        )
    return (year, int(a), int(b)) if day_first is False else (year, int(b), int(a))


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    digits = "0000" if text.isalpha() else text[1:].replace(":", "").ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if text[0] == "-" else offset)
