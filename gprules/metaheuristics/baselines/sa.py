"""Baseline simulated annealing."""

import math

from gprules._runtime.run import Run
from gprules.metaheuristics.annealing.energy import weigh
from gprules.metaheuristics.encoding.operators import INSERT, REASSIGN, SWAP
from gprules.metaheuristics.encoding.toolbox import Toolbox
from gprules.metaheuristics.search import Search
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.support import PAPER_FEATURES, PLANT_FEATURES, supports
from gprules.timing.builder.genome import MACHINE, PALLET

# In lengths of a typical operation.
HOTTEST, COLDEST = 0.3, 0.01


class Thermometer:
    """Metropolis's test, at a temperature that falls as the run goes on."""

    def __init__(self, tools: Toolbox) -> None:
        weights = weigh(tools.arrays, tools.search.costs)[0]
        self.tools, self.scale = tools, float(weights["unit"] / weights["objective"])

    def accepts(self, rise: float) -> bool:
        if rise <= 0:
            return True
        temperature = self.scale * HOTTEST * (COLDEST / HOTTEST) ** self.tools.run.done(self.tools.iteration)
        return self.tools.rng.random() < math.exp(-rise / temperature)


@supports(*PAPER_FEATURES, *PLANT_FEATURES)
def sa(shop: Shop, objective: Objective, run: Run) -> Result:
    """Random swaps, insertions and reassignments. An iteration is one move that is tried."""
    search = Search(shop, objective, run)
    tools = Toolbox(search, run, "annealing")
    thermometer = Thermometer(tools)
    moves = [
        (SWAP, MACHINE),
        (INSERT, MACHINE),
        *((REASSIGN, layer) for layer in tools.layers if layer <= PALLET),
    ]
    current = tools.by_rules(tools.random(1)[0])
    value = tools.value(current)
    while tools.next_iteration():
        trial = current.copy()
        tools.mutate(trial[None], *moves[int(search.rng.random() * len(moves))])
        found = tools.value(trial)
        if thermometer.accepts(found - value):
            current, value = trial, found
    return search.result()
