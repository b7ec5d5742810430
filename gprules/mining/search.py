"""The generations of a run: IGPA first, and under the default preset the tuning of its best rule."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from gprules._runtime.run import Run
from gprules.mining.checkpoint import Generation, State
from gprules.mining.evaluation import Evaluator, Stopped
from gprules.mining.igpa.generation import Evolution
from gprules.mining.presets import Preset
from gprules.mining.primitives import Vocabulary
from gprules.mining.refinement.generation import Tuned, Tuning

# In this last share of a run no new terms come, and the weights settle.
POLISHING = 0.15
CHAMPIONS = 30
MOST_GENERATIONS_BEFORE_TUNING = 30


class Search:
    def __init__(
        self, preset: Preset, vocabulary: Vocabulary, evaluator: Evaluator, state: State, seed: int
    ) -> None:
        self.preset = preset
        self.evaluator = evaluator
        self.state = state
        self.evolution = Evolution(preset, vocabulary, evaluator, seed)
        self.tuning = Tuning(preset, vocabulary, evaluator, seed)
        evaluator.evaluations = state.history[-1].evaluations if state.history else 0

    def run(
        self, run: Run, after_generation: Callable[[], None], seconds_to_finish: Callable[[], float]
    ) -> None:
        """Advance the state until the run is over. A generation that is cut short leaves no trace."""
        history = self.state.history
        self.evaluator.should_stop = lambda: run.remaining <= seconds_to_finish()
        with suppress(Stopped):
            while not run.over(len(history)):
                best, median = self._step(run.done(len(history)))
                champion = self.state.champions[-1]
                seconds, evaluations = run.seconds, self.evaluator.evaluations
                history.append(
                    Generation(len(history) + 1, seconds, evaluations, best, median, champion.size)
                )
                run.evaluations = evaluations
                after_generation()
                note = "; ".join(map(str, champion.formulas.values()))
                run.report(best, f"in generation {len(history)}: {note}", len(history))
        self.evaluator.should_stop = lambda: False

    def _step(self, done: float) -> tuple[float, ...]:
        state, generation = self.state, len(self.state.history)
        evolved = done >= 1 - self.preset.tuning or generation >= MOST_GENERATIONS_BEFORE_TUNING
        if state.tuned or (self.preset.tuning and state.population and evolved):
            polishing = state.polishing + 1 if state.polishing or done >= 1 - POLISHING else 0
            start = state.tuned or Tuned.starting_from(state.population[0].rule)
            state.tuned, scores = self.tuning.step(start, generation, polishing)
            state.polishing, champion = polishing, state.tuned.rules[0]
            scores = scores or (state.history[-1].best, state.history[-1].median)
        else:
            state.population = self.evolution.step(state.population, generation)
            champion = state.population[0].rule
            scores = (
                state.population[0].score,
                float(np.median([member.score for member in state.population])),
            )
        state.champions = [*(rule for rule in state.champions if rule != champion), champion][-CHAMPIONS:]
        return scores
