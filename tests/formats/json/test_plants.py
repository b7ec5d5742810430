import json
import random
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings

import gprules
from benchmarks.fuzz import mutate
from gprules import GprulesError
from gprules.formats.json.shops import read_shop_json
from tests.helpers import DATA, needs_shared
from tests.strategies import plants, shops

# Never rewrite this file: it stands for those that users have kept.
STORED = Path(__file__).parent / "fixtures" / "shop_version_2.json"


def written(shop):
    with TemporaryDirectory() as folder:
        gprules.write(shop, Path(folder) / "shop.json")
        return (Path(folder) / "shop.json").read_text("utf-8")


@settings(max_examples=60)
@given(plants())
def test_any_plant_comes_back(shop):
    assert read_shop_json(written(shop), "shop.json", "shop") == shop


@settings(max_examples=10)
@given(shops())
def test_a_shop_that_fits_version_1_gets_it(shop):
    assert json.loads(written(shop))["version"] == 1


@needs_shared
def test_the_shared_plants_come_back():
    folders = [folder for folder in (DATA.parent / "plants").iterdir() if folder.is_dir()]
    assert folders
    for shop in map(gprules.read, folders):
        assert read_shop_json(written(shop), "shop.json", "shop") == shop


def test_a_version_2_file_is_multiplied_out_and_kept_as_given():
    shop = gprules.read(STORED)
    assert shop.machines == ("Saw", "Mill 1", "Mill 2", "Oven")
    assert shop.option_time.tolist() == [7, 60, 20, 25, 25]
    assert shop.setups.family.tolist() == [1, -1, 0, -1]
    assert (shop.running, shop.parent.tolist(), shop.staff.names) == ((0,), [-1, 0], ("Welder 1", "Welder 2"))
    assert json.loads(written(shop)) == json.loads(STORED.read_text())


def test_families_may_be_listed_in_any_order(read_text):
    text = STORED.read_text().replace(
        '["a", "b"], "times": [[[0, 5], [7, 0]]]', '["b", "a"], "times": [[[0, 7], [5, 0]]]'
    )
    assert text != STORED.read_text()
    assert read_text(text, "shop.json") == gprules.read(STORED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"batch_size"', '"batchsize"', r"machines\[2\]: unknown key 'batchsize'. Did you mean 'batch_size'"),
        ('"quantity": 5', '"quantity": 0', r"jobs\[1\].quantity must be a number above 0"),
        ('"Mon-Fri"', '"Mon-Fry"', "calendar 'Day': 'Mon-Fry' does not name days"),
        ('"2030-01-09"', '"9 Jan"', r"holidays\[0\].first must be a date such as"),
        ('"family": "a"', '"family": "c"', "unknown family 'c'"),
        ('"product": "Latch", "operations"', '"product": "Hinge", "operations"', "'Hinge' is listed twice"),
        ('"name": "Mill", "count": 2', '"name": "Mill", "count": 1000000000', "machines pass the limit"),
    ],
)
def test_a_bad_plant_names_place_and_cause(read_text, old, new, message):
    assert old in STORED.read_text()
    with pytest.raises(GprulesError, match=r"bad\.json.*" + message):
        read_text(STORED.read_text().replace(old, new), "bad.json")


def test_a_damaged_plant_is_refused_cleanly_or_comes_back():
    rng, accepted = random.Random(0), 0
    for _ in range(400):
        try:
            shop = read_shop_json(mutate(STORED.read_bytes(), rng).decode("latin-1"), "a.json", "a")
        except GprulesError:
            continue
        accepted += 1
        assert read_shop_json(written(shop), "a.json", "a") == shop
    assert accepted
