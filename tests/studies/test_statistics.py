from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gprules.intervals import differences, estimate
from gprules.studies import statistics

# Student's sleep data (Biometrika, 1908): extra hours under two drugs, for ten patients.
FIRST = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SECOND = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]


def test_the_paired_interval_and_tests_on_students_sleep_data():
    paired = differences(SECOND, FIRST)
    assert estimate(paired) == pytest.approx((1.58, 0.7001, 2.4599), abs=1e-4)
    t, wilcoxon = statistics.paired_p_values(paired)
    # All nine differences that are not zero have one sign.
    assert t == wilcoxon == pytest.approx(2 / 2**9)


def test_fishers_permutation_test_of_darwins_maize():
    # The Design of Experiments (1935), chapter 3: 1,726 of the 32,768 sums are as far from zero.
    eighths = np.array([49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48], dtype=float)
    t, wilcoxon = statistics.paired_p_values(eighths)
    assert (t, wilcoxon) == (1726 / 32768, pytest.approx(0.04126, abs=1e-5))


@given(st.lists(st.integers(-3, 4).filter(bool), min_size=2, max_size=9))
def test_wilcoxon_with_ties_counts_every_choice_of_signs(numbers):
    ranks = stats.rankdata(np.abs(numbers))
    sums = np.array(list(product((-1, 1), repeat=len(numbers)))) @ ranks
    exact = np.mean(np.abs(sums) >= abs(np.sign(numbers) @ ranks))
    # As gaps do, the tied differences carry rounding errors.
    noisy = (np.arange(len(numbers)) + 0.1 * np.array(numbers)) - np.arange(len(numbers))
    assert statistics.paired_p_values(noisy)[1] == pytest.approx(exact)


@pytest.mark.parametrize("size", [40, 300])
def test_large_samples_agree_with_scipy(size):
    paired = np.random.default_rng(size).normal(0.1, 1, size)
    expected = (stats.ttest_1samp(paired, 0).pvalue, stats.wilcoxon(paired).pvalue)
    assert statistics.paired_p_values(paired) == pytest.approx(expected)


def test_samples_without_spread_give_answers_and_no_warning(recwarn):
    assert statistics.paired_p_values(np.zeros(5)) == (1, 1)
    for size in (2, 5, 30):
        assert statistics.paired_p_values(np.full(size, 0.1)) == (2 / 2**size, 2 / 2**size)
    assert estimate([0.1] * 3) == (0.1, 0.1, 0.1)
    assert np.isnan(estimate([4]).low)
    assert statistics.friedman(np.ones((4, 3)))[1] == 1
    assert not recwarn


def test_differences_ignore_rounding_and_incomplete_pairs():
    assert differences([0.1 + 0.2, np.nan, 5], [0.3, 1, 3]).tolist() == [0, 2]


def test_holms_correction():
    adjusted = statistics.holm([0.01, np.nan, 0.04, 0.03, 0.005])
    assert adjusted == pytest.approx([0.03, np.nan, 0.06, 0.06, 0.02], nan_ok=True)


def test_friedman_ranks_a_failure_last():
    ranks, p = statistics.friedman(np.array([[1, 2, 3], [1, 5, np.nan], [0, 7, 9], [2, 3, 4]]))
    assert ranks.tolist() == [1, 2, 3]
    # After the first, each of three rankings agrees with it one time in six.
    assert p == pytest.approx(1 / 6**3)
