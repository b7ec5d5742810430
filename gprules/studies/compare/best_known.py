"""The values that gaps are measured to, and which shop each belongs to."""

import math
import unicodedata
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gprules._runtime.files import PathLike
from gprules._runtime.kinds import NonNegative
from gprules._runtime.validation import checked
from gprules.errors import InputError
from gprules.formats.hints import Reading
from gprules.formats.source import decode, read_bytes
from gprules.formats.tables.cells import NO_VALUE, CellError, decimal_marks, parse_number
from gprules.formats.tables.column import Column
from gprules.formats.tables.delimited import delimited_sheet
from gprules.formats.tables.titles import folded
from gprules.shop.features import RatioSetups
from gprules.studies.compare.instances import Instance
from gprules.studies.phrases import counted, listed

_NAME_TITLES = ("name", "instance", "shop")
_VALUE_TITLES = ("upper", "upperbound", "ub", "best", "bestknown", "optimum", "bound", "makespan", "value")


class _Entry(NamedTuple):
    """Names are folded. What the table does not say is None."""

    family: str | None
    name: str
    value: float
    place: str
    setup_ratio: float | None = None
    crews: float | None = None


def reference_values(
    bounds: PathLike | Mapping[str, float], instances: list[Instance], notes: list[str]
) -> dict[tuple[str, str], float]:
    """By family and name. Adds to `notes` whatever was not a plain match."""
    if isinstance(bounds, Mapping):
        place, entries = "bounds", []
        for key, value in bounds.items():
            family, _, name = str(key).rpartition("/")
            entries.append(
                _Entry(
                    _key(family) or None, _key(name), checked(value, NonNegative, f"The bound of {key}"), key
                )
            )
    else:
        place, entries = str(bounds), _read_entries(Path(bounds), notes)
    families = {entry.family for entry in entries}
    namesakes = Counter(_key(instance.shop.name) for instance in instances)
    found, by_name_alone, doubtful = {}, [], []
    for instance in instances:
        family, name = _key(instance.family), _key(instance.shop.name)
        named = [entry for entry in entries if entry.name == name and _same_resources(entry, instance)]
        own = [entry for entry in named if entry.family == family]
        if named and not own:
            # Outside its family's folder a shop is known by its name, if that leaves no doubt.
            kin = {entry.family for entry in named}
            if namesakes[name] > 1 or len(kin) > 1 or (family in families and kin != {None}):
                doubtful.append(instance)
                continue
            own = named
            by_name_alone += [f"{_shown(instance)} as {own[0].family}/{name}"] if own[0].family else []
        if len({entry.value for entry in own}) > 1:
            raise InputError(f"{own[-1].place}: a second, different bound for {_shown(instance)}.")
        if own:
            found[instance.family, instance.name] = own[0].value
    missing = [_shown(instance) for instance in instances if (instance.family, instance.name) not in found]
    why = (
        " Equal names are told apart by the column 'family', which names the shop's folder."
        if doubtful
        else ""
    )
    if any(entry.setup_ratio is not None or entry.crews is not None for entry in entries):
        why += " A row counts only for a shop with its setup ratio and crews."
    if not found:
        raise InputError(f"{place}: there is no bound for {listed(missing)}.{why}")
    if missing:
        notes.append(
            f"Gaps leave out {counted(len(missing), 'shop')} without a bound: {listed(missing)}.{why}"
        )
    if by_name_alone:
        notes.append(f"Bounds were matched by name alone: {listed(by_name_alone)}.")
    return found


def _key(name: str) -> str:
    # macOS spells accents in file names differently from spreadsheets.
    return unicodedata.normalize("NFKC", name).strip().casefold().removesuffix(".fjs").removesuffix(".txt")


def _shown(instance: Instance) -> str:
    return f"{instance.family}/{instance.name}".lstrip("/")


def _same_resources(entry: _Entry, instance: Instance) -> bool:
    shop = instance.shop
    ratio = shop.setups.ratio if isinstance(shop.setups, RatioSetups) else 0
    return entry.setup_ratio in (None, ratio) and entry.crews in (None, shop.crews)


def _read_entries(path: Path, notes: list[str]) -> list[_Entry]:
    reading = Reading()
    sheet = delimited_sheet(decode(read_bytes(path), str(path), reading), path, reading.hints)
    headers = [row for row in sheet.head if set(map(folded, row[1])) & set(_NAME_TITLES)]
    if not headers:
        raise InputError(
            f"{path}: a table of bounds needs a column 'name', and one 'upper', 'best' or 'optimum'."
        )
    header, titles = max(headers, key=lambda row: bool(set(map(folded, row[1])) & set(_VALUE_TITLES)))
    columns = {folded(column.title): column for column in sheet.columns(header, titles, reading)}
    for title, count in Counter(map(folded, titles)).items():
        if count > 1 and title in (*_NAME_TITLES, *_VALUE_TITLES, "family"):
            raise InputError(f"{path}, line {header}: two columns are named {title!r}.")
    names = next(columns[title] for title in _NAME_TITLES if title in columns)
    values = next((columns[title] for title in _VALUE_TITLES if title in columns), None)
    if values is None:
        raise InputError(f"{path}, line {header}: name the column of bounds 'upper', 'best' or 'optimum'.")
    decimal = _decimal_mark(list(columns.values()))
    entries = []
    for row in range(len(names)):
        if (value := _number(values, row, decimal)) is not None:
            family = _key(columns["family"].text(row)) if "family" in columns else ""
            resources = (
                _number(columns[key], row, decimal) if key in columns else None
                for key in ("setupratio", "crews")
            )
            entries.append(
                _Entry(family or None, _key(names.text(row)), value, values.where(row), *resources)
            )
    notes += reading.warnings
    return entries


def _decimal_mark(columns: list[Column]) -> str | None:
    """The mark that some number of the table leaves no doubt about."""
    marks = {decimal_marks(str(value)) for column in columns for value in column.values} & {".", ","}
    return marks.pop() if len(marks) == 1 else None


def _number(column: Column, row: int, decimal: str | None) -> float | None:
    text = column.text(row)
    if text.casefold() in NO_VALUE:
        return None
    try:
        # Tables of results mark a proved optimum with a star.
        value = parse_number(text.rstrip("*"), decimal, column.usual_decimal)
    except CellError:
        raise column.fault(
            row, f"{text!r} may be a decimal or thousands. Write it without grouping"
        ) from None
    if value is None or not 0 <= value < math.inf:
        raise column.fault(row, f"expected a number of 0 or more, not {text[:40]!r}")
    return value
