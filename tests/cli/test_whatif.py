import csv

import pytest

from gprules import Job, Operation, Rule, build_shop, write
from gprules.studies.whatif.scenario import read_scenario
from tests.helpers import ROOT, cli

EXAMPLES = ROOT / "examples" / "whatif"
NAMES = ("<script>", "=1+1", "'; DROP")


@pytest.fixture
def scenario(tmp_path):
    jobs = [Job(name, [Operation({"[red]Mill": time})]) for time, name in enumerate(NAMES, 1)]
    write(build_shop(jobs), tmp_path / "shop.json")
    Rule("PT").save(tmp_path / "rule.json")
    (tmp_path / "study.toml").write_text(
        """
        title = "<script>alert(1)</script>"
        shop = "shop.json"
        methods = ["rule.json"]
        reactions = ["shift"]
        [cases."=1+1"]
        rush = { like = "'; DROP", at = 1 }
        [cases."<script>alert(1)</script>"]
        cancel = "<script>"
        """
    )
    return tmp_path / "study.toml"


def test_the_answers_come_first_and_then_the_table(scenario):
    lines = cli("whatif", scenario).out.splitlines()
    assert lines[0] == "=1+1: makespan rises from 6 to 9 (+3); the bottleneck is [red]Mill (100% busy)."
    assert ["=1+1", "9", "+3", "3", "[red]Mill", "100%"] in [line.split() for line in lines]


def test_names_stay_text_in_every_output(scenario, tmp_path):
    files = {"--out": "runs.csv", "--report": "report.html", "--plot": "plot.svg"}
    options = [part for flag, name in files.items() for part in (flag, tmp_path / name)]
    document = cli("whatif", scenario, "--json", *options).json
    assert [(case["case"][:8], case["mean"]) for case in document["cases"]] == [
        ("base", 6),
        ("=1+1", 9),
        ("<script>", 5),
    ]
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        assert [row["case"] for row in csv.DictReader(file)][1] == "'=1+1"
    for name in ("report.html", "plot.svg"):
        assert "<script>alert" not in (tmp_path / name).read_text(encoding="utf-8")


def test_operators_apply_to_every_case_and_no_output_replaces_an_input(scenario):
    usage = cli("whatif", scenario, "--operators", 1, "--json").json["usage"]
    assert [row["utilization"] for row in usage if row["kind"] == "operator"] == [1, 1, 1]
    outcome = cli("whatif", scenario, "--report", scenario)
    assert outcome.code == 2
    assert "which is an input" in outcome.err


def test_a_misspelled_key_exits_with_2(scenario):
    scenario.write_text(scenario.read_text().replace("cancel", "cancle"))
    outcome = cli("whatif", scenario)
    assert (outcome.code, outcome.out) == (2, "")
    assert (
        "study.toml: case '<script>alert(1)</script>': unknown key 'cancle'. Did you mean 'cancel'?"
        in outcome.err
    )


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_changes_its_shop(path):
    base, *others = read_scenario(path).situations(0)
    assert others[-1] != base


def test_a_second_crew_pays_in_the_example():
    cases = cli("whatif", EXAMPLES / "crews.toml", "--replications", 20, "--workers", 1, "--json").json[
        "cases"
    ]
    assert [case["verdict"] for case in cases] == ["", "no change", "better", "better", "better"]
