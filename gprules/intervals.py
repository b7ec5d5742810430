"""Confidence intervals of means and of paired differences."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

SIGNIFICANCE = 0.05
# Values that agree to this share of their size differ by rounding alone.
ROUNDING = 1e-9


class Estimate(NamedTuple):
    """A mean and its 95% interval, which is NaN for a single draw."""

    mean: float
    low: float
    high: float


def estimate(sample: ArrayLike) -> Estimate:
    values = np.asarray(sample, dtype=float)
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
    if np.ptp(values) == 0:
        return Estimate(*[float(values[0])] * 3)
    mean = float(values.mean())
    quantile = special.stdtrit(len(values) - 1, 1 - SIGNIFICANCE / 2)
    half = float(quantile * values.std(ddof=1) / math.sqrt(len(values)))
    return Estimate(mean, mean - half, mean + half)


def differences(sample: ArrayLike, base: ArrayLike) -> NDArray[np.float64]:
    """`sample` less `base`, for the pairs that have both."""
    first, second = np.asarray(sample, dtype=float), np.asarray(base, dtype=float)
    result = np.where(np.isclose(first, second, rtol=ROUNDING, atol=0), 0.0, first - second)
    return result[~np.isnan(result)]
