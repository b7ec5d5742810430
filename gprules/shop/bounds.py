"""Cheap lower bounds on any objective, for methods that have no solver to give one."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gprules.shop.arrays import NONE, Floats, Ints, counts, owners
from gprules.shop.calendars import WEEK
from gprules.shop.features import Pallets
from gprules.shop.hours import MAX_SECONDS, united
from gprules.shop.model import Shop
from gprules.shop.objectives import OBJECTIVES, Objective
from gprules.shop.support import PAPER_FEATURES, supports


@supports(
    *PAPER_FEATURES, "calendars", "move times", "work in progress", "assemblies", "operators", "batches"
)
def lower_bound(shop: Shop, objective: Objective = OBJECTIVES["makespan"]) -> float:
    """A value that no schedule beats: the objective if each job had the shop to itself.

    For the makespan, the load on machines, work centers, operators, stations and pallets counts too.
    Setups and downtime are left out.
    """
    if objective.parts:
        return sum(factor * lower_bound(shop, part) for factor, part in objective.parts)
    if not objective.regular:
        return 0.0
    relaxed = _Relaxation(shop)
    completion = relaxed.completions()
    if objective.name == "makespan":
        completion = np.full(shop.num_jobs, max(completion[shop.measured].max(), *relaxed.load_bounds()))
    # Rounding in the sums must not lift the bound above a schedule that meets it.
    completion = completion * (1 - 1e-12)
    return max(0.0, float(objective.value(shop, np.ceil(completion) if _is_whole(shop) else completion)))


def end_of_work(spans: Floats, since: Any, work: Any) -> Any:
    """When work is done that advances only in these spans, which are finite. Infinite if they run out."""
    if not len(spans):
        return np.full(np.shape(work), math.inf)
    opens, closes = spans.T
    by_close = np.cumsum(closes - opens)
    first = np.minimum(np.searchsorted(closes, since), len(closes) - 1)
    due = by_close[first] - (closes[first] - np.maximum(since, opens[first])) + work
    # Work that is done but for rounding does not sit out the time off that begins then.
    last = np.searchsorted(by_close, due * (1 - 1e-11) - 1e-6)
    within = np.minimum(last, len(closes) - 1)
    end = closes[within] - np.maximum(by_close[within] - due, 0.0)
    return np.where(last == within, np.maximum(end, since), math.inf)


class _Relaxation:
    """`head` is the least time that passes before an operation starts, and `tail` after it ends."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        job, time, arcs = shop.operation_job, shop.shortest_time, shop.precedence
        self.measured = (job >= shop.warmup) & (job < shop.num_jobs - shop.cooldown)
        none = np.zeros(shop.num_operations)
        self.load, self.unload = (none, none) if shop.pallets is None else _handling(shop, shop.pallets)
        length = self.load + time + self.unload
        self.head = arcs.heads(length + shop.lag, shop.release) + self.load
        # A parent that is not measured may end after the makespan.
        lag, within_jobs = shop.lag, not self.measured.all()
        if within_jobs:
            lag = lag.copy()
            lag[arcs.earlier[job[arcs.earlier] != job[arcs.later]]] = 0.0
        self.tail = arcs.tails(length + lag, within_jobs) - self.load - time
        # A batch is no shorter than the sum of its operations' shares.
        self.share = time
        if "batches" in shop.features:
            batched = shop.operation_batch[shop.option_operation] != NONE
            size = np.where(batched, shop.batch_size[shop.option_machine], 1)
            self.share = np.minimum.reduceat(shop.option_time / size, shop.first_option[:-1])

    def completions(self) -> Floats:
        """Each job's longest path: on the clock, and in the time in which any machine works."""
        shop, time = self.shop, self.shop.shortest_time
        end = self.head + time + self.unload
        if (calendars := shop.machine_calendar[shop.option_machine]).min() != NONE:
            first = shop.precedence.first_of_branch[:-1]
            work = shop.precedence.tails(time, within_jobs=True)[first]
            end[first] = np.maximum(end[first], self._done(calendars, self.head[first], work))
        return np.maximum.reduceat(end, shop.first_operation[:-1])

    def load_bounds(self) -> Iterator[float]:
        shop, measured, time = self.shop, self.measured, self.shop.shortest_time
        yield self._shared_by(shop.machine_calendar, measured)
        yield self._group_bound(np.arange(shop.num_machines))
        if shop.centers:
            center = np.arange(shop.num_machines)
            for members in sorted(shop.centers.values(), key=len):
                center[list(members)] = members[0]
            yield self._group_bound(center)
        if "operators" in shop.features:
            staff, skill = shop.staff, shop.operation_skill
            yield self._shared_by(staff.calendar, measured & (skill != NONE))
            for number, able in enumerate(staff.qualified.T):
                yield self._shared_by(staff.calendar[able], measured & (skill == number))
        if shop.pallets is not None:
            handling = np.concatenate((self.load, self.unload))
            needed = np.tile(measured, 2) & (handling > 0)
            heads = np.concatenate((self.head - self.load, self.head + time))[needed]
            tails = np.concatenate((time + self.tail, self.tail - self.unload))[needed]
            yield _carlier(shop.stations, heads, handling[needed], tails)
            yield _pallet_bound(shop, shop.pallets, measured)

    def _shared_by(self, calendars: Ints, operations: np.ndarray) -> float:
        """For operations that need one of some servers, given the calendar of each server."""
        if not operations.any():
            return 0.0
        head, share, tail = self.head[operations], self.share[operations], self.tail[operations]
        in_shifts = self._done(calendars, head.min(), share.sum() / len(calendars)) + tail.min()
        return max(_carlier(len(calendars), head, share, tail), float(in_shifts))

    def _group_bound(self, group: Ints) -> float:
        """Each group of machines must do the operations that no other can."""
        shop, size = self.shop, np.bincount(group)
        of_option, first = group[shop.option_machine], shop.first_option[:-1]
        own = np.minimum.reduceat(of_option, first)
        tied = self.measured & (own == np.maximum.reduceat(of_option, first))
        own, work = own[tied], np.bincount(own[tied], self.share[tied], len(size))
        earliest, least_tail = np.full((2, len(size)), np.inf)
        np.minimum.at(earliest, own, self.head[tied])
        np.minimum.at(least_tail, own, self.tail[tied])
        by_calendars: dict[tuple[int, ...], list[int]] = {}
        for used in np.flatnonzero(np.isfinite(earliest)).tolist():
            calendars = np.unique(shop.machine_calendar[group == used]) if shop.calendars else (NONE,)
            by_calendars.setdefault(tuple(calendars), []).append(used)
        ends = (
            self._done(np.array(calendars), earliest[alike], work[alike] / size[alike]) + least_tail[alike]
            for calendars, alike in by_calendars.items()
        )
        return max((float(end.max()) for end in ends), default=0.0)

    def _done(self, calendars: Ints, since: Any, work: Any) -> Any:
        """When work ends at the earliest, if it advances whenever one of these calendars works."""
        if calendars.min() == NONE:
            return since + work
        hours = [self.shop.working_hours[own] for own in np.flatnonzero(np.bincount(calendars))]
        until, most = np.max(since + work) + WEEK / hours[0].unit, MAX_SECONDS / hours[0].unit
        while True:
            until = min(4 * until, most)
            spans = united(np.concatenate([own.between(0.0, until).clip(0.0, until) for own in hours]))
            end = end_of_work(spans, since, work)
            if np.isfinite(end).all() or until == most:
                return np.where(np.isfinite(end), end, since + work)


def _is_whole(shop: Shop) -> bool:
    """Whether all numbers that the bounds use are whole, so that the times that they bound are too."""
    given = [shop.option_time, shop.release, shop.lag, *([shop.pallets.time] if shop.pallets else [])]
    given += [np.append(hours.spans, WEEK) / hours.unit for hours in shop.working_hours]
    return all(np.array_equal(numbers, np.floor(numbers)) for numbers in given)


def _carlier(servers: int, head: Floats, time: Floats, tail: Floats) -> float:
    """Carlier's bound for tasks on identical servers: each server has a first and a last task."""
    servers = min(servers, len(time))
    if not servers:
        return 0.0
    idle = np.partition(head, servers - 1)[:servers] + np.partition(tail, servers - 1)[:servers]
    return (idle.sum() + time.sum()) / servers


def _handling(shop: Shop, pallets: Pallets) -> tuple[Floats, Floats]:
    """Each operation's least loading and unloading: none where it can share a pallet with its neighbor."""
    operation, count = owners(pallets.first_choice), shop.num_operations
    quickest = np.full(count, np.inf)
    np.minimum.at(quickest, operation, pallets.time[pallets.choice])
    quickest[np.isinf(quickest)] = 0.0
    by_pallet = np.argsort(pallets.choice, kind="stable")
    operation, pallet = operation[by_pallet], pallets.choice[by_pallet]
    follows = (operation[1:] == operation[:-1] + 1) & (pallet[1:] == pallet[:-1])
    may_stay = np.zeros(count + 1, dtype=bool)
    may_stay[operation[1:][follows]] = True
    may_stay[:-1] &= shop.precedence.continues
    load = quickest * ~may_stay[:-1]
    load[list(shop.running)] = 0.0
    return load, quickest * ~may_stay[1:]


def _pallet_bound(shop: Shop, pallets: Pallets, measured: np.ndarray) -> float:
    """Each pallet carries the operations that take no other, and each of their jobs goes on and off it."""
    choices, count = counts(pallets.first_choice), len(pallets.names)
    carried = measured & (choices > 0)
    if not carried.any():
        return 0.0
    handlings = np.full(shop.num_jobs, 2)
    handlings[shop.operation_job[list(shop.running)]] = 1
    tied = np.flatnonzero(carried & (choices == 1))
    pallet = pallets.choice[pallets.first_choice[tied]]
    job, held = np.divmod(np.unique(shop.operation_job[tied] * count + pallet), count)
    carrying = np.bincount(pallet, shop.shortest_time[tied], count)
    own = carrying + np.bincount(held, handlings[job], count) * pallets.time
    least_handling = handlings[np.unique(shop.operation_job[carried])].sum() * pallets.time.min()
    together = shop.shortest_time[carried].sum() + least_handling
    return shop.release[shop.measured].min() + max(own.max(), together / count)
