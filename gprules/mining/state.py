"""All that a run has learned after a generation."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gprules.mining.igpa.population import Individual
from gprules.mining.refinement.local_search import RefinedRule
from gprules.rules.rule import Rule


class Generation(NamedTuple):
    """A row of the history. `evaluations` counts the simulations so far, and `size` is the best rule's."""

    generation: int
    seconds: float
    evaluations: int
    best: float
    median: float
    size: int


@dataclass(frozen=True)
class SearchState:
    """Each generation seeds its own random numbers, so none are kept.

    `refined` are the rules under local search, and `polishing` counts the generations since they got new
    terms. `bred` is the simulations that breeding took, and `champions` are the best rules so far, in order.
    """

    population: list[Individual] = field(default_factory=list)
    refined: list[RefinedRule] = field(default_factory=list)
    polishing: int = 0
    bred: int = 0
    champions: list[Rule] = field(default_factory=list)
    history: list[Generation] = field(default_factory=list)
