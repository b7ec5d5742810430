"""What a solver is asked: a shop, an objective, and the part of the schedule that may no longer change."""

import math

import numpy as np

from gprules._runtime import clock
from gprules._runtime.run import Run
from gprules.exact.pools import pools_of
from gprules.exact.ticks import NEVER, Ticks
from gprules.exact.time_off import Stoppages
from gprules.shop.arrays import NONE, Floats, Ints
from gprules.shop.calendars import WEEK
from gprules.shop.features import FamilySetups, RatioSetups
from gprules.shop.model import Shop
from gprules.shop.objectives import TARDY_TOLERANCE, Objective
from gprules.shop.schedule import Schedule
from gprules.timing.initial_state import InitialState
from gprules.timing.replay import replay_feasible

# A weighted sum of times must stay far below 2**63.
MOST_TICKS = 2**36
MOST_TOTAL_WEIGHT = 2**20
# Calendars are unrolled to this many times the start's length, and this many weeks more.
REACH_FACTOR, REACH_WEEKS = 3, 104

# In ticks: when each stretch of time off begins and ends.
Pauses = list[tuple[int, int]]


class OutOfTimeError(Exception):
    """The run ended while a model was being built."""


class SolverInput:
    """`start` is a feasible schedule. Its value limits the times that a better one can have."""

    def __init__(
        self,
        shop: Shop,
        objective: Objective,
        start: Schedule,
        state: InitialState | None = None,
        run: Run | None = None,
    ) -> None:
        self.run = run or Run()
        self.shop = shop
        self.objective = objective
        began = clock.now()
        self.start = state.execute(start) if state else replay_feasible(shop, start)
        # What a pass over the whole schedule costs: each step of a search takes a few.
        self.replay_seconds = clock.now() - began
        self.state = (state or InitialState(shop)).with_running(self.start)
        reach = math.inf
        if shop.calendars:
            reach = REACH_FACTOR * self.start.end.max() + REACH_WEEKS * WEEK / shop.working_hours[0].unit
        self.stoppages = Stoppages(self.state, reach)

        self.counted = np.zeros(shop.num_jobs, dtype=bool)
        self.counted[shop.measured] = True
        if objective.needs_due_dates:
            self.counted &= np.isfinite(shop.due)
        self.weight = np.where(self.counted, shop.weight if objective.weighted else 1.0, 0.0)
        # The moment from which a job's cost counts.
        self.offset = {
            "completion": np.zeros(shop.num_jobs),
            "flowtime": shop.release,
            "tardiness": shop.due,
            "tardy": shop.due + TARDY_TOLERANCE,
        }[objective.cost]
        self.divisor = shop.num_jobs - shop.warmup - shop.cooldown if objective.total == "mean" else 1

        horizon = min(self.stoppages.serial_end(), self.deadlines(self.value(self.start)).max())
        # Only then is some optimal schedule sure to lie within the horizon.
        self.reaches_optimum = horizon <= reach
        horizon = min(horizon, reach)
        extent = horizon - min(0.0, self.offset.min())
        self.ticks = Ticks.fitting(
            self._times(horizon), shop.mean_time.mean() or horizon, MOST_TICKS / max(extent, 1e-200)
        )
        self.weight_ticks = Ticks.fitting(
            self.weight, self.weight.mean(), MOST_TOTAL_WEIGHT / max(self.weight.sum(), 1e-200)
        )
        self.horizon = int(self.ticks.up(horizon))
        self.exact = self.ticks.exact and self.weight_ticks.exact
        self.option_ticks: list[int] = self.ticks.down(shop.option_time).tolist()
        self.whole_weight: list[int] = self.weight_ticks.down(self.weight).tolist()
        rounded = self.ticks.down if objective.cost == "tardy" else self.ticks.up
        self.offset_ticks: list[int] = rounded(self.offset).tolist()
        self.lag_ticks: Ints = self.ticks.down(shop.lag)
        self.reach = int(self.ticks.down(reach)) if shop.calendars else NEVER
        self.has_pauses = bool(len(self.stoppages.every()))
        self.pools = pools_of(shop)
        self._pauses: dict[tuple[int, int, int], Pauses] = {}

    def require_time(self) -> None:
        if self.run.remaining == 0:
            raise OutOfTimeError

    def pauses(self, machine: int, calendar: int = NONE) -> Pauses:
        """For a task on this machine, if any, whose operator, crew or station has this calendar."""
        if not self.has_pauses:
            return []
        if (key := self.stoppages.key(machine, calendar)) not in self._pauses:
            begins, ends = self.stoppages.of(*key).T
            rounded = zip(self.ticks.up(begins).tolist(), self.ticks.down(ends).tolist(), strict=True)
            self._pauses[key] = [(since, until) for since, until in rounded if since < until]
        return self._pauses[key]

    def value(self, schedule: Schedule) -> float:
        return float(self.objective.value(self.shop, schedule.completion))

    def deadlines(self, value: float) -> Floats:
        """When each job is complete at the latest, in any schedule that is no worse than `value`."""
        deadline = np.full(self.shop.num_jobs, math.inf)
        if self.objective.cost != "tardy":
            costly = self.weight > 0
            deadline[costly] = self.offset[costly] + value * self.divisor / self.weight[costly]
        return deadline

    def bound_from(self, cost: float) -> float:
        """A lower bound on the objective, from a solver's on the whole-number cost."""
        whole = math.ceil(max(cost, 0.0) - 1e-4)
        if self.objective.cost == "tardy":
            return float(whole)
        safe = whole if self.exact else max(whole - 1, 0)
        return safe / (self.ticks.per_unit * self.weight_ticks.per_unit * self.divisor)

    def options(self, operation: int) -> dict[int, int]:
        """The operation's option on each of its machines."""
        options = self.shop.options_of(operation)
        machines = self.shop.option_machine[options.start : options.stop].tolist()
        return dict(zip(machines, options, strict=True))

    def setups(self, machine: int, options: list[int] | Ints) -> Floats:
        """The matrix of setups between these options of one machine."""
        shop, count = self.shop, len(options)
        if shop.setups is None:
            return np.zeros((count, count))
        operations = shop.option_operation[options]
        time = np.zeros(shop.num_operations)
        time[operations] = shop.option_time[options]
        earlier, later = np.repeat(operations, count), np.tile(operations, count)
        between = shop.setups.between(shop.operation_job, time, earlier, later, np.full(count**2, machine))
        return between.reshape(count, count)

    def _times(self, horizon: float) -> Floats:
        """Every number that the times of a schedule, or its costs, are sums of."""
        shop, state = self.shop, self.state
        times = [shop.option_time, shop.release, shop.lag, self.stoppages.every().ravel()]
        times += [state.rows.end, np.array([state.not_before])]
        if isinstance(shop.setups, RatioSetups):
            times.append(np.ones(1))
        elif isinstance(shop.setups, FamilySetups):
            times.append(np.unique(shop.setups.times))
        if shop.pallets is not None:
            times.append(shop.pallets.time)
        if self.objective.cost == "tardiness":
            times.append(shop.due[self.counted])
        numbers = np.concatenate(times)
        return numbers[numbers <= horizon * (1 + 1e-9)]
