"""Fitting the value of each rule at each stage to the makespan that the kernel gets with it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch

from gprules._runtime.files import PathLike
from gprules._runtime.run import Run
from gprules.intervals import estimate
from gprules.learned.dqn.environment import rules_of
from gprules.learned.dqn.scheduler import best_action
from gprules.learned.dqn.stages import STAGE_FEATURES, describe, in_stages, next_remainder, stages_of
from gprules.learned.dqn.training import action_values, new_network, shares
from gprules.learned.trainer import TRAINING, VALIDATION, Row, Trainer
from gprules.learned.weights import Arrays, load_model, under, with_prefix
from gprules.rules.rule import Rule
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop
from gprules.shop.workshops import Workshop
from gprules.simulator.dispatch import Runner, dispatch
from gprules.simulator.kernel.program import compile_rules
from gprules.simulator.stability import job_limit
from gprules.timing.arrays import compile_shop

STAGES, BATCH = 4, 256
MOST_SHOPS_IN_A_LESSON = 50
# One state in this many is kept for choosing the epoch.
HELD_OUT = 8
# In percent. How much worse than this a rule is does not matter, and would swamp the small differences.
MOST_REGRET = 12.0


def shipped_actions() -> list[Rule]:
    return [Rule.from_dict(rule) for rule in load_model("dqn").document["settings"]["rules"]]


class StageTrainer(Trainer):
    """From each state every rule is run to the end, so it teaches all actions without bootstrapping."""

    WORKSHOP, SHOPS, EPOCHS, LEARNING_RATE = "assorted", 1500, 30, 3e-3
    MEASURE = "percent above the best rule in hindsight"
    VERSION = 2

    def __init__(
        self,
        workshop: Workshop,
        seed: int,
        shops: int,
        epochs: int,
        rules: Sequence[Rule | PathLike] | None = None,
    ) -> None:
        self.rules, self.names = rules_of(shipped_actions() if rules is None else rules)
        self.programs = compile_rules(self.rules)
        super().__init__(new_network(len(self.rules), STAGE_FEATURES), workshop, seed, shops, epochs)
        self.memory = {"best": np.array(np.inf)}

    @property
    def recipe(self) -> dict[str, Any]:
        return super().recipe | {"rules": list(map(repr, self.rules)), "stages": STAGES}

    @property
    def lessons(self) -> int:
        return -(-self.shops // MOST_SHOPS_IN_A_LESSON)

    def example(self, number: int) -> Arrays:
        random, states, makespans = np.random.default_rng((self.seed, TRAINING, number)), [], []
        for draw in range(number, self.shops, self.lessons):
            for state, values in self._episode(self.workshop.shop(self.seed, draw, TRAINING), random):
                states.append(state)
                makespans.append(values)
        lowest = np.min(makespans, axis=1, keepdims=True)
        # A rule under which a stream overflows has no makespan.
        with np.errstate(invalid="ignore"):
            regrets = np.nan_to_num(100 * (makespans - lowest) / (lowest + 1e-9))
        return {"states": np.array(states), "regrets": regrets.clip(max=MOST_REGRET).astype(np.float32)}

    def _episode(self, shop: Shop, random: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        """The states that a random rule passes through, each with the makespan of every rule from there."""
        yield describe(shop, 0.0), self._makespans(shop)
        if stages_of(shop, STAGES) > 1:
            plan = dispatch(shop, self.rules[random.integers(len(self.rules))])
            for stage in range(1, STAGES):
                remainder = next_remainder(plan, stage / STAGES)
                yield (
                    describe(remainder.shop, stage / STAGES),
                    remainder.now + self._makespans(remainder.shop),
                )

    def _makespans(self, shop: Shop) -> Floats:
        completions = Runner(compile_shop(shop), self.programs).completions(
            np.arange(len(self.rules)), job_limit(shop)
        )
        return completions[:, shop.measured].max(axis=1)

    def study(self, examples: list[Arrays]) -> None:
        self.states, self.regrets = (
            torch.from_numpy(np.concatenate([own[part] for own in examples]))
            for part in ("states", "regrets")
        )
        self.held_out = len(self.states) // HELD_OUT

    def epoch(self, number: int, random: np.random.Generator) -> Iterator[tuple[float, Row]]:
        order = self.held_out + random.permutation(len(self.states) - self.held_out)
        batches, losses = np.array_split(order, -(-len(order) // BATCH)), []
        for done, rows in enumerate(batches, 1):
            # The best rule of a state is partly luck, which the mean takes out.
            wanted = self.regrets[rows].mean(dim=1, keepdim=True) - self.regrets[rows]
            loss = torch.nn.functional.mse_loss(action_values(self.network, self.states[rows]), wanted)
            losses.append(self.descend(loss, number + done / len(batches)))
            yield done / len(batches), {}
        tested = slice(self.held_out or None)
        with torch.no_grad():
            chosen = action_values(self.network, self.states[tested]).argmax(dim=1, keepdim=True)
        regret = self.regrets[tested].gather(1, chosen).mean().item()
        if regret <= self.memory["best"]:
            self.memory = {"best": np.array(regret)} | with_prefix("kept", self.parameters())
        yield (
            1.0,
            {"loss": float(np.mean(losses)), self.MEASURE: regret}
            | shares(self.names, chosen[:, 0].tolist()),
        )

    def model(self) -> tuple[Arrays, dict[str, Any], Row]:
        arrays = under("kept", self.memory)
        test = [
            self.workshop.shop(self.seed, number, VALIDATION) for number in range(max(4, self.shops // 20))
        ]
        pick = partial(best_action, arrays)
        own = np.array([in_stages(shop, self.rules, STAGES, pick, Run()).value for shop in test])
        gains = 1 - (own[:, None] + 1e-9) / (np.array([self._makespans(shop) for shop in test]) + 1e-9)
        best = int(gains.mean(axis=0).argmin())
        gain = estimate(gains[:, best])
        measured = {
            "mean makespan": float(own.mean()),
            f"gain over its best action throughout, {self.names[best]}": gain.mean,
            "that gain at least, with 95% confidence": gain.low,
            "that gain at most": gain.high,
        }
        features = sorted({feature for shop in test for feature in shop.features})
        settings = {"rules": [rule.to_dict() for rule in self.rules], "features": features, "stages": STAGES}
        return arrays, settings, measured
