import pytest

import gprules
from tests.helpers import cli
from tests.mining.small import ARGUMENTS, SEED, SETTINGS


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_mine_prints_the_rule_beside_the_classic_ones_and_saves_it(tmp_path):
    done = cli("mine", *ARGUMENTS, "--generations", 2, "--report", "mined.html", "--plot", "mined.svg")
    rule = gprules.Rule.load("rule.json")
    assert str(rule) in done.out
    assert all(name in done.out for name in ("spt", "mwkr", "covert", "igpa5", "unseen shops"))
    assert (rule.recipe["seed"], rule.recipe["generations"]) == (gprules.Run(seed=SEED).seed, 2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mined.html", "mined.svg", "rule.json"]
    assert "In J10M5F3-1 at time" in cli("explain", "rule.json").out


def test_an_earlier_rule_is_not_lost():
    gprules.Rule("PT").save("rule.json")
    answer = cli("mine", *ARGUMENTS, "--generations", 1, "--json").json
    assert gprules.Rule.from_dict(answer["rule"]) == gprules.Rule.load("rule.json")
    assert gprules.Rule.load("rule.json.bak") == gprules.Rule("PT")


def test_mine_on_a_users_file():
    gprules.write(gprules.generate("J10M5F3", **SETTINGS)[0], "shop.json")
    given = cli("mine", "shop.json", "--generations", 2, "--setup-ratio", 0.3, "--as-given")
    assert "Too few shops" in given.out
    assert "You probably want --objective mean-weighted-tardiness" in given.err
    resampled = cli("mine", "shop.json", "--generations", 1, "--objective", "makespan", "--report", "r.html")
    assert "On 30 resampled order books:" in resampled.out
    assert "On 1 real order book:" in resampled.out
    assert "probably" not in resampled.err


def test_any_rule_of_the_front_can_be_saved(tmp_path):
    (tmp_path / "search.toml").write_text("population = 30\nrefined = 1\n")
    more = ("--config", "search.toml", "--terminals", "plain", "--max-size", 15, "--front", "front")
    answer = cli("mine", *ARGUMENTS, "--generations", 3, *more, "--shortest", "--json").json
    assert answer["rule"] == answer["shortest"] == gprules.Rule.load("rule.json").to_dict()
    assert answer["rule"]["recipe"]["config"] == {
        "population": 30,
        "max_size": 15,
        "terminals": ["plain"],
        "refined": 1,
    }
    saved = [gprules.Rule.load(f"front/rule-{place + 1}.json") for place in range(len(answer["front"]))]
    assert [rule.to_dict() for rule in saved] == [row["rule"] for row in answer["front"]]
    assert "holds rule-1.json already" in cli("mine", *ARGUMENTS, *more).err


def test_several_objectives_give_a_front_in_the_text_and_the_report(tmp_path):
    both = ("--objective", "makespan", "--objective", "mean-flowtime")
    done = cli("mine", *ARGUMENTS, *both, "--generations", 2, "--report", "r.html", "--plot", "r.svg")
    assert all(text in done.out for text in ("Ratio to mwkr", "Ratio to spt", "(mined)", "most balanced"))
    assert "One objective against another" in (tmp_path / "r.html").read_text()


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
        (("rule.json",), "which is an input"),
        (("--max-size", 1), "max_size must be a whole number from 2"),
        (("--terminals", "PT,WINK"), "Did you mean 'WINQ'"),
        (("--config", "none.toml"), "none.toml: cannot read"),
        (("--start", "sptt"), "Did you mean 'spt'"),
        (("--objective", "makespan", "--objective", "makespan"), "given twice"),
        (("--objective", "makespan", "--objective", "tardy-jobs", "--shortest"), "one objective"),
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
