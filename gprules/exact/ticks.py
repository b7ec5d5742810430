"""Whole numbers for the solvers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gprules.shop.arrays import Floats

# Decimals, then the seconds of a day: shifts in minutes are no decimals of an hour.
SCALES = (*(10.0**decimals for decimals in range(7)), 86_400.0, 8_640_000.0)
# Stands for "no limit". Sums of a few still fit the solver's integers.
NEVER = 2**50


@dataclass(frozen=True)
class Ticks:
    """A grid of `per_unit` ticks to the unit, which is `exact` if every number of the shop lies on it.

    Models round work down and allowances up. Any feasible schedule, rounded down, then fits the model,
    so warm starts and lower bounds hold on an inexact grid too.
    """

    per_unit: float
    exact: bool

    @classmethod
    def fitting(cls, numbers: Floats, typical: float, most_per_unit: float) -> "Ticks":
        """The coarsest exact grid, or else one that gives a typical number a few hundred ticks or more."""
        numbers = np.abs(numbers)
        for scale in SCALES:
            scaled = numbers * scale
            whole = np.rint(scaled)
            if whole.max(initial=0) < 2**53 and np.all(np.abs(scaled - whole) <= 1e-13 * scaled):
                per_unit = scale / max(1, int(np.gcd.reduce(whole.astype(np.int64))))
                if per_unit <= most_per_unit:
                    return cls(per_unit, exact=True)
                break
        wanted = min(2000 / max(typical, 1e-200), most_per_unit)
        return cls(10.0 ** math.floor(math.log10(wanted)), exact=False)

    def down(self, time: Any) -> Any:
        ticks = np.clip(np.multiply(time, self.per_unit), -NEVER, NEVER)
        # 0.29 x 100 is just short of 29.
        return np.floor(ticks + (1e-7 + np.minimum(1e-13 * np.abs(ticks), 0.01))).astype(np.int64)

    def up(self, time: Any) -> Any:
        return -self.down(np.negative(time))
