import pytest

import gprules
from gprules.formats.template import example_plant, example_shop
from tests.helpers import cli


@pytest.mark.parametrize("name", ["shop.xlsx", "shop.json", "tables"])
@pytest.mark.parametrize(
    ("flags", "example", "features"),
    [
        ([], example_plant, {"releases", "calendars", "move times", "work in progress"}),
        (["--small"], example_shop, {"releases", "setups", "crews", "pallets", "downtime"}),
    ],
)
def test_the_template_is_a_full_shop_that_reads_without_warnings(tmp_path, name, flags, example, features):
    assert cli("template", tmp_path / name, *flags).code == 0
    shop = gprules.read(tmp_path / name)
    assert shop == example()
    assert set(shop.features) == features
    done = cli("info", tmp_path / name)
    assert (done.code, done.err) == (0, "")


def test_as_one_csv_it_has_what_one_table_holds(tmp_path):
    assert cli("template", tmp_path / "shop.csv").code == 0
    assert gprules.read(tmp_path / "shop.csv").due.tolist() == example_shop().due.tolist()


def test_it_never_overwrites(tmp_path):
    (tmp_path / "shop.xlsx").write_text("a week of typing")
    assert cli("template", tmp_path / "shop.xlsx").code == 2
    assert (tmp_path / "shop.xlsx").read_text() == "a week of typing"


def test_it_never_overwrites_a_plants_folder(tmp_path):
    assert [cli("template", tmp_path / "plant").code for _ in range(2)] == [0, 2]
