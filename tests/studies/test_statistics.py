import numpy as np
import pytest

from gprules.intervals import differences, estimate
from gprules.studies import statistics

# Student's sleep data (Biometrika, 1908): extra hours under two drugs, for ten patients.
FIRST = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SECOND = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]


def test_the_paired_interval_and_tests_on_students_sleep_data():
    paired = differences(SECOND, FIRST)
    assert estimate(paired) == pytest.approx((1.58, 0.7001, 2.4599), abs=1e-4)
    t, wilcoxon = statistics.paired_p_values(paired)
    assert t == pytest.approx(0.002833, abs=1e-6)
    # All nine differences that are not zero have one sign.
    assert wilcoxon == pytest.approx(2 / 2**9)


def test_samples_without_spread_give_answers_and_no_warning(recwarn):
    assert statistics.paired_p_values(np.zeros(5)) == (1, 1)
    assert statistics.paired_p_values(np.full(5, 0.1))[0] == 0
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
    # Four unanimous rankings of three give a chi-square of 8, on two degrees of freedom.
    assert p == pytest.approx(np.exp(-4))
