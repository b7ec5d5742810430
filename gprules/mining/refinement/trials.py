"""A formula under local search, and the new terms that go on trial in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gprules.mining.decisions import Decisions
from gprules.mining.igpa.operators import TreeOperators
from gprules.mining.igpa.rng import rng
from gprules.mining.primitives import Primitives
from gprules.mining.refinement.measurements import SETTLED
from gprules.mining.refinement.offspring import TermBreeder
from gprules.mining.refinement.sensitivity import Sensitivity, overlaps
from gprules.mining.refinement.terms import MAX_TERM_SIZE, Term, split
from gprules.rules.rule import Rule
from gprules.rules.tree import NORM, Tree, apply
from gprules.shop.arrays import Floats

REMEMBERED_TERMS = 200
ATTEMPTS_A_TERM = 10


@dataclass(frozen=True)
class TunedFormula:
    """`spread` is how far variants lie from it, and `curvature` the score that a unit of distance costs."""

    terms: tuple[Term, ...]
    spread: float = 0.7
    curvature: float = 0.0
    tried: tuple[Tree, ...] = ()


class Trials:
    def __init__(self, primitives: Primitives, role: str) -> None:
        self.primitives, self.role = primitives, role
        leaves = primitives.leaves[role]
        self.operators = TreeOperators(leaves, primitives.settings, MAX_TERM_SIZE)
        self.terminals = [leaf for leaf in leaves if leaf.symbol != NORM] or list(leaves)

    def with_new_terms(
        self, formula: TunedFormula, sample: Decisions, on_trial: int, donors: Sequence[Rule]
    ) -> tuple[TunedFormula, Floats]:
        """The formula in units of its usual gap, with new terms of weight 0, and the terms' overlaps."""
        sensitivity = Sensitivity(sample, formula.terms)
        terms = list(sensitivity.terms)
        if terms and on_trial:
            place = rng.randrange(len(terms))
            terms[place] = sensitivity.shortened(terms[place], self.primitives.offers)
        terms, gradients = _measurable(terms, sensitivity)
        matrix, tried = overlaps(gradients) if gradients else np.zeros((0, 0)), list(formula.tried)
        donated = (
            term for rule in donors for term in split(rule.formulas[self.role], 0) if term.host is None
        )
        breeder = TermBreeder(
            terms, list(dict.fromkeys(term.tree for term in donated)), self.operators, sample
        )
        wanted = on_trial - sum(term.age < SETTLED for term in terms)
        for term in self._untried(breeder, tried, ATTEMPTS_A_TERM * on_trial * (wanted > 0)):
            if any((other.tree, other.host) == (term.tree, term.host) for other in terms):
                continue
            gradient = sensitivity.gradient(term)
            usable = sensitivity.is_smooth(term) and sensitivity.can_act(term, gradient, formula.spread)
            if usable and sensitivity.is_novel(gradient, gradients, matrix):
                shared = np.array([np.einsum("k,k", gradient, other) for other in gradients])
                matrix = np.block([[matrix, shared[:, None]], [shared, overlaps([gradient])[0]]])
                terms.append(term)
                gradients.append(gradient)
            if sum(term.age < SETTLED for term in terms) >= on_trial:
                break
        matrix = matrix + np.diag([sensitivity.stiffness(term, formula.spread) for term in terms])
        return replace(formula, terms=tuple(terms), tried=tuple(tried[-REMEMBERED_TERMS:])), matrix

    def _untried(self, breeder: TermBreeder, tried: list[Tree], attempts: int) -> Iterator[Term]:
        """Terms that fit the settings, each added to `tried`. At first every other one is a terminal."""
        largest = min(MAX_TERM_SIZE, self.primitives.settings.max_size)
        for attempt in range(attempts):
            waiting = [leaf for leaf in self.terminals if leaf not in tried and len(tried) < REMEMBERED_TERMS]
            term = Term(waiting[0], 0.0) if waiting and attempt % 2 == 0 else breeder.term()
            label = term.tree if term.host is None else apply("+", term.host, term.tree)
            fits = term.tree.size <= largest or term.tree in self.terminals
            if fits and label not in tried and self.primitives.offers(term.tree):
                tried.append(label)
                yield term


def _measurable(terms: list[Term], sensitivity: Sensitivity) -> tuple[list[Term], list[Floats]]:
    """The terms that change some sampled decision, and their gradients."""
    acting = [(term, gradient) for term in terms if (gradient := sensitivity.gradient(term)).any()]
    hosts = {None, *(term.tree for term, _ in acting if term.host is None)}
    kept = [(term, gradient) for term, gradient in acting if term.host in hosts]
    return [term for term, _ in kept], [gradient for _, gradient in kept]
