"""The generations of a run: IGPA breeds a population, and a local search refines its best rules."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gprules._runtime.run import Run
from gprules.mining import seeds
from gprules.mining.elites import Elites
from gprules.mining.evaluation import Evaluator, Stopped
from gprules.mining.igpa.population import Evolution
from gprules.mining.primitives import Primitives
from gprules.mining.refinement.local_search import LocalSearch, Round
from gprules.mining.refinement.stages import POLISHING, stage_at
from gprules.mining.sizing import FEWEST_SHOPS, Sizes
from gprules.mining.state import Generation, SearchState
from gprules.rules.rule import Rule

# Of more best rules than this, every other one is forgotten.
REMEMBERED = 100
DONORS = 20
# A run begins with breeding alone, until half of its share is used or this many generations have passed.
MOST_OPENING_GENERATIONS = 10
# Each time this many generations pass, a step gets its first number of shops once more.
GROWTH = 60


class MemeticSearch:
    def __init__(
        self,
        primitives: Primitives,
        evaluator: Evaluator,
        state: SearchState,
        seed: int,
        own_seeds: Sequence[Rule],
        sizes: Sizes,
    ) -> None:
        self.settings = primitives.settings
        self.evaluator = evaluator
        self.state = state
        self.seed = seed
        forms = seeds.forms(primitives, evaluator.objectives)
        fitting = [rule for rule in own_seeds if rule.size <= self.settings.max_size]
        self.seeds = list(dict.fromkeys([*fitting, *forms, *seeds.classics(primitives)]))
        self.local_search = LocalSearch(primitives, evaluator)
        self.shops = sizes.shops
        self.evolution = Evolution(primitives, evaluator, seed, sizes.breeding)
        self.elites = Elites(primitives, evaluator, own_seeds, forms, sizes.refined)
        evaluator.evaluations = state.history[-1].evaluations if state.history else 0

    def run(
        self, run: Run, after_generation: Callable[[SearchState], None], reserve: Callable[[], float]
    ) -> None:
        """Advance the state until the run is over, or has only the seconds of `reserve` left.

        A generation that is cut short leaves no trace.
        """
        self.evaluator.should_stop = lambda: self.evaluator.is_lost or run.remaining <= reserve()
        with suppress(Stopped):
            while not run.over(len(self.state.history)):
                by_time = run.seconds / (run.time_limit - reserve()) if run.time_limit else 0.0
                done = max(by_time, run.done(len(self.state.history)))
                state, rule, scores = self._generation(self.state, done)
                number, run.evaluations = len(state.history) + 1, self.evaluator.evaluations
                self.state = replace(
                    state,
                    champions=_remembered(state.champions, rule),
                    history=[
                        *state.history,
                        Generation(number, run.seconds, run.evaluations, *scores, rule.size),
                    ],
                )
                after_generation(self.state)
                note = "; ".join(map(str, rule.formulas.values()))
                run.report(scores[0], f"in generation {number}: {note}", number)
        self.evaluator.should_stop = lambda: False

    def _generation(self, state: SearchState, done: float) -> tuple[SearchState, Rule, tuple[float, float]]:
        """The next state, its best rule, and the best and the median score."""
        settings, generation = self.settings, len(state.history)
        opening = done < settings.breeding / 2 and generation < MOST_OPENING_GENERATIONS
        refines = settings.refinement and bool(state.population) and (bool(state.refined) or not opening)
        polishing = state.polishing + 1 if refines and (state.polishing or done >= 1 - POLISHING) else 0
        # With one objective, nothing that is bred now could catch up with the rule being polished.
        wanted = not polishing or len(self.evaluator.objectives) > 1
        breeds = not refines or (wanted and state.bred < settings.breeding * self.evaluator.evaluations)
        if breeds:
            state = self._bred(state, generation)
        best = min(state.population, key=lambda member: member.score)
        scores = best.score, float(np.median([member.score for member in state.population]))
        if not refines:
            return state, best.rule, scores
        return self._refined(replace(state, polishing=polishing), done, breeds, scores)

    def _bred(self, state: SearchState, generation: int) -> SearchState:
        newcomers = [refined.rules[0] for refined in state.refined] if state.population else self.seeds
        before = self.evaluator.evaluations
        population = self.evolution.step(state.population, newcomers, generation)
        return replace(state, population=population, bred=state.bred + self.evaluator.evaluations - before)

    def _refined(
        self, state: SearchState, done: float, just_bred: bool, fallback: tuple[float, float]
    ) -> tuple[SearchState, Rule, tuple[float, float]]:
        generation = len(state.history)
        random = np.random.default_rng((self.seed, generation, 1))
        order = random.permutation(self.evaluator.instances.training)
        shops = self.shops * min(1 + generation / GROWTH, 5)
        instances = np.resize(order, round(shops)).tolist()
        refined = self.elites.updated(state.refined, state.population, instances, done)
        if just_bred and not state.polishing:
            refined = self.elites.challenged(refined, state.population, instances)
        due = self.elites.due(refined, generation)
        # All are measured on the same shops, so that their standings can be compared.
        sample = self.evaluator.instances.cheap_sample(
            max(FEWEST_SHOPS, round(shops / len(due) ** 0.5)), random
        )
        donors = list(dict.fromkeys(self.evolution.superior(state.population)))[:DONORS]
        scores = {}
        stage = stage_at(done, state.polishing, self.evaluator.evaluations / len(due))
        for place in due:
            turn = Round((self.seed, generation, place), *sample, stage, donors)
            refined[place], scores[place] = self.local_search.step(refined[place], turn)
        leader = min(due, key=lambda place: refined[place].standing or 0.0)
        measured = [own for own in scores.values() if own]
        if len(self.evaluator.objectives) > 1 and measured:
            ends = [scores[place] for place in due if scores[place] and 1.0 in refined[place].emphasis]
            scores[leader] = tuple(np.mean(ends or measured, axis=0).tolist())
        best, median = scores[leader] or fallback
        return replace(state, refined=refined), refined[leader].rules[0], (best, median)


def _remembered(earlier: list[Rule], rule: Rule) -> list[Rule]:
    others = earlier[:1] + [other for other in earlier[1:] if other != rule]
    return [*others[:: 1 + (len(others) >= REMEMBERED)], rule]
