"""Workshops: kinds of shops, from which any number can be generated."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gprules._runtime.files import PathLike, read_toml
from gprules._runtime.run import require_count
from gprules.errors import InputError
from gprules.shop.model import Shop
from gprules.shop.workshops.catalog import recipe_named
from gprules.shop.workshops.drawing import draw
from gprules.shop.workshops.settings import Settings, checked


@dataclass(frozen=True)
class Workshop:
    """A named workshop, or the defaults if `base` is None, with some settings changed."""

    name: str
    base: str | None
    changes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, source: PathLike) -> "Workshop":
        """From a name or a TOML file."""
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"A workshop is a name or a TOML file, not {source!r:.60}.")
        if isinstance(source, os.PathLike) or source.lower().endswith(".toml"):
            return cls._from_file(source)
        if "." in source and os.path.isfile(source):  # noqa: PTH113 (Path raises on an overlong name)
            raise InputError(
                f"{source}: a workshop is needed here, which is a name or a TOML file, not a shop."
            )
        return cls(source, source).changed({})

    @classmethod
    def _from_file(cls, path: PathLike) -> "Workshop":
        document = read_toml(path)
        try:
            base = document.pop("base", None)
            if not isinstance(base, str | None):
                raise InputError(f"base must be the name of a workshop, not {base!r}.")
            if base is None and not document:
                raise InputError("it has no settings.")
            return cls(Path(path).stem, base).changed(document)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def changed(self, settings: dict[str, Any]) -> "Workshop":
        workshop = Workshop(self.name, self.base, self.changes | checked(settings))
        workshop.settings(np.random.default_rng(0))
        return workshop

    def settings(self, random: np.random.Generator) -> Settings:
        return (Settings() if self.base is None else recipe_named(self.base)(random)).changed(self.changes)

    def shop(self, seed: int, number: int, stream: int = 0) -> Shop:
        """Streams keep the shops that mining draws apart from those that `generate` gives."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, number)))
        return draw(self.settings(random), random, f"{self.name}-{number + 1}")


def generate(name: PathLike = "mixed", count: int = 1, seed: int = 0, **settings: Any) -> list[Shop]:
    """Shops of a named workshop, or of one that a TOML file describes. `settings` override either.

    A larger `count` adds shops and keeps the earlier ones.
    """
    require_count("The number of shops", count)
    require_count("The seed", seed, least=0)
    workshop = Workshop.of(name).changed(settings)
    return [workshop.shop(seed, number) for number in range(count)]
