import numpy as np
import pytest
from scipy import stats

from gprules import Disturbances, Downtime, GprulesError, Job, Operation, build_shop

JOBS = [Job(f"J{number}", [Operation({"A": 5, "B": 5})] * 5) for number in range(1000)]
SHOP = build_shop(JOBS)
ROUGH = Disturbances(mtbf=20, mttr=4, duration_cv=0.3)


def stops_of(realized, machine):
    return np.array([(stop.start, stop.end) for stop in realized.breakdowns if stop.machine == machine])


def test_the_seed_decides_the_draw():
    assert ROUGH.realize(SHOP, 1) == ROUGH.realize(SHOP, 1)
    one, other = ROUGH.realize(SHOP, 1), ROUGH.realize(SHOP, 2)
    assert not np.any(one.factor == other.factor)
    assert not set(one.breakdowns) & set(other.breakdowns)


def test_factors_are_independent_and_lognormal_with_mean_one():
    factor = ROUGH.realize(SHOP, 0).factor
    assert factor.mean() == pytest.approx(1, abs=0.015)
    assert factor.std() == pytest.approx(0.3, abs=0.015)
    assert stats.normaltest(np.log(factor)).pvalue > 0.001
    assert abs(np.corrcoef(factor[1:], factor[:-1])[0, 1]) < 0.05


def test_times_to_fail_and_to_repair_are_exponential():
    starts, ends = stops_of(ROUGH.realize(SHOP, 0), "A").T
    assert stats.kstest(starts[1:] - ends[:-1], stats.expon(scale=20).cdf).pvalue > 0.001
    assert stats.kstest(ends - starts, stats.expon(scale=4).cdf).pvalue > 0.001


def test_a_variant_of_the_shop_meets_the_same_disturbances():
    variant = build_shop([Job("rush", [Operation({"C": 1})]), *JOBS[:100]], machines=["C", "B", "A"])
    whole, part = ROUGH.realize(SHOP, 3), ROUGH.realize(variant, 3)
    assert np.array_equal(part.factor[1:], whole.factor[:500])
    assert np.array_equal(stops_of(part, "A")[:50], stops_of(whole, "A")[:50])


def test_breakdowns_can_be_limited_to_machines_and_fixed_in_time():
    outage = Downtime("A", 3, 9)
    realized = Disturbances(20, 4, machines=("B",), outages=(outage,)).realize(SHOP, 0)
    assert stops_of(realized, "A").tolist() == [[3, 9]]
    assert len(stops_of(realized, "B")) > 1000
    assert np.all(realized.factor == 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mtbf": 5}, "need both"),
        ({"mtbf": 0, "mttr": 1}, "mtbf must be a positive time"),
        ({"duration_cv": -1}, "duration_cv"),
        ({"mtbf": 5, "mttr": 1, "machines": ("Z",)}, "unknown machine 'Z'"),
        ({"mtbf": 1e-4, "mttr": 1e-4}, "Check its unit"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(GprulesError, match=message):
        Disturbances(**settings).realize(SHOP, 0)
