"""The default of `solve`: rules, our own search, and a turn for CP-SAT where it may prove the optimum."""

import math

import numpy as np

from gprules._runtime.run import Run
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.tabu.scheduler import improve, starting_schedules
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, PLANT_FEATURES, supports

# Loading OR-Tools takes half a second, so a shorter run does without.
LEAST_SECONDS_FOR_CP = 1.5
# The shares of the time left that go to the search before CP-SAT, and then to CP-SAT.
FIRST_SHARE, CP_SHARE = 0.1, 0.25
FIRST_MOVES_PER_OPERATION = 2000
# In options, that is, pairs of operation and machine.
SIZE_PROVED_IN_TEN_SECONDS = 400


@supports(*PAPER_FEATURES, *PLANT_FEATURES)
def auto(shop: Shop, objective: Objective, run: Run) -> Result:
    """Iterations are those of `tabu`. Without a time limit, CP-SAT is not used."""
    search = Search(shop, objective, run)
    starts = starting_schedules(search)
    if _may_be_proved(shop, objective, run.remaining):
        moves = FIRST_MOVES_PER_OPERATION * shop.num_operations
        improve(search, run.stage(FIRST_SHARE, min(moves, run.iterations or moves)), starts)
        # In a short run, the turn is made long enough to load OR-Tools as well.
        share = max(CP_SHARE, 1 / max(run.remaining, LEAST_SECONDS_FOR_CP))
        search.hand_to_cp(run.stage(share), windows=False)
        starts = [search.schedule, *starts]
    improve(search, run.stage(1.0), starts)
    return search.result()


def _may_be_proved(shop: Shop, objective: Objective, seconds: float) -> bool:
    """Whether the shop is small enough for a proof in a run this long. Setups and sums make one harder."""
    if not (LEAST_SECONDS_FOR_CP <= seconds < math.inf and objective.regular) or "batches" in shop.features:
        return False
    size = float(len(shop.option_time))
    if shop.setups is not None:
        size += np.sum(np.bincount(shop.option_machine) ** 2) / 8
    if shop.pallets is not None:
        size += 2 * len(shop.pallets.choice)
    if objective.total != "max":
        size *= 3
    return size <= SIZE_PROVED_IN_TEN_SECONDS * min(seconds / 10, (seconds / 10) ** 0.4)
