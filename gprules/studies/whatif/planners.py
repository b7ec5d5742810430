"""Planning again in mid-run: from a forecast and the present moment to a plan that keeps what has begun."""

from dataclasses import dataclass, replace

import numpy as np

from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.rules.named import named_rule
from gprules.rules.rule import Rule
from gprules.shop.arrays import NONE, offsets, owners
from gprules.shop.disturbances import Realization
from gprules.shop.features import Downtime
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.schedule import PROCESS, Schedule
from gprules.shop.support import unsupported
from gprules.shop.usage import working_time
from gprules.simulator.dispatch import dispatch
from gprules.studies.whatif.subset import Mask, with_operations, with_options
from gprules.timing.initial_state import InitialState, joined
from gprules.timing.repair import repair

# Between them they suit each kind of objective, setups and batches.
STAND_INS = ("wait-lrw", "pt+rpt", "atcs", "wmod", "edd", "sst", "fullest-batch")


def cp_plans(shop: Shop, objective: Objective) -> bool:
    from gprules.exact.cp.scheduler import finish

    return objective.regular and not unsupported(shop, vars(finish)["features"])


@dataclass(frozen=True)
class Replanner:
    """Plans with CP or, where that cannot, takes the best of the present plan and several rules' plans.

    Its effort is counted in iterations, so that a seed gives one result.
    """

    objective: Objective
    iterations: int
    seed: int

    def __call__(self, forecast: Schedule, now: float) -> Schedule:
        from gprules.exact.cp.scheduler import finish

        if cp_plans(forecast.shop, self.objective):
            run, begun = Run(iterations=self.iterations, seed=self.seed, workers=1), forecast.start < now
            return finish(forecast.shop, self.objective, run, forecast.rows(begun), now, start=forecast)
        plans = (plan_by_rule(forecast, now, named_rule(name)) for name in STAND_INS)
        return min(forecast, *plans, key=lambda plan: plan.value(self.objective.name))


def plan_by_rule(forecast: Schedule, now: float, rule: Rule) -> Schedule:
    """The rule dispatches what is unfinished, and `repair` joins its plan to what has begun."""
    state = InitialState.at(forecast, now)
    left = ~state.frozen[PROCESS]
    if not left.any():
        return forecast
    left[forecast.operation[(forecast.kind == PROCESS) & (forecast.end > now)]] = True
    stops = forecast.realized.breakdowns if forecast.realized else ()
    planned = dispatch(_shop_at(state, left), rule, Realization(np.ones(left.sum()), stops))
    planned = replace(planned, operation=np.flatnonzero(left)[planned.operation])
    try:
        return repair(state, joined(state.rows, planned.rows(~state.frozen[planned.kind, planned.operation])))
    except InputError:
        # The rule has not seen begun setups and loads, and its plan can deadlock with them. The old holds.
        return forecast


def _shop_at(state: InitialState, left: Mask) -> Shop:
    """The unfinished operations, with those under way as work in progress.

    Its clock is still that of the calendars and due dates, so its machines stand still until the present.
    """
    shop, now, rows = state.shop, state.not_before, state.rows
    under_way = (rows.kind == PROCESS) & left[rows.operation]
    machine, pallet = np.full((2, shop.num_operations), NONE)
    remaining = np.zeros(shop.num_operations)
    own = rows.operation[under_way]
    machine[own], pallet[own] = rows.machine[under_way], rows.pallet[under_way]
    remaining[own] = (working_time(rows) - working_time(rows, now))[under_way]
    bound = (machine != NONE)[shop.option_operation]
    shop = with_options(shop, ~bound | (shop.option_machine == machine[shop.option_operation]))
    bound, pallets = (machine != NONE)[shop.option_operation], shop.pallets
    if pallets is not None:
        owner = owners(pallets.first_choice)
        kept = (machine[owner] == NONE) | (pallets.choice == pallet[owner])
        first_choice = offsets(np.bincount(owner[kept], minlength=shop.num_operations))
        pallets = replace(pallets, first_choice=first_choice, choice=pallets.choice[kept])
    running = left & ((machine != NONE) | np.isin(np.arange(shop.num_operations), shop.running))
    release = np.maximum(shop.release, now)
    release[shop.operation_job[running]] = 0.0
    rest = replace(
        shop,
        option_time=np.where(bound, remaining[shop.option_operation], shop.option_time),
        option_center=None if shop.option_center is None else np.where(bound, NONE, shop.option_center),
        pallets=pallets,
        release=release,
        running=(),
        downtime=shop.downtime + tuple(Downtime(name, 0.0, now) for name in shop.machines if now),
    )
    return replace(with_operations(rest, left), running=tuple(np.flatnonzero(running[left]).tolist()))
