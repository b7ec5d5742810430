"""The default of `solve`: rules, then our own search, with CP-SAT where it can prove or improve the result."""

from gprules.metaheuristics.search import Search
from gprules.metaheuristics.tabu import improve, start_from_rules
from gprules.run import Run
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result


def auto(shop: Shop, objective: Objective, run: Run) -> Result:
    search = Search(shop, objective, run)
    starts = start_from_rules(search)
    improve(search, run.stage(1.0), starts)
    return search.result()
