"""The local search: a step that improves one rule term by term. docs/mining.md has its equations.

One simulation tells little: similar rules differ by chance more than by merit. So each simulation
varies all weights at once, those of some terms on trial too, and a regression finds what each did.
Terms that earn their nodes stay, and breed the next ones to try.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gprules.mining.decisions import Decisions, sample_decisions
from gprules.mining.evaluation import Evaluator
from gprules.mining.igpa.operators import TreeOperators
from gprules.mining.igpa.rng import rng, seeded
from gprules.mining.primitives import Primitives
from gprules.mining.refinement import measurements
from gprules.mining.refinement.fitting import ever_smaller, fitted
from gprules.mining.refinement.measurements import ABLATIONS, PAIRS, SETTLED
from gprules.mining.refinement.offspring import TermBreeder
from gprules.mining.refinement.sensitivity import Sensitivity, overlaps
from gprules.mining.refinement.sums import WeightedSum
from gprules.mining.refinement.terms import MAX_TERM_SIZE, Term, split, summed
from gprules.mining.refinement.variants import compile_variants
from gprules.rules.rule import Rule
from gprules.rules.tree import NORM, Tree
from gprules.shop.arrays import Floats

SAMPLE_CANDIDATES = 12_000
SAMPLE_SHOPS = 12
ON_TRIAL = 10
# Variants are spread so that they are worse on average by this share of their scatter.
PERTURBATION_LOSS = 0.5
# A weight is the mean of its last measurements: those of this many shops, within these numbers of steps,
# or ever more once no new terms come.
REMEMBERED_SHOPS, MEMORY = 128, (4, 8)
# Weights are drawn toward 0 by this many standard errors.
SHRINKAGE = 0.4
REMEMBERED_TERMS = 200
# While new terms come, a rule may be this much too large: tying weights wins those nodes back.
OVERSIZE = 1.15


@dataclass(frozen=True)
class TunedFormula:
    """`spread` is how far variants lie from it, and `curvature` the score that a unit of distance costs."""

    terms: tuple[Term, ...]
    spread: float = 1.0
    curvature: float = 0.0
    tried: tuple[Tree, ...] = ()


@dataclass(frozen=True)
class RefinedRule:
    """`rules` is the current rule and its ever smaller forms. `emphasis` weighs the objectives' scores into
    its own, and `standing` is that of its last generations."""

    formulas: dict[str, TunedFormula]
    rules: list[Rule]
    emphasis: tuple[float, ...] = (1.0,)
    standing: float | None = None

    @classmethod
    def starting_from(cls, rule: Rule, roles: Sequence[str], emphasis: tuple[float, ...]) -> "RefinedRule":
        formulas = {role: TunedFormula(tuple(split(rule.formulas[role], SETTLED + 1))) for role in roles}
        return cls(formulas, [rule], emphasis)


class Round(NamedTuple):
    """One step's conditions. `polishing` counts the generations since new terms stopped coming."""

    key: tuple[int, ...]
    instances: list[int]
    polishing: int
    donors: Sequence[Rule]


class LocalSearch:
    def __init__(self, primitives: Primitives, evaluator: Evaluator) -> None:
        self.primitives = primitives
        self.evaluator = evaluator
        self.operators = {
            role: TreeOperators(leaves, primitives.settings, MAX_TERM_SIZE)
            for role, leaves in primitives.leaves.items()
        }
        routing_is_fixed = primitives.scheme == "queue" and "routing" not in primitives.leaves
        self.max_size = primitives.settings.max_size - routing_is_fixed

    def step(self, refined: RefinedRule, turn: Round) -> tuple[RefinedRule, tuple[float, ...]]:
        """The next state, and the scores of the rule and of its median variant, if it made any decision."""
        formulas, sums, scores = dict(refined.formulas), {}, []
        samples = self._sample(formulas, turn.instances)
        for role, formula in refined.formulas.items():
            matrix = np.eye(len(formula.terms))
            if len(samples[role]):
                with seeded(*turn.key, role):
                    formulas[role], matrix = self._with_new_terms(role, formula, samples[role], turn)
            sums[role] = WeightedSum(formulas[role].terms, matrix)
            if len(samples[role]) and formulas[role].terms:
                formulas[role], sums[role], score = self._measured(
                    formulas, role, matrix, refined.emphasis, turn
                )
                scores.append(score)
        curvatures = {role: formula.curvature for role, formula in formulas.items()}
        size = self.max_size if turn.polishing else int(OVERSIZE * self.max_size)
        sums = fitted(sums, curvatures, size, 0 if turn.polishing else SETTLED, ties=bool(turn.polishing))
        formulas = {role: replace(formulas[role], terms=tuple(sums[role].terms)) for role in formulas}
        rules = dict.fromkeys(map(self.primitives.rule, ever_smaller(sums, curvatures, self.max_size)))
        fitting = [rule for rule in rules if rule.size <= self.primitives.settings.max_size]
        refined = replace(refined, formulas=formulas, rules=fitting or [self.primitives.smallest(0)])
        if not scores:
            return refined, ()
        own, median = np.mean(scores, axis=0).tolist()
        standing = own if refined.standing is None else (refined.standing + own) / 2
        return replace(refined, standing=standing), (own, median)

    def _sample(self, formulas: dict[str, TunedFormula], instances: list[int]) -> dict[str, Decisions]:
        rule = self.primitives.rule({role: summed(formula.terms) for role, formula in formulas.items()})
        count = min(max(2, len(instances) // 4), SAMPLE_SHOPS)
        watched = [self.evaluator.instances.all[index] for index in instances[:count]]
        return sample_decisions(rule, watched, SAMPLE_CANDIDATES, self.primitives.terminals)

    def _with_new_terms(
        self, role: str, formula: TunedFormula, sample: Decisions, turn: Round
    ) -> tuple[TunedFormula, Floats]:
        """The formula in units of its usual gap, with new terms of weight 0, and the terms' overlaps."""
        sensitivity = Sensitivity(sample, formula.terms)
        terms, on_trial = list(sensitivity.terms), 0 if turn.polishing else ON_TRIAL
        if terms and on_trial:
            place = rng.randrange(len(terms))
            terms[place] = sensitivity.shortened(terms[place], self.primitives.offers)
        # A term that changes no sampled decision cannot be measured.
        measurable = [(term, own) for term in terms if (own := sensitivity.gradient(term)).any()]
        hosts = {None, *(term.tree for term, _ in measurable if term.host is None)}
        terms = [term for term, _ in measurable if term.host in hosts]
        gradients = [own for term, own in measurable if term.host in hosts]
        matrix, tried = overlaps(gradients) if gradients else np.zeros((0, 0)), list(formula.tried)
        settled = [term for term in terms if term.age >= SETTLED] or terms
        breeder = TermBreeder(settled, self._donated(role, turn.donors), self.operators[role], sample)
        breeder.parents += [term.tree for term in terms if term not in settled and term.tree.terminals()]
        plain = [leaf for leaf in breeder.leaves if leaf.symbol != NORM] or breeder.leaves
        for attempt in range(10 * on_trial):
            if sum(term.age < SETTLED for term in terms) >= on_trial:
                break
            # At first every other term is the next of the terminals.
            untried = [leaf for leaf in plain if leaf not in tried] if len(tried) < REMEMBERED_TERMS else []
            term = Term(untried[0], 0.0) if untried and attempt % 2 == 0 else breeder.term()
            label = term.tree if term.host is None else Tree("+", (term.host, term.tree))
            too_large = term.tree.size > min(MAX_TERM_SIZE, self.max_size) and term.tree not in plain
            if label in tried or too_large or not self.primitives.offers(term.tree):
                continue
            tried.append(label)
            if any((other.tree, other.host) == (term.tree, term.host) for other in terms):
                continue
            gradient = sensitivity.gradient(term)
            usable = sensitivity.is_smooth(term) and sensitivity.can_act(term, gradient, formula.spread)
            if usable and sensitivity.is_novel(gradient, gradients, matrix):
                shared = np.array([np.einsum("k,k", gradient, other) for other in gradients])
                matrix = np.block([[matrix, shared[:, None]], [shared, overlaps([gradient])[0]]])
                terms.append(term)
                gradients.append(gradient)
        matrix = matrix + np.diag([sensitivity.stiffness(term, formula.spread) for term in terms])
        return replace(formula, terms=tuple(terms), tried=tuple(tried[-REMEMBERED_TERMS:])), matrix

    def _donated(self, role: str, donors: Sequence[Rule]) -> list[Tree]:
        terms = (term for rule in donors for term in split(rule.formulas[role], 0))
        return list(dict.fromkeys(term.tree for term in terms if term.host is None))

    def _measured(
        self,
        formulas: dict[str, TunedFormula],
        role: str,
        matrix: Floats,
        emphasis: tuple[float, ...],
        turn: Round,
    ) -> tuple[TunedFormula, WeightedSum, tuple[float, float]]:
        """Simulate variants of one formula, move its weights, and drop the terms that fail their trial."""
        formula, shops, polishing = formulas[role], len(turn.instances), turn.polishing
        random = np.random.default_rng((*turn.key, list(formulas).index(role)))
        before, count = WeightedSum(formula.terms, matrix), len(formula.terms)
        unit = formula.spread / math.sqrt(count)
        # Terms are oldest first, so each axis is what its term adds to the older ones.
        scale = np.sqrt(np.diag(matrix))
        axes = unit * np.linalg.inv(np.linalg.cholesky(matrix / np.outer(scale, scale))) / scale
        normals = random.standard_normal((shops, PAIRS, count))
        steps = np.concatenate((np.zeros((shops, 1, count)), normals, -normals), axis=1)
        left_out = measurements.to_ablate(before, formula.curvature, random, shops)
        weights = np.hstack(
            (before.weights + np.einsum("cvi,ij->cvj", steps, axes), before.removals()[left_out])
        )
        terms = {name: own.terms for name, own in formulas.items()}
        values = self.evaluator.variants(
            *compile_variants(self.primitives, terms, role, weights), turn.instances
        )
        scores = np.einsum("vco,o->cv", self.evaluator.scaled(values, turn.instances), emphasis)
        slope, scatter, loss, *_ = findings = measurements.regress(scores, normals)

        wanted = PERTURBATION_LOSS * (0.6 if polishing else 1.0)
        bend = wanted * scatter / count
        ages = np.array([term.age + 1 for term in formula.terms])
        memory = float(np.clip(REMEMBERED_SHOPS / shops, *MEMORY))
        rates = 1 / np.minimum(ages + 1, memory + polishing)
        move = -rates * slope / (2 * bend) if scatter else np.zeros(count)
        move /= max(1.0, float(np.linalg.norm(move)) / math.sqrt(count))
        curvature = 0.7 * formula.curvature + 0.3 * bend / unit**2 if formula.curvature else bend / unit**2
        measured = measurements.with_potencies(before, curvature, left_out, findings)
        moved = zip(measured, (before.weights + move @ axes).tolist(), strict=True)
        total = WeightedSum(
            [term._replace(weight=weight, age=term.age + 1) for term, weight in moved], matrix
        )

        error = unit * count / (2 * wanted * math.sqrt(2 * PAIRS * shops))
        total = measurements.after_trials(total, error, bool(polishing))
        total.shrink(0.0 if polishing else SHRINKAGE * error / memory)
        growth = np.clip(1 - loss / (wanted * scatter), -1, 1) if scatter else 1.0
        spread = float(np.clip(formula.spread * math.exp(0.25 * growth), 0.02, 20))
        means = scores[:, :-ABLATIONS].mean(axis=0)
        formula = replace(formula, terms=tuple(total.terms), spread=spread, curvature=float(curvature))
        return formula, total, (float(means[0]), float(np.median(means)))
