"""One annealing walk through activity lists: for any shop and any objective."""

from typing import ClassVar

import numpy as np

from gprules._jit.declare import flag, inline, kernel
from gprules._jit.mode import STOCK
from gprules._jit.pointers import by_reference
from gprules._jit.records import record, table
from gprules._jit.rng import new_stream, uniform
from gprules.metaheuristics.annealing.activity_list import (
    SKIPPED,
    ActivityList,
    is_incremental,
    new_steps,
    refresh,
)
from gprules.metaheuristics.annealing.draft import CHANGE, OLD_GENE, Draft, begin, sort_by_time, take_back
from gprules.metaheuristics.annealing.energy import accepts, job_slope, weigh
from gprules.metaheuristics.annealing.moves import change_staff_or_batch, expedite, propose, settle_clash
from gprules.metaheuristics.annealing.retiming import TimedList, adopt, new_timed_list, retime
from gprules.metaheuristics.costs import Costs, value_of
from gprules.shop.arrays import NONE
from gprules.shop.model import Shop
from gprules.shop.schedule import PROCESS
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.generation import build, built
from gprules.timing.builder.genome import MACHINE, ORDER, PALLET
from gprules.timing.builder.timeline import KINDS, Timeline, new_timeline, setup_before
from gprules.timing.features import has_batches, has_operators, has_pallets, has_setups

# `phase` counts moves round a cycle.
STATE = record("phase", "energy best")
MOST_CLASHES = 6


class RetimedDraft(Draft):
    settled: ClassVar = {"is_rebuilt": False}


class RebuiltDraft(Draft):
    settled: ClassVar = {"is_rebuilt": True}


@flag
def is_rebuilt(draft: Draft) -> bool:
    """Whether the builder times each move, since incremental timing lacks a feature of the shop."""
    return draft.change[0].rebuilds != 0


class AnnealingWalk:
    """`current` is where the walk stands, and `best` the list with the lowest objective that it has met."""

    def __init__(
        self,
        shop: Shop,
        arrays: ShopArrays,
        costs: Costs,
        spans: np.ndarray,
        start: ActivityList,
        rng: np.random.Generator,
    ) -> None:
        self.arrays, self.costs, self.weights = arrays, costs, weigh(arrays, costs)
        self.known, self.trial = (new_timed_list(arrays, start.order, spans) for _ in range(2))
        self.current, self.best = ActivityList(self.known.order, start.genome.copy()), start.copy()
        self.state = table(STATE, 9, energy=np.inf, best=np.inf)[4:5]
        self.timeline, rebuilds = new_timeline(arrays, appends=True), not is_incremental(shop)
        self.draft = (Draft if STOCK else RebuiltDraft if rebuilds else RetimedDraft)(
            order=self.trial.order,
            steps=new_steps(shop, arrays),
            genome=self.current.genome,
            change=table(CHANGE, 13, rebuilds=rebuilds)[6:7],
            old_genes=np.zeros(shop.num_operations + 1, OLD_GENE),
            spare=np.zeros_like(start.order),
            stream=new_stream(rng),
        )
        if shop.running and not rebuilds:
            self._begin_after_running_work()

    def _begin_after_running_work(self) -> None:
        running, steps, machines = self.arrays.running, self.draft.steps, self.known.machines
        tasks = built(self.arrays, self.current.genome, False).tasks[KINDS * running + PROCESS]
        steps["machine"][running] = SKIPPED
        steps["ready"][running] = steps["kept_ready"][running] = tasks["end"]
        for state, column in (("free", "end"), ("operation", "operation"), ("option", "option")):
            machines[state][tasks["resource"]] = tasks[column]

    @property
    def energy(self) -> float:
        return float(self.state["energy"][0])

    def advance(self, moves: int, temperature: float, bound: float) -> float:
        """Try this many moves, or stop at the bound. Returns the best value."""
        lists = (self.known, self.trial, self.timeline, self.draft, self.best)
        _walk(self.arrays, self.costs, self.weights, *lists, self.state, moves, temperature, bound)
        return float(self.state["best"][0])


@inline
def _save(draft: Draft, best: ActivityList) -> None:
    for place in range(len(draft.order)):
        best.order[place] = draft.order[place]
    for layer in range(MACHINE, draft.genome.shape[0] if is_rebuilt(draft) else PALLET + 1):
        for operation in range(draft.genome.shape[1]):
            best.genome[layer, operation] = draft.genome[layer, operation]


@inline
def _move(shop: ShopArrays, costs: Costs, weights: np.record, draft: Draft) -> None:
    if weights.expedites and uniform(draft.stream) < weights.expedites and expedite(shop, costs, draft):
        return
    if (
        is_rebuilt(draft)
        and (has_operators(shop) or has_batches(shop))
        and change_staff_or_batch(shop, draft)
    ):
        return
    propose(shop, draft)


@inline
def _rebuild(
    shop: ShopArrays, costs: Costs, weights: np.record, timeline: Timeline, draft: Draft
) -> tuple[float, float]:
    """As `retime`, by the builder."""
    steps, genome, slope = draft.steps, draft.genome, 0.0
    for place in range(len(draft.order)):
        genome[ORDER, place] = steps[draft.order[place]].branch
    build(shop, timeline, genome, True)
    for operation in range(len(draft.order)):
        step, task = steps[operation], timeline.tasks[KINDS * operation + PROCESS]
        step.begins = task.start
        slope += weights.processing * step.time
        if has_setups(shop) and task.needs != NONE:
            slope += weights.setups * setup_before(shop, timeline, operation)
    for job in range(len(shop.jobs)):
        slope += job_slope(costs, weights, job, timeline.jobs[job].completion)
    return value_of(shop, costs, timeline), slope


@inline
def _retime_without_clashes(
    shop: ShopArrays,
    costs: Costs,
    weights: np.record,
    known: TimedList,
    trial: TimedList,
    draft: Draft,
    is_first: bool,
) -> tuple[float, float]:
    change, clashes = draft.change[0], 0
    while True:
        value, slope = retime(shop, costs, weights, draft.steps, known, trial, change.low, change.high)
        if not has_pallets(shop):
            return value, slope
        if trial.last_pass[0].clash == NONE or (clashes >= MOST_CLASHES and not is_first):
            return value, slope
        # The first list must become feasible, which it does if no load ever waits.
        settle_clash(draft, trial.last_pass[0].clash, not is_first and uniform(draft.stream) < 0.7)
        clashes += 1


@kernel
def _walk(
    shop: ShopArrays,
    costs: Costs,
    weighting: np.ndarray,
    known: TimedList,
    trial: TimedList,
    timeline: Timeline,
    draft: Draft,
    best: ActivityList,
    states: np.ndarray,
    moves: int,
    temperature: float,
    bound: float,
) -> None:
    shop, costs, timeline = by_reference(shop), by_reference(costs), by_reference(timeline)
    known, trial, draft, best = (
        by_reference(known),
        by_reference(trial),
        by_reference(draft),
        by_reference(best),
    )
    state, weights, change, count = states[0], weighting[0], draft.change[0], len(draft.order)
    if state.energy == np.inf:
        refresh(shop, draft.steps, draft.genome, 0, len(shop.operations) - 1)
    for _ in range(moves):
        # Each cycle begins by timing the whole list as it is, and then sorting it.
        if state.phase < 2:
            begin(draft, 0, count - 1)
            if state.phase == 1:
                sort_by_time(draft)
        else:
            _move(shop, costs, weights, draft)
        state.phase = (state.phase + 1) % (count + 20)
        if is_rebuilt(draft):
            value, slope = _rebuild(shop, costs, weights, timeline, draft)
        else:
            is_first = state.energy == np.inf
            value, slope = _retime_without_clashes(shop, costs, weights, known, trial, draft, is_first)
        if value < state.best:
            state.best = value
            _save(draft, best)
        energy = weights.objective * value + slope
        if accepts(draft.stream, energy - state.energy, temperature):
            state.energy = energy
            for place in range(change.low, change.high + 1):
                known.order[place] = draft.order[place]
            if not is_rebuilt(draft):
                adopt(shop, draft.steps, known, trial)
        else:
            take_back(shop, draft, known.order)
        if state.best <= bound:
            break
