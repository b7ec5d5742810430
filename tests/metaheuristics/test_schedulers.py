"""What every search promises."""

import signal
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules import Job, Operation, build_shop
from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.metaheuristics.variants import compiled
from gprules.methods import resolve
from gprules.shop.objectives import OBJECTIVES
from gprules.simulator.starts import rule_schedules
from gprules.timing.builder.generation import schedule_of
from gprules.timing.builder.genome import blank_genome
from tests.helpers import CASES, DATA, needs_shared
from tests.strategies import plants, shops

# Each method with a count of iterations that takes a moment, and the options that keep CP-SAT out of it.
QUICK = {
    "auto": {"iterations": 2000},
    "tabu": {"iterations": 2000},
    "cvns-cp": {"iterations": 10, "cp": False},
    "ilcpea": {"iterations": 4, "cp": False, "cp_decodes": 0, "population": 30, "elites": 4},
    "sacp": {"iterations": 4, "population": 20},
    "ga": {"iterations": 10, "population": 20},
    "sa": {"iterations": 300},
    "alns": {"iterations": 60},
}
every_method = pytest.mark.parametrize("method", QUICK)


def workshop(**features):
    return gprules.generate("J12M5F6", seed=3)[0].with_resources(**features)


@every_method
@settings(max_examples=20)
@given(data=st.data(), objective=st.sampled_from(list(OBJECTIVES)))
def test_honors_its_features_and_every_objective(method, data, objective):
    shop = data.draw(shops() | plants() if method in ("auto", "tabu", "ga", "sa", "alns") else shops())
    options = dict(QUICK[method])
    run = Run(iterations=options.pop("iterations"), workers=1)
    result = resolve(method)(shop, OBJECTIVES[objective], run, **options)
    assert gprules.check(shop, result.schedule) == []
    assert run.history[-1][1] == pytest.approx(result.value)
    assert result.bound <= result.value + 1e-9


@every_method
def test_improves_on_its_start_and_reports_it(method):
    seen = []
    result = gprules.solve(workshop(setup_ratio=0.3), method, progress=seen.append, **QUICK[method])
    assert result.value < result.history[0][1]
    assert seen[-1].value == result.history[-1][1]


@every_method
def test_the_seed_decides_the_result(method):
    shop = workshop(setup_ratio=0.3)
    first, again, other = (gprules.solve(shop, method, seed=seed, **QUICK[method]) for seed in (1, 1, 2))
    assert first.schedule == again.schedule
    assert first.schedule != other.schedule


@pytest.mark.parametrize(
    ("shop", "objective"),
    [
        (workshop(), "makespan"),
        (workshop(setup_ratio=0.3, crews=1), "makespan"),
        (workshop(), "mean-flowtime"),
        (gprules.generate("wmfs04")[0], "makespan"),
    ],
)
def test_workers_do_not_change_the_result(shop, objective):
    one, three = (gprules.solve(shop, "auto", objective, iterations=25_000, workers=n) for n in (1, 3))
    assert one.schedule == three.schedule


@every_method
def test_ctrl_c_keeps_the_best(method):
    seen = []

    def interrupt_at_third(progress):
        seen.append(progress.value)
        if len(seen) == 3:
            signal.raise_signal(signal.SIGINT)

    result = gprules.solve(
        workshop(setup_ratio=0.3, crews=1), method, iterations=10**5, progress=interrupt_at_third
    )
    assert result.value <= min(seen)
    assert "Ctrl-C" in result.notes[-1]


@every_method
def test_gives_a_schedule_however_short_the_time(method):
    shop = workshop(setup_ratio=0.3)
    assert gprules.check(shop, gprules.solve(shop, method, time_limit=1e-6).schedule) == []


@every_method
def test_stops_at_a_bound_that_proves_the_optimum(method):
    shop = build_shop([Job(name, [Operation({"M1": 3, "M2": 3})]) for name in "ABCD"])
    result = gprules.solve(shop, method, iterations=10**9)
    assert (result.value, result.status) == (6, "optimal")


@settings(max_examples=40)
@given(shops() | plants(), st.sampled_from(list(OBJECTIVES)))
def test_auto_is_never_worse_than_the_best_rule(shop, objective):
    best_rule = rule_schedules(shop, OBJECTIVES[objective])[0].value(objective)
    assert gprules.solve(shop, "auto", objective, iterations=3, workers=1).value <= best_rule + 1e-9


@pytest.mark.parametrize("method", ["auto", "ga", "sa", "alns"])
@pytest.mark.parametrize("objective", ["total-setup-time", "mean-earliness", "makespan + 30 * mean-flowtime"])
def test_irregular_objectives_and_sums_are_not_taken_for_others(method, objective):
    # The fewest setups and the least flow time need x x y, and the least earliness x y x.
    jobs = [
        Job(name, [Operation({"M": time}, name[0])], due=33)
        for name, time in (("x1", 1), ("x2", 2), ("y", 3))
    ]
    shop = build_shop(jobs, setups={("x", "y"): 5, ("y", "x"): 6})
    values = [
        schedule_of(
            shop, compiled(shop), np.vstack((order, blank_genome(compiled(shop))[1:])).astype(np.int32), False
        ).value(objective)
        for order in permutations(range(3))
    ]
    assert gprules.solve(shop, method, objective, iterations=300, workers=1).value == pytest.approx(
        min(values)
    )


def test_jobs_that_are_not_measured_give_way():
    shop = build_shop([Job("warm-up", [Operation({"M": 1})]), Job("real", [Operation({"M": 5})])])
    for objective in ("makespan", "mean-flowtime"):
        assert gprules.solve(replace(shop, warmup=1), "tabu", objective, iterations=100).value == 5


@needs_shared
@pytest.mark.parametrize(
    ("path", "features", "optimum"),
    [
        (DATA / "jsp" / "ft06.txt", {}, 55),
        (DATA / "fjsp" / "brandimarte" / "mk01.fjs", {}, 40),
        (DATA / "fjsp" / "fattahi" / "mfjs04.fjs", {"setup_ratio": 0.3}, 681),
        (DATA / "fjsp" / "fattahi" / "mfjs01.fjs", {"setup_ratio": 0.3, "crews": 3}, 593),
        (CASES / "pallet_example", {"stations": 2}, 32),
        (DATA / "jsp" / "ft06.txt", {"operators": 5}, 55),
        (DATA / "assembly" / "YFJS03.txt", {}, 347),
    ],
)
def test_tabu_finds_known_optima(path, features, optimum):
    assert gprules.solve(gprules.read(path, **features), "tabu", iterations=50_000).value == optimum


@needs_shared
def test_auto_has_cp_prove_what_no_cheap_bound_can():
    result = gprules.solve(gprules.read(CASES / "pallet_example", stations=1), time_limit=600)
    assert (result.value, result.status) == (35, "optimal")


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("cvns-cp", "neighbors", 0),
        ("cvns-cp", "restarts", "no"),
        ("ilcpea", "crossover", 1.5),
        ("ilcpea", "learned", "model.pt"),
        ("sacp", "population", 1),
        ("sacp", "patience", 0.5),
        ("ga", "mutation", float("nan")),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(InputError, match=option):
        gprules.solve(workshop(), method, iterations=1, **{option: value})
