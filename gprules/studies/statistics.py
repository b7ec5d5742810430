"""Intervals and paired tests. SciPy supplies the distributions."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gprules.shop.arrays import Floats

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


def differences(sample: ArrayLike, base: ArrayLike) -> Floats:
    """`sample` less `base`, for the pairs that have both."""
    first, second = np.asarray(sample, dtype=float), np.asarray(base, dtype=float)
    result = np.where(np.isclose(first, second, rtol=ROUNDING, atol=0), 0.0, first - second)
    return result[~np.isnan(result)]


def paired_p_values(paired: Floats) -> tuple[float, float]:
    """The two-sided t and Wilcoxon tests of whether these differences center on zero."""
    from scipy import stats

    if len(paired) < 2:
        return math.nan, math.nan
    if not paired.any():
        return 1.0, 1.0
    constant = np.ptp(paired) <= ROUNDING * np.abs(paired).max()
    t = 0.0 if constant else stats.ttest_1samp(paired, 0).pvalue
    return float(t), float(stats.wilcoxon(paired[paired != 0]).pvalue)


def holm(p_values: ArrayLike) -> Floats:
    """Holm's correction for making all these tests at once. NaN stands for a test that was not made."""
    adjusted = np.array(p_values, dtype=float)
    order = np.argsort(adjusted)[: np.count_nonzero(~np.isnan(adjusted))]
    adjusted[order] = np.minimum(np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def friedman(values: Floats) -> tuple[Floats, float]:
    """Each method's mean rank, and the test's p-value, from a row per shop. NaN ranks last."""
    from scipy import stats

    ranks = stats.rankdata(np.where(np.isnan(values), np.inf, values), axis=1)
    shops, methods = values.shape
    if shops < 2 or methods < 3:
        return ranks.mean(axis=0), math.nan
    all_tied = not np.ptp(ranks, axis=1).any()
    return ranks.mean(axis=0), 1.0 if all_tied else float(stats.friedmanchisquare(*ranks.T).pvalue)
