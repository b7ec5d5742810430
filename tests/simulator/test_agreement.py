"""The kernel and the SimPy engine give identical schedules, and the checker accepts them."""

import os
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gprules import Disturbances, Downtime, Job, Operation, Rule, Simulation, build_shop, check, replay
from gprules._jit.simd import WIDTH
from gprules.rules.named import named_rule, rule_names
from gprules.rules.rule import SCHEMES
from gprules.rules.terminals import TERMINALS
from gprules.simulator.dispatch import Runner, dispatch
from gprules.simulator.kernel.program import compile_rules
from gprules.timing.arrays import compile_shop
from tests.strategies import PLANT_FEATURES, plants, realizations, rules, shops

EXAMPLES = int(os.environ.get("GPRULES_EXAMPLES", "5"))
SETUPS = ((), ("family setups",), ("ratio setups",), ("family setups", "crews"), ("ratio setups", "crews"))
COMBINATIONS = [
    sum(parts, ()) for parts in product(SETUPS, ((), ("pallets",)), ((), ("downtime",)), ((), ("releases",)))
]


def assert_agreement(shop, rule, realized=None):
    schedule = dispatch(shop, rule, realized)
    assert Simulation(shop, rule, realized).run().tasks() == schedule.tasks(), rule
    assert check(shop, schedule) == [], rule
    return schedule


@pytest.mark.parametrize("features", COMBINATIONS, ids=lambda features: ", ".join(features) or "plain")
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_random_shops_and_rules(features, data):
    shop = data.draw(shops(features))
    realized = data.draw(realizations(shop))
    for scheme in SCHEMES:
        rule = data.draw(rules(scheme))
        assert_agreement(shop, rule)
        assert_agreement(shop, rule, realized)


@pytest.mark.parametrize(
    "features",
    [None, *({own, "releases"} for own in PLANT_FEATURES)],
    ids=lambda own: "any" if own is None else min(own - {"releases"}),
)
@settings(max_examples=2 * EXAMPLES)
@given(data=st.data())
def test_random_plants_and_rules(features, data):
    for _ in range(5 if features is None else 1):
        shop = data.draw(plants(features, max_jobs=6))
        realized = data.draw(realizations(shop))
        for scheme in SCHEMES:
            rule = data.draw(rules(scheme, patient=True))
            schedule = assert_agreement(shop, rule)
            assert np.all(replay(shop, schedule).completion <= schedule.completion + 1e-9)
            assert check(shop, replay(shop, schedule, realized)) == []
            assert_agreement(shop, rule, realized)


def crowded_shop(jobs, steps, spread):
    """Every feature at once, with enough jobs that each terminal has a say."""
    random = np.random.default_rng(1)

    def operation():
        machines = random.permutation(list("ABC"))[: random.integers(1, 4)].tolist()
        pallets = random.permutation(list("PQRS"))[: random.integers(0, 3)].tolist()
        return Operation(
            {name: random.integers(1, 20) / 2 for name in machines}, "xyz"[random.integers(3)], pallets
        )

    return build_shop(
        [
            Job(
                f"J{number}",
                [operation() for _ in range(random.integers(1, steps + 1))],
                release=random.integers(spread),
                due=random.integers(60),
                weight=random.integers(1, 5),
            )
            for number in range(jobs)
        ],
        setups={(a, b): random.integers(4) for a in "xyz" for b in "xyz"},
        crews=1,
        pallets={"P": 1, "Q": 0.5, "R": 2, "S": 1},
        stations=2,
        downtime=[Downtime("A", 12, 17), Downtime("B", 20, 22), Downtime("A", 30, 31)],
    )


CROWDED = crowded_shop(jobs=10, steps=3, spread=15)
ROUGH = Disturbances(mtbf=25, mttr=3, duration_cv=0.2).realize(CROWDED, 0)


@pytest.mark.parametrize("terminal", TERMINALS)
def test_each_terminal_in_each_role(terminal):
    assert_agreement(CROWDED, Rule(terminal, f"-{terminal}"), ROUGH)
    assert_agreement(CROWDED, Rule(f"exp(-{terminal}) - norm(PT)", scheme="pair", relative_times=True), ROUGH)
    assert_agreement(CROWDED, Rule(f"norm({terminal}) - norm(W)", scheme="job"))


@pytest.mark.parametrize("name", rule_names())
def test_each_named_rule(name):
    assert_agreement(CROWDED, named_rule(name), ROUGH)


def test_a_paused_task_whose_rest_rounds_to_nothing():
    jobs = [
        Job("paused", [Operation({"A": 0.1}), Operation({"B": 1})], release=0.2),
        Job("rival", [Operation({"B": 2})], release=1),
    ]
    shop = build_shop(jobs, downtime=[Downtime("A", 0.3, 1)])
    for scheme in SCHEMES:
        assert_agreement(shop, Rule("PT", scheme=scheme))


@pytest.mark.parametrize("machines", [63, 64, 65, 130])
def test_shops_with_many_machines(machines):
    random = np.random.default_rng(machines)

    def operation():
        eligible = random.choice(machines, 3, replace=False)
        pallets = ["F", "G"] if random.random() < 0.2 else []
        return Operation({f"M{number}": random.integers(1, 5) for number in eligible}, None, pallets)

    jobs = [Job(f"J{number}", [operation(), operation()]) for number in range(40)]
    names = [f"M{number}" for number in range(machines)]
    jobs.append(Job("On each machine", [Operation({name: 1}) for name in names]))
    shop = build_shop(jobs, machines=names, setup_ratio=0.2, crews=3, pallets={"F": 1, "G": 2})
    for rule in (Rule("PT"), Rule("FINISH", scheme="pair")):
        assert_agreement(shop, rule, Disturbances(30, 2).realize(shop, 0))


def test_norm_spans_all_candidates_when_they_fill_several_batches():
    random = np.random.default_rng(0)
    times, weights = random.permutation(8 * WIDTH + 5) + 1.0, random.permutation(8 * WIDTH + 5) + 1.0
    shop = build_shop(
        [Job(f"J{time}", [Operation({"A": time})], weight=w) for time, w in zip(times, weights, strict=True)]
    )
    left, expected = np.arange(len(times)), []
    while len(left) > 1:
        scaled = [(column[left] - column[left].min()) / np.ptp(column[left]) for column in (times, weights)]
        expected.append(left[np.argmin(scaled[0] - 2 * scaled[1])])
        left = left[left != expected[-1]]
    for scheme in SCHEMES:
        schedule = assert_agreement(shop, Rule("norm(PT) - 2 * norm(W)", scheme=scheme))
        assert schedule.operation.tolist() == [*expected, *left]


@settings(max_examples=4 * EXAMPLES)
@given(st.lists(rules(), min_size=2, max_size=4))
def test_a_population_in_one_call_scores_as_its_rules_do_alone(population):
    runner = Runner(compile_shop(CROWDED, ROUGH), compile_rules(population))
    together = runner.completions(np.arange(len(population)), CROWDED.num_jobs)
    assert together.tolist() == [dispatch(CROWDED, rule, ROUGH).completion.tolist() for rule in population]


def natively(shop, rule, realized=None):
    runner = Runner(compile_shop(shop, realized), compile_rules([rule]), logged=True)
    runner.compile_natively(np.zeros(1, int))
    assert runner.programs.formulas["native"][0, 0] or not rule.terminals
    runner.completions(np.zeros(1), shop.num_jobs)
    return runner.schedule(shop, rule.name, realized)


@settings(max_examples=8 * EXAMPLES)
@given(st.just(CROWDED) | plants({"batches", "work centers", "calendars"}, max_jobs=12), rules())
def test_machine_code_for_a_formula_chooses_as_the_interpreter_does(shop, rule):
    assert natively(shop, rule).tasks() == dispatch(shop, rule).tasks()
