"""Where a run's shops come from: a workshop, books resampled from a user's, or a user's shops as given."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, cycle, islice
from typing import Any

import numpy as np

from gprules._runtime.files import PathLike
from gprules.errors import InputError
from gprules.shop.arrays import counts
from gprules.shop.model import Shop
from gprules.shop.resampling import Resampler
from gprules.shop.workshops import Workshop

TRAINING, VALIDATION, TEST = range(3)
# Many short streams teach more than a few long ones.
SHORT_STREAM = {"jobs": 900, "warmup": 300}
SHORT_RESAMPLED_STREAM = 1800
# A longer book is cut to this many operations, at the same load.
MOST_BOOK_OPERATIONS = 20_000
FEWEST_TO_SPLIT = 5
EXAMPLES = 8


class Source(ABC):
    """`kind` says what its test shops are, and `real` are a user's books to report on beside them."""

    kind = "unseen"
    notes: tuple[str, ...] = ()
    real: tuple[Shop, ...] = ()
    real_unseen = one_plant = False
    recipe: dict[str, Any]

    @abstractmethod
    def shops(self, use: int, repeated: bool) -> Iterable[Shop]:
        """An endless iterator, or a list of all that there are unless they may be `repeated`."""

    def examples(self) -> list[Shop]:
        """Enough shops to tell what kind they are."""
        shops = iter(self.shops(TRAINING, repeated=False))
        first = next(shops)
        return [first, *islice(shops, 0 if first.warmup else EXAMPLES - 1)]


class Generated(Source):
    def __init__(self, workshop: Workshop, seed: int) -> None:
        self.workshop, self.seed = workshop, seed
        self.recipe = {"source": workshop.name, "workshop": workshop.base, "settings": workshop.changes}

    def shops(self, use: int, repeated: bool) -> Iterator[Shop]:
        workshop = self.workshop if use == TEST else _shortened(self.workshop, self.seed)
        return (workshop.shop(self.seed, number, use + 1) for number in count())


def _shortened(workshop: Workshop, seed: int) -> Workshop:
    first = workshop.shop(seed, 0, TRAINING + 1)
    if first.warmup < SHORT_STREAM["warmup"] or first.num_jobs - first.warmup < SHORT_STREAM["jobs"]:
        return workshop
    return workshop.changed(SHORT_STREAM)


class Given(Source):
    def __init__(self, shops: list[Shop], seed: int) -> None:
        self.all, self.recipe = shops, _recipe_of(shops)
        fifth = len(shops) // FEWEST_TO_SPLIT
        if not fifth:
            self.kind, self.uses = "training", [shops] * 3
            self.notes = (
                f"Too few shops to keep any unseen: {len(shops)}, where that takes {FEWEST_TO_SPLIT}. "
                "The rule was trained, chosen and tested on the same ones, so expect less on others.",
            )
            return
        shuffled = _shuffled(shops, seed)
        self.uses = [shuffled[2 * fifth :], shuffled[:fifth], shuffled[fifth : 2 * fifth]]
        if fifth < EXAMPLES:
            self.notes = (
                f"Only {fifth} of the {len(shops)} shops are kept for the test, so its figures are rough.",
            )

    def shops(self, use: int, repeated: bool) -> Iterable[Shop]:
        return cycle(self.uses[use]) if repeated else self.uses[use]

    def examples(self) -> list[Shop]:
        return self.all


class Resampled(Source):
    """With enough books, a fifth are kept out of the resampling, for a test on real ones."""

    kind = "resampled"

    def __init__(self, shops: list[Shop], seed: int) -> None:
        self.all, self.seed = shops, seed
        self.recipe = _recipe_of(shops) | {"resampled": True}
        fifth, shuffled = len(shops) // FEWEST_TO_SPLIT, _shuffled(shops, seed)
        self.real, self.real_unseen = tuple(shuffled[:fifth] or shops), fifth > 0
        self.resampler = resampler = Resampler(shuffled[fifth:])
        most = (
            SHORT_RESAMPLED_STREAM
            if shops[0].warmup
            else MOST_BOOK_OPERATIONS / resampler.operations_per_order
        )
        self.length = max(1, round(most)) if resampler.orders > most else None
        self.one_plant = len({id(book.mix) for book in resampler.books}) == 1
        self.notes = (
            "Resampled books mix your own orders anew. They show what to expect while products, load and "
            "due dates stay like these.",
        )

    def shops(self, use: int, repeated: bool) -> Iterator[Shop]:
        for number in count():
            shop = self.resampler.shop(self.seed, number, use + 1, self.length)
            yield shop if use == TEST else self._with_other_load(shop, (self.seed, use, number))

    def _with_other_load(self, shop: Shop, key: tuple[int, ...]) -> Shop:
        """The given orders tell each machine's load only roughly, and a rule must suit the true one. So the
        times on each machine change as its load would, had other orders been given: a Bayesian bootstrap."""
        books = [book for book in self.resampler.books if book.shop.machines == shop.machines]
        given = sum(book.shop.num_jobs for book in books) or shop.num_jobs
        weights = np.random.default_rng(key).gamma(given / shop.num_jobs, size=shop.num_jobs)
        operation, machine = shop.option_operation, shop.option_machine
        work = shop.option_time / counts(shop.first_option)[operation]
        load = np.bincount(machine, work)
        other = np.bincount(machine, work * (weights / weights.mean())[shop.operation_job[operation]])
        factor = np.divide(other, load, out=np.ones(len(load)), where=load > 0).clip(0.7, 1.4)[machine]
        # An operation's machines keep their proportions.
        factor = (np.bincount(operation, factor) / counts(shop.first_option))[operation]
        time = shop.option_time * factor
        whole = np.all(shop.option_time % 1 == 0)
        return replace(shop, option_time=time.round() if whole else time, order_book=None)

    def examples(self) -> list[Shop]:
        return self.all


def _recipe_of(shops: list[Shop]) -> dict[str, Any]:
    name = shops[0].name if len(shops) == 1 else f"{len(shops)} shops"
    return {"source": name, "workshop": None, "settings": {}}


def _shuffled(shops: list[Shop], seed: int) -> list[Shop]:
    return [shops[index] for index in np.random.default_rng(seed).permutation(len(shops))]


def source_of(
    shops: PathLike | Shop | Iterable[Shop], settings: dict[str, Any], seed: int, as_given: bool
) -> Source:
    if isinstance(shops, str | os.PathLike):
        return Generated(Workshop.of(shops).changed(settings), seed)
    listed = list(shops) if isinstance(shops, Iterable) else [shops]
    if not listed or not all(isinstance(shop, Shop) for shop in listed):
        raise InputError("Expected a workshop's name or TOML file, or shops from read or generate.")
    if given := [name for name, value in settings.items() if value is not None]:
        raise InputError(f"{given[0]} is a setting of workshops, and these shops are not from one.")
    return Given(listed, seed) if as_given else Resampled(listed, seed)
