"""Drawing the releases of a book, and keeping its dates on their days and hours."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from gprules.shop.arrays import Floats, Ints
from gprules.shop.calendars import WEEK
from gprules.shop.features import SECONDS_IN
from gprules.shop.model import Shop
from gprules.shop.resampling.dependence import SIGNIFICANT
from gprules.shop.resampling.orders import Order

# Fewer later releases than this show no process of arrivals.
FEW_ARRIVALS = 5
# A book of this many weeks has its weeks mixed. A shorter one keeps its profile.
MANY_WEEKS = 3
# Dates that fall on more times of day than this fall anywhere.
SET_HOURS = 24


class Rhythm:
    """The moments of the week on which dates fall, such as 16:00 on working days."""

    def __init__(self, dates: Floats, week: float) -> None:
        dates = dates[np.isfinite(dates)]
        self.whole = bool(np.all(dates % 1 == 0))
        self.period = week if len(dates) and np.ptp(dates) >= week * 6 / 7 else week / 7
        hours, moments = (np.unique((dates % own).round(9)) for own in (week / 7, self.period))
        regular = 0 < len(hours) <= min(SET_HOURS, len(np.unique(dates)) / 2)
        around = (moments + self.period * np.array([[-1], [0], [1]])).ravel()
        self.moments = around if regular else np.zeros(0)

    def nearest(self, dates: Floats) -> Floats:
        """Each date moved to the nearest such moment; a NaN stays."""
        if not len(self.moments):
            return dates.round() if self.whole else dates
        within = dates % self.period
        closest = np.searchsorted((self.moments[1:] + self.moments[:-1]) / 2, within)
        return (dates - within + self.moments[closest]).round(9)


class Slots(NamedTuple):
    """For each new order its release, and the given order whose allowance and progress it takes."""

    order: Ints
    release: Floats
    stretch: float = 1.0


class Arrivals:
    """A book as a backlog, which is there from the start, and the orders that arrive after it."""

    def __init__(self, shop: Shop, orders: list[Order]) -> None:
        self.release = np.array([order.release for order in orders])
        self.start, self.is_stream = self.release[0], shop.warmup > 0
        waiting = (self.release == self.start) | [order.started for order in orders]
        self.backlog, self.later = np.flatnonzero(waiting), np.flatnonzero(~waiting)
        self.week = WEEK / SECONDS_IN[shop.time_base.unit if shop.time_base else "minutes"]
        self.releases, self.dues = Rhythm(shop.release, self.week), Rhythm(shop.due, self.week)
        self.offset = self.release[self.later] - self.start
        self.weeks = self.offset.max(initial=0) / self.week
        self.weekly = self.weeks > 0.5 and ("calendars" in shop.features or self._shows_a_week())

    def _shows_a_week(self) -> bool:
        weeks = self.offset[self.offset <= math.floor(self.weeks) * self.week] / self.week
        return len(weeks) >= FEW_ARRIVALS and any(
            scipy.stats.kstest(cycles % 1, "uniform", method="asymp").pvalue < SIGNIFICANT
            for cycles in (weeks, 7 * weeks)
        )

    def draw(self, random: Generator, length: int) -> Slots:
        """`length` slots, by release."""
        given, waiting = len(self.release), len(self.backlog)
        as_long = length == given and not self.is_stream
        on_set_dates = self.weekly or 2 * len(np.unique(self.offset)) <= len(self.offset)
        if (
            len(self.later) < FEW_ARRIVALS
            or length < min(given, 2 * waiting)
            or (as_long and on_set_dates and not (self.weekly and self.weeks >= MANY_WEEKS))
        ):
            return self._on_given_dates(random, length)
        count = length - waiting
        picks, offset = (
            self._by_weeks(random, count) if self.weekly else self._by_gaps(random, count, as_long)
        )
        backlog = random.choice(self.backlog, waiting)
        return Slots(
            np.append(backlog, self.later[picks]), np.append(self.release[backlog], self.start + offset)
        )

    def _on_given_dates(self, random: Generator, length: int) -> Slots:
        """More or fewer orders get more or less time, so that the load stays."""
        order, stretch = np.sort(random.integers(len(self.release), size=length)), length / len(self.release)
        release = self.release[order]
        if stretch != 1:
            moved = self.releases.nearest(self.start + stretch * (release - self.start))
            release = np.where(release == self.start, release, moved.clip(self.start))
        return Slots(order, release, stretch)

    def _by_weeks(self, random: Generator, count: int) -> tuple[Ints, Floats]:
        """Each order keeps its moment of the week, in any week."""
        earlier_weeks = np.ceil(self.offset / self.week) - 1
        moment = self.offset - earlier_weeks * self.week
        # A book of ten days shows some weekdays twice, and the others once.
        rate = 1 / (1 + earlier_weeks + (self.offset.max() - self.offset) // self.week)
        weeks = math.ceil(count / rate.sum()) + 1
        while (sizes := random.poisson(rate.sum(), weeks)).sum() < count:
            weeks *= 2
        picks = random.choice(len(rate), sizes.sum(), p=rate / rate.sum())
        offset = moment[picks] + self.week * np.arange(weeks).repeat(sizes)
        first = np.argsort(offset, kind="stable")[:count]
        return picks[first], offset[first]

    def _by_gaps(self, random: Generator, count: int, nearby: bool) -> tuple[Ints, Floats]:
        """Gaps from `nearby` in the book keep its busy and its quiet times."""
        gaps = np.diff(self.offset, prepend=0)
        reach = max(FEW_ARRIVALS, count // 10) if nearby else len(gaps) + count
        place = np.arange(count)
        picks = random.integers((place - reach).clip(0), (place + reach + 1).clip(max=len(gaps)))
        return picks, gaps[picks].cumsum()
