import random
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gprules
from gprules.errors import InputError
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.tree import NORM
from gprules.shop.objectives import OBJECTIVES, objective_named
from tests.mining import small


@pytest.fixture(scope="module")
def mined():
    return small.mine(workers=1)


@pytest.mark.parametrize(
    "features",
    [
        {},
        {"families": 3, "setup_times": [5, 15], "crews": 1},
        {"pallets": 4, "stations": 1, "pallet_times": [10, 20]},
    ],
)
def test_the_rule_beats_every_classic_one_on_unseen_shops(features):
    # The gains are about 2%. Chance makes two rules differ by 5% on one shop, and by 0.25% on 400.
    result = gprules.mine(
        "J10M5F6", seed=small.SEED, generations=14, config={"refined": 1}, workers=1, **features
    )
    assert result.rule.size <= 60
    assert "30 unseen shops" in result.summary()
    shops = gprules.generate("J10M5F6", 400, seed=99, **features)
    mined, *classic = small.means([result.rule, *map(named_rule, CLASSIC)], shops, "makespan")
    assert mined < 0.995 * min(classic)


def test_the_front_trades_size_for_score_and_ends_with_the_rule(mined):
    assert (np.diff(mined.front["size"]) > 0).all()
    assert (np.diff(mined.front["score"]) < 0).all()
    assert mined.front["rule"].iloc[-1] == mined.rule
    assert mined.shortest in mined.front["rule"].tolist()
    assert mined.history["generation"].tolist() == list(range(1, 9))
    assert (np.diff(mined.history["evaluations"]) > 0).all()


def test_workers_and_executors_do_not_change_the_rule(mined):
    assert small.mine(workers=2).rule == mined.rule
    with ThreadPoolExecutor(3) as executor:
        assert small.mine(executor=executor).rule == mined.rule
    assert small.mine(seed=small.SEED + 1).rule != mined.rule


def test_the_global_random_state_is_left_alone():
    random.seed(1)
    before = random.getstate()
    small.mine(generations=2)
    assert random.getstate() == before


@pytest.fixture(scope="module")
def tight_shops():
    """Half of the classic rules lie within the noise of a run's own 30 test shops."""
    return gprules.generate("J10M5F3", 300, seed=99, due_factor=1.0, **small.SETTINGS)


@pytest.mark.parametrize("objective", [*OBJECTIVES, "mean-earliness", "makespan + 2 * tardy-jobs"])
def test_every_objective_is_mined_with_terminals_that_suit_it(objective, tight_shops):
    result = small.mine(objective=objective, generations=3, due_factor=1.0)
    classics = list(map(named_rule, CLASSIC))
    mined, *classic = small.means([result.rule, *classics], tight_shops, objective)
    assert mined <= np.median(classic)
    # A classic rule takes part in the choice whatever it reads.
    used = {name for rule in result.front["rule"] if rule not in classics for name in rule.terminals}
    assert objective_named(objective).needs_due_dates or not used & {"SL", "TTD"}
    assert not used & {"SETUP", "CREW", "CLAMP", "DOWN"}


def test_a_dynamic_shop_evolves_routing_and_sequencing():
    result = gprules.mine(
        "dynamic", "mean-weighted-tardiness", seed=small.SEED, generations=3, jobs=60, warmup=20, machines=4
    )
    assert result.rule.scheme == "queue"
    assert result.baseline == "watc, routed by least-work"
    assert result.test["ratio"][0] < 0.8


def test_breakdowns_reach_the_shops_that_are_mined_on():
    calm, broken = (
        small.mine(generations=2, disturbances=one) for one in (None, gprules.Disturbances(20, 10))
    )
    assert broken.test["mean"][0] > 1.2 * calm.test["mean"][0]


@pytest.mark.parametrize("preset", ["paper", "plain"])
def test_the_published_presets_use_the_papers_scheme_and_terminals(preset):
    result = small.mine(preset=preset, generations=3)
    leaves = [node for node in result.rule.priority.nodes() if node.is_leaf and node.terminals()]
    assert result.rule.scheme == "insert"
    assert set(result.rule.terminals) <= {"PT", "W", "DD", "NOP", "ATPT", "RPT", "NOR", "CT", "NPT", "RD"}
    assert {leaf.symbol == NORM for leaf in leaves} == {preset == "paper"}
    assert (np.diff(result.history["best"]) <= 0).all()  # The elites survive.


def test_given_shops_are_split_and_too_few_are_said_to_be():
    shops = gprules.generate("J10M5F3", 10, **small.SETTINGS)
    split, few = (gprules.mine(some, generations=2, as_given=True) for some in (shops, shops[:2]))
    assert (split.test_shops, split.unseen) == (2, True)
    assert (few.test_shops, few.unseen) == (2, False)
    assert "Too few shops" in few.notes[0]
    assert "2 training shops" in few.summary()


def test_a_shop_without_any_choice_still_gives_a_rule():
    shop = gprules.build_shop([gprules.Job("J", [gprules.Operation({"A": 0})])])
    assert gprules.solve(shop, gprules.mine(shop, generations=3).rule).value == 0


def test_ctrl_c_keeps_the_best_rule():
    def press(progress):
        if "generation 2:" in progress.note:
            signal.raise_signal(signal.SIGINT)

    result = small.mine(generations=1000, progress=press, jobs=4, time_limit=20)
    assert len(result.history) == 2
    assert "Ctrl-C" in result.notes[-1]
    assert result.test["ratio"][0] < 1.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"preset": "papr"}, "Did you mean 'paper'"),
        ({"scheme": "pairs"}, "Did you mean 'pair'"),
        ({"generations": 0}, "at least 1"),
        ({"time_limt": 5}, "unknown setting 'time_limt'"),
        ({"shops": []}, "Expected a workshop"),
        ({"shops": "dynamic", "utilization": 1}, "below 1"),
        ({"shops": gprules.generate(), "utilization": 0.5}, "a setting of workshops"),
        ({"resume": True}, "no checkpoint"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gprules.mine(**arguments)
