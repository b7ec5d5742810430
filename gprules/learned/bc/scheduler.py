"""`bc` and `bcxcp` (Echeverria, Murua and Santana): a cloned policy, alone or handing over to CP."""

from typing import TYPE_CHECKING

import numpy as np

from gprules._runtime.files import PathLike
from gprules._runtime.kinds import Share
from gprules._runtime.run import Run
from gprules._runtime.validation import validated
from gprules.errors import UnsupportedError
from gprules.exact.timetable import process_rows
from gprules.learned.bc.capability import Predictor, describe
from gprules.learned.bc.graph import Graphs, State
from gprules.learned.needs import load_untimed, one_thread, require_extra, require_supported
from gprules.learned.passes import one_pass
from gprules.learned.weights import Stored, load_model
from gprules.rules.named import find_rule
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.simulator.dispatch import dispatch
from gprules.simulator.simpy.stepper import Stepper

if TYPE_CHECKING:
    from gprules.learned.bc.network import Network

# Every decision reads all remaining operations, so a pass takes time in their number squared.
MOST_OPERATIONS = 5_000
SECONDS_PER_OPERATION = 0.03
# The predictor is asked at this many points of a schedule, at most.
MOST_QUESTIONS = 500


def bc(shop: Shop, objective: Objective, run: Run, *, weights: PathLike | None = None) -> Result:
    """One pass of the network. `weights` is a file from `gprules train bc`."""
    require_supported("bc", shop, objective)
    return _by_network(shop, load_model("bc", weights), run)


@validated
def bcxcp(
    shop: Shop,
    objective: Objective,
    run: Run,
    *,
    weights: PathLike | None = None,
    rule: Rule | PathLike | None = None,
    threshold: Share = 0.98,
) -> Result:
    """The network, or `rule`, schedules until the predictor's score reaches `threshold`. CP does the rest."""
    require_supported("bcxcp", shop, objective)
    load_untimed("gprules.exact.cp.scheduler")
    from gprules.exact.cp.scheduler import finish

    stored = load_model("bc", weights)
    predictor = Predictor.of(stored)
    run.default_time_limit(max(1.0, SECONDS_PER_OPERATION * shop.num_operations))
    first = (
        _by_network(shop, stored, run) if rule is None else Result(dispatch(shop, find_rule(rule), run=run))
    )
    run.report(first.value, "policy")
    frozen = _until_hand_over(first.schedule, predictor, threshold, run)
    left = shop.num_operations - len(frozen)
    if left == 0 or run.over():
        cause = "the run was over" if run.over() else f"the predictor's score stayed below {threshold:g}"
        return Result(first.schedule, notes=(*first.notes, f"CP had no turn: {cause}."))
    schedule = finish(shop, objective, run, frozen, start=first.schedule)
    return Result(schedule, notes=(f"CP scheduled the last {left:,} of {shop.num_operations:,} operations.",))


def follow(network: "Network", shop: Shop, run: Run) -> Result:
    graphs = Graphs(shop)

    def choose(stepper: Stepper) -> int:
        preferences = network.preferences(graphs.of(State.of(stepper)))
        return int(np.argmax([preferences[view.pair.job, view.pair.machine] for view in stepper.views]))

    with one_thread():
        return one_pass(Stepper(shop, "pair"), choose, run)


def _by_network(shop: Shop, stored: Stored, run: Run) -> Result:
    if shop.num_operations > MOST_OPERATIONS:
        raise UnsupportedError(
            f"The network takes at most {MOST_OPERATIONS:,} operations, and {shop.name} has "
            f"{shop.num_operations:,}. Use a rule, or bcxcp with the option rule."
        )
    require_extra("The network of bc", "torch")
    from gprules.learned.bc.network import Network

    return follow(Network.of(stored), shop, run)


def _until_hand_over(plan: Schedule, predictor: Predictor, threshold: float, run: Run) -> Schedule:
    """The plan's first rows, up to where CP is predicted to cope with the rest."""
    order = process_rows(plan)
    remaining = np.ones(len(plan), dtype=bool)
    for done in range(0, len(plan), len(plan) // MOST_QUESTIONS + 1):
        if run.over():
            break
        remaining[plan.operation[order[:done]]] = False
        if predictor.score(describe(plan.shop, remaining)) >= threshold:
            return plan.rows(order[:done])
    return plan
