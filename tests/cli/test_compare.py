import csv

import pytest

from gprules import Job, Operation, build_shop, write
from tests.helpers import cli

RULES = ("--method", "lpt", "--method", "spt", "--objective", "mean-flowtime", "--workers", 1)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plant").mkdir()
    for name, long in (("=1+1", 4), ("[bold]", 12)):
        shop = build_shop([Job("A", [Operation({"M1": 2})]), Job("B", [Operation({"M1": long})])])
        write(shop, tmp_path / "plant" / f"{name}.fjs")
    return tmp_path / "plant"


def test_the_answer_comes_first_and_then_the_table(folder, tmp_path):
    (tmp_path / "bounds.csv").write_text("name,optimum\n=1+1,4\n[bold],4\n")
    lines = cli("compare", folder, *RULES, "--bounds", tmp_path / "bounds.csv").out.splitlines()
    assert lines[0].startswith("spt is best on 2 shops: mean flow time 6 on average, 50.00% above the bounds")
    assert lines[4].split()[:3] == ["spt", "6", "50.00"]
    assert lines[5].split()[:3] == ["lpt", "9", "125.00"]


def test_every_run_is_written_and_names_stay_text(folder, tmp_path):
    document = cli("compare", folder, *RULES, "--method=-PT", "--out", tmp_path / "runs.csv", "--json").json
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["shop"], row["method"], float(row["value"])) for row in csv.DictReader(file)]
    assert rows[:3] == [("'=1+1", "lpt", 5), ("'=1+1", "spt", 4), ("'=1+1", "'-PT", 5)]
    assert len(rows) == len(document["runs"]) == 6
    assert document["runs"][0]["shop"] == "=1+1"
    assert document["methods"][0]["p_t"] is None


def test_a_generated_workshop_with_samples_apart():
    out = cli("compare", "--shop", "J20M10F3", "--count", 2, *RULES, "--samples", 4).out
    kinds = [kind for line in out.splitlines()[2:] for kind in ("single pass", "best of N") if kind in line]
    assert kinds == ["single pass", "single pass", "best of N", "best of N"]


def test_report_and_plot(folder, tmp_path):
    summary = cli(
        "compare", folder, *RULES, "--report", tmp_path / "r.html", "--plot", tmp_path / "p.svg", "--json"
    ).json["summary"]
    assert summary in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<svg" in (tmp_path / "p.svg").read_text(encoding="utf-8")


def test_a_cluster_gives_the_local_values(folder):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        runs = cli("compare", folder, *RULES, "--cluster", cluster.scheduler_address, "--json").json["runs"]
        assert cluster.scheduler.n_tasks >= len(runs)
    assert [run["value"] for run in runs] == [5, 4, 13, 8]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--shop", "mixed"], "either files"),
        (["--count", 3], "go with --shop"),
        (["--method", "mwrk"], "Did you mean 'mwkr'"),
        (["--bounds", "missing.csv"], "missing.csv: cannot read"),
        (["--out", "runs.xlsx"], "end in .csv"),
        (["--repeats", 0], "at least 1"),
    ],
)
def test_bad_input_exits_with_2(folder, arguments, message):
    outcome = cli("compare", folder, *RULES, *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_damaged_shop_in_a_folder_is_not_passed_over(folder):
    (folder / "cut.fjs").write_text("2 2\n1 1 1")
    outcome = cli("compare", folder, *RULES)
    assert outcome.code == 2
    assert "cut.fjs" in outcome.err
