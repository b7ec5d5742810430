from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings

import gprules
from gprules import GprulesError, Job, Operation, build_shop
from gprules.formats.template import example_plant
from gprules.shop.parts import Machine, Operator
from gprules.shop.unbuild import parts_of
from tests.strategies import plants


def round_trip(shop, name):
    with TemporaryDirectory() as folder:
        gprules.write(shop, Path(folder) / name)
        return gprules.read(Path(folder) / name)


@pytest.mark.parametrize("name", ["shop.xlsx", "folder"])
@settings(max_examples=25)
@given(plants())
def test_any_plant_survives(name, plant):
    assert round_trip(plant, name) == parts_of(plant).build()


def test_products_centers_and_calendars_are_written_as_they_were_given(tmp_path):
    gprules.write(example_plant(), tmp_path)
    lines = {file.stem: file.read_text(encoding="utf-8-sig").splitlines() for file in tmp_path.iterdir()}
    assert lines["routings"][:2] == ["product,operation,machine,setup,time,move", "Shaft,10,Saw,5,1,0"]
    assert lines["orders"][0] == "job,product,quantity,release,due,weight"
    assert "Mill,3,Two shifts" in lines["machines"]
    assert "Day,Mon-Fri,07:00,12:00" in lines["calendars"]
    assert lines["holidays"] == ["date", "2030-01-21"]
    assert "WO1001,20,running,25" in lines["progress"]


def test_one_csv_holds_quantities_setups_moves_and_forks():
    steps = [
        Operation({"M": 2}, setup=5, move=3),
        Operation({"N": 1}, after=[]),
        Operation({"M": 1}, after=["1", "2"]),
    ]
    shop = build_shop([Job("A", steps, due=90, quantity=4), Job("B", steps[:1])])
    assert round_trip(shop, "shop.csv") == shop


def test_one_csv_refuses_by_name_what_needs_other_tables():
    with pytest.raises(
        GprulesError,
        match="cannot hold this shop's routings, calendars, holidays, work in progress, work centers",
    ):
        round_trip(example_plant(), "shop.csv")


def test_a_skill_with_a_comma_stays_one_and_one_that_means_none_is_refused():
    parts = parts_of(build_shop([Job("A", [Operation({"M": 2})])], machines=[Machine("M", 2)]))
    shop = replace(parts, operators=(Operator("P", ["weld, thin"]),)).build()
    assert round_trip(shop, "folder") == shop
    with pytest.raises(GprulesError, match="cannot hold the skill name 'None'"):
        round_trip(replace(parts, operators=(Operator("P", ["None"]),)).build(), "folder")
