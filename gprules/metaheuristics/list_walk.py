"""One annealing walk through lists of operations: for any objective, in shops without pallets."""

from typing import Any

import numpy as np

from gprules.compiled import inline, kernel
from gprules.metaheuristics.chance import new_stream
from gprules.metaheuristics.energy import accepts, weigh
from gprules.metaheuristics.genome import MACHINE, ORDER, Genome, ranks
from gprules.metaheuristics.list_moves import CHANGE, Draft, begin, propose, sort_by_time, take_back
from gprules.metaheuristics.listing import STEP, Listing, adopt, new_listing, retime
from gprules.metaheuristics.problem import Problem, table
from gprules.references import by_reference
from gprules.simulator.layout import record

# `phase` counts steps round a cycle.
STATE = record("phase", "energy best")


class ListWalk:
    """`current` is where the walk stands, and `best` the genome with the lowest objective that it has met."""

    fills_gaps = False

    def __init__(self, problem: Problem, start: Genome, rng: np.random.Generator) -> None:
        self.problem, self.weights = problem, weigh(problem)
        self.current, self.best = start.copy(), start.copy()
        self.state = table(STATE, 9, energy=np.inf, best=np.inf)[4:5]
        order = np.argsort(ranks(start))
        self.known, self.trial = new_listing(problem, order), new_listing(problem, order)
        option = problem.operations["first_option"] + start[MACHINE]
        steps = table(
            STEP,
            len(order),
            job=problem.operations["job"],
            option=option,
            machine=problem.options["machine"][option],
            time=problem.options["time"][option],
        )
        steps["is_last"][problem.jobs["end"] - 1] = True
        self.draft = Draft(
            self.trial.order,
            steps,
            table(CHANGE, 5)[2:3],
            np.zeros_like(self.trial.order),
            new_stream(rng),
        )

    @property
    def energy(self) -> float:
        return float(self.state["energy"][0])

    def advance(self, steps: int, temperature: float, bound: float) -> float:
        """Take these steps, or stop at the bound. Returns the best value."""
        lists = (self.known, self.trial, self.draft)
        _walk(
            self.problem, self.weights, *lists, self.state, self.current, self.best, steps, temperature, bound
        )
        return float(self.state["best"][0])


@inline
def _save(problem: Problem, draft: Draft, genome: Genome) -> None:
    for index in range(len(draft.order)):
        genome[ORDER, index] = draft.steps[draft.order[index]].job
        genome[MACHINE, index] = draft.steps[index].option - problem.operations[index].first_option


@kernel
def _walk(
    problem: Problem,
    weighting: Any,
    known: Listing,
    trial: Listing,
    draft: Draft,
    states: Any,
    current: Genome,
    best: Genome,
    steps: int,
    temperature: float,
    bound: float,
) -> None:
    problem, draft = by_reference(problem), by_reference(draft)
    known, trial = by_reference(known), by_reference(trial)
    state, weights, change, count = states[0], weighting[0], draft.change[0], len(draft.order)
    for _ in range(steps):
        # Each cycle begins by timing the whole list as it is, and then sorting it.
        if state.phase < 2:
            begin(draft, 0, count - 1)
            if state.phase == 1:
                sort_by_time(draft)
        else:
            propose(problem, draft)
        state.phase = (state.phase + 1) % (count + 20)
        end_block, value, slope = retime(problem, weights, draft.steps, known, trial, change.low, change.high)
        if value < state.best:
            state.best = value
            _save(problem, draft, best)
        energy = weights.objective * value + slope
        if accepts(draft.stream, energy - state.energy, temperature):
            state.energy = energy
            adopt(problem, known, trial, change.low, change.high, end_block)
        else:
            take_back(problem, draft, known.order)
        if state.best <= bound:
            break
    _save(problem, draft, current)
