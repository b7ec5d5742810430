import sys

import gprules
from benchmarks.search.__main__ import main
from benchmarks.search.tables import against_published
from gprules.formats import read_schedule


def test_a_table_keeps_its_schedules_and_goes_on_where_it_stopped(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        quick = ["--methods", "auto", "--time-factor", "0.01", "--workers", "1"]
        monkeypatch.setattr(sys, "argv", ["search", "wmfs", *quick, *arguments])
        main()
        return capsys.readouterr().out.splitlines()

    first = run("--cases", "01")
    assert run("--cases", "0[12]", "--minutes", "0")[-1].endswith("and 1 are still to run.")
    assert [line.split()[0] for line in run("--cases", "0[12]")] == ["wmfs02", "2"]
    shop = gprules.generate("wmfs01", seed=1)[0]
    schedule = read_schedule(shop, next(tmp_path.rglob("wmfs01.auto.csv")))
    assert gprules.check(shop, schedule) == []
    assert schedule.value() == float(first[0].split()[2])


def test_the_summary_counts_values_at_and_below_the_published():
    rows = [
        {"method": "auto", "group": "g", "value": value, "reference": 100, "seconds": 1}
        for value in (90, 100, 104)
    ]
    assert against_published(rows)[0].endswith("mean gap -2.00%, 2 at or below, 1 below, 1.000 s")
