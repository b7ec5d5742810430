"""What a model learns from, and how. `training.py` runs any trainer, and keeps its checkpoints."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from gprules.learned.needs import require_supported
from gprules.learned.weights import Arrays, under, with_prefix
from gprules.shop.objectives import OBJECTIVES
from gprules.shop.workshops import Workshop

# Streams of generated shops, apart from those of `generate` and of mining.
TRAINING, VALIDATION, CAPABILITY = 21, 22, 23

MAKESPAN = OBJECTIVES["makespan"]

Row = dict[str, float]


class Trainer(ABC):
    """Examples are made first, each from its number alone. Then each epoch has its own random numbers.

    `memory` holds whatever an epoch leaves for the next, beside the network and the optimizer.
    """

    WORKSHOP: str
    SHOPS: int
    EPOCHS: int
    LEARNING_RATE: float
    # The column of the history that progress shows.
    MEASURE = "loss"
    # The oldest format version that can hold the model.
    VERSION = 1

    def __init__(self, network: torch.nn.Module, workshop: Workshop, seed: int, shops: int, epochs: int):
        self.network, self.workshop, self.seed = network, workshop, seed
        self.shops, self.epochs = shops, epochs
        self.optimizer = torch.optim.AdamW(network.parameters(), self.LEARNING_RATE, fused=True)
        self.memory: Arrays = {}

    @property
    def recipe(self) -> dict[str, Any]:
        """All that decides the result, as JSON holds it."""
        workshop = {"base": self.workshop.base, **self.workshop.changes}
        recipe = {"workshop": workshop, "seed": self.seed, "shops": self.shops, "epochs": self.epochs}
        return dict(json.loads(json.dumps(recipe)))

    @property
    def lessons(self) -> int:
        """The number of examples to make."""
        return 0

    def example(self, number: int) -> Arrays:
        """It is called on several threads."""
        raise NotImplementedError

    def study(self, examples: list[Arrays]) -> None:  # noqa: B027
        """Take the examples in, before the first epoch."""

    @abstractmethod
    def epoch(self, number: int, random: np.random.Generator) -> Iterator[tuple[float, Row]]:
        """Yield the share done and the figures so far, often. The last figures enter the history."""

    @abstractmethod
    def model(self) -> tuple[Arrays, dict[str, Any], Row]:
        """The weights to save, their settings, and what was measured of them."""

    def require_only(self, model: str, *features: str) -> None:
        shop = self.workshop.shop(self.seed, 0, TRAINING)
        require_supported(model, shop, MAKESPAN, features, "Train it on another workshop.")

    def descend(self, loss: torch.Tensor, epochs_done: float) -> float:
        """One step. The learning rate falls along a cosine, to almost nothing at the end."""
        share = epochs_done / self.epochs
        rate = self.LEARNING_RATE * min(1.0, 0.1 + 50 * share) * (0.51 + 0.49 * math.cos(math.pi * share))
        self.optimizer.param_groups[0]["lr"] = rate
        self.optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self.optimizer.step()
        return loss.item()

    def parameters(self) -> Arrays:
        own = {name: tensor.numpy().copy() for name, tensor in self.network.state_dict().items()}
        return with_prefix("network", own)

    def state(self) -> Arrays:
        moments = {
            f"optimizer.{index}.{name}": tensor.numpy().copy()
            for index, own in self.optimizer.state_dict()["state"].items()
            for name, tensor in own.items()
        }
        memory = {name: array.copy() for name, array in self.memory.items()}
        return self.parameters() | moments | with_prefix("memory", memory)

    def restore(self, state: Arrays) -> None:
        self.network.load_state_dict(_tensors(under("network", state)))
        saved = self.optimizer.state_dict()
        moments = {index: under(f"optimizer.{index}", state) for index in saved["param_groups"][0]["params"]}
        saved["state"] = {index: _tensors(own) for index, own in moments.items() if own}
        self.optimizer.load_state_dict(saved)
        self.memory = {name: array.copy() for name, array in under("memory", state).items()}


def _tensors(arrays: Arrays) -> dict[str, torch.Tensor]:
    return {name: torch.tensor(array) for name, array in arrays.items()}


def divergence(target: torch.Tensor, log_chances: torch.Tensor) -> torch.Tensor:
    """The KL loss, for a batch of distributions."""
    return torch.nn.functional.kl_div(log_chances, target, reduction="batchmean")
