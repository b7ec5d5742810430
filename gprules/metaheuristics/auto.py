"""The default of `solve`: rules, our own search, and a turn for CP-SAT where it may prove the optimum."""

import math

import numpy as np

from gprules.metaheuristics.search import Search
from gprules.metaheuristics.tabu import improve, start_from_rules
from gprules.run import Run
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result

# Loading OR-Tools takes half a second, so a shorter run does without.
LEAST_SECONDS_FOR_CP = 1.5
# The shares of the time left that go to the search before CP-SAT, and then to CP-SAT.
FIRST_SHARE, CP_SHARE = 0.1, 0.25
FIRST_MOVES_PER_OPERATION = 2000


def auto(shop: Shop, objective: Objective, run: Run) -> Result:
    """Iterations are those of `tabu`. Without a time limit, CP-SAT is not used."""
    search = Search(shop, objective, run)
    starts = start_from_rules(search)
    if LEAST_SECONDS_FOR_CP <= run.remaining < math.inf and _may_be_proved(
        shop, objective, CP_SHARE * run.remaining
    ):
        moves = FIRST_MOVES_PER_OPERATION * shop.num_operations
        improve(search, run.stage(FIRST_SHARE, min(moves, run.iterations or moves)), starts)
        search.hand_to_cp(run.stage(max(CP_SHARE, min(0.7, 1 / max(run.remaining, 1e-9)))), windows=False)
        starts = [search.schedule, *starts]
    improve(search, run.stage(1.0), starts)
    return search.result()


def _may_be_proved(shop: Shop, objective: Objective, seconds: float) -> bool:
    """Whether the shop is small enough for a proof in about this time. Setups and sums make it harder."""
    size = float(len(shop.option_time))
    if shop.setups is not None:
        size += np.sum(np.bincount(shop.option_machine) ** 2) / 8
    if shop.pallets is not None:
        size += 2 * len(shop.pallets.choice)
    if objective.total != "max":
        size *= 3
    return size <= 300 * max(1.0, seconds) ** 0.4
