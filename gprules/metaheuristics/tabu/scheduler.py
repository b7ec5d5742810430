"""Our own strongest search, without CP."""

from dataclasses import replace

from gprules._runtime.run import Run
from gprules.metaheuristics.annealing.population import anneal
from gprules.metaheuristics.encoding.decoder import schedule_of
from gprules.metaheuristics.encoding.genome import encode
from gprules.metaheuristics.problem import pose
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.tabu.path_relinking import evolve
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.shop.support import PAPER_FEATURES, supports
from gprules.simulator.starts import rule_schedules

# The graph knows no crews and misjudges pauses, but it finds good machines and orders far sooner than
# annealing does. It gets this share of the time before annealing takes over.
SHARE_WITH_CREWS, SHARE_WITH_DOWNTIME = 0.15, 0.6


@supports(*PAPER_FEATURES)
def tabu(shop: Shop, objective: Objective, run: Run) -> Result:
    """Tabu search on critical paths from the rules' schedules, and annealing for what it cannot estimate."""
    search = Search(shop, objective, run)
    starts = start_from_rules(search)
    improve(search, run.stage(1.0), starts)
    unseen = [feature for feature in shop.features if feature in ("pallets", "crews", "downtime")]
    if objective.total != "max" or unseen:
        cause = objective.name if objective.total != "max" else " and ".join(unseen)
        search.notes.append(f"Tabu search cannot estimate its moves for {cause}, so annealing was used.")
    return search.result()


def start_from_rules(search: Search) -> list[Schedule]:
    schedules = rule_schedules(search.shop, search.objective)
    search.offer_schedule(schedules[0], "rules")
    return schedules


def improve(search: Search, run: Run, starts: list[Schedule]) -> None:
    """Search with whichever walks suit the shop and the objective, until the run is over."""
    if search.over(run):
        return
    features = search.shop.features
    has_crews = "crews" in features
    if search.objective.total == "max" and "pallets" not in features:
        if not has_crews and "downtime" not in features:
            evolve(search, run, [encode(start) for start in starts])
            return
        share = SHARE_WITH_CREWS if has_crews else SHARE_WITH_DOWNTIME
        stage = run.stage(share, run.iterations and max(1, run.iterations // 10))
        members = evolve(search, stage, [encode(start) for start in starts], is_exact=not has_crews)
        # Only their orders matter from here on, and waits for crews would scatter those in time.
        relaxed = pose(replace(search.shop, crews=None), search.objective)
        starts = [schedule_of(search.shop, relaxed, member.genome, False) for member in members]
    anneal(search, run.stage(1.0), starts)
