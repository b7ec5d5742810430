"""Drawing what new orders are for: products, quantities, weights and allowances."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gprules.shop.arrays import Floats, Ints, offsets
from gprules.shop.resampling.dependence import SIGNIFICANT, by_group, by_trend, logarithm, slope
from gprules.shop.resampling.orders import Order

# Quantities stay with their products if mixing them would change the load by more than this factor.
LOAD_TOLERANCE = 1.25


class Contents(NamedTuple):
    """For each new order, the given order whose jobs it copies, and its own numbers."""

    model: Ints
    quantity: Floats
    weight: Floats
    allowance: Floats


class Mix:
    """The orders of all books of one plant. Each column is drawn by itself, unless it depends on another."""

    def __init__(self, orders: list[Order]) -> None:
        self.orders = orders
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(own.kind for own in orders))}
        self.kind = np.array([numbers[own.kind] for own in orders])
        self.started = np.array([own.started for own in orders])
        self.scalable = np.array([own.takes_any_quantity for own in orders])
        self.quantity = np.array([own.jobs[0].quantity for own in orders], dtype=np.float64)
        self.weight = np.array([own.jobs[0].weight for own in orders], dtype=np.float64)
        self.allowance = np.array([own.allowance for own in orders])
        self.fixed_work = np.array([own.fixed_work for own in orders], dtype=np.float64)
        self.piece_work = np.array([own.piece_work for own in orders], dtype=np.float64)
        self.work = self.fixed_work + self.quantity * self.piece_work
        self.quantity_by_kind = self._quantity_depends_on_kind()
        self.dates_by_kind, self.elasticity = self._dates_depend_on()
        tests = {
            "nothing": SIGNIFICANT,
            "kind": by_group(self.weight, self.kind),
            "allowance": by_trend(self.weight, self.allowance),
            "work": by_trend(self.weight, self.work),
        }
        self.weight_by = min(tests, key=tests.__getitem__)

    def _quantity_depends_on_kind(self) -> bool:
        own = self.scalable
        quantity, piece_work = self.quantity[own], self.piece_work[own]
        if not own.any():
            return False
        given, mixed = (
            self.work[own].mean(),
            self.fixed_work[own].mean() + quantity.mean() * piece_work.mean(),
        )
        chance = min(by_group(quantity, self.kind[own]), by_trend(quantity, piece_work))
        return bool(chance < SIGNIFICANT or max(given, mixed) > LOAD_TOLERANCE * min(given, mixed))

    def _dates_depend_on(self) -> tuple[bool, float]:
        """Whether on the kind, and the power of its work with which an order's allowance grows."""
        # The export cuts off the releases of started orders, and with them their allowances.
        allowance, work = logarithm(np.where(self.started, np.nan, self.allowance)), logarithm(self.work)
        elasticity = slope(allowance, work, np.zeros_like(self.kind))
        unexplained = (allowance - elasticity * work).round(9)
        columns = (
            unexplained,
            np.isnan(self.allowance) * 1.0,
            np.array([own.release for own in self.orders]),
        )
        if min(by_group(column, self.kind) for column in columns) < SIGNIFICANT:
            return True, slope(allowance, work, self.kind)
        return False, elasticity

    def draw(self, random: Generator, slot: Ints) -> Contents:
        """Contents for orders that take the dates and the progress of the given orders `slot`."""
        started = self.started[slot]
        model = np.where(started | self.dates_by_kind, slot, random.integers(len(self.kind), size=len(slot)))
        sized = self._alike(random, model, self.kind if self.quantity_by_kind else self.scalable * 1)
        sized = np.where(self.scalable[model] & ~started, sized, model)
        quantity = self.quantity[sized]
        work = self.fixed_work[model] + quantity * self.piece_work[model]
        growth = np.nan_to_num(
            np.exp(self.elasticity * (logarithm(work) - logarithm(self.work[slot]))), nan=1
        )
        allowance = self.allowance[slot]
        weighted = {
            "nothing": random.integers(len(self.kind), size=len(slot)),
            "kind": self._alike(random, model, self.kind),
            "allowance": slot,
            "work": self._of_like_work(random, work),
        }[self.weight_by]
        return Contents(
            model, quantity, self.weight[weighted], allowance * np.where(allowance > 0, growth, 1)
        )

    @staticmethod
    def _alike(random: Generator, orders: Ints, group: Ints) -> Ints:
        """For each of the orders, any order of its group."""
        first, own = offsets(np.bincount(group)), group[orders]
        return np.argsort(group, kind="stable")[random.integers(first[own], first[own + 1])]

    def _of_like_work(self, random: Generator, work: Floats) -> Ints:
        ranked = np.argsort(self.work, kind="stable")
        first, end = (np.searchsorted(self.work, work, side, ranked) for side in ("left", "right"))
        return ranked[random.integers((first - 2).clip(0), (end + 2).clip(max=len(ranked)))]
