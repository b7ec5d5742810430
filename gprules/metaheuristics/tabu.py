"""Our own strongest search, without CP."""

from gprules.metaheuristics.cooling import anneal
from gprules.metaheuristics.genome import Genome, encode
from gprules.metaheuristics.memetic import evolve
from gprules.metaheuristics.search import Search
from gprules.run import Run
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.simulator.starts import rule_schedules


def tabu(shop: Shop, objective: Objective, run: Run) -> Result:
    """Tabu search on critical paths, from the rules' schedules. What its estimates cannot see is annealed."""
    search = Search(shop, objective, run)
    starts = start_from_rules(search)
    improve(search, run.stage(1.0), starts)
    if not _graph_is_exact(search):
        search.notes.append(
            "Tabu search cannot estimate moves for this shop and objective, so it was joined or replaced by annealing."
        )
    return search.result()


def start_from_rules(search: Search) -> list[Genome]:
    schedules = rule_schedules(search.shop, search.objective)
    search.offer_schedule(schedules[0], "rules")
    return [encode(schedule) for schedule in schedules]


def _graph_is_exact(search: Search) -> bool:
    return search.objective.total == "max" and not {"crews", "pallets"} & set(search.shop.features)


def improve(search: Search, run: Run, starts: list[Genome]) -> None:
    """Search with whichever walks suit the shop and the objective, until the run is over."""
    if search.over(run):
        return
    features = search.shop.features
    if search.objective.total == "max" and "pallets" not in features:
        if not {"crews", "downtime"} & set(features):
            evolve(search, run, starts)
            return
        # The graph knows no crews and misjudges pauses, but it finds good machines and orders far sooner.
        share = 0.15 if "crews" in features else 0.6
        iterations = run.iterations and max(1, run.iterations // 10)
        found = evolve(search, run.stage(share, iterations), starts, is_exact=_graph_is_exact(search))
        starts = [member.genome for member in found]
    anneal(search, run.stage(1.0), starts)
