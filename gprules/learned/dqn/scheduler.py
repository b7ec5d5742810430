"""`dqn` (the IGPA paper's Section 5): a small network picks the rule to follow. It needs no torch."""

from functools import partial

import numpy as np

from gprules._runtime.files import PathLike
from gprules._runtime.kinds import Count
from gprules._runtime.run import Run
from gprules._runtime.validation import checked
from gprules.learned.dqn.environment import FEATURES, Actions, observe, rules_of
from gprules.learned.dqn.stages import STAGE_FEATURES, in_stages
from gprules.learned.needs import require_supported
from gprules.learned.weights import Arrays, load_model
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result

WIDTH = 64


def layer_sizes(actions: int, features: int) -> dict[int, tuple[int, int]]:
    """Outputs and inputs, by place in the network. The last output is the value of the state."""
    return {0: (WIDTH, features), 2: (WIDTH, WIDTH), 4: (actions + 1, WIDTH)}


def best_action(arrays: Arrays, observation: np.ndarray) -> int:
    signal = observation
    for place in (0, 2):
        signal = np.maximum(arrays[f"network.{place}.weight"] @ signal + arrays[f"network.{place}.bias"], 0)
    return int(np.argmax((arrays["network.4.weight"] @ signal + arrays["network.4.bias"])[:-1]))


def dqn(shop: Shop, objective: Objective, run: Run, *, weights: PathLike | None = None) -> Result:
    """One pass. `weights` is a file from `gprules train dqn`, which also holds the rules."""
    stored = load_model("dqn", weights)
    with stored.reading():
        settings = stored.document["settings"]
        rules, _ = rules_of([Rule.from_dict(rule) for rule in settings["rules"]])
        stages = checked(settings.get("stages"), Count | None, "stages")
        actions = None if stages else Actions(rules)
        features = list(settings["features"])
    require_supported("dqn", shop, objective, features, "One trained on such a workshop does.")
    shapes: dict[str, tuple[int, ...]] = {}
    for place, shape in layer_sizes(len(rules), STAGE_FEATURES if stages else FEATURES).items():
        shapes |= {f"network.{place}.weight": shape, f"network.{place}.bias": shape[:1]}
    arrays = stored.require(shapes)
    if actions is None:
        return in_stages(shop, rules, stages, partial(best_action, arrays), run)
    return actions.follow(shop, lambda stepper: best_action(arrays, observe(stepper)), run)
