"""Paired and rank tests, through SciPy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gprules.intervals import ROUNDING
from gprules.shop.arrays import Floats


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
