"""Settings, seeds, a user's own fitness and terminals, and several objectives."""

import numpy as np
import pytest

import gprules
from gprules import MiningSettings, Rule
from gprules.errors import InputError
from gprules.rules.export.plain import is_plain
from gprules.rules.named import named_rule
from gprules.rules.parser import parse
from gprules.rules.tree import FUNCTIONS, NORM
from tests.mining import small


def nodes(result):
    return [node for rule in result.front["rule"] for node in rule.priority.nodes()]


@pytest.mark.parametrize("size", [2, 9])
def test_no_rule_passes_max_size(size):
    assert small.mine(max_size=size, generations=4, scheme="queue").front["size"].max() <= size


def test_plain_rules_export_from_raw_data():
    result = small.mine(terminals="plain", objective="mean-weighted-tardiness", due_factor=1.2, generations=4)
    assert all(is_plain(rule) and not rule.relative_times for rule in result.front["rule"])
    assert {str(rule.routing) for rule in result.front["rule"]} == {"FINISH"}


def test_only_the_listed_terminals_and_functions_are_used():
    config = {"functions": ["+", "-", "*"], "normalized": "never"}
    result = small.mine(terminals=["wait", "LRW", "PT"], config=config, generations=4)
    assert {name for node in nodes(result) for name in node.terminals()} <= {"WAIT", "LRW", "PT"}
    assert {node.symbol for node in nodes(result)} & {*FUNCTIONS, NORM} <= {"+", "-", "*", "neg"}


def test_an_own_terminal_stands_in_the_rule_as_its_formula():
    config = MiningSettings(terminals=("EAGER", "NOM"), own_terminals={"EAGER": "exp(FINISH / 9)"}, refined=1)
    assert parse("exp(FINISH / 9)") in nodes(small.mine(config=config, generations=3))


def test_a_run_from_a_saved_rule_tunes_it(tmp_path):
    poor = Rule("WAIT + EXTRA + 0.5 * LRW", scheme="pair")
    poor.save(tmp_path / "poor.json")
    config = {"known_seeds": False, "refined": 1, "population": 4, "breeding": 0}
    result = small.mine(start=tmp_path / "poor.json", config=config)
    shops = gprules.generate("J10M5F3", 100, seed=99, **small.SETTINGS)
    after, before = small.means([result.rule, poor], shops, "makespan")
    assert after < 0.97 * before
    assert not result.rule.relative_times
    assert result.rule.recipe["start"] == [{"priority": str(poor.priority)}]


@pytest.mark.parametrize("name", ["watc", "igpa1", "mined-makespan"])
def test_any_named_rule_can_be_started_from_and_is_shortened_to_fit(name):
    result = small.mine(start=name, max_size=12, generations=2, config={"refined": 1})
    assert result.rule.scheme == named_rule(name).scheme
    assert result.front["size"].max() <= 12


def test_without_refinement_the_population_alone_improves():
    result = small.mine(
        config={"refinement": False, "known_seeds": False, "fresh_shops": False}, generations=4
    )
    assert result.history["median"].iloc[-1] < result.history["median"].iloc[0]


def test_an_own_fitness_is_minimized_even_below_0():
    def head_start(completion, jobs):
        return completion[np.argmax(jobs.weight)] - 1000

    result = small.mine(objective=head_start)
    assert result.objective == "head_start"
    assert result.test["mean"][0] < result.test.set_index("method")["mean"]["fifo"] < 0
    assert result.front["score"].iloc[-1] < 1


def test_an_own_fitness_gets_the_completion_times():
    own, ours = (small.mine(objective=one, generations=1).test for one in (np.max, "makespan"))
    assert own.set_index("method")["mean"]["spt"] == ours.set_index("method")["mean"]["spt"]


def test_total_setup_time_is_mined():
    result = small.mine(objective="total-setup-time", families=3, jobs=15, generations=3)
    assert result.test["ratio"][0] < 0.8


def test_two_objectives_give_a_front_whose_ends_differ():
    names = ["makespan", "mean-flowtime"]
    result = small.mine(objective=names, jobs=10)
    front = result.front
    assert list(front) == [*names, "size", "rule"]
    assert len(front) >= 3
    assert (np.diff(front["makespan"]) > 0).all()
    assert (np.diff(front["mean-flowtime"]) < 0).all()
    assert front["mean-flowtime"].iloc[-1] < 0.95 * front["mean-flowtime"].iloc[0]
    assert result.rule in front["rule"].tolist()
    assert list(result.tests()) == names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"config": {"populaton": 9}}, "Did you mean 'population'"),
        ({"config": {"mutation": 1.5}}, "mutation must be a number from 0 to 1"),
        ({"config": MiningSettings(inferior=2)}, "inferior must be a number from 0 to 0.9"),
        ({"config": MiningSettings(), "preset": "paper"}, "give a dict"),
        ({"config": {"population": 5, "elites": 5}}, "elites must be below"),
        ({"config": {"first_depths": 9}}, "max_depth of 8"),
        ({"config": {"functions": ["+", "sin"]}}, r"functions\[1\] 'sin'"),
        ({"config": {"functions": ["min"]}}, "needs the functions"),
        ({"config": {"own_terminals": {"PT": "W"}}}, "own_terminals.PT: that is the name"),
        ({"config": {"own_terminals": {"X": "W +"}}}, "own_terminals.X: "),
        ({"terminals": []}, "at least one terminal"),
        ({"terminals": "plain", "scheme": "pair"}, "A plain rule has the queue scheme"),
        ({"terminals": "plain", "start": "pt+winq"}, "uses WINQ"),
        ({"start": ["spt", "wait-lrw"]}, "has the scheme pair"),
        ({"objective": []}, "at least one objective"),
        ({"objective": "total-setup-time"}, "needs setups"),
        ({"objective": lambda completion: completion}, "must return one number"),
        ({"objective": lambda: 0}, "must take"),
    ],
)
def test_bad_steering_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        small.mine(**arguments)
