"""Rank tests of whether one column of an order book depends on another. Each returns a p-value."""

import numpy as np
import scipy

from gprules.shop.arrays import Floats, Ints

# A dependence is kept if chance would show one as strong less often than this.
SIGNIFICANT = 0.01


def by_group(values: Floats, groups: Ints) -> float:
    """Analysis of variance on ranks. A NaN is left out, and so is a group of one, which says nothing."""
    known = ~np.isnan(values)
    values, groups = values[known], groups[known]
    repeated = np.bincount(groups)[groups] > 1
    values, groups = values[repeated], groups[repeated]
    count = len(np.unique(groups))
    if count < 2 or np.ptp(values) == 0:
        return 1.0
    ranks = scipy.stats.rankdata(values)
    within = np.sum(_centered(ranks, groups) ** 2)
    between = ranks.var() * len(ranks) - within
    # Ties can leave no variance within groups by chance, which a book of four orders must not prove.
    ratio = between / (count - 1) / (max(within, 1.0) / (len(ranks) - count))
    return float(scipy.stats.f.sf(ratio, count - 1, len(ranks) - count))


def by_trend(values: Floats, cause: Floats) -> float:
    """Spearman's test. A pair with a NaN is left out."""
    known = ~np.isnan(values + cause)
    values, cause = values[known], cause[known]
    if len(values) < 3 or np.ptp(values) == 0 or np.ptp(cause) == 0:
        return 1.0
    return float(scipy.stats.spearmanr(values, cause).pvalue)


def slope(values: Floats, cause: Floats, groups: Ints) -> float:
    """The least-squares slope within the groups, or 0 if chance explains it."""
    known = ~np.isnan(values + cause)
    rise, run = (_centered(own[known], groups[known]).round(9) for own in (values, cause))
    return float(rise @ run / (run @ run)) if by_trend(rise, run) < SIGNIFICANT else 0.0


def logarithm(values: Floats) -> Floats:
    """NaN where there is none."""
    return np.log(np.where(values > 0, values, np.nan))


def _centered(values: Floats, groups: Ints) -> Floats:
    return values - np.bincount(groups, values)[groups] / np.bincount(groups)[groups]
