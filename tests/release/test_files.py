"""Files that the release wrote open whole, and its workshops generate the same shops."""

import shutil

import pytest

import gprules
from tests.helpers import cli
from tests.release import facts
from tests.release.facts import STORED, recorded


@pytest.mark.parametrize(("name", "expected"), recorded("workshops").items(), ids=list(recorded("workshops")))
def test_workshops(name, expected):
    assert facts.workshop_digests(name) == expected


@pytest.mark.parametrize("name", recorded("shop-files"))
def test_shops(name):
    assert facts.shop_digests(gprules.read(STORED / "formats" / name)) == recorded("shop-files")[name]


@pytest.mark.parametrize("name", recorded("schedule-files"))
def test_schedules(name):
    shop, value = recorded("schedule-files")[name]
    schedule = STORED / "schedules" / name
    verdict = cli("check", STORED / shop, schedule, "--objective", "mean-weighted-flowtime", "--json").json
    assert verdict["feasible"]
    assert verdict["value"] == pytest.approx(value)


def test_a_scenario():
    table = gprules.whatif(STORED / "scenario.toml", workers=1).table
    assert dict(zip(table["case"], table["mean"], strict=True)) == pytest.approx(recorded("scenario-means"))


def test_a_mining_checkpoint(tmp_path):
    checkpoint = shutil.copy(STORED / "mining.checkpoint.json", tmp_path)
    stored = recorded("mining.checkpoint")["history"]
    shops = [gprules.read(STORED / "shops" / "orders.json")]
    mined = gprules.mine(shops, generations=6, seed=1, workers=1, checkpoint=checkpoint, resume=True)
    assert len(mined.history) > len(stored)
    assert mined.history["best"].tolist()[: len(stored)] == [row[3] for row in stored]


def test_a_model():
    shop = gprules.read(STORED / "shops" / "plain.json")
    assert gprules.check(shop, gprules.solve(shop, STORED / "dqn.safetensors").schedule) == []
