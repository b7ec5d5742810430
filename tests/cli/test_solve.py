import subprocess
import sys

import pytest

import gprules
from tests.helpers import DATA, cli, needs_shared


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.fjs").write_text("2 2\n2 1 1 3 2 1 2 2 4\n2 1 1 1 1 2 2\n")


@needs_shared
def test_solve_gives_a_known_answer():
    answer = cli("solve", DATA / "jsp" / "ft06.txt", "--method", "spt", "--json").json
    assert (answer["value"], answer["status"], answer["method"]) == (88, "feasible", "spt")


def test_a_written_schedule_passes_check():
    features = ("--setup-ratio", 0.5, "--crews", 1)
    done = cli("solve", "shop.fjs", "--method", "mined-makespan", *features, "--out", "plan.csv")
    assert done.out.startswith("shop: makespan ")
    assert cli("check", "shop.fjs", "plan.csv", *features).code == 0


def test_the_default_method_proves_a_small_shop():
    answer = cli("solve", "shop.fjs", "--json").json
    assert (answer["value"], answer["status"], answer["gap"]) == (6, "optimal", 0)


def test_a_rule_needs_none_of_the_heavy_libraries():
    gprules.solve(gprules.read("shop.fjs"), "spt")  # Compiles, which does import SciPy.
    script = (
        "import sys, gprules; gprules.solve(gprules.read('shop.fjs'), 'spt');"
        "print(*{'pandas', 'scipy.linalg', 'sympy', 'ortools', 'deap', 'plotly'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
    script = "import sys, gprules.cli; print(*{'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("2 2\n2 1 1 3 2 1 2 2 4\n2 1 1", (), "shop.fjs, line 3"),
        ("1 2\n1 1 1 -3\n", (), "shop.fjs, line 2"),
        ("1 2\n2 0 1 1 3\n", ("--format", "fjs"), "shop.fjs, line 2"),
        (None, ("--method", "PT + PTT"), "column 6: unknown terminal 'PTT'"),
        (None, ("--method", "tabuu"), "Did you mean 'tabu'"),
        (None, ("--method", "missing.json"), "missing.json: cannot read"),
        (None, ("--option", "seed=3"), "not an option of a search"),
        (None, ("--out", "plan.doc"), "plan.doc"),
        (None, ("--stations", 0), "at least 1"),
    ],
)
def test_bad_input_gives_exit_code_2_with_place_and_cause(tmp_path, text, arguments, message):
    if text:
        (tmp_path / "shop.fjs").write_text(text)
    done = cli("solve", "shop.fjs", *arguments)
    assert done.code == 2
    assert message in done.err


@pytest.mark.parametrize("format", ["json", "csv", "xlsx"])
def test_generate_writes_the_shops_of_the_api(format):
    files = cli(
        "generate", "wmfs03", "--out", "shops", "--count", 2, "--seed", 4, "--format", format, "--json"
    ).json
    expected = gprules.generate("wmfs03", 2, seed=4)
    for file, shop in zip(files["files"], expected, strict=True):
        assert gprules.solve(gprules.read(file), "spt").value == gprules.solve(shop, "spt").value


def test_generate_writes_benchmark_text():
    assert "no due dates" in cli("generate", "mixed", "--out", "shops", "--format", "fjs").out
    assert gprules.read("shops/mixed-1.fjs").num_operations == gprules.generate()[0].num_operations


def test_every_listed_rule_and_workshop_works():
    listed = cli("list", "--json").json
    assert {"mined-makespan", "mined-flowtime", "mined-tardiness", "spt"} <= set(listed["rules"])
    for workshop in listed["workshops"]:
        (shop,) = gprules.generate(workshop, jobs=5, warmup=0)
        for rule in listed["rules"]:
            assert gprules.check(shop, gprules.solve(shop, rule).schedule) == []
    assert "Did you mean 'rules'" in cli("list", "rule").err
