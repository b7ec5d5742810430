"""What a stored number means under its number format: a date, a duration, an amount of time or a name."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.datetime import from_excel

from gprules.formats.hints import UNIT_WORDS
from gprules.formats.tables.cells import Broken, Cell
from gprules.shop.calendars import WEEKDAYS

NumberReader = Callable[[float], Cell]

# Those added to openpyxl's have codes that depend on the reader's country.
BUILT_IN: dict[int, str] = {
    **BUILTIN_FORMATS,
    **dict.fromkeys([*range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys(range(32, 36), "h:mm"),
}
# Past ten years, a number is a date of which only a part is shown.
LONGEST_DURATION = 3650

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
# Colors, countries, conditions and padding. [h], [mm] and [ss] are times.
_DECORATION = re.compile(r"\[(?![hms]+\])[^\]]*\]|[_*].", re.I)
_NUMBERED_NAME = re.compile(r'((?:"[^"]*"|\\.)*)(0+)')
_UNIT = re.compile(r"[(\[]?([a-z]+)\b\.?[)\]]?(.*)", re.S)


@lru_cache(2**10)
def number_reader(code: str, epoch: datetime) -> NumberReader | None:
    """None where the number is just that."""
    sections = _SECTION.findall(code[:255]) or [""]
    first = sections[0]
    bare = _DECORATION.sub("", _LITERAL.sub("", first)).lower().strip()
    if is_date_format(bare):
        if re.fullmatch("dddd?", bare):
            return partial(_weekday, epoch)
        if re.search("y|mmm", bare):
            return partial(_date, epoch)
        return partial(_duration, epoch) if re.search("[dh]", bare) else partial(_minutes, epoch)
    units = {unit_in(_literal_text(section)) for section in sections} - {None}
    if len({UNIT_WORDS[unit.split()[0]] for unit in units if unit}) > 1:
        return lambda _: Broken("its number format shows one of several units. Give the column one unit")
    if unit := unit_in(_literal_text(first)):
        return partial(with_unit, unit)
    if name := _NUMBERED_NAME.fullmatch(first):
        prefix = _literal_text(name[1])
        # "EUR " and "$" stand before an amount; "M" and "WO-" begin a name.
        if re.fullmatch(r"[^\W\d_]\S*", prefix) or (not prefix and len(name[2]) > 1):
            return partial(_padded, prefix, len(name[2]))
    return None


def _literal_text(section: str) -> str:
    return "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(section))


def unit_in(text: str) -> str | None:
    """The text, if it begins with a unit of time. What follows the unit is kept, so that it is not missed."""
    match = _UNIT.fullmatch(text.strip().casefold())
    return f"{match[1]} {match[2]}".strip() if match and match[1] in UNIT_WORDS else None


def with_unit(unit: str, number: float) -> Cell:
    """As if it were typed so, but with all its digits. Three decimals could pass for a group of thousands."""
    digits = f"{number:.12f}".rstrip("0").rstrip(".")
    return f"{digits}{'0' * (digits[-4:-3] == '.')} {unit}"


def _padded(prefix: str, digits: int, number: float) -> Cell:
    """7 shown as 007, or as M07."""
    return f"{prefix}{int(number):0{digits}}" if number.is_integer() else number


def _weekday(epoch: datetime, days: float) -> Cell:
    if not (0 <= days <= LONGEST_DURATION and days.is_integer()):
        return _date(epoch, days)
    return WEEKDAYS[(epoch.weekday() + int(days)) % 7]


def minutes_text(span: timedelta) -> str:
    """A time shown as mm:ss, in the one spelling that no title makes ambiguous."""
    minutes, seconds = divmod(span.total_seconds(), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")


def _minutes(epoch: datetime, days: float) -> Cell:
    time = _duration(epoch, days)
    return minutes_text(time) if isinstance(time, timedelta) and days >= 0 else time


def _duration(epoch: datetime, days: float) -> Cell:
    if abs(days) <= LONGEST_DURATION:
        return timedelta(milliseconds=round(days * 86_400_000))
    return _date(epoch, days)


def _date(epoch: datetime, days: float) -> Cell:
    if 0 <= days < 1:
        return _duration(epoch, days)
    if not 1 <= days < (datetime.max - epoch).days + 1:
        return Broken(f"{days:g} is formatted as a date, but is none")
    date: datetime = from_excel(min(days, (datetime.max - epoch).days + 0.99999), epoch)
    return date
