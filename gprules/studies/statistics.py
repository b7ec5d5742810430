"""Paired and rank tests. Small samples get exact or permutation tests, which also hold with ties."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gprules.intervals import ROUNDING
from gprules.shop.arrays import Floats

# Above these sizes the usual approximations are close, and the exact tests slow.
MOST_PERMUTED_PAIRS = 20
MOST_EXACT_RANKS = 200
MOST_PERMUTED_SHOPS = 15
PERMUTATIONS = 4999


def paired_p_values(paired: Floats) -> tuple[float, float]:
    """The two-sided t and Wilcoxon tests of whether these differences center on zero."""
    if len(paired) < 2:
        return math.nan, math.nan
    if not paired.any():
        return 1.0, 1.0
    return _t_test(paired), _wilcoxon(paired[paired != 0])


def _t_test(paired: Floats) -> float:
    from scipy import stats

    nonzero = paired[paired != 0]
    if len(nonzero) <= MOST_PERMUTED_PAIRS:
        # Fisher's test over every choice of signs. Among those, t rises with the sum.
        sums = np.zeros(1)
        for difference in nonzero:
            sums = np.concatenate((sums + difference, sums - difference))
        return float(np.mean(np.abs(sums) >= abs(nonzero.sum()) - ROUNDING * np.abs(nonzero).sum()))
    # No sample says more than that all its signs agree.
    least = math.ldexp(2, -len(nonzero))
    constant = np.ptp(paired) <= ROUNDING * np.abs(paired).max()
    return least if constant else max(float(stats.ttest_1samp(paired, 0).pvalue), least)


def _wilcoxon(nonzero: Floats) -> float:
    from scipy import stats

    # Sizes that differ by rounding alone are ties.
    sizes = np.round(np.abs(nonzero) / np.abs(nonzero).max() / ROUNDING) + 1
    if len(nonzero) > MOST_EXACT_RANKS:
        return float(stats.wilcoxon(np.sign(nonzero) * sizes).pvalue)
    # SciPy's exact distribution assumes no ties. Doubled, tied ranks are whole numbers too.
    ranks = (2 * stats.rankdata(sizes)).astype(int)
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    smaller = min(ranks[nonzero > 0].sum(), ranks[nonzero < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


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
    if not np.ptp(ranks, axis=1).any():
        return ranks.mean(axis=0), 1.0
    if shops > MOST_PERMUTED_SHOPS:
        return ranks.mean(axis=0), float(stats.friedmanchisquare(*ranks.T).pvalue)
    test = stats.permutation_test(
        list(ranks.T),
        lambda *columns, axis: sum(column.sum(axis=axis) ** 2 for column in columns),
        permutation_type="samples",
        vectorized=True,
        n_resamples=PERMUTATIONS,
        alternative="greater",
        rng=0,
    )
    return ranks.mean(axis=0), float(test.pvalue)
