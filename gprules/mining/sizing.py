"""How large the search's steps are: small ones let a short run make enough, and large ones err less."""

import math
from typing import NamedTuple

import numpy as np

from gprules._runtime.run import Run
from gprules.mining.instances import InstanceSets
from gprules.mining.primitives import Primitives
from gprules.mining.refinement.measurements import PAIRS
from gprules.mining.settings import PRESETS

# A run of this many core-seconds or generations takes full steps. A shorter one takes down to this share.
FULL_SECONDS, FULL_GENERATIONS, LEAST_EFFORT, LEAST_PLANNING_EFFORT = 180, 60, 0.15, 0.5
# Past this many core-seconds, more steps would only wander, so they grow with the run instead.
LONG_SECONDS = 400
# A full step of the local search scores about this many candidates, on a number of shops within these limits.
CANDIDATES_A_STEP, FEWEST_SHOPS, MOST_SHOPS = 16_000_000, 3, 96
# With fewer shops in a step, the population is smaller, and fewer rules are refined.
SHOPS_FOR_FULL_BREEDING, SHOPS_A_REFINED_RULE = 32, 6


class Sizes(NamedTuple):
    """The `shops` of a first step, the share of the usual population, and the most rules to refine."""

    shops: float
    breeding: float
    refined: int


def sizes_for(
    primitives: Primitives, instances: InstanceSets, run: Run, workers: int, own_seeds: int
) -> Sizes:
    settings, usual = primitives.settings, PRESETS["default"]
    seconds = (run.time_limit or 0) * workers
    effort = max(
        run.iterations / FULL_GENERATIONS if run.iterations else seconds / FULL_SECONDS, LEAST_EFFORT
    )
    refined = settings.refined
    if primitives.scheme != "queue" and not run.iterations and settings.max_size >= usual.max_size:
        # Plans differ little, so against the clock one rule and larger steps win. A short rule has no
        # room to outgrow a poor start, and needs several.
        effort = max(effort, LEAST_PLANNING_EFFORT)
        refined = 1 if refined == usual.refined and own_seeds < 2 else refined
    cost = float(np.mean([instances.all[index].cost for index in instances.training]))
    full = min(CANDIDATES_A_STEP / cost / (2 * PAIRS + 1), MOST_SHOPS)
    growth = 1.0 if run.iterations else max(seconds / LONG_SECONDS, 1.0)
    shops = max(min(effort, 1.0) * growth * full, FEWEST_SHOPS)
    return Sizes(
        shops, shops / SHOPS_FOR_FULL_BREEDING, min(refined, math.ceil(shops / SHOPS_A_REFINED_RULE))
    )
