"""Workshops: kinds of shops, from which any number can be generated."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gprules._runtime.files import PathLike, read_toml
from gprules._runtime.kinds import Count, Whole
from gprules._runtime.validation import at_place, validated
from gprules.errors import InputError
from gprules.shop.limits import MAX_CELLS, MAX_MACHINES, MAX_OPERATIONS, require_at_most
from gprules.shop.model import Shop
from gprules.shop.unbuild import parts_of
from gprules.shop.workshops.catalog import recipe_named
from gprules.shop.workshops.drawing import draw_shop, whole
from gprules.shop.workshops.extras import has_extras, with_extras
from gprules.shop.workshops.plants import draw_plant
from gprules.shop.workshops.settings import WorkshopSettings, checked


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
        with at_place(path):
            base = document.pop("base", None)
            if not isinstance(base, str | None):
                raise InputError(f"base must be the name of a workshop, not {base!r}.")
            if base is None and not document:
                raise InputError("it has no settings.")
            return cls(Path(path).stem, base).changed(document)

    def changed(self, settings: dict[str, Any]) -> "Workshop":
        workshop = Workshop(self.name, self.base, self.changes | checked(settings))
        workshop.settings(np.random.default_rng(0))
        return workshop

    def settings(self, random: np.random.Generator) -> WorkshopSettings:
        return (WorkshopSettings() if self.base is None else recipe_named(self.base)(random)).changed(
            self.changes
        )

    def shop(self, seed: int, number: int, stream: int = 0) -> Shop:
        """Streams keep the shops that mining draws apart from those that `generate` gives."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, number)))
        return _draw(self.settings(random), random, f"{self.name}-{number + 1}")


def _draw(settings: WorkshopSettings, random: np.random.Generator, name: str) -> Shop:
    machines = int(whole(random, settings.machines))
    # Jobs keep coming after the last measured one, so that it too meets a busy shop.
    jobs = settings.warmup + int(whole(random, settings.jobs)) + settings.warmup // 2
    operations = max(jobs, settings.products or 0) * sum(settings.operations) / 2
    if operations * max(machines, settings.pallets or 0) > MAX_CELLS:
        raise InputError(f"{name}: operations x machines (or pallets) passes the limit of {MAX_CELLS:,}.")
    require_at_most(MAX_MACHINES, machines, "machines", name)
    if not (settings.products or has_extras(settings)):
        return draw_shop(settings, random, name, machines, jobs)
    require_at_most(MAX_OPERATIONS, operations, "operations", name)
    if settings.products:
        parts = draw_plant(settings, random, name, machines, jobs)
    else:
        parts = parts_of(draw_shop(settings, random, name, machines, jobs))
    return with_extras(parts, settings, random).build()


@validated
def generate(name: PathLike = "mixed", count: Count = 1, seed: Whole = 0, **settings: Any) -> list[Shop]:
    """Generate shops of a workshop.

    Args:
        name: A workshop's name, such as "mixed", "plants" or "J20M10F3", or a TOML file of settings.
        count: The number of shops. A larger one adds shops and keeps the earlier ones.
        seed: The same seed gives the same shops.
        **settings: Changes to the workshop's settings, such as `jobs=(20, 40)` or `operators=4`.

    Returns:
        The shops.

    Raises:
        InputError: If the workshop or a setting is unknown, a value is out of range, or a shop would be
            too large.
    """
    workshop = Workshop.of(name).changed(settings)
    return [workshop.shop(seed, number) for number in range(count)]
