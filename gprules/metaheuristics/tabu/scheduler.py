"""Our own strongest search, without CP."""

from gprules._runtime.run import Run
from gprules.metaheuristics.annealing.population import anneal
from gprules.metaheuristics.projections import project
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.tabu.path_relinking import Member, evolve
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.shop.support import PAPER_FEATURES, PLANT_FEATURES, supports, unsupported
from gprules.timing.builder.generation import schedule_of

# What the disjunctive graph holds, and estimates its moves for.
GRAPH_FEATURES = ("releases", "setups", "warm-up", "move times", "work in progress", "assemblies")
# The graph misjudges pauses and knows no people, but it finds good machines and orders far sooner than
# annealing does. With these features it gets a share of the time, before annealing takes over.
PAUSES, PEOPLE = ("downtime", "calendars"), ("crews", "operators")
SHARE_WITH_PAUSES, SHARE_WITH_PEOPLE = 0.6, 0.15
SHARE_OF_PROJECTIONS = 0.15


@supports(*PAPER_FEATURES, *PLANT_FEATURES)
def tabu(shop: Shop, objective: Objective, run: Run) -> Result:
    """Tabu search on critical paths from the rules' schedules, and annealing for what it cannot estimate."""
    search = Search(shop, objective, run)
    starts = starting_schedules(search)
    improve(search, run.stage(1.0), starts)
    cause = " and ".join(unsupported(shop, GRAPH_FEATURES)) if search.is_longest_path else objective.name
    if cause:
        search.notes.append(f"Tabu search cannot estimate its moves for {cause}, so annealing was used.")
    return search.result()


def starting_schedules(search: Search) -> list[Schedule]:
    """Best first."""
    schedules = search.offer_rules()
    value = search.value
    project(search, search.run.stage(SHARE_OF_PROJECTIONS), schedules[0])
    return [search.schedule, *schedules] if search.value < value else schedules


def improve(search: Search, run: Run, starts: list[Schedule]) -> None:
    """Search with whichever walks suit the shop and the objective, until the run is over."""
    if search.over(run):
        return
    shop = search.shop
    if search.is_longest_path and not unsupported(shop, (*GRAPH_FEATURES, *PAUSES, *PEOPLE)):
        if not unsupported(shop, GRAPH_FEATURES):
            evolve(search, run, starts)
            return
        is_exact = set(shop.features).isdisjoint(PEOPLE)
        share = SHARE_WITH_PAUSES if is_exact else SHARE_WITH_PEOPLE
        members = evolve(
            search, run.stage(share, run.iterations and max(1, run.iterations // 10)), starts, is_exact
        )
        if members and not search.over(run):
            starts = _without_people(search, members)
    anneal(search, run.stage(1.0), starts)


def _without_people(search: Search, members: list[Member]) -> list[Schedule]:
    """Only their orders matter from here on, and waits for crews or operators would scatter those in time."""
    arrays = search.arrays
    relaxed = arrays._replace(settings=arrays.settings.copy(), operators=arrays.operators[:0])
    relaxed.settings["crews"] = 0
    return [schedule_of(search.shop, relaxed, member.genome, False) for member in members]
