import runpy

import pytest
from openpyxl import load_workbook

from gprules import Rule, read
from gprules.rules.export import TARGETS, export
from gprules.rules.named import named_rule
from tests.helpers import ROOT, cli

SHOP = ROOT / "examples" / "whatif" / "machine_shop"


@pytest.mark.parametrize("to", TARGETS)
def test_prints_or_writes_a_rule_file(to, tmp_path):
    rule = Rule("norm(PT) / W", "WIQ", relative_times=True, name="mine")
    rule.save(tmp_path / "rule.json")
    assert cli("export", tmp_path / "rule.json", "--to", to) == (0, export(rule, to), "")
    assert cli("export", tmp_path / "rule.json", "--to", to, "--out", tmp_path / "out.txt").code == 0
    assert (tmp_path / "out.txt").read_text() == export(rule, to)


def test_the_suffix_can_name_the_format(tmp_path):
    assert cli("export", "PT + WINQ", "--out", tmp_path / "rule.sql").code == 0
    assert "CREATE VIEW" in (tmp_path / "rule.sql").read_text()
    assert cli("export", "watc", "--to", "excel", "--out", tmp_path / "list.xlsx").code == 0
    assert load_workbook(tmp_path / "list.xlsx").sheetnames[-3:] == ["priority", "routing", "about"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["spt"], "--to sympy|latex"),
        (["spt", "--to", "pyton"], "Did you mean 'python'?"),
        (["PT + WINK", "--to", "c"], "Did you mean 'WINQ'?"),
        (["tabu", "--to", "c"], "not a rule"),
        (["missing.json", "--to", "c"], "cannot read"),
        (["spt", "--to", "c", "--out", "rule.xlsx"], "only the format excel"),
        (["spt", "--to", "excel", "--out", "rule.xls"], "written as .xlsx"),
        (["spt", "--out", "rule.txt"], "names no export format"),
        (["spt", "--out", "nowhere/rule.xlsx"], "cannot write"),
        (["spt", "--to", "sql", "--dialect", "postgress"], "Did you mean 'postgresql'?"),
        (["spt", "--to", "c", "--dialect", "sqlite"], "--dialect goes with --to sql"),
        (["spt", "--to", "c", "--shop", SHOP], "--shop goes with --to sql|python|excel"),
        (["spt", "--to", "excel", "--shop", SHOP], "give --out FILE.xlsx"),
        (["atcs", "--to", "sql", "--shop", SHOP], "atcs reads SETUP. Mine one with --terminals plain"),
        (["spt", "--out", "list.xlsx", "--shop", SHOP.with_name("pallet_cell")], "pallets"),
        (["-PTT", "--to", "c"], "Did you mean 'PT'?"),
        (["-PT", "--too", "c"], "No such option"),
        (["-PT", "--to"], "requires an argument"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("export", *arguments)
    assert (done.code, done.out) == (2, "")
    assert cause in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("formula", ["-PT", "-w", "-W / PT", "-(SL)", "-0.5*DD", "--PT", "-exp(W)"])
def test_a_formula_may_begin_with_a_minus(formula):
    expected = (0, export(Rule(formula), "latex"), "")
    assert cli("export", formula, "--to", "latex") == cli("export", "--to=latex", formula) == expected
    assert cli("export", "--to", "latex", "--", formula) == expected


def test_a_plant_fills_the_export(tmp_path):
    assert cli("template", tmp_path / "plant.xlsx").code == 0
    assert (
        cli("export", "-WSL", "--shop", tmp_path / "plant.xlsx", "--out", tmp_path / "plant.xlsx").code == 2
    )
    done = cli("export", "watc", "--shop", tmp_path / "plant.xlsx", "--to", "sql")
    assert done.out == export(named_rule("watc"), "sql", shop=read(tmp_path / "plant.xlsx"))
    assert "INSERT INTO shifts" in done.out


def test_the_example_runs(capsys):
    runpy.run_path(str(ROOT / "examples" / "export_rule.py"), run_name="__main__")
    assert capsys.readouterr().out.splitlines()[-2:] == ["lathe: run shaft next", "mill: run housing next"]
