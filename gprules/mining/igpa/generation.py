"""A generation of IGPA: vary the superior rules, renew the inferior ones, score them all, and select."""

from typing import NamedTuple

import numpy as np
from deap import tools

from gprules.mining.evaluation import Evaluator
from gprules.mining.igpa.operators import Breeder
from gprules.mining.igpa.rng import draws, seeded
from gprules.mining.presets import Preset
from gprules.mining.primitives import Vocabulary
from gprules.rules.rule import Rule

# An unstable rule ranks last, but still has a place on the roulette wheel.
WORST_SCORE = 1e6


class Fitness(NamedTuple):
    """What DEAP's selections read: higher is better."""

    values: tuple[float]


class Individual(NamedTuple):
    rule: Rule
    score: float

    @property
    def fitness(self) -> Fitness:
        return Fitness((1 / max(self.score, 1 / WORST_SCORE),))


class Evolution:
    def __init__(self, preset: Preset, vocabulary: Vocabulary, evaluator: Evaluator, seed: int) -> None:
        self.preset = preset
        self.vocabulary = vocabulary
        self.evaluator = evaluator
        self.seed = seed
        self.breeders = {
            role: Breeder(leaves + vocabulary.numbers, preset) for role, leaves in vocabulary.leaves.items()
        }

    def step(self, population: list[Individual], generation: int) -> list[Individual]:
        """The next population, best first. An empty one starts the run."""
        preset = self.preset
        elites = list(dict.fromkeys(member.rule for member in population))[: preset.elites]
        with seeded(self.seed, generation, "vary"):
            superior = [member.rule for member in population[: round(len(population) * (1 - preset.renewed))]]
            rules = self._varied(superior) if population else list(self.vocabulary.seeds)
            rules += [self._newcomer(full=number % 2 == 0) for number in range(len(rules), preset.population)]
        scores = self._race(list(dict.fromkeys(elites + rules)), generation)
        ranked = [Individual(rule, score) for rule, score in scores.items()]
        if not population:
            return ranked + ranked[: preset.population - len(ranked)]
        offspring = [Individual(rule, scores[rule]) for rule in rules]
        with seeded(self.seed, generation, "select"):
            count = preset.population - min(preset.elites, len(ranked))
            if preset.tournament is None:
                selected = tools.selRoulette(offspring, count)
            else:
                selected = tools.selTournament(offspring, count, preset.tournament)
        return sorted(ranked[: preset.elites] + selected, key=lambda member: member.score)

    def _newcomer(self, full: bool) -> Rule:
        return self.vocabulary.rule({role: breeder.new(full) for role, breeder in self.breeders.items()})

    def _varied(self, parents: list[Rule]) -> list[Rule]:
        children = [parent.formulas for parent in draws.sample(parents, len(parents))]
        roles = list(self.breeders)
        for one, other in zip(children[::2], children[1::2], strict=False):
            if draws.random() < self.preset.crossover:
                role = draws.choice(roles)
                one[role], other[role] = self.breeders[role].cross(one[role], other[role])
        for child in children:
            if draws.random() < self.preset.mutation:
                role = draws.choice(roles)
                child[role] = self.breeders[role].mutate(child[role])
        return [self.vocabulary.rule(child) for child in children]

    def _race(self, rules: list[Rule], generation: int) -> dict[Rule, float]:
        """Each rule's score, best first. Only the better rules of each stage see the next one's shops."""
        shops = np.random.default_rng((self.seed, 0 if self.preset.as_published else generation))
        order = shops.permutation(self.evaluator.cases.training).tolist()
        rules = sorted(rules, key=lambda rule: rule.size)
        running, values = np.arange(len(rules)), np.zeros((len(rules), 0))
        scores, reached = np.zeros(len(rules)), np.zeros(len(rules), int)
        for stage, (share, more) in enumerate(self.preset.stages):
            seen = values.shape[1]
            if seen >= len(order):
                break
            if stage:
                # Rules with the same values so far decide alike: only the smallest goes on.
                distinct = np.sort(np.unique(values, axis=0, return_index=True)[1])
                best = distinct[np.argsort(scores[running[distinct]], kind="stable")]
                best = np.sort(best[: max(1, round(share * len(rules)))])
                running, values = running[best], values[best]
            added = self.evaluator.values([rules[index] for index in running], order[seen : seen + more])
            values = np.hstack((values, added))
            scores[running] = np.minimum(self.evaluator.scores(values, order[: seen + more]), WORST_SCORE)
            reached[running] = stage
        ranking = np.lexsort((scores, -reached))
        # A rule that dropped out never ranks above one that went on.
        rising = np.maximum.accumulate(scores[ranking]).tolist()
        return {rules[index]: score for index, score in zip(ranking, rising, strict=True)}
