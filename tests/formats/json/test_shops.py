from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

import gprules
from gprules import Downtime, GprulesError, Job, Operation, build_shop
from gprules.shop.features import TimeBase

# Never rewrite this file: it stands for those that users have kept.
STORED = Path(__file__).parent / "fixtures" / "shop_version_1.json"


def test_a_version_1_file_still_opens():
    first = Operation({"Lathe": 40, "Fräse": 2.5}, "steel", ["F2", "F1"], "10")
    expected = build_shop(
        [
            Job("007", [first, Operation({"Fräse": 0}, name="20")], due=180, weight=2),
            Job("=1+1", [Operation({"Lathe": 25}, "brass", name="10")], release=30),
            Job("<script>", [Operation({"Fräse": 1}, name="saw")]),
        ],
        machines=["Fräse", "Lathe", "Idle"],
        setups={("steel", "brass"): 15, ("brass", "steel"): 10, ("Lathe", "steel", "brass"): 7},
        crews=1,
        pallets={"F1": 5, "F2": 0.5},
        stations=2,
        downtime=[Downtime("Lathe", 120, 150)],
        calendar=TimeBase("minutes", datetime(2030, 1, 7, 6)),
    )
    shop = gprules.read(STORED)
    assert (shop, shop.name) == (replace(expected, warmup=1, cooldown=1), "stored")


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "folder"])
def test_the_stored_shop_survives_each_full_format(tmp_path, name):
    gprules.write(gprules.read(STORED), tmp_path / name)
    assert gprules.read(tmp_path / name) == gprules.read(STORED)


def test_the_least_file(read_text):
    text = '{"format": "gprules-shop", "version": 1,'
    text += '"jobs": [{"name": "A", "operations": [{"times": {"M": 2}}]}]}'
    assert read_text(text, "any") == build_shop([Job("A", [Operation({"M": 2})])])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "version 3 is newer"),
        ("gprules-shop", "gprules-rule", "not a shop file"),
        ("\n ]\n}", "", "not valid JSON.*line 18"),
        ('"release"', '"relase"', r"jobs\[1\]: unknown key 'relase'. Did you mean 'release'"),
        ('"Lathe": 25', '"Lathe": -25', r"jobs\[1\].operations\[0\].times.Lathe must be a number from 0"),
        ('"Lathe": 25', '"Lathe": NaN', "not nan"),
        ('"Lathe": 25', '"Lathe": true', "not True"),
        ('"Lathe": 25', '"Lathe": 25, "Lathe": 26', "the key 'Lathe' twice"),
        ('"Lathe": 25', "", "no machine can do"),
        ('"Lathe": 25', '"Lath": 25', "unknown machine 'Lath'"),
        ('"family": "brass"', '"family": "gold"', "unknown family 'gold'"),
        ('["F2", "F1"]', '["F3"]', "unknown pallet 'F3'"),
        ('"stations": 2', '"stations": 0', "stations must be a whole number of at least 1"),
        ("[[0, 7], [10, 0]]", "[[0, 7]]", r"setups.times\[1\]: expected 2 rows"),
        ('"name": "007"', '"name": 7', r"jobs\[0\].name must be text, not 7"),
        ('"name": "007"', '"name": "=1+1"', "Two jobs"),
        ('"release"', '"quantity"', 'needs "version": 2'),
    ],
)
def test_a_bad_file_names_place_and_cause(read_text, old, new, message):
    text = STORED.read_text(encoding="utf-8")
    assert old in text
    with pytest.raises(GprulesError, match=r"bad\.json.*" + message):
        read_text(text.replace(old, new), "bad.json")
