"""What a solver is asked: a shop, an objective, and the part of the schedule that may no longer change."""

import math

import numpy as np

from gprules.exact.ticks import Ticks
from gprules.shop.arrays import Floats, Ints
from gprules.shop.features import FamilySetups, RatioSetups, merged_windows
from gprules.shop.model import Shop
from gprules.shop.objectives import TARDY_TOLERANCE, Objective
from gprules.shop.schedule import Schedule
from gprules.timing.initial_state import InitialState

# A weighted sum of times must stay far below 2**63.
MOST_TICKS = 2**36
MOST_TOTAL_WEIGHT = 2**20


class SolverInput:
    """`start` is a feasible schedule. Its value limits the times that a better one can have."""

    def __init__(
        self, shop: Shop, objective: Objective, start: Schedule, state: InitialState | None = None
    ) -> None:
        self.shop = shop
        self.objective = objective
        self.state = state or InitialState(shop)
        self.start = self.state.execute(start)
        realized = self.state.realized
        self.downtime = merged_windows(
            shop.machines, shop.downtime + (realized.breakdowns if realized else ())
        )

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

        horizon = min(self._serial_end(), self.deadlines(self.value(self.start)).max())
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
        self.pauses = [self._pauses(windows) for windows in self.downtime]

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

    def _serial_end(self) -> float:
        """No schedule without needless waiting ends later than one that does a task at a time."""
        shop = self.shop
        longest = np.maximum.reduceat(shop.option_time, shop.first_option[:-1])
        work = longest.sum()
        if isinstance(shop.setups, RatioSetups):
            work += 2 * float(shop.setups.fraction) * work + shop.num_operations
        elif isinstance(shop.setups, FamilySetups):
            into_family = np.append(shop.setups.times.max(axis=(0, 1), initial=0), 0.0)
            work += into_family[shop.setups.family].sum()
        if shop.pallets is not None:
            work += 2 * shop.pallets.time.max(initial=0) * shop.num_operations
        committed = self.state
        end = max(shop.release.max(), committed.not_before, committed.rows.end.max(initial=0)) + work
        for begins, ends in sorted(window for windows in self.downtime for window in windows):
            if begins <= end * (1 + 1e-9):
                end += ends - begins
        return float(end)

    def _times(self, horizon: float) -> Floats:
        """Every number that the times of a schedule, or its costs, are sums of."""
        shop, committed = self.shop, self.state
        edges = np.array([edge for windows in self.downtime for window in windows for edge in window])
        times = [shop.option_time, shop.release, committed.rows.end, edges, np.array([committed.not_before])]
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

    def _pauses(self, windows: list[tuple[float, float]]) -> list[tuple[int, int]]:
        edges = np.array(windows).reshape(-1, 2)
        rounded = zip(self.ticks.up(edges[:, 0]).tolist(), self.ticks.down(edges[:, 1]).tolist(), strict=True)
        return [(begins, ends) for begins, ends in rounded if begins < ends]
