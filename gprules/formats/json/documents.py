"""Loading and saving our JSON files."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gprules._runtime.files import atomic_path, require_version
from gprules.errors import InputError
from gprules.shop import limits

MAX_CONTAINERS = 16_000_000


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


def save(path: Path, members: Mapping[str, object]) -> None:
    """A line for each member. An iterator becomes a list with a line for each item."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda value: value.item()).encode
    # Half a surrogate pair is not UTF-8, but as an escape it is JSON.
    with (
        atomic_path(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        for position, (name, value) in enumerate(members.items()):
            file.write(f"{',' if position else '{'}\n {encode(name)}: ")
            if isinstance(value, Iterator):
                file.write("[")
                file.writelines(
                    f"{',' if index else ''}\n  {encode(item)}" for index, item in enumerate(value)
                )
                file.write("\n ]")
            else:
                file.write(encode(value))
        file.write("\n}\n")


def compact(number: float) -> float:
    """3, not 3.0."""
    return int(number) if number % 1 == 0 and abs(number) < 1e15 else number
