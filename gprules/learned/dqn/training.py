"""The paper's selector: double deep Q-learning of each decision's rule, from a replay memory."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import torch

from gprules._runtime.files import PathLike
from gprules.learned.dqn.environment import FEATURES, PAPER_RULES, Actions, RuleSelectionEnv, observe
from gprules.learned.dqn.scheduler import best_action, layer_sizes
from gprules.learned.trainer import TRAINING, VALIDATION, Row, Trainer
from gprules.learned.training import SHARE
from gprules.learned.weights import Arrays, under, with_prefix
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.workshops import Workshop
from gprules.simulator.simpy.stepper import Stepper

MEMORY, BATCH, STEPS_PER_UPDATE, DISCOUNT = 50_000, 128, 8, 0.9
# Exploration falls from 1 to this over the first 60% of the epochs.
LEAST_EXPLORATION = 0.05
# The columns of the replay memory, after the features of a state and of the next.
ACTION, REWARD, GOES_ON = range(2 * FEATURES, 2 * FEATURES + 3)


class SelectorTrainer(Trainer):
    """`shops` episodes are spread over the epochs. The epoch that does best on validation shops is kept."""

    WORKSHOP, SHOPS, EPOCHS, LEARNING_RATE = "J20M10F3", 900, 30, 2e-3
    MEASURE = "makespan to random"

    def __init__(
        self,
        workshop: Workshop,
        seed: int,
        shops: int,
        epochs: int,
        rules: Sequence[Rule | PathLike] = PAPER_RULES,
    ) -> None:
        self.actions = Actions(rules)
        super().__init__(new_network(len(rules), FEATURES), workshop, seed, shops, min(epochs, shops))
        count = max(4, shops // 40)
        held_out = [workshop.shop(seed, number, VALIDATION) for number in range(3 * count)]
        self.validation, self.test = held_out[:count], held_out[count:]
        self.environment = RuleSelectionEnv(self.validation, self.actions.rules)
        self.memory = {
            "steps": np.zeros((MEMORY, GOES_ON + 1), np.float32),
            "count": np.array(0),
            "best": np.array(np.inf),
        }

    @property
    def recipe(self) -> dict[str, Any]:
        return super().recipe | {"rules": list(map(repr, self.actions.rules))}

    def study(self, examples: list[Arrays]) -> None:
        self.by_chance = self._by_chance(self.validation)

    def epoch(self, number: int, random: np.random.Generator) -> Iterator[tuple[float, Row]]:
        episodes = range(self.shops * number // self.epochs, self.shops * (number + 1) // self.epochs)
        target, chosen, losses = deepcopy(self.network), list[int](), []
        exploration = max(LEAST_EXPLORATION, 1 - number / (0.6 * self.epochs))
        for done, episode in enumerate(episodes, 1):
            actions = self._play(self.workshop.shop(self.seed, episode, TRAINING), exploration, random)
            chosen += actions
            for _ in range(1 + len(actions) // STEPS_PER_UPDATE):
                losses.append(self.descend(self._loss(target, random), number + done / len(episodes)))
            yield done / len(episodes), {}
        ratio = self._makespan(self.parameters(), self.validation) / self.by_chance
        if ratio < self.memory["best"]:
            self.memory |= {"best": np.array(ratio)} | with_prefix("kept", self.parameters())
        yield 1.0, {"loss": float(np.mean(losses)), self.MEASURE: ratio} | shares(self.actions.names, chosen)

    def model(self) -> tuple[Arrays, dict[str, Any], Row]:
        arrays = under("kept", self.memory)
        fixed = [self._throughout(own) for own in range(len(self.actions.rules))]
        measured = {
            "mean makespan": self._makespan(arrays, self.test),
            "with rules at random": self._by_chance(self.test),
            f"with its best action throughout, {self.actions.names[np.argmin(fixed)]}": min(fixed),
        }
        features = sorted({feature for shop in self.test for feature in shop.features})
        return (
            arrays,
            {"rules": [rule.to_dict() for rule in self.actions.rules], "features": features},
            measured,
        )

    def _play(self, shop: Shop, exploration: float, random: np.random.Generator) -> list[int]:
        arrays, actions, is_over = self.parameters(), [], False
        state, _ = self.environment.reset(options={"shop": shop})
        # In about the shop's makespan, so that large and small shops weigh alike.
        scale = max(shop.mean_time.sum() / shop.num_machines + shop.release.max(), 1e-9)
        while not is_over:
            explores = random.random() < exploration
            actions.append(
                int(random.integers(len(self.actions.rules))) if explores else best_action(arrays, state)
            )
            following, reward, is_over, _, _ = self.environment.step(actions[-1])
            row = (*state, *following, actions[-1], reward / scale, not is_over)
            self.memory["steps"][self.memory["count"] % MEMORY] = row
            self.memory["count"] += 1
            state = following
        return actions

    def _loss(self, target: torch.nn.Module, random: np.random.Generator) -> torch.Tensor:
        steps = torch.from_numpy(
            self.memory["steps"][random.integers(min(int(self.memory["count"]), MEMORY), size=BATCH)]
        )
        state, following = steps[:, :FEATURES], steps[:, FEATURES:ACTION]
        with torch.no_grad():
            best = action_values(self.network, following).argmax(dim=1, keepdim=True)
            ahead = action_values(target, following).gather(1, best)[:, 0] * steps[:, GOES_ON]
        value = action_values(self.network, state).gather(1, steps[:, ACTION, None].long())[:, 0]
        return torch.nn.functional.smooth_l1_loss(value, steps[:, REWARD] + DISCOUNT * ahead)

    def _makespan(self, arrays: Arrays, shops: list[Shop]) -> float:
        return self._mean_makespan(shops, lambda stepper: best_action(arrays, observe(stepper)))

    def _throughout(self, action: int) -> float:
        return self._mean_makespan(self.test, lambda _: action)

    def _by_chance(self, shops: list[Shop]) -> float:
        random = np.random.default_rng(self.seed)
        return self._mean_makespan(shops, lambda _: int(random.integers(len(self.actions.rules)))) or 1.0

    def _mean_makespan(self, shops: list[Shop], pick: Callable[[Stepper], int]) -> float:
        return float(np.mean([self.actions.follow(shop, pick).value for shop in shops]))


def new_network(actions: int, features: int) -> torch.nn.Module:
    first, second, last = (torch.nn.Linear(*size[::-1]) for size in layer_sizes(actions, features).values())
    return torch.nn.Sequential(first, torch.nn.ReLU(), second, torch.nn.ReLU(), last)


def shares(names: list[str], chosen: list[int]) -> Row:
    return {f"{SHARE}{own + 1}: {name}": chosen.count(own) / len(chosen) for own, name in enumerate(names)}


def action_values(network: torch.nn.Module, states: torch.Tensor) -> torch.Tensor:
    """A dueling output: the state's value, and each action's advantage."""
    outputs = network(states)
    advantages = outputs[:, :-1]
    return outputs[:, -1:] + advantages - advantages.mean(dim=1, keepdim=True)
