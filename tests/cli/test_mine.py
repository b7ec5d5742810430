import pytest

import gprules
from tests.helpers import cli
from tests.mining.small import ARGUMENTS, SETTINGS


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_mine_prints_the_rule_beside_the_classic_ones_and_saves_it(tmp_path):
    done = cli("mine", *ARGUMENTS, "--generations", 2, "--report", "mined.html", "--plot", "mined.svg")
    rule = gprules.Rule.load("rule.json")
    assert str(rule) in done.out
    assert all(name in done.out for name in ("spt", "mwkr", "covert", "igpa5", "unseen shops"))
    assert (rule.recipe["seed"], rule.recipe["generations"]) == (2, 2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mined.html", "mined.svg", "rule.json"]
    assert "In J10M5F3-1 at time" in cli("explain", "rule.json").out


def test_an_earlier_rule_is_not_lost():
    gprules.Rule("PT").save("rule.json")
    answer = cli("mine", *ARGUMENTS, "--generations", 1, "--json").json
    assert gprules.Rule.from_dict(answer["rule"]) == gprules.Rule.load("rule.json")
    assert gprules.Rule.load("rule.json.bak") == gprules.Rule("PT")


def test_mine_on_a_users_file():
    gprules.write(gprules.generate("J10M5F3", **SETTINGS)[0], "shop.json")
    assert "Too few shops" in cli("mine", "shop.json", "--generations", 2, "--setup-ratio", 0.3).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--out", "missing/rule.json"), "cannot write"),
        (("--plot", "figure.doc"), "figure.doc"),
        (("--shop", "mixd"), "Did you mean 'mixed'"),
        (("--shop", "dynamic", "--utilization", 1.2), "below 1"),
        (("--shop", "wmfs01", "--stations", 0), "at least 1"),
        (("--set", "jobs"), "NAME=VALUE"),
        (("--set", "seed=1"), "unknown setting 'seed'"),
        (("--mtbf", 5), "both mtbf"),
        (("--resume",), "no checkpoint to resume at rule.checkpoint.json"),
        (("nothing.fjs",), "nothing.fjs"),
        (("rule.json",), "would replace a shop"),
    ],
)
def test_bad_input_stops_before_the_run(arguments, message):
    done = cli("mine", *arguments)
    assert done.code == 2
    assert message in done.err


def test_explain_gives_meanings_importance_and_a_worked_decision():
    answer = cli("explain", "pt+winq", "--shop", "J20M5F6", "--json").json
    assert answer["meanings"]["PT"] == "Processing time on this machine"
    assert set(answer["priority"]["importance"]) == {"PT", "WINQ"}
    best = answer["routing"]["worked"]["best"][0]
    assert best["value"] == best["terminals"]["FINISH"]
    assert "cp is not a rule" in cli("explain", "cp").err
