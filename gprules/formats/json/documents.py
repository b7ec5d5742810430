"""Loading and saving our JSON files, and reading their values with messages that say where."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from gprules._runtime.files import atomic_path, require_version
from gprules.errors import InputError, unknown
from gprules.shop import limits
from gprules.shop.limits import MAX_TIME

T = TypeVar("T")

MAX_CONTAINERS = 16_000_000
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}


def load(text: str, place: str, kind: str, newest: int) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{place}: an object has the key {twice!r} twice.")
        return members

    limits.require_at_most(MAX_CONTAINERS, text.count("{") + text.count("["), "objects and lists", place)
    limits.require_at_most(limits.MAX_CELLS, text.count(","), "values", place)
    try:
        document: dict[str, Any] = json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: not valid JSON: {error}.") from error
    require_version(document, place, kind, newest)
    return document


def save(path: Path, head: Mapping[str, Any], key: str, items: Iterable[Any]) -> None:
    """A line for each member of `head`, and then one for each item of the list under `key`."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda value: value.item()).encode
    # Half a surrogate pair is not UTF-8, but as an escape it is JSON.
    with (
        atomic_path(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.write("{\n")
        file.writelines(f" {encode(name)}: {encode(value)},\n" for name, value in head.items())
        file.write(f" {encode(key)}: [")
        file.writelines(f"{',' if index else ''}\n  {encode(item)}" for index, item in enumerate(items))
        file.write("\n ]\n}\n")


def compact(number: float) -> float:
    """3, not 3.0."""
    return int(number) if number % 1 == 0 and abs(number) < 1e15 else number


def _shown(value: object) -> str:
    return _KINDS[type(value)] if isinstance(value, dict | list) else json.dumps(value)[:60]


def typed(value: object, kind: type[T], place: str) -> T:
    if type(value) is not kind:
        raise InputError(f"{place}: expected {_KINDS[kind]}, not {_shown(value)}.")
    return value


def members(
    value: object, required: Collection[str], optional: Collection[str], place: str
) -> dict[str, Any]:
    """An object without its nulls. A key that is not known may be a typing error, so it is refused."""
    given = {key: item for key, item in typed(value, dict, place).items() if item is not None}
    for key in given:
        if key not in required and key not in optional:
            raise unknown("key", key[:60], [*required, *optional], place)
    for key in required:
        if key not in given:
            raise InputError(f'{place}: "{key}" is missing.')
    return given


def number(value: Any, place: str, least: float = 0.0, most: float = MAX_TIME) -> float:
    if type(value) not in (int, float) or not least <= value <= most:
        raise InputError(f"{place}: expected a number from {least:g} to {most:g}, not {_shown(value)}.")
    return float(value)


def whole(value: object, place: str) -> int:
    return typed(int(value) if isinstance(value, float) and value.is_integer() else value, int, place)


def index_of(names: Iterable[object], kind: str, place: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for position, name in enumerate(names):
        if index.setdefault(typed(name, str, f"{place}[{position}]"), position) != position:
            raise InputError(f"{place}: the {kind} {name!r} is listed twice.")
    return index


def look_up(name: object, index: Mapping[str, int], kind: str, place: str) -> int:
    if not isinstance(name, str) or name not in index:
        raise unknown(kind, typed(name, str, place)[:200], list(index)[:2000], place)
    return index[name]
