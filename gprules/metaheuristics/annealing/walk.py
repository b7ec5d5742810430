"""One annealing walk through lists of steps: for any shop and any objective."""

from typing import Any

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules._jit.records import record, table
from gprules._jit.rng import new_stream, uniform
from gprules.metaheuristics.annealing.activity_list import StepList, new_steps, refresh
from gprules.metaheuristics.annealing.energy import accepts, weigh
from gprules.metaheuristics.annealing.moves import (
    CHANGE,
    OLD_GENE,
    Draft,
    begin,
    propose,
    settle_clash,
    sort_by_time,
    take_back,
)
from gprules.metaheuristics.annealing.retiming import Listing, adopt, new_listing, retime
from gprules.metaheuristics.encoding.genome import MACHINE, PALLET
from gprules.metaheuristics.problem import Problem

# `phase` counts moves round a cycle.
STATE = record("phase", "energy best")
MOST_CLASHES = 6


class ListWalk:
    """`current` is where the walk stands, and `best` the list with the lowest objective that it has met."""

    def __init__(self, problem: Problem, start: StepList, rng: np.random.Generator) -> None:
        self.problem, self.weights = problem, weigh(problem)
        self.known, self.trial = new_listing(problem, start.order), new_listing(problem, start.order)
        self.current, self.best = StepList(self.known.order, start.genome.copy()), start.copy()
        self.state = table(STATE, 9, energy=np.inf, best=np.inf)[4:5]
        self.draft = Draft(
            order=self.trial.order,
            steps=new_steps(problem),
            genome=self.current.genome,
            change=table(CHANGE, 13)[6:7],
            old_genes=np.zeros(len(problem.operations) + 1, OLD_GENE),
            spare=np.zeros_like(start.order),
            stream=new_stream(rng),
        )

    @property
    def energy(self) -> float:
        return float(self.state["energy"][0])

    def advance(self, moves: int, temperature: float, bound: float) -> float:
        """Try this many moves, or stop at the bound. Returns the best value."""
        lists = (self.known, self.trial, self.draft, self.best)
        _walk(self.problem, self.weights, *lists, self.state, moves, temperature, bound)
        return float(self.state["best"][0])


@inline
def _save(draft: Draft, best: StepList) -> None:
    for place in range(len(draft.order)):
        best.order[place] = draft.order[place]
    for layer in (MACHINE, PALLET):
        for operation in range(draft.genome.shape[1]):
            best.genome[layer, operation] = draft.genome[layer, operation]


@kernel
def _walk(
    problem: Problem,
    weighting: Any,
    known: Listing,
    trial: Listing,
    draft: Draft,
    best: StepList,
    states: Any,
    moves: int,
    temperature: float,
    bound: float,
) -> None:
    problem, draft, best = by_reference(problem), by_reference(draft), by_reference(best)
    known, trial = by_reference(known), by_reference(trial)
    state, weights, change, count = states[0], weighting[0], draft.change[0], len(draft.order)
    if state.energy == np.inf:
        refresh(problem, draft.steps, draft.genome, 0, len(problem.operations) - 1)
    for _ in range(moves):
        # Each cycle begins by timing the whole list as it is, and then sorting it.
        if state.phase < 2:
            begin(draft, 0, count - 1)
            if state.phase == 1:
                sort_by_time(draft)
        else:
            propose(problem, draft)
        state.phase = (state.phase + 1) % (count + 20)
        clashes = 0
        while True:
            value, slope = retime(problem, weights, draft.steps, known, trial, change.low, change.high)
            if value < np.inf or (clashes >= MOST_CLASHES and state.energy < np.inf):
                break
            # The first list must become feasible, which it does if no load ever waits.
            settle_clash(draft, trial.shape[0].clash, state.energy < np.inf and uniform(draft.stream) < 0.7)
            clashes += 1
        if value < state.best:
            state.best = value
            _save(draft, best)
        energy = weights.objective * value + slope
        if accepts(draft.stream, energy - state.energy, temperature):
            state.energy = energy
            adopt(known, trial, change.low, change.high)
        else:
            take_back(problem, draft, known.order)
        if state.best <= bound:
            break
