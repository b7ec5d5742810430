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
from gprules.mining.igpa.rng import seeded
from gprules.mining.primitives import Primitives
from gprules.mining.refinement import measurements
from gprules.mining.refinement.fitting import ever_smaller, fitted, thinned
from gprules.mining.refinement.measurements import ABLATIONS, PAIRS, SETTLED
from gprules.mining.refinement.stages import Stage
from gprules.mining.refinement.sums import WeightedSum
from gprules.mining.refinement.terms import split, summed
from gprules.mining.refinement.trials import Trials, TunedFormula
from gprules.mining.refinement.variants import compile_variants
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats

SAMPLE_CANDIDATES = 12_000
SAMPLE_SHOPS = 12
# A plan's decision has many candidates that are nowhere near winning, so its sample is this much larger.
PLANNING_SAMPLE = 3
# A weight is the mean of its last measurements: those of this many shops, within these numbers of steps,
# or ever more once no new terms come.
REMEMBERED_SHOPS, MEMORY = 128, (4, 8)
# Weights are drawn toward 0 by this many standard errors.
SHRINKAGE = 0.4
# A step that makes the rule far worse is taken back, and the spread is multiplied by this.
SETBACK_SPREAD = 0.8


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


def whole_rule(primitives: Primitives, formulas: dict[str, TunedFormula]) -> Rule:
    """With all its terms, however large that is."""
    return primitives.rule({role: summed(formula.terms) for role, formula in formulas.items()})


class Round(NamedTuple):
    """One step's conditions. The instances count with these `weights`."""

    key: tuple[int, ...]
    instances: list[int]
    weights: Floats
    stage: Stage
    donors: Sequence[Rule]


class Measured(NamedTuple):
    """The rule's score on each shop, its median variant's score, and the variants' scatter on one shop."""

    scores: Floats
    median: float
    scatter: float


class LocalSearch:
    def __init__(self, primitives: Primitives, evaluator: Evaluator) -> None:
        self.primitives = primitives
        self.evaluator = evaluator
        self.trials = {role: Trials(primitives, role) for role in primitives.leaves}
        routing_is_fixed = primitives.scheme == "queue" and "routing" not in primitives.leaves
        self.max_size = primitives.settings.max_size - routing_is_fixed

    def step(self, refined: RefinedRule, turn: Round) -> tuple[RefinedRule, tuple[float, ...]]:
        """The next state, and the scores of the rule and of its median variant, if it made any decision."""
        formulas, sums, measured = dict(refined.formulas), {}, []
        samples = self._sample(formulas, turn.instances)
        on_trial = min(turn.stage.on_trial, len(turn.instances) + 1)
        for role, formula in refined.formulas.items():
            matrix = np.eye(len(formula.terms))
            if len(samples[role]):
                with seeded(*turn.key, role):
                    formulas[role], matrix = self.trials[role].with_new_terms(
                        formula, samples[role], on_trial, turn.donors
                    )
            sums[role] = WeightedSum(formulas[role].terms, matrix)
            if len(samples[role]) and formulas[role].terms:
                formulas[role], sums[role], own = self._measured(
                    formulas, role, matrix, refined.emphasis, turn
                )
                measured.append(own)
        moved = self._fitted(refined, formulas, sums, turn.stage)
        if not measured:
            return moved, ()
        if self._is_setback(moved, measured[0], turn):
            kept = {
                role: replace(old, spread=SETBACK_SPREAD * old.spread, tried=formulas[role].tried)
                for role, old in refined.formulas.items()
            }
            moved = replace(refined, formulas=kept) if self.primitives.allows(refined.rules[0]) else moved
        score = float(measured[0].scores.mean())
        standing = score if refined.standing is None else (refined.standing + score) / 2
        return replace(moved, standing=standing), (score, measured[0].median)

    def _fitted(
        self,
        refined: RefinedRule,
        formulas: dict[str, TunedFormula],
        sums: dict[str, WeightedSum],
        stage: Stage,
    ) -> RefinedRule:
        curvatures = {role: formula.curvature for role, formula in formulas.items()}
        if stage.room > 1:
            sums = thinned(sums, curvatures, int(stage.room * self.max_size), SETTLED * (not stage.polishing))
        else:
            sums = fitted(sums, curvatures, self.max_size)
        formulas = {role: replace(formulas[role], terms=tuple(sums[role].terms)) for role in formulas}
        rules = dict.fromkeys(map(self.primitives.rule, ever_smaller(sums, curvatures, self.max_size)))
        fitting = [rule for rule in rules if rule.size <= self.primitives.settings.max_size]
        return replace(refined, formulas=formulas, rules=fitting or [self.primitives.smallest(0)])

    def _is_setback(self, moved: RefinedRule, before: Measured, turn: Round) -> bool:
        """A step rests on a linear model of sampled decisions, which now and then is far off."""
        values = self.evaluator.values([whole_rule(self.primitives, moved.formulas)], turn.instances)
        after = self._scores(values, moved.emphasis, turn)[:, 0]
        return bool(np.mean(after - before.scores) > before.scatter * (1 + 3 / math.sqrt(len(after))))

    def _scores(self, values: Floats, emphasis: tuple[float, ...], turn: Round) -> Floats:
        """By shop and rule."""
        scores = np.einsum("vco,o->cv", self.evaluator.scaled(values, turn.instances), emphasis)
        return 1 + (scores - 1) * turn.weights[:, None]

    def _sample(self, formulas: dict[str, TunedFormula], instances: list[int]) -> dict[str, Decisions]:
        count, size = min(max(2, len(instances) // 4), SAMPLE_SHOPS), SAMPLE_CANDIDATES
        if self.primitives.scheme != "queue":
            count, size = min(len(instances), PLANNING_SAMPLE * count), PLANNING_SAMPLE * size
        watched = [self.evaluator.instances.all[index] for index in instances[:count]]
        return sample_decisions(
            whole_rule(self.primitives, formulas), watched, size, self.primitives.terminals
        )

    def _measured(
        self,
        formulas: dict[str, TunedFormula],
        role: str,
        matrix: Floats,
        emphasis: tuple[float, ...],
        turn: Round,
    ) -> tuple[TunedFormula, WeightedSum, Measured]:
        """Simulate variants of one formula, move its weights, and drop the terms that fail their trial."""
        formula, shops, polishing = formulas[role], len(turn.instances), turn.stage.polishing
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
        scores = self._scores(values, emphasis, turn)
        slope, scatter, loss, *_ = findings = measurements.regress(scores, normals)

        wanted = turn.stage.loss
        bend = wanted * scatter / count
        ages = np.array([term.age + 1 for term in formula.terms])
        memory = float(np.clip(REMEMBERED_SHOPS / shops, *MEMORY)) * turn.stage.memory
        rates = 1 / np.minimum(ages + 1, memory + polishing / 2)
        move = -rates * slope / (2 * bend) if scatter else np.zeros(count)
        move /= max(1.0, float(np.linalg.norm(move)) / math.sqrt(count))
        curvature = 0.7 * formula.curvature + 0.3 * bend / unit**2 if formula.curvature else bend / unit**2
        shifts = before.toward_removals(normals @ axes)
        measured = measurements.with_potencies(before, curvature, left_out, shifts, findings)
        moved = zip(measured, (before.weights + move @ axes).tolist(), strict=True)
        total = WeightedSum(
            [term._replace(weight=weight, age=term.age + 1) for term, weight in moved], matrix
        )

        error = unit * count / (2 * wanted * math.sqrt(2 * PAIRS * shops))
        total = measurements.after_trials(total, error, bool(polishing))
        total.shrink(0.0 if polishing else SHRINKAGE * error / memory / turn.stage.memory)
        growth = np.clip(1 - loss / (wanted * scatter), -1, 1) if scatter else 1.0
        spread = float(np.clip(formula.spread * math.exp(0.25 * growth), 0.02, 20))
        means = scores[:, :-ABLATIONS].mean(axis=0)
        formula = replace(formula, terms=tuple(total.terms), spread=spread, curvature=float(curvature))
        return formula, total, Measured(scores[:, 0], float(np.median(means)), scatter)
