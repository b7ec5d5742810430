"""The settings of the search: ours, the IGPA paper's, and those of the plain GP that it compares with."""

from dataclasses import dataclass, replace

from gprules.errors import unknown


@dataclass(frozen=True)
class Preset:
    """docs/mining.md explains each preset."""

    name: str
    population: int
    elites: int
    first_depths: tuple[int, int]
    max_depth: int
    crossover: float
    mutation: float
    # Crossover swaps inner nodes only, and mutation turns a leaf into a leaf.
    keeps_shape: bool
    # The worst share of the population, which random newcomers replace each generation.
    renewed: float
    # None selects by roulette.
    tournament: int | None
    # The paper's ten terminals and its scheme, on a fixed set of shops, without known rules as seeds.
    as_published: bool
    normalized: bool
    # Each stage of a race: the share of the rules that enter it, and the shops that it adds.
    stages: tuple[tuple[float, int], ...]
    # The most nodes in a tree of the population, and in the final rule.
    max_tree_size: int = 5000
    max_rule_size: int | None = None
    # The share of the run, at its end, that evolves and tunes the terms of the best rule.
    tuning: float = 0.0
    generations: int | None = None


PAPER = Preset(
    name="paper",
    population=100,
    elites=10,
    first_depths=(7, 7),
    max_depth=17,
    crossover=0.3,
    mutation=0.06,
    keeps_shape=True,
    renewed=0.5,
    tournament=None,
    as_published=True,
    normalized=True,
    stages=((1.0, 10),),
    generations=100,
)

DEFAULT = Preset(
    name="default",
    population=200,
    elites=10,
    first_depths=(1, 3),
    max_depth=8,
    crossover=0.6,
    mutation=0.5,
    keeps_shape=False,
    renewed=0.1,
    tournament=5,
    as_published=False,
    normalized=False,
    stages=((1.0, 2), (0.5, 6), (0.15, 24)),
    max_tree_size=13,
    max_rule_size=60,
    tuning=0.95,
)

PLAIN = replace(PAPER, name="plain", keeps_shape=False, renewed=0.0, normalized=False)

PRESETS = {preset.name: preset for preset in (DEFAULT, PAPER, PLAIN)}


def preset_named(name: str) -> Preset:
    if name not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return PRESETS[name]
