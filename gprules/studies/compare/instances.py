"""The shops of a comparison, gathered from files, folders and Shop objects."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gprules._runtime.files import PathLike
from gprules.errors import InputError
from gprules.formats.tables.titles import table_of
from gprules.shop.model import Shop
from gprules.studies.phrases import listed
from gprules.studies.whatif.edits import copy_name

Shops = Shop | PathLike | Iterable[Shop | PathLike] | Mapping[str, Any]
Reader = Callable[[Path], Shop]

# A file of these kinds can only be a shop, so a fault in it is an error. Others may be notes or results.
_ONLY_SHOPS = (".fjs", ".jsp", ".jss")
# A folder that has one of these tables is one shop.
_ROUTES = ("operations", "routings")
_NEVER_SHOPS = (".md", ".rst", ".html", ".png", ".svg", ".pdf", ".py", ".toml")


class Instance(NamedTuple):
    """`family` is the name of the file's folder. Family and name together are unique."""

    family: str
    name: str
    shop: Shop


def gather(shops: Shops, read: Reader) -> tuple[list[Instance], list[str]]:
    """The instances, and notes on files that were passed over. A mapping names the families itself."""
    skipped: list[str] = []
    instances, taken = [], dict[str, set[str]]()
    groups = shops.items() if isinstance(shops, Mapping) else [(None, shops)]
    for given, group in groups:
        seen: set[Path] = set()
        for source in [group] if isinstance(group, Shop | str | os.PathLike) else group:
            for folder, shop in _shops_in(source, read, seen, skipped):
                family = folder if given is None else str(given)
                names = taken.setdefault(family, set())
                name = copy_name(shop.name, names) if shop.name in names else shop.name
                names.add(name)
                instances.append(Instance(family, name, shop))
    if not instances:
        raise InputError(" ".join(["There is no shop to compare on.", *skipped[:1]]))
    return instances, [f"Skipped, as it is no shop: {cause}" for cause in skipped[:3]] + (
        [f"Skipped too: {listed(cause.split(':')[0] for cause in skipped[3:])}."] if skipped[3:] else []
    )


def _shops_in(source: Any, read: Reader, seen: set[Path], skipped: list[str]) -> Iterator[tuple[str, Shop]]:
    if isinstance(source, Shop):
        yield "", source
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a shop, a file or a folder, not {source!r}.")
    for path in _paths(Path(source), seen):
        try:
            yield Path(os.path.abspath(path)).parent.name, read(path)  # noqa: PTH100 (keeps links' names)
        except InputError as error:
            if path == Path(source) or path.is_dir() or path.suffix.lower() in _ONLY_SHOPS:
                raise
            skipped.append(str(error))


def _paths(path: Path, seen: set[Path]) -> Iterator[Path]:
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    try:
        inside = sorted(path.iterdir()) if path.is_dir() else None
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}.") from error
    if inside is None or any(entry.is_file() and table_of(entry.stem) in _ROUTES for entry in inside):
        yield path
        return
    for entry in inside:
        if not entry.name.startswith((".", "~$")) and entry.suffix.lower() not in _NEVER_SHOPS:
            yield from _paths(entry, seen)
