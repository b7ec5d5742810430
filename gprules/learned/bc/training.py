"""Cloning CP-SAT's schedules decision by decision, and fitting the predictor of its capability."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import torch
from sklearn.ensemble import GradientBoostingRegressor

from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.exact.cp.scheduler import cp
from gprules.exact.timetable import process_rows
from gprules.learned.bc.capability import Predictor, describe
from gprules.learned.bc.graph import Graphs, State, padded
from gprules.learned.bc.network import Network
from gprules.learned.bc.scheduler import follow
from gprules.learned.trainer import CAPABILITY, MAKESPAN, TRAINING, VALIDATION, Row, Trainer, divergence
from gprules.learned.weights import Arrays, with_prefix
from gprules.metaheuristics.tabu.scheduler import tabu
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule
from gprules.shop.workshops import Workshop
from gprules.simulator.simpy.stepper import Stepper

BATCH = 64
# Of this many shops drawn, the first that is small enough for CP is taken, or else the smallest.
DRAWS, SMALL_ENOUGH = 8, 160
EXPERT_ITERATIONS = 24
# CP's iterations in the paper's real time, 0.01 s an operation; and the moves that find the best makespan.
REAL_TIME_ITERATIONS, REFERENCE_MOVES = 0.35, 1000
LEAST_FOR_PREDICTOR = 10


class CloningTrainer(Trainer):
    """The first `shops` examples are trajectories, and the others the predictor's."""

    WORKSHOP, SHOPS, EPOCHS, LEARNING_RATE = "mixed", 600, 6, 3e-3
    network: Network

    def __init__(self, workshop: Workshop, seed: int, shops: int, epochs: int) -> None:
        super().__init__(Network(), workshop, seed, shops, epochs)
        self.require_only("bc")
        self._shop = cache(self._small_shop)

    @property
    def lessons(self) -> int:
        return self.shops + max(LEAST_FOR_PREDICTOR, self.shops // 3)

    def example(self, number: int) -> Arrays:
        if number >= self.shops:
            return self._capability(number - self.shops)
        shop = self._shop(number)
        expert = cp(shop, MAKESPAN, Run(iterations=EXPERT_ITERATIONS, seed=self.seed, workers=1))
        return trajectory(expert.schedule) | {"gain": np.array(1 - expert.value / expert.history[0][1])}

    def study(self, examples: list[Arrays]) -> None:
        self.trajectories, self.capabilities = examples[: self.shops], examples[self.shops :]
        self.graphs = [Graphs(self._shop(number)) for number in range(self.shops)]
        rows = [
            (number, step, (graphs.shop.first_operation[1:] - head).sum(), graphs.shop.num_jobs)
            for number, (own, graphs) in enumerate(zip(self.trajectories, self.graphs, strict=True))
            for step, head in enumerate(own["next"])
        ]
        if not rows:
            raise InputError(f"The shops of {self.workshop.name} leave nothing to decide.")
        self.decisions = np.array(rows)

    def epoch(self, number: int, random: np.random.Generator) -> Iterator[tuple[float, Row]]:
        # Graphs of like size share a batch, so that little of it is padding.
        _, _, operations, jobs = self.decisions.T
        order = np.lexsort((random.random(len(jobs)), operations // 12, jobs // 8))
        batches = np.array_split(self.decisions[order, :2], math.ceil(len(order) / BATCH))
        total = 0.0
        for done, index in enumerate(random.permutation(len(batches)), 1):
            graphs, targets = zip(*(self._decision(*at) for at in batches[index]), strict=True)
            loss = divergence(torch.from_numpy(padded(targets)), self.network(graphs))
            total += self.descend(loss, number + done / len(batches))
            yield done / len(batches), {"loss": total / done}

    def model(self) -> tuple[Arrays, dict[str, Any], Row]:
        features = np.array([example["features"] for example in self.capabilities])
        scores = np.array([example["score"] for example in self.capabilities])
        known = len(scores) * 4 // 5
        regressor = GradientBoostingRegressor(random_state=self.seed % 2**32)
        predictor = Predictor.of_regressor(regressor.fit(features[:known], scores[:known]))
        predicted = np.array([predictor.score(row) for row in features[known:]])
        shops = [self.workshop.shop(self.seed, n, VALIDATION) for n in range(max(3, self.shops // 20))]
        ratios = [follow(self.network, shop, Run()).value / _best_makespan(shop, self.seed) for shop in shops]
        measured = {
            "mean gap of one pass to tabu search": np.mean(ratios) - 1,
            "mean gain of CP on the rule that it began with": np.mean([t["gain"] for t in self.trajectories]),
            "predictor's mean absolute error": np.abs(predicted - scores[known:]).mean(),
            "the same for a constant": np.abs(np.median(scores[:known]) - scores[known:]).mean(),
        }
        arrays = self.parameters() | with_prefix("predictor", predictor.arrays)
        return arrays, {}, {name: float(value) for name, value in measured.items()}

    def _decision(self, number: int, step: int) -> tuple[Any, np.ndarray]:
        own, graphs = self.trajectories[number], self.graphs[number]
        graph = graphs.of(State(*(own[part][step] for part in State._fields)))
        target = (own["machine"][step, :, None] == np.arange(graphs.shop.num_machines)).astype(np.float32)
        return graph, target / target.sum()

    def _small_shop(self, number: int) -> Shop:
        drawn = []
        for draw in range(number * DRAWS, (number + 1) * DRAWS):
            drawn.append(self.workshop.shop(self.seed, draw, TRAINING))
            if drawn[-1].num_operations <= SMALL_ENOUGH:
                break
        return min(drawn, key=lambda shop: shop.num_operations)

    def _capability(self, number: int) -> Arrays:
        """Every other shop has short jobs of mixed length, as are left at a hand-over."""
        short = {"operations": (1, 2 + number // 2 % 12)} if number % 2 else {}
        shop = self.workshop.changed(short).shop(self.seed, number, CAPABILITY)
        iterations = math.ceil(REAL_TIME_ITERATIONS * shop.num_operations)
        quick = cp(shop, MAKESPAN, Run(iterations=iterations, seed=self.seed, workers=1))
        best = quick.value if quick.status == "optimal" else min(quick.value, _best_makespan(shop, self.seed))
        return {
            "features": describe(shop, np.ones(shop.num_operations, dtype=bool)),
            "score": np.array(best / quick.value if quick.value else 1.0),
        }


def _best_makespan(shop: Shop, seed: int) -> float:
    run = Run(iterations=REFERENCE_MOVES * shop.num_operations, seed=seed, workers=1)
    return tabu(shop, MAKESPAN, run).value or 1.0


def trajectory(expert: Schedule) -> Arrays:
    """The states on the way to a schedule, by start and then by end.

    `machine` has, for each job whose operation is among those to start next, its machine; and else -1.
    """
    shop, order = expert.shop, process_rows(expert)
    machine, start, rank = np.zeros((3, shop.num_operations))
    machine[expert.operation], start[expert.operation] = expert.machine, expert.start
    rank[expert.operation[order]] = np.arange(len(order))
    stepper, states, targets = Stepper(shop, "pair"), [], []
    while pairs := [view.pair for view in stepper.views]:
        slots = [slot for slot, pair in enumerate(pairs) if pair.machine == machine[pair.operation]]
        chosen = min(slots, key=lambda slot: rank[pairs[slot].operation])
        if len(pairs) > 1:
            states.append(State.of(stepper))
            targets.append(np.full(shop.num_jobs, -1, dtype=np.int16))
            for pair in (pairs[slot] for slot in slots):
                if start[pair.operation] == start[pairs[chosen].operation]:
                    targets[-1][pair.job] = pair.machine
        stepper.decide(chosen)
    parts = {part: np.array([getattr(state, part) for state in states]) for part in State._fields}
    return parts | {"machine": np.array(targets)}
