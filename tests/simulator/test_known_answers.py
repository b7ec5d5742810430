"""The simulator against other simulators, queueing theory and published figures."""

import csv

import numpy as np
import pytest

import gprules
from gprules import Rule, Shop, Simulation, check
from gprules.rules.named import named_rule, with_routing
from gprules.simulator.dispatch import dispatch
from tests.helpers import CASES, DATA, SHARED, needs_shared

# From job-shop-lib 1.7.2.
JOB_SHOPS = {"ft06": (88, 61), "ft10": (1074, 1108), "la01": (751, 735), "ta01": (1462, 1491)}


@needs_shared
@pytest.mark.parametrize("name", JOB_SHOPS)
def test_job_shop_makespans_in_both_engines(name):
    shop = gprules.read(DATA / "jsp" / f"{name}.txt")
    assert tuple(dispatch(shop, named_rule(rule)).value() for rule in ("spt", "mwkr")) == JOB_SHOPS[name]
    assert tuple(Simulation(shop, rule).run().value() for rule in ("spt", "mwkr")) == JOB_SHOPS[name]


@needs_shared
def test_every_scheme_is_feasible_on_every_public_instance():
    paths = sorted((DATA / "fjsp").rglob("*.fjs"))
    assert len(paths) > 150
    for path in (*paths, CASES / "orb7_zero_time.fjs"):
        shop = gprules.read(path)
        for rule in ("mwkr", "wait-lrw", "igpa1"):
            assert check(shop, dispatch(shop, named_rule(rule))) == [], (path, rule)


@pytest.fixture(scope="module")
def trace():
    with (DATA / "trace" / "completions.csv").open() as file:
        return gprules.read(DATA / "trace" / "shop"), list(csv.DictReader(file))


@needs_shared
@pytest.mark.parametrize("rule", ["fifo", "spt", "edd", "watc"])
def test_the_completion_times_of_the_gpjss_trace(trace, rule):
    shop, rows = trace
    completion = dict(zip(shop.jobs, dispatch(shop, named_rule(rule)).completion, strict=True))
    errors = [abs(completion[row["job"]] - float(row[rule])) for row in rows if row[rule]]
    assert len(errors) == 5000
    assert max(errors) <= 1e-5


# Mean weighted tardiness and makespan, from a separate simulation of the same tables.
PLANTS = {
    "machine_shop": {
        "fifo": (1136.056, 20730),
        "spt": (851.681, 20730),
        "edd": (160.0323, 16410),
        "wspt": (561.3039, 20730),
    },
    "sheet_metal": {
        "fifo": (1957.5403, 24720),
        "spt": (1357.4216, 30380),
        "edd": (1219.4301, 26020),
        "wspt": (1043.036, 23439),
    },
}


@needs_shared
@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("engine", ["kernel", "simpy"])
def test_the_made_up_plants(plant, engine):
    shop = gprules.read(SHARED / "plants" / plant)
    for rule, expected in PLANTS[plant].items():
        schedule = gprules.solve(shop, rule, engine=engine).schedule
        assert (schedule.value("mean-weighted-tardiness"), schedule.value()) == pytest.approx(
            expected, abs=5e-4
        )
        assert check(shop, schedule) == []


@needs_shared
def test_the_wafer_fab_under_fifo():
    schedule = dispatch(gprules.read(SHARED / "plants" / "wafer_fab"), named_rule("fifo"))
    values = schedule.value("mean-flowtime"), schedule.value("mean-weighted-tardiness")
    assert values == pytest.approx((12431.036, 14000.787), abs=5e-4)
    assert check(schedule.shop, schedule) == []


def poisson_shop(load, servers, jobs=200_000):
    """Jobs of one operation with an exponential time of mean 1, the same on every machine."""
    random = np.random.default_rng(0)
    return Shop(
        jobs=tuple(map(str, range(jobs))),
        machines=tuple(f"M{number}" for number in range(servers)),
        first_operation=np.arange(jobs + 1),
        first_option=np.arange(jobs + 1) * servers,
        option_machine=np.tile(np.arange(servers), jobs),
        option_time=random.exponential(1, jobs).repeat(servers),
        release=random.exponential(1 / (load * servers), jobs).cumsum(),
        due=np.full(jobs, np.inf),
        weight=np.ones(jobs),
        warmup=1000,
    )


def test_mm1_agrees_with_queueing_theory():
    load = 0.6
    shop = poisson_shop(load, 1)
    schedule = dispatch(shop, named_rule("fifo"))
    flow = schedule.completion - shop.release
    # The time in the system is exponential with rate 1 - load, and a share `load` of the jobs waits.
    assert schedule.value("mean-flowtime") == pytest.approx(1 / (1 - load), rel=0.03)
    assert np.quantile(flow, 0.9) == pytest.approx(np.log(10) / (1 - load), rel=0.03)
    assert np.mean(flow > shop.option_time + 1e-6) == pytest.approx(load, abs=0.01)

    # Shortest first without preemption: a job of length x waits load / (1 - load of the shorter jobs)^2.
    x = np.arange(0.0005, 30, 0.001)
    wait = np.average(load / (1 - load * (1 - (1 + x) * np.exp(-x))) ** 2, weights=np.exp(-x))
    assert dispatch(shop, named_rule("spt")).value("mean-flowtime") == pytest.approx(1 + wait, rel=0.03)


def test_routing_to_the_first_free_of_two_machines_is_mm2():
    load = 0.6
    schedule = dispatch(poisson_shop(load, 2), Rule("READY", "FREE"))
    assert schedule.value("mean-flowtime") == pytest.approx(1 / (1 - load**2), rel=0.03)


def test_least_work_routing_with_spt_is_within_3_percent_of_the_published_flow_time():
    rule = with_routing(named_rule("spt"), "least-work")
    shops = gprules.generate("dynamic", count=30, seed=0, utilization=0.85)
    flow = np.mean([dispatch(shop, rule).value("mean-flowtime") for shop in shops])
    assert flow == pytest.approx(502.30, rel=0.03)
