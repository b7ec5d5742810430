"""The three ways to react to surprises: shift the plan, dispatch by rule, or plan again.

At each surprise the run so far becomes a forecast that holds only what is known by then, and every
choice is made from that forecast. The true draw is used to move the clock, and for nothing else.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gprules.errors import InputError, UnsupportedError
from gprules.rules.rule import Rule
from gprules.shop.disturbances import Realization
from gprules.shop.schedule import PROCESS, Schedule
from gprules.shop.usage import working_time
from gprules.simulator.dispatch import dispatch
from gprules.studies.whatif.planners import plan_by_rule
from gprules.studies.whatif.situation import Situation
from gprules.studies.whatif.subset import Mask, with_operations
from gprules.timing.initial_state import InitialState
from gprules.timing.repair import repair
from gprules.timing.replay import replay

SHIFT, DISPATCH, REPLAN = "shift", "dispatch", "replan"
REACTIONS = {SHIFT: "keep the plan", DISPATCH: "dispatch live", REPLAN: "plan again"}

# From a forecast and the present moment to a plan that keeps all that has begun.
Planner = Callable[[Schedule, float], Schedule]


def shift(situation: Situation, realized: Realization, plan: Schedule) -> Schedule:
    """Keep the machines and orders of `plan`. Rush jobs go first, and canceled work drops out."""
    run = _Execution.of_plan(situation, realized, plan)
    for now in _order_moments(situation):
        run.react(now)
    return run.executed


def replan(situation: Situation, realized: Realization, plan: Schedule, planner: Planner) -> Schedule:
    """Follow `plan`, and at each breakdown, rush job and cancellation ask `planner` for a new one."""
    run = _Execution.of_plan(situation, realized, plan)
    orders = _order_moments(situation)
    for now in sorted({*orders, *(stop.start for stop in realized.breakdowns)}):
        if now in orders or now <= run.executed.start.max():
            run.react(now, planner)
    return run.executed


def dispatch_live(situation: Situation, realized: Realization, rule: Rule) -> Schedule:
    """The rule decides as things happen.

    The simulator cannot take a job away. So at a cancellation the rule lays out the remaining work from
    the state of that moment, and again at each later surprise.
    """
    executed = dispatch(situation.shop, rule, realized)
    if not situation.canceled:
        return executed
    run = _Execution(situation, realized, np.ones(situation.shop.num_operations, dtype=bool), executed)
    orders, first = _order_moments(situation), min(moment for _, moment in situation.canceled)
    for now in sorted({*orders, *(stop.start for stop in realized.breakdowns)}):
        if now >= first and (now in orders or now <= run.executed.start.max()):
            run.react(now, lambda forecast, moment: plan_by_rule(forecast, moment, rule))
    return run.executed


def _order_moments(situation: Situation) -> list[float]:
    arrivals = situation.shop.release[situation.is_rush].tolist()
    return sorted({*arrivals, *(moment for _, moment in situation.canceled)})


class _Execution:
    """A run under way. `active` marks the operations of the situation's shop that are in it, and
    `executed` is how it will truly end if nobody reacts again.
    """

    def __init__(self, situation: Situation, realized: Realization, active: Mask, executed: Schedule):
        self.situation, self.realized, self.active, self.executed = situation, realized, active, executed

    @classmethod
    def of_plan(cls, situation: Situation, realized: Realization, plan: Schedule) -> "_Execution":
        active = ~situation.is_rush[situation.shop.operation_job]
        truth = replace(realized, factor=realized.factor[active])
        return cls(situation, realized, active, replay(situation.foreseen, plan, truth))

    def react(self, now: float, planner: Planner | None = None) -> None:
        forecast = self._with_orders_of(now, _forecast(self.executed, now))
        plan = planner(forecast, now) if planner and forecast.start.max() >= now else forecast
        truth = replace(self.realized, factor=self.realized.factor[self.active])
        self.executed = _resume(plan, forecast, now, truth)

    def _with_orders_of(self, now: float, forecast: Schedule) -> Schedule:
        """Drop the work that is canceled by now, and fit in the jobs that come in."""
        whole = self.situation.shop
        arriving = (self.situation.is_rush & (whole.release == now))[whole.operation_job]
        coming = (self.situation.is_rush & (whole.release >= now))[whole.operation_job]
        # A live run has had rush jobs in it from the start, and they must leave before they come in.
        staying = self.active & ~coming & ~self._canceled_at(now, forecast)
        for active in (staying, staying | arriving):
            if not np.array_equal(active, self.active):
                guide = self._carry_over(forecast, active, now)
                try:
                    forecast = repair(InitialState.at(guide, now), guide)
                except InputError as error:
                    raise UnsupportedError(
                        f"The plan cannot take the orders of time {now:g}. {error}"
                    ) from error
        return forecast

    def _canceled_at(self, now: float, forecast: Schedule) -> Mask:
        """The operations of jobs that are canceled now, unless they or what follows them has begun."""
        whole = self.situation.shop
        names = [name for name, moment in self.situation.canceled if moment == now]
        canceled, arcs = np.isin(whole.jobs, names)[whole.operation_job], whole.precedence
        needed = np.zeros(whole.num_operations, dtype=bool)
        needed[np.flatnonzero(self.active)[forecast.operation[forecast.start < now]]] = True
        needed[list(whole.running)] = True
        for operation in arcs.order[canceled[arcs.order]][::-1].tolist():
            if needed[operation]:
                needed[arcs.earlier[slice(*arcs.first_predecessor[operation : operation + 2])]] = True
        return canceled & ~needed

    def _carry_over(self, forecast: Schedule, active: Mask, now: float) -> Schedule:
        """The forecast's rows in the shop that has these operations."""
        assert forecast.realized is not None
        shop = with_operations(self.situation.shop, active)
        factor = np.ones(len(active))
        factor[self.active] = forecast.realized.factor
        operation = np.flatnonzero(self.active)[forecast.operation]
        self.active = active
        # Nobody waits for what is left of a canceled job.
        gone = np.isin(shop.jobs, [name for name, moment in self.situation.canceled if moment <= now])
        return replace(
            forecast,
            shop=replace(shop, due=np.where(gone, np.inf, shop.due), weight=np.where(gone, 0, shop.weight)),
            operation=np.cumsum(active)[operation] - 1,
            realized=replace(forecast.realized, factor=factor[active]),
        ).rows(active[operation])


def _forecast(executed: Schedule, now: float) -> Schedule:
    """How the run is expected to end, from what is known at `now`.

    A breakdown's length is known once it begins, as it is to a rule. A running operation is expected
    to take its planned time or, if that is past, to end at once.
    """
    shop, truth = executed.shop, executed.realized
    assert truth is not None
    rows = executed.kind == PROCESS
    operation = executed.operation[rows]
    machine = np.empty(shop.num_operations, dtype=np.int64)
    machine[operation] = executed.machine[rows]
    planned = shop.option_time[machine[shop.option_operation] == shop.option_machine][operation]
    worked = np.divide(
        working_time(executed, now)[rows], planned, out=np.ones(len(planned)), where=planned > 0
    )
    finished = (executed.start[rows] < now) & (executed.end[rows] <= now)
    factor = np.empty(shop.num_operations)
    factor[operation] = np.where(finished, truth.factor[operation], np.maximum(worked, 1.0))
    known = Realization(factor, tuple(stop for stop in truth.breakdowns if stop.start <= now))
    return _resume(executed, executed, now, known)


def _resume(plan: Schedule, past: Schedule, now: float, realized: Realization) -> Schedule:
    """Run `plan` on from `now`. What had begun in `past` keeps its start."""
    return replay(past.shop, plan, realized, InitialState.at(past, now).earliest[plan.kind, plan.operation])
