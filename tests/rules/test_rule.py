import json
from pathlib import Path

import pytest
from hypothesis import given

from gprules import GprulesError, Rule
from gprules.rules.named import CLASSIC, ROUTINGS, looks_like_a_name, named_rule, rule_names, with_routing
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import Tree, apply
from tests.strategies import rules

STORED = Path(__file__).with_name("fixtures") / "rule_v1.json"


def test_a_rule_file_of_version_1_still_loads():
    rule = Rule.load(STORED)
    priority = "PT / W + max(0.5 * SL, -norm(RPT)) - exp(-abs(WINQ))"
    assert rule == Rule(priority, "min(FINISH, WIQ + 2)", "queue", relative_times=True)
    assert (rule.name, rule.recipe["seed"], rule.size) == ("stored", 1, 20)
    assert rule.terminals == ["PT", "W", "SL", "RPT", "WINQ", "FINISH", "WIQ"]


def test_saving_keeps_everything(tmp_path):
    Rule.load(STORED).save(tmp_path / "rule.json")
    assert json.loads((tmp_path / "rule.json").read_text()) == json.loads(STORED.read_text())


def test_a_file_is_of_version_2_only_if_version_1_cannot_state_the_rule():
    logarithm = apply("log", Tree("PT"))
    assert Rule("PT + exp(-norm(W))", "min(DOWN, 1)").to_dict()["version"] == 1
    assert Rule("PT", logarithm).to_dict()["version"] == 2
    assert Rule(apply("norm", Tree("WTTD"))).to_dict()["version"] == 2
    assert sum(Rule(name).to_dict()["version"] == 1 for name in TERMINALS) == 49


def test_a_notebook_shows_the_formulas():
    shown = Rule("W / PT")._repr_latex_()
    assert shown.startswith(r"$$\begin{aligned}")
    assert r"\mathrm{priority} &= \frac{ \mathrm{W} }{ \mathrm{PT} }" in shown


@given(rules())
def test_any_rule_survives_its_file_format(rule):
    assert Rule.from_dict(json.loads(json.dumps(rule.to_dict()))) == rule


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 3}, "version 3 is newer"),
        ({"format": "gprules-shop"}, "not a rule file"),
        ({"priority": None}, "'priority' is missing"),
        ({"priority": 3}, "priority must be text"),
        ({"priority": "PT + XYZ"}, "column 6: unknown terminal 'XYZ'"),
        ({"scheme": "pairs"}, "Did you mean 'pair'"),
        ({"scheme": "pair"}, "takes no routing"),
        ({"relative_times": "no"}, "relative_times must be true or false"),
        ({"routeing": "PT"}, "Did you mean 'routing'"),
    ],
)
def test_a_bad_rule_file_names_itself_and_the_cause(tmp_path, changes, message):
    document = json.loads(STORED.read_text()) | changes
    path = tmp_path / "bad.json"
    path.write_text(json.dumps({key: value for key, value in document.items() if value is not None}))
    with pytest.raises(GprulesError, match=rf"bad\.json: .*{message}"):
        Rule.load(path)


def test_rules_are_equal_by_what_they_do():
    assert len({Rule("pt"), Rule("PT", "FINISH", name="other"), named_rule("spt")}) == 1
    assert (
        len({Rule("PT"), Rule("PT", "WIQ"), Rule("PT", scheme="pair"), Rule("PT", relative_times=True)}) == 4
    )


def test_every_named_rule_loads_under_its_name():
    assert [named_rule(name).name for name in rule_names()] == rule_names()
    assert [CLASSIC[f"igpa{number}"].scheme for number in range(1, 6)] == ["job"] * 5
    with pytest.raises(GprulesError, match="Did you mean 'mwkr'"):
        named_rule("mwrk")


def test_a_routing_is_a_name_or_a_formula():
    spt = named_rule("spt")
    for name, formula in ROUTINGS.items():
        assert with_routing(spt, name) == Rule("PT", formula)
    assert with_routing(spt, "WIQ + PT") == Rule("PT", "WIQ + PT")
    with pytest.raises(GprulesError, match="Did you mean 'least-work'"):
        with_routing(spt, "least-wrk")


def test_a_misspelled_name_is_told_from_a_formula():
    assert all(map(looks_like_a_name, ["sptt", "mined-makespam"]))
    assert not any(map(looks_like_a_name, ["PT", "dd-pt", "-RPT", "PT + XYZ"]))
