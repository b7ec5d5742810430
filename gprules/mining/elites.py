"""Which rules of the population the local search refines, as the run goes on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from gprules.intervals import differences, estimate
from gprules.mining.evaluation import Evaluator
from gprules.mining.igpa.population import Individual
from gprules.mining.primitives import Primitives
from gprules.mining.refinement.local_search import RefinedRule, whole_rule
from gprules.mining.refinement.terms import blended
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats

# The shares of the run after which half of the refined rules are left, and then one.
HALVED, SINGLE = 0.18, 0.3
# With several objectives, rules between the ends of the front begin here, at these shares of each pair.
BETWEEN_FROM, BETWEEN = 0.4, (0.25, 0.5, 0.75)
CONTENDERS = 4


class Elites:
    """Each objective has refined rules of its own, which compete until one is left."""

    def __init__(
        self,
        primitives: Primitives,
        evaluator: Evaluator,
        own_seeds: Sequence[Rule],
        forms: Sequence[Rule],
        most: int,
    ) -> None:
        self.primitives, self.evaluator = primitives, evaluator
        self.roles = list(primitives.leaves)
        self.own_seeds, self.forms = list(own_seeds), list(forms)
        self.ends = [tuple(row) for row in np.eye(len(evaluator.objectives)).tolist()]
        self.each = math.ceil(most / len(self.ends))

    def updated(
        self, refined: list[RefinedRule], population: list[Individual], instances: list[int], done: float
    ) -> list[RefinedRule]:
        if not refined:
            return self._first(population, instances)
        count = self.each if done < HALVED else math.ceil(self.each / 2) if done < SINGLE else 1
        kept = [own for end in self.ends for own in _ranked(refined, end)[:count]]
        between = [own for own in refined if own.emphasis not in self.ends]
        if not between and len(self.ends) > 1 and done >= BETWEEN_FROM:
            between = self._between(kept, instances)
        return kept + between

    def due(self, refined: list[RefinedRule], generation: int) -> list[int]:
        """The places of those that take a step now. The rules between the ends take turns."""
        between = [place for place, own in enumerate(refined) if own.emphasis not in self.ends]
        ends = [place for place in range(len(refined)) if place not in between]
        return [*ends, between[generation % len(between)]] if between else ends

    def challenged(
        self, refined: list[RefinedRule], population: list[Individual], instances: list[int]
    ) -> list[RefinedRule]:
        """The best bred rule takes the place of the worst refined one, if it clearly beats the best."""
        refined = list(refined)
        for column, end in enumerate(self.ends):
            ranked, bred = _ranked(refined, end), self._best_bred(population, column)[0]
            if all(bred != own.rules[0] for own in ranked):
                best = whole_rule(self.primitives, ranked[0].formulas)
                change = estimate(differences(*self._scaled([bred, best], instances)[..., column]))
                # Twice the usual margin, since it is tried often and a long search would be lost.
                if 2 * change.high - change.mean < 0:
                    refined[refined.index(ranked[-1])] = RefinedRule.starting_from(bred, self.roles, end)
        return refined

    def _first(self, population: list[Individual], instances: list[int]) -> list[RefinedRule]:
        """A user's seeds, then the best form, the best bred rule, and further forms."""
        bred = [self._best_bred(population, column) for column in range(len(self.ends))]
        rules = list(dict.fromkeys([*self.own_seeds, *self.forms, *(rule for own in bred for rule in own)]))
        scores = dict(zip(rules, self._scaled(rules, instances).mean(axis=1).tolist(), strict=True))
        refined = []
        for column, end in enumerate(self.ends):
            seeds, forms, evolved = (
                sorted(own, key=lambda rule: scores[rule][column])
                for own in (self.own_seeds, self.forms, bred[column])
            )
            starts = [*seeds, *forms[:1], *evolved[:1], *forms[1:], *evolved[1:]]
            if self.each == 1 and not seeds:
                starts.sort(key=lambda rule: scores[rule][column])
            distinct: dict[object, Rule] = {}
            for rule in starts:
                distinct.setdefault(rule.priority, rule)
            chosen = list(distinct.values())[: self.each]
            refined += [RefinedRule.starting_from(rule, self.roles, end) for rule in chosen]
        return refined

    def _best_bred(self, population: list[Individual], column: int) -> list[Rule]:
        """Only the first of the population were scored on enough shops."""
        leading = population[: CONTENDERS * len(self.ends)]
        ranked = sorted(leading, key=lambda member: member.scores[column])
        return list(dict.fromkeys(member.rule for member in ranked))[:CONTENDERS]

    def _between(self, ends: list[RefinedRule], instances: list[int]) -> list[RefinedRule]:
        """Blends of the ends. Each objective is weighed by how far the ends differ in it."""
        spans = np.ptp(self._scaled([own.rules[0] for own in ends], instances).mean(axis=1), axis=0)
        spans = np.clip(spans, 1e-3, 1e3)
        between = []
        for first, second in combinations(range(len(ends)), 2):
            one, other = ends[first].formulas, ends[second].formulas
            for share in BETWEEN if len(ends) == 2 else (0.5,):
                weights = (
                    (1 - share) * np.array(self.ends[first]) + share * np.array(self.ends[second])
                ) / spans
                emphasis = tuple((weights / weights.sum()).tolist())
                nearest = ends[second if share > 0.5 else first]
                formulas = {
                    role: replace(own, terms=blended(one[role].terms, other[role].terms, share))
                    for role, own in nearest.formulas.items()
                }
                between.append(RefinedRule(formulas, nearest.rules, emphasis))
        return between

    def _scaled(self, rules: list[Rule], instances: list[int]) -> Floats:
        return self.evaluator.scaled(self.evaluator.values(rules, instances), instances)


def _ranked(refined: list[RefinedRule], emphasis: tuple[float, ...]) -> list[RefinedRule]:
    """Best first. One that has just begun has no standing, and is kept."""
    own = [one for one in refined if one.emphasis == emphasis]
    return sorted(own, key=lambda one: -math.inf if one.standing is None else one.standing)
