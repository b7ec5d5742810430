"""Running a scenario's replications: the work that goes to the pool."""

import math
from typing import NamedTuple

import numpy as np

from gprules.errors import UnstableError, UnsupportedError
from gprules.rules.rule import Rule
from gprules.shop import usage
from gprules.shop.arrays import NONE
from gprules.shop.checker import check
from gprules.shop.disturbances import Realization
from gprules.shop.model import Shop
from gprules.shop.objectives import objective_named
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule
from gprules.solving import solve
from gprules.studies.whatif import reactions
from gprules.studies.whatif.planners import Replanner
from gprules.studies.whatif.reactions import DISPATCH, SHIFT
from gprules.studies.whatif.scenario import Scenario
from gprules.studies.whatif.situation import Situation
from gprules.studies.whatif.subset import with_operations

OK, REFUSED, UNSTABLE = "ok", "refused", "unstable"
HEADROOM = 1.25


class ReactivePolicy(NamedTuple):
    """A method with a way to react."""

    name: str
    method: str
    reaction: str


class Failure(NamedTuple):
    status: str
    note: str

    @classmethod
    def of(cls, error: UnsupportedError | UnstableError) -> "Failure":
        return cls(UNSTABLE if isinstance(error, UnstableError) else REFUSED, str(error))


class Measurement(NamedTuple):
    """One run. Only the first replication keeps its `schedule`. `proved` says that its plan is optimal."""

    figures: dict[str, float]
    utilization: dict[tuple[str, str], float]
    pooled: dict[str, float]
    schedule: Schedule | None
    proved: bool
    end: float


class Study(NamedTuple):
    """`situations` are those of the first replication. `plans` holds, by method and case, those that all
    replications share.
    """

    scenario: Scenario
    policies: list[ReactivePolicy]
    situations: list[Situation]
    plans: dict[tuple[str, int], Result | Failure]


def first_equal(items: list[Shop]) -> list[int]:
    """For each item, the position of the first that equals it."""
    return [items.index(item) for item in items]


def make_plan(study: Study, task: tuple[str, int]) -> Result | Failure:
    method, case = task
    return _plan(study.scenario, method, study.situations[case].foreseen, 0)


def _plan(scenario: Scenario, method: str, shop: Shop, replication: int) -> Result | Failure:
    if shop.warmup:
        return Failure(REFUSED, f"{shop.name} is an endless stream, and a plan would foresee its arrivals.")
    scheduler = scenario.methods[method]
    limits = {"time_limit": scenario.time_limit, "iterations": scenario.iterations}
    try:
        return solve(
            shop,
            scheduler,
            scenario.objective,
            seed=scenario.seed_of(replication),
            workers=1,
            **({} if isinstance(scheduler, Rule) else limits),  # type: ignore[arg-type]
        )
    except (UnsupportedError, UnstableError) as error:
        return Failure.of(error)


def replicate(study: Study, replications: range) -> list[list[list[Measurement | Failure]]]:
    """Measurements by replication, case and policy."""
    longest: dict[int, float] = {}
    return [_Replication(study, replication).outcomes(longest) for replication in replications]


class _Replication:
    def __init__(self, study: Study, number: int) -> None:
        self.scenario, self.policies, self.number = study.scenario, study.policies, number
        generated = number > 0 and not isinstance(self.scenario.source, Shop)
        self.situations = self.scenario.situations(number) if generated else study.situations
        # Cases that look the same at time 0 get the same plan, so a search's luck cannot set them apart.
        self.planned_as = first_equal([situation.foreseen for situation in self.situations])
        self.plans = dict(study.plans)
        self.seed = self.scenario.seed_of(number)

    def outcomes(self, longest: dict[int, float]) -> list[list[Measurement | Failure]]:
        """`longest` keeps how long each case has run so far."""
        outcomes = []
        for case, situation in enumerate(self.situations):
            # Breakdowns for the longest conceivable run cost far more than the run. So draw them for a
            # likely one, and start over with all of them if it is passed: the result is the same.
            for until in (HEADROOM * longest.get(case, math.inf), math.inf):
                realized = situation.disturbances.realize(situation.shop, self.seed, until)
                runs = [self._run(case, policy, realized) for policy in self.policies]
                end = max(run.end if isinstance(run, Measurement) else math.inf for run in runs)
                if end <= until or not situation.disturbances.mtbf:
                    break
            longest[case] = max(end, longest.get(case, 0.0))
            outcomes.append(runs)
        return outcomes

    def _run(self, case: int, policy: ReactivePolicy, realized: Realization) -> Measurement | Failure:
        scenario, situation, proved = self.scenario, self.situations[case], False
        try:
            if policy.reaction == DISPATCH:
                rule = scenario.methods[policy.method]
                assert isinstance(rule, Rule)
                executed = reactions.dispatch_live(situation, realized, rule)
            else:
                plan = self._plan_for(policy.method, case)
                if isinstance(plan, Failure):
                    return plan
                proved = plan.status == "optimal"
                if policy.reaction == SHIFT:
                    executed = reactions.shift(situation, realized, plan.schedule)
                else:
                    objective = objective_named(scenario.objective)
                    planner = Replanner(objective, scenario.replan_iterations, self.seed)
                    executed = reactions.replan(situation, realized, plan.schedule, planner)
        except (UnsupportedError, UnstableError) as error:
            return Failure.of(error)
        # `replay` has checked all that follows a plan. Of a rule's own runs, the first stands for the rest.
        if self.number == 0 and (faults := check(executed.shop, executed)):
            raise RuntimeError(f"{policy.name} gave an infeasible schedule, which is a bug: {faults[0]}")
        uses = usage.resource_use(executed)
        return Measurement(
            _figures(situation, executed, scenario.objective),
            {(use.kind, use.name): use.utilization for use in uses},
            usage.pooled_utilization(executed.shop, uses),
            executed if self.number == 0 else None,
            proved,
            float(executed.end.max()),
        )

    def _plan_for(self, method: str, case: int) -> Result | Failure:
        key = method, self.planned_as[case]
        if key not in self.plans:
            self.plans[key] = _plan(self.scenario, method, self.situations[case].foreseen, self.number)
        return self.plans[key]


def _figures(situation: Situation, executed: Schedule, objective: str) -> dict[str, float]:
    """Rush jobs count, and canceled ones do not."""
    shop, completion, waits = executed.shop, executed.completion, usage.waits(executed)
    if situation.canceled:
        counted = ~np.isin(shop.jobs, [name for name, _ in situation.canceled])
        shop, completion, waits = (
            with_operations(shop, counted[shop.operation_job]),
            completion[counted],
            waits[counted],
        )
    names = [objective, *(() if shop.warmup else ("makespan",)), "mean-flowtime"]
    names += ["tardy-jobs"] if np.isfinite(situation.shop.due).any() else []
    setups = executed.value("total-setup-time") if objective_named(objective).needs_setup_time else None
    figures = {name: float(objective_named(name).value(shop, completion, setups)) for name in names}
    figures["mean-wait"] = float(waits[shop.measured].mean())
    if shop.setups is not None:
        figures["setup-time"] = usage.setup_time(executed)
    rush = np.isin(shop.jobs, situation.rush) if situation.rush else np.zeros(shop.num_jobs, dtype=bool)
    rush &= shop.parent is None or shop.parent == NONE
    if rush.any():
        figures["rush-flowtime"] = float((completion - shop.release)[rush].mean())
    return figures
