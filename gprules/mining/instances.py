"""The shops that mining trains, chooses and reports on, laid out for the kernel."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from gprules.mining.primitives import candidates_in_a_pass
from gprules.shop.arrays import Floats
from gprules.shop.disturbances import Disturbances
from gprules.shop.model import Shop
from gprules.shop.workshops import Workshop
from gprules.simulator.stability import job_limit
from gprules.timing.arrays import ShopArrays, compile_shop

# Many short streams teach more than a few long ones. The test keeps the whole length.
SHORT_STREAM = {"jobs": 900, "warmup": 300}
FEWEST_TO_SPLIT = 5
# For training, validation and test: the shops for a minute's run, and the most options to hold.
WANTED = (500, 300, 100)
MOST_OPTIONS = (2_000_000, 1_000_000, 2_000_000)
FEWEST = 8
# Validation and test each get about this many candidates for one rule, in a minute's run.
CANDIDATES_TO_JUDGE = 4_000_000


class Instance(NamedTuple):
    """One shop under one draw of the disturbances. It has what `Objective.value` reads of a shop."""

    layout: ShopArrays
    measured: slice
    release: Floats
    due: Floats
    weight: Floats
    most_jobs: int
    cost: float

    @classmethod
    def of(
        cls, shop: Shop, scheme: str, disturbances: Disturbances | None = None, seed: int = 0
    ) -> "Instance":
        layout = compile_shop(shop, disturbances.realize(shop, seed) if disturbances else None)
        cost = candidates_in_a_pass(shop, scheme)
        return cls(layout, shop.measured, shop.release, shop.due, shop.weight, job_limit(shop), cost)


@dataclass(frozen=True)
class Cases:
    """All cases, and the indices of each use. `notes` say where the uses could not be kept apart."""

    all: list[Instance]
    training: range
    validation: range
    test: range
    notes: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        """Tells whether a checkpoint was made on the same shops."""
        digest = hashlib.sha256()
        for case in self.all:
            tables = case.layout
            for column in (tables.options["time"], tables.options["machine"], case.release, case.due):
                digest.update(column.tobytes())
            digest.update(case.weight.tobytes() + tables.setup_times.tobytes() + tables.settings.tobytes())
        return digest.hexdigest()[:16]


Source = Workshop | Sequence[Shop]


def some_shops(source: Source, seed: int) -> list[Shop]:
    """Enough shops to tell what kind they are."""
    if not isinstance(source, Workshop):
        return list(source)
    first = _shortened(source).shop(seed, 0, stream=1)
    return [
        first,
        *(source.shop(seed, number, stream=1) for number in range(1, 1 if first.warmup else FEWEST)),
    ]


def make_cases(
    source: Source, scheme: str, disturbances: Disturbances | None, seed: int, minutes: float
) -> Cases:
    """A longer run gets more shops, since it can tell finer differences."""
    notes: tuple[str, ...] = ()
    if isinstance(source, Workshop):
        workshops = (_shortened(source), _shortened(source), source)
        streams = [_drawn(workshop, seed, use + 1) for use, workshop in enumerate(workshops)]
    else:
        parts, notes = _split(list(source), seed)
        streams = [_repeated(part) if disturbances else iter(part) for part in parts]
    cases: list[Instance] = []

    def add(shop: Shop) -> Instance:
        cases.append(Instance.of(shop, scheme, disturbances, (seed << 20) + len(cases)))
        return cases[-1]

    uses = []
    for use, shops in enumerate(streams):
        first = len(cases)
        if isinstance(source, Workshop) or disturbances:
            _take(shops, add, use, minutes)
        else:
            for shop in shops:
                add(shop)
        uses.append(range(first, len(cases)))
    return Cases(cases, uses[0], uses[1], uses[2], notes)


def _take(shops: Iterator[Shop], add: Callable[[Shop], Instance], use: int, minutes: float) -> None:
    effort = min(max(minutes, 0.3), 8.0)
    options, candidates = 0, 0.0
    for taken, shop in enumerate(islice(shops, max(FEWEST, round(WANTED[use] * effort))), 1):
        options, candidates = options + len(shop.option_machine), candidates + add(shop).cost
        too_slow = use > 0 and candidates > CANDIDATES_TO_JUDGE * effort
        if taken >= FEWEST and (options > MOST_OPTIONS[use] * min(effort, 2.0) or too_slow):
            return


def _shortened(workshop: Workshop) -> Workshop:
    settings = workshop.settings(np.random.default_rng(0))
    if settings.warmup < SHORT_STREAM["warmup"] or settings.jobs[0] < SHORT_STREAM["jobs"]:
        return workshop
    return workshop.changed(SHORT_STREAM)


def _drawn(workshop: Workshop, seed: int, stream: int) -> Iterator[Shop]:
    return (workshop.shop(seed, number, stream) for number in count())


def _repeated(shops: list[Shop]) -> Iterator[Shop]:
    while True:
        yield from shops


def _split(shops: list[Shop], seed: int) -> tuple[list[list[Shop]], tuple[str, ...]]:
    if len(shops) < FEWEST_TO_SPLIT:
        note = (
            f"Too few shops to keep any unseen: {len(shops)}, where that takes {FEWEST_TO_SPLIT}. The rule "
            "was trained, chosen and tested on the same ones, so expect it to do worse on others."
        )
        return [shops] * 3, (note,)
    shuffled = [shops[index] for index in np.random.default_rng(seed).permutation(len(shops))]
    fifth = len(shops) // 5
    notes = (f"Only {fifth} of the {len(shops)} shops are kept for the test, so its figures are rough.",)
    return [shuffled[2 * fifth :], shuffled[:fifth], shuffled[fifth : 2 * fifth]], notes * (fifth < FEWEST)
