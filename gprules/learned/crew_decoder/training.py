"""Imitating the order in which CP hands setups to crews."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.exact.cp.scheduler import assign_crews
from gprules.learned.bc.graph import padded
from gprules.learned.bc.network import ABSENT
from gprules.learned.crew_decoder import decoder as decoding
from gprules.learned.crew_decoder.scheduler import LearnedDecoder
from gprules.learned.trainer import MAKESPAN, TRAINING, VALIDATION, Row, Trainer, divergence
from gprules.learned.weights import Arrays
from gprules.metaheuristics.variants import compiled
from gprules.rules.named import named_rule
from gprules.shop.model import Shop
from gprules.shop.schedule import SETUP, Schedule
from gprules.shop.workshops import Workshop
from gprules.simulator.dispatch import dispatch
from gprules.timing.builder.generation import schedule_of
from gprules.timing.builder.genome import CREW, FREE, MACHINE, ORDER, Genome, encode, random_genomes
from gprules.timing.builder.timeline import new_timeline

BATCH = 256
EXPERT_ITERATIONS = 4.0
RATIOS = (0.1, 0.2, 0.3, 0.3, 0.5)


class Encoding:
    """A generated shop with crews, and a genome whose crews are random.

    Machines and orders are random for an even `number`, as early in a search, and otherwise a rule's.
    """

    def __init__(self, workshop: Workshop, seed: int, number: int, stream: int) -> None:
        random = np.random.default_rng((seed, stream, number))
        self.shop = _with_crews(workshop.shop(seed, number, stream), random)
        self.arrays = compiled(self.shop)
        self.genome = random_genomes(self.arrays, 1, random)[0]
        if number % 2:
            ruled = encode(self.arrays, dispatch(replace(self.shop, crews=None), named_rule("wait-lrw")))
            self.genome[[ORDER, MACHINE]] = ruled[[ORDER, MACHINE]]

    def schedule(self, genome: Genome, fill_gaps: bool = False) -> Schedule:
        return schedule_of(self.shop, self.arrays, genome, fill_gaps)

    def by_cp(self, effort: float = EXPERT_ITERATIONS) -> Schedule:
        """CP starts from setups put into the first gap of any crew, since it may not reach the optimum."""
        genome = self.genome.copy()
        genome[CREW] = FREE
        return assign_crews(self.shop, MAKESPAN, Run(), self.schedule(genome, True), effort=effort)

    def by_decoder(self, decoder: LearnedDecoder) -> Schedule:
        genome = self.genome.copy()
        decoder(self.arrays, new_timeline(self.arrays), genome)
        return self.schedule(genome)


def _with_crews(shop: Shop, random: np.random.Generator) -> Shop:
    ratio = None if shop.setups else float(random.choice(RATIOS))
    return shop.with_resources(
        ratio, shop.crews or int(random.integers(1, max(2, shop.num_machines // 3) + 1))
    )


class CrewTrainer(Trainer):
    WORKSHOP, SHOPS, EPOCHS, LEARNING_RATE = "mixed", 600, 30, 1e-2

    def __init__(self, workshop: Workshop, seed: int, shops: int, epochs: int) -> None:
        layers = (
            torch.nn.Linear(decoding.FEATURES, decoding.HIDDEN),
            torch.nn.Linear(decoding.HIDDEN, 1, bias=False),
        )
        super().__init__(
            torch.nn.Sequential(layers[0], torch.nn.ReLU(), layers[1]), workshop, seed, shops, epochs
        )
        self.require_only("il", "setups", "crews", "downtime")

    @property
    def lessons(self) -> int:
        return self.shops

    def example(self, number: int) -> Arrays:
        encoding = Encoding(self.workshop, self.seed, number, TRAINING)
        expert, arrays = encoding.by_cp(), encoding.arrays
        setups, shape = expert.rows(expert.kind == SETUP), (len(arrays.operations), expert.shop.num_machines)
        teacher = decoding.Teacher(
            np.zeros(shape[0]), np.zeros((*shape, decoding.FEATURES), np.float32), np.full(shape, np.nan)
        )
        teacher.starts[setups.operation] = setups.start
        unused = np.zeros((0, 0), np.float32)
        decoding.decode(
            arrays, new_timeline(arrays), decoding.new_workspace(arrays), unused, teacher, encoding.genome
        )
        offered = ~np.isnan(teacher.choices)
        rows = offered.sum(axis=1) > 1
        best = teacher.choices[rows] == np.nanmin(teacher.choices[rows], axis=1, keepdims=True)
        return {"features": teacher.features[rows], "offered": offered[rows], "best": best}

    def study(self, examples: list[Arrays]) -> None:
        if not any(len(example["best"]) for example in examples):
            raise InputError(f"In the shops of {self.workshop.name}, setups never compete for a crew.")
        self.features, self.offered, self.best = (
            torch.from_numpy(padded([row for example in examples for row in example[part]]))
            for part in ("features", "offered", "best")
        )

    def epoch(self, number: int, random: np.random.Generator) -> Iterator[tuple[float, Row]]:
        batches = np.array_split(random.permutation(len(self.best)), math.ceil(len(self.best) / BATCH))
        total = 0.0
        for done, rows in enumerate(batches, 1):
            scores = self.network(self.features[rows])[..., 0].masked_fill(~self.offered[rows], ABSENT)
            target = self.best[rows] / self.best[rows].sum(dim=1, keepdim=True)
            total += self.descend(divergence(target, scores.log_softmax(dim=1)), number + done / len(batches))
            yield done / len(batches), {"loss": total / done}

    def model(self) -> tuple[Arrays, dict[str, Any], Row]:
        decoder, ratios = LearnedDecoder(self.parameters()), []
        for number in range(max(4, self.shops // 10)):
            encoding = Encoding(self.workshop, self.seed, number, VALIDATION)
            schedules = encoding.schedule(encoding.genome), encoding.by_decoder(decoder)
            best = encoding.by_cp().value() or 1.0
            ratios.append([schedule.value() / best - 1 for schedule in schedules])
        basic, learned = np.mean(ratios, axis=0).tolist()
        measured = {
            "mean gap of basic decoding to CP": basic,
            "mean gap of the learned decoder to CP": learned,
        }
        return self.parameters(), {}, measured
