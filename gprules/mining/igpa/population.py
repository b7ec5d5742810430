"""A generation of IGPA: vary the superior rules, renew the inferior ones, score them all, and select."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gprules.mining.evaluation import WORST_SCORE, Evaluator
from gprules.mining.igpa.operators import TreeOperators
from gprules.mining.igpa.pareto import best_rows
from gprules.mining.igpa.rng import rng, seeded, selection
from gprules.mining.primitives import Primitives
from gprules.mining.settings import LEAST_POPULATION, USUAL_POPULATION
from gprules.rules.rule import DEFAULT_ROUTING, Rule

# Where a local search follows, breeding only has to find its starting points, and small ones serve best.
CORE_SIZE = 13


class Fitness(NamedTuple):
    """What DEAP's selections read: higher is better."""

    values: tuple[float]


class Individual(NamedTuple):
    """`scores` has one for each objective."""

    rule: Rule
    scores: tuple[float, ...]

    @property
    def score(self) -> float:
        return sum(self.scores) / len(self.scores)

    @property
    def fitness(self) -> Fitness:
        return Fitness((1 / max(self.score, 1 / WORST_SCORE),))


class Evolution:
    """`breadth` scales the default population and its race down, where simulations are dear."""

    def __init__(self, primitives: Primitives, evaluator: Evaluator, seed: int, breadth: float = 1.0) -> None:
        self.settings = settings = primitives.settings
        self.primitives = primitives
        self.evaluator = evaluator
        self.seed = seed
        breadth = 1.0 if settings.population else min(max(breadth, LEAST_POPULATION / USUAL_POPULATION), 1.0)
        self.size = settings.population or round(breadth * USUAL_POPULATION)
        self.stages = [(share, math.ceil(breadth * shops)) for share, shops in settings.race]
        size = min(CORE_SIZE, settings.max_size) if settings.refinement else settings.max_size
        self.operators = {
            role: TreeOperators(leaves + primitives.numbers, settings, size)
            for role, leaves in primitives.leaves.items()
        }

    def superior(self, population: list[Individual]) -> list[Rule]:
        return [member.rule for member in population[: round(len(population) * (1 - self.settings.inferior))]]

    def step(
        self, population: list[Individual], newcomers: Sequence[Rule], generation: int
    ) -> list[Individual]:
        """The next population, best first. `newcomers` join as they are: seeds, or refined rules."""
        settings = self.settings
        elites = list(dict.fromkeys(member.rule for member in population))[: settings.elites]
        with seeded(self.seed, generation, "vary"):
            rules = [
                *newcomers,
                *self._varied([*newcomers, *self.superior(population)] if population else []),
            ]
            rules += [self._immigrant(full=number % 2 == 0) for number in range(len(rules), self.size)]
        scores = self._race(list(dict.fromkeys(elites + rules)), generation)
        ranked = [Individual(rule, own) for rule, own in scores.items()]
        if not population or len(self.evaluator.objectives) > 1:
            return (ranked * self.size)[: self.size]
        offspring = [Individual(rule, scores[rule]) for rule in rules]
        with seeded(self.seed, generation, "select"):
            count = self.size - min(settings.elites, len(ranked))
            if settings.selection == "roulette":
                selected = selection.selRoulette(offspring, count)
            else:
                selected = selection.selTournament(offspring, count, settings.tournament)
        return sorted(ranked[: settings.elites] + selected, key=lambda member: member.score)

    def _immigrant(self, full: bool) -> Rule:
        rule = self.primitives.rule({role: own.new(full) for role, own in self.operators.items()})
        return rule if rule.size <= self.settings.max_size else self.primitives.smallest(rng.random())

    def _varied(self, parents: list[Rule]) -> list[Rule]:
        parents = rng.sample(parents, len(parents))
        children, roles = [parent.formulas for parent in parents], list(self.operators)
        for one, other in zip(children[::2], children[1::2], strict=False):
            if rng.random() < self.settings.crossover:
                role = rng.choice(roles)
                one[role], other[role] = self.operators[role].cross(one[role], other[role])
        for child in children:
            if rng.random() < self.settings.mutation:
                role = rng.choice(roles)
                child[role] = self.operators[role].mutate(child[role])
        return [
            child if self._is_valid(child) else parent
            for child, parent in zip(map(self.primitives.rule, children), parents, strict=True)
        ]

    def _is_valid(self, rule: Rule) -> bool:
        trees = (rule.formulas[role] for role in self.operators)
        return rule.size <= self.settings.max_size and all(
            tree == DEFAULT_ROUTING or self.primitives.offers(tree) for tree in trees
        )

    def _race(self, rules: list[Rule], generation: int) -> dict[Rule, tuple[float, ...]]:
        """Each rule's scores, best first. Only the better rules of each stage see the next one's shops."""
        shops = np.random.default_rng((self.seed, generation if self.settings.fresh_shops else 0))
        order = shops.permutation(self.evaluator.instances.training).tolist()
        rules, objectives = sorted(rules, key=lambda rule: rule.size), len(self.evaluator.objectives)
        running, values = np.arange(len(rules)), np.zeros((len(rules), 0, objectives))
        scores, reached = np.zeros((len(rules), objectives)), np.zeros(len(rules), int)
        for stage, (share, more) in enumerate(self.stages):
            seen = values.shape[1]
            if seen >= len(order):
                break
            if stage:
                # Rules with the same values so far decide alike: only the smallest goes on.
                distinct = np.sort(np.unique(values.reshape(len(values), -1), axis=0, return_index=True)[1])
                count = max(objectives, round(share * len(rules)))
                best = np.sort(distinct[best_rows(scores[running[distinct]], count)])
                running, values = running[best], values[best]
            added = self.evaluator.values([rules[index] for index in running], order[seen : seen + more])
            values = np.hstack((values, added))
            scores[running], reached[running] = self.evaluator.scores(values, order[: seen + more]), stage
        # A rule that dropped out never ranks above one that went on.
        groups = [np.flatnonzero(reached == stage) for stage in np.unique(reached)[::-1]]
        ranking = np.concatenate([group[best_rows(scores[group], len(group))] for group in groups])
        ranked = np.maximum.accumulate(scores[ranking]) if objectives == 1 else scores[ranking]
        return {rules[index]: tuple(own) for index, own in zip(ranking, ranked.tolist(), strict=True)}
