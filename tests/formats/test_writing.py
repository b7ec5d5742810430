import csv
import errno
import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

import gprules
from gprules import Downtime, GprulesError, Job, Operation, build_shop
from gprules.formats.template import example_shop
from gprules.shop.features import TimeBase
from tests.strategies import shops

CALENDARS = st.sampled_from([None, TimeBase("hours"), TimeBase("seconds", datetime(2030, 1, 7, 6))])
AWKWARD = (
    "=1+1",
    "<script>",
    "007",
    "'; DROP",
    "'=1+1",
    "-5",
    "@a",
    "#N/A",
    'a,"b"',
    "1e3",
    "旋盤",
    "_x0041_",
    "a\x01b",
    "a\nb",
)
PLAIN = build_shop([Job("J1", [Operation({"M1": 1.234}, "a")])])


def round_trip(shop, name):
    with TemporaryDirectory() as folder:
        gprules.write(shop, Path(folder) / name)
        return gprules.read(Path(folder) / name)


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "folder"])
@settings(max_examples=30)
@given(shops(times=st.integers(0, 9) | st.floats(0, 1e4)), CALENDARS)
def test_any_shop_survives_the_full_formats(name, shop, calendar):
    shop = replace(shop, calendar=calendar)
    assert round_trip(shop, name) == shop


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "folder", "shop.csv", "shop.tsv"])
def test_awkward_names_survive(name):
    jobs = [Job(text, [Operation({text: 1.234}, name=text)], due=4) for text in AWKWARD]
    shop = round_trip(build_shop(jobs), name)
    assert shop.jobs == shop.operation_names == AWKWARD
    assert tuple(shop.machines[machine] for machine in shop.option_machine) == AWKWARD
    assert set(shop.option_time) == {1.234}


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "shop.csv"])
@settings(max_examples=40)
@given(
    st.lists(
        st.text(st.sampled_from(" \t\r\n\0\xa0\ufeff\ud800\ufffe'\",;|=-#_<&aé1"), max_size=4),
        min_size=1,
        max_size=3,
        unique=True,
    )
)
def test_any_name_survives_or_is_refused(name, texts):
    shop = build_shop([Job(text, [Operation({texts[0]: 1})]) for text in texts])
    try:
        assert round_trip(shop, name) == shop
    except GprulesError as error:
        assert name != "shop.json"
        assert "cannot hold" in str(error)


def test_no_name_becomes_a_formula(tmp_path):
    shop = build_shop([Job(text, [Operation({"M": 1})]) for text in AWKWARD[:8]])
    gprules.write(shop, tmp_path / "shop.xlsx")
    cells = load_workbook(tmp_path / "shop.xlsx")["operations"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in AWKWARD[:8]]
    gprules.write(shop, tmp_path / "shop.csv")
    with (tmp_path / "shop.csv").open(encoding="utf-8-sig") as file:
        assert [row["job"] for row in csv.DictReader(file)][:3] == ["'=1+1", "<script>", "007"]


def test_one_csv_holds_dates_and_units():
    jobs = [Job("A", [Operation({"M": 2})], due=30, weight=3), Job("B", [Operation({"M": 1})], release=1.5)]
    shop = build_shop(jobs, calendar=TimeBase("hours", datetime(2030, 1, 7, 6)))
    assert round_trip(shop, "shop.csv") == shop


@pytest.mark.parametrize(
    ("name", "shop", "lost"),
    [
        ("a.fjs", example_shop(), "releases, crews, pallets, downtime, due dates, weights, start date"),
        ("a.fjs", PLAIN.with_resources(setup_ratio=0.1), "setups by ratio"),
        ("a.orlib", build_shop([Job("A", [Operation({"M": 1, "N": 1})] * 2)]), "choices of machines"),
        ("a.csv", example_shop(), "setups, pallets, downtime, crews"),
        ("a.csv", replace(PLAIN, downtime=(Downtime("M1", 1, 2),)), "downtime"),
        ("a.xlsx", replace(PLAIN, jobs=(" A",)), "job name ' A'"),
        (
            "a.xlsx",
            build_shop([Job("A", [Operation({"M": 1}, name=name) for name in "21"])]),
            "operation names",
        ),
    ],
)
def test_a_format_refuses_by_name_what_it_cannot_hold(tmp_path, name, shop, lost):
    with pytest.raises(GprulesError, match=f"cannot hold .*{lost}"):
        gprules.write(shop, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_fjs_tells_that_it_drops_names(caplog):
    assert round_trip(replace(PLAIN, jobs=("Shaft",)), "shop.fjs") == PLAIN
    assert "has no names" in caplog.text


def test_tables_of_an_earlier_shop_do_not_join_a_new_one(tmp_path):
    gprules.write(example_shop(), tmp_path)
    with pytest.raises(GprulesError, match=r"downtime\.csv would be read as a part"):
        gprules.write(PLAIN, tmp_path)
    assert gprules.read(tmp_path) == example_shop()


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "shop.csv", "shop.fjs", "folder"])
def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch, name):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    gprules.write(PLAIN, tmp_path / name)
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(GprulesError, match="cannot write: No space"):
        gprules.write(replace(PLAIN, option_time=[9]), tmp_path / name)
    assert (gprules.read(tmp_path / name), sorted(tmp_path.rglob("*"))) == (PLAIN, before)


@pytest.mark.parametrize("name", ["missing/shop.xlsx", "missing/folder", "shop.pdf"])
def test_a_path_that_cannot_be_written(tmp_path, name):
    with pytest.raises(GprulesError, match="cannot write"):
        gprules.write(PLAIN, tmp_path / name)
