"""A generation that evolves the best rule term by term.

One simulation tells little: similar rules differ by chance more than by merit. So each simulation
varies all weights at once, those of some terms on trial too, and a regression finds what each did.
Terms that earn their nodes stay, and breed the next ones to try.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gprules.mining.decisions import Decisions, sample_decisions
from gprules.mining.evaluation import Evaluator
from gprules.mining.igpa.operators import Breeder
from gprules.mining.igpa.rng import draws, seeded
from gprules.mining.presets import Preset
from gprules.mining.primitives import Vocabulary
from gprules.mining.refinement.measurements import (
    AUDITS,
    PAIRS,
    SETTLED,
    after_trials,
    audited,
    regress,
    to_audit,
    uses,
)
from gprules.mining.refinement.sensitivity import Influence, Sum, overlaps
from gprules.mining.refinement.terms import MAX_TERM_SIZE, Term, offspring, readable, split, summed
from gprules.rules.rule import Rule
from gprules.rules.tree import Tree
from gprules.shop.arrays import Floats
from gprules.simulator.kernel.program import compile_rules

SHOPS, CANDIDATES_A_GENERATION = (16, 96), 16_000_000
SAMPLE_CANDIDATES = 12_000
ON_TRIAL = 10
# Variants are spread so that they are worse on average by this share of their scatter.
HANDICAP = 0.5
# A weight is the mean of its last measurements: this many, or ever more once no new terms come.
MEMORY = 4
# Weights are drawn toward 0 by this many standard errors.
FADING = 0.4
# Each time this many generations pass, a generation gets its first number of shops once more.
GROWTH = 60
REMEMBERED_TERMS = 200
_PLACEHOLDER = 1e200


@dataclass(frozen=True)
class Formula:
    """`spread` is how far variants lie from it, and `worth` the score that a unit of distance costs."""

    terms: tuple[Term, ...]
    spread: float = 1.0
    worth: float = 0.0
    tried: tuple[Tree, ...] = ()


@dataclass(frozen=True)
class Tuned:
    """`rules` is the current rule and its ever smaller forms."""

    formulas: dict[str, Formula]
    rules: list[Rule]

    @classmethod
    def starting_from(cls, rule: Rule) -> "Tuned":
        return cls(
            {role: Formula(tuple(split(tree, SETTLED + 1))) for role, tree in rule.formulas.items()}, [rule]
        )


class Tuning:
    def __init__(self, preset: Preset, vocabulary: Vocabulary, evaluator: Evaluator, seed: int) -> None:
        self.vocabulary = vocabulary
        self.evaluator = evaluator
        self.seed = seed
        self.max_size = preset.max_rule_size or 60
        limits = replace(preset, max_tree_size=MAX_TERM_SIZE)
        self.breeders = {role: Breeder(leaves, limits) for role, leaves in vocabulary.leaves.items()}
        self.terminals = [leaf.symbol for leaves in vocabulary.leaves.values() for leaf in leaves]
        cases = evaluator.cases
        cost = np.mean([cases.all[case].cost for case in cases.training])
        self.shops = int(np.clip(CANDIDATES_A_GENERATION / cost / (2 * PAIRS + 1), *SHOPS))

    def step(self, tuned: Tuned, generation: int, polishing: int) -> tuple[Tuned, tuple[float, ...]]:
        """The next state, and the scores of the rule and of its median variant, if it made any decision.

        `polishing` counts the generations since new terms stopped coming, and is 0 while they come.
        """
        chance = np.random.default_rng((self.seed, generation))
        shops = int(self.shops * min(1 + generation / GROWTH, 5))
        formulas, sums, scores = dict(tuned.formulas), {}, []
        cases = [self.evaluator.cases.all[case] for case in self._draw(chance, max(2, self.shops // 4))]
        samples = sample_decisions(self._rule(formulas), cases, SAMPLE_CANDIDATES, self.terminals)
        for role, sample in samples.items():
            formula, matrix = formulas[role], np.eye(len(formulas[role].terms))
            if len(sample):
                with seeded(self.seed, generation, role):
                    formula, matrix = self._with_newcomers(
                        role, formula, sample, 0 if polishing else ON_TRIAL
                    )
            if not len(sample) or not formula.terms:
                sums[role] = Sum(formula.terms, matrix)
                continue
            formulas[role] = formula
            formulas[role], sums[role], score = self._measured(
                formulas, role, matrix, chance, shops, polishing
            )
            scores.append(score)
        sums = self._fitted(sums, formulas, self.max_size, SETTLED)
        formulas = {role: replace(formulas[role], terms=tuple(sums[role].terms)) for role in formulas}
        mean_scores = tuple(np.mean(scores, axis=0).tolist()) if scores else ()
        return Tuned(formulas, self._ever_smaller(sums, formulas)), mean_scores

    def _draw(self, chance: np.random.Generator, count: int) -> list[int]:
        return np.resize(chance.permutation(self.evaluator.cases.training), count).tolist()

    def _rule(self, formulas: dict[str, Formula]) -> Rule:
        return self.vocabulary.rule({role: summed(formula.terms) for role, formula in formulas.items()})

    def _with_newcomers(
        self, role: str, formula: Formula, sample: Decisions, on_trial: int
    ) -> tuple[Formula, Floats]:
        """The formula in units of its usual gap, with new terms of weight 0, and the terms' overlaps."""
        influence = Influence(sample, formula.terms)
        terms = [term._replace(weight=term.weight / influence.usual_gap) for term in formula.terms]
        if terms and on_trial:
            turn = draws.randrange(len(terms))
            terms[turn] = influence.shortened(terms[turn])
        sways, tried = [influence.sway(term.tree) for term in terms], list(formula.tried)
        # A term that sways no sampled decision cannot be measured.
        terms = [term for term, sway in zip(terms, sways, strict=True) if sway.any()]
        sways = [sway for sway in sways if sway.any()]
        matrix = overlaps(sways) if sways else np.zeros((0, 0))
        parents, leaves = [term.tree for term in terms], self.vocabulary.leaves[role]
        for _ in range(10 * on_trial):
            if sum(term.age < SETTLED for term in terms) >= on_trial:
                break
            untried = [leaf for leaf in leaves if leaf not in tried] if len(tried) < len(leaves) else []
            tree = untried[0] if untried else offspring(parents, leaves, self.breeders[role], sample)
            if tree in tried or tree.size > MAX_TERM_SIZE:
                continue
            tried.append(tree)
            sway = influence.sway(tree)
            if influence.is_novel(sway, sways, matrix):
                shared = np.array([np.einsum("k,k", sway, other) for other in sways])
                matrix = np.block([[matrix, shared[:, None]], [shared, overlaps([sway])[0]]])
                terms.append(Term(tree, 0.0))
                sways.append(sway)
        return replace(formula, terms=tuple(terms), tried=tuple(tried[-REMEMBERED_TERMS:])), matrix

    def _measured(
        self,
        formulas: dict[str, Formula],
        role: str,
        matrix: Floats,
        chance: np.random.Generator,
        shops: int,
        polishing: int,
    ) -> tuple[Formula, Sum, tuple[float, float]]:
        """Simulate variants of one formula, move its weights, and drop the terms that fail their trial."""
        formula = formulas[role]
        count, cases = len(formula.terms), self._draw(chance, shops)
        unit = formula.spread / math.sqrt(count)
        # Terms are oldest first, so each axis is what its term adds to the older ones.
        scale = np.sqrt(np.diag(matrix))
        axes = unit * np.linalg.inv(np.linalg.cholesky(matrix / np.outer(scale, scale))) / scale
        normals = chance.standard_normal((len(cases), PAIRS, count))
        steps = np.concatenate((np.zeros((len(cases), 1, count)), normals, -normals), axis=1)
        weights = np.array([term.weight for term in formula.terms])
        before = Sum(formula.terms, matrix)
        left_out = to_audit(before, formula.worth, chance, shops)
        variants = weights + np.einsum("cvi,ij->cvj", steps, axes)
        values = self._simulate(formulas, role, np.hstack((variants, before.removals()[left_out])), cases)
        slope, scatter, handicap, *_ = findings = regress(values, normals)

        wanted = HANDICAP * (0.6 if polishing else 1.0)
        curvature = wanted * scatter / count
        ages = np.array([term.age + 1 for term in formula.terms])
        rates = 1 / np.minimum(ages + 1, MEMORY + polishing)
        move = -rates * slope / (2 * curvature) if scatter else np.zeros(count)
        move /= max(1.0, float(np.linalg.norm(move)) / math.sqrt(count))
        worth = curvature / unit**2 if not formula.worth else 0.7 * formula.worth + 0.3 * curvature / unit**2
        moved = zip(audited(before, worth, left_out, findings), (weights + move @ axes).tolist(), strict=True)
        total = Sum([term._replace(weight=weight, age=term.age + 1) for term, weight in moved], matrix)

        error = unit * count / (2 * wanted * math.sqrt(2 * PAIRS * len(cases)))
        total = after_trials(total, error, bool(polishing))
        total.shrink(0.0 if polishing else FADING * error / MEMORY)
        growth = np.clip(1 - handicap / (wanted * scatter), -1, 1) if scatter else 1.0
        spread = float(np.clip(formula.spread * math.exp(0.25 * growth), 0.02, 20))
        scores = self.evaluator.scores(values.T[:-AUDITS] * self.evaluator.scale[cases], cases)
        formula = replace(formula, terms=tuple(total.terms), spread=spread, worth=float(worth))
        return formula, total, (float(scores[0]), float(np.median(scores)))

    def _simulate(self, formulas: dict[str, Formula], role: str, weights: Floats, cases: list[int]) -> Floats:
        marks = _PLACEHOLDER * np.arange(1, weights.shape[-1] + 1)
        marked = [term._replace(weight=mark) for term, mark in zip(formulas[role].terms, marks, strict=True)]
        programs = compile_rules([self._rule(formulas | {role: Formula(tuple(marked))})])
        constants = np.tile(programs.constants, (*weights.shape[:2], 1))
        constants[..., [programs.constants.tolist().index(mark) for mark in marks]] = weights
        return self.evaluator.variants(programs, constants, cases)

    def _fitted(
        self, sums: dict[str, Sum], formulas: dict[str, Formula], size: int, age: int
    ) -> dict[str, Sum]:
        """Of the terms this old, drop those that do least for their nodes until the rest fit the size."""
        sums = dict(sums)
        while sum(total.nodes(age) for total in sums.values()) > size:
            candidates = [
                (use, role, index)
                for role, total in sums.items()
                for index, use in enumerate(uses(total, formulas[role].worth))
                if total.terms[index].age >= age and len(total.terms) > 1
            ]
            if not candidates:
                break
            _, role, index = min(candidates)
            sums[role] = sums[role].without(index)
        return sums

    def _ever_smaller(self, sums: dict[str, Sum], formulas: dict[str, Formula]) -> list[Rule]:
        rules: list[Rule] = []
        size = self.max_size
        while size > 0:
            sums = self._fitted(sums, formulas, size, 0)
            trees = {}
            for role, total in sums.items():
                trees[role] = readable([total.terms[index] for index in np.argsort(-total.losses())])
            rules.append(self.vocabulary.rule(trees))
            size = int(0.8 * min(size, rules[-1].size))
        return list(dict.fromkeys(rules))
