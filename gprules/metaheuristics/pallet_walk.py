"""One annealing walk through genomes, each judged by the decoder: for any shop and any objective."""

from typing import Any

import numpy as np

from gprules.compiled import inline, kernel
from gprules.metaheuristics.chance import new_stream
from gprules.metaheuristics.critical import new_path
from gprules.metaheuristics.decoder import decode
from gprules.metaheuristics.energy import accepts, job_slope, weigh
from gprules.metaheuristics.genome import ORDER, PALLET, Genome
from gprules.metaheuristics.pallet_moves import Scene, make_move
from gprules.metaheuristics.problem import Problem
from gprules.metaheuristics.timeline import Timeline, new_timeline
from gprules.references import by_reference
from gprules.simulator.layout import record

STATE = record(real="energy best critical trade pallet machine overtake reach jump free displace")
P = dict(
    critical=0.6, trade=0.02, pallet=0.3, machine=0.5, overtake=0.5, reach=4, jump=0.3, free=0.0, displace=0.3
)


class PalletWalk:
    """`current` is where the walk stands, and `best` the genome with the lowest objective that it has met."""

    fills_gaps = True

    def __init__(self, problem: Problem, start: Genome, rng: np.random.Generator) -> None:
        self.problem, self.weights = problem, weigh(problem)
        self.current, self.best = start.copy(), start.copy()
        self.state = np.zeros(3, STATE)[1:2]
        self.state["best"] = np.inf
        for k, v in P.items():
            self.state[k] = v
        self.scene = Scene(
            genome=start.copy(),
            timeline=new_timeline(problem),
            position=np.zeros(len(problem.operations), np.int32),
            path=new_path(problem),
            stream=new_stream(rng),
            tune=self.state,
        )
        self.spare = self.scene._replace(timeline=new_timeline(problem))

    @property
    def energy(self) -> float:
        return float(self.state["energy"][0])

    def advance(self, steps: int, temperature: float, bound: float) -> float:
        """Take these steps, or stop at the bound. Returns the best value."""
        return _walk(
            self.problem,
            self.weights,
            self.scene,
            self.spare,
            self.state,
            self.current,
            self.best,
            steps,
            temperature,
            bound,
        )


@inline
def _slope(problem: Problem, timeline: Timeline, weights: Any) -> float:
    totals = timeline.totals[0]
    slope = (
        weights.processing * totals.processing + weights.setups * totals.setups + weights.held * totals.held
    )
    for job in range(len(problem.jobs)):
        slope += job_slope(problem, weights, job, timeline.jobs[job].ready)
    return slope


@inline
def _copy(source: Genome, target: Genome) -> None:
    for layer in range(PALLET + 1):
        for column in range(source.shape[1]):
            target[layer, column] = source[layer, column]


@inline
def _locate(problem: Problem, scene: Scene) -> None:
    upcoming = scene.path
    for job in range(len(problem.jobs)):
        upcoming[job] = problem.jobs[job].first
    for place in range(len(scene.position)):
        job = scene.genome[ORDER, place]
        scene.position[upcoming[job]] = place
        upcoming[job] += 1


@kernel
def _walk(
    problem: Problem,
    weighting: Any,
    scene: Scene,
    spare: Scene,
    states: Any,
    current: Genome,
    best: Genome,
    steps: int,
    temperature: float,
    bound: float,
) -> float:
    problem, scene, spare = by_reference(problem), by_reference(scene), by_reference(spare)
    state, weights, trial = states[0], weighting[0], scene.genome
    state.energy = np.inf
    _copy(current, trial)
    for step in range(steps + 1):
        if step:
            make_move(problem, scene)
        value = decode(problem, spare.timeline, trial, True)
        if value < state.best:
            state.best = value
            _copy(trial, best)
        energy = weights.objective * value + _slope(problem, spare.timeline, weights)
        if accepts(scene.stream, energy - state.energy, temperature):
            state.energy = energy
            _copy(trial, current)
            scene, spare = spare, scene
            _locate(problem, scene)
        else:
            _copy(current, trial)
        if state.best <= bound:
            break
    return state.best
