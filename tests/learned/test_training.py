"""Each model is trained for a few seconds."""

import signal

import numpy as np
import pytest

import gprules
from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.learned import weights
from gprules.learned.bc.network import Network
from gprules.learned.bc.scheduler import follow
from gprules.learned.crew_decoder.scheduler import load_decoder
from gprules.learned.crew_decoder.training import Encoding
from gprules.learned.trainer import VALIDATION
from gprules.learned.training import checkpoint_of
from gprules.report import write_plot, write_report
from gprules.shop.workshops import Workshop
from tests.helpers import cli

TINY = "jobs = 5\nmachines = 3\noperations = 2"


def train_on(model, folder, text, **sizes):
    """The training, its file and its workshop's."""
    workshop, out = folder / "workshop.toml", folder / f"{model}.safetensors"
    workshop.write_text(text)
    return gprules.train(model, out, 1, workshop=workshop, **sizes), out, workshop


def test_il_learns_to_decode_nearly_as_cp_does(tmp_path):
    text = "jobs = 12\nmachines = 6\nsetup_ratio = 0.5\ncrews = 2"
    training, out, workshop = train_on("il", tmp_path, text, shops=16, epochs=40)
    basic, learned = training.measured.values()
    assert training.history["loss"].iloc[-1] < 0.6 * training.history["loss"].iloc[0]
    assert learned < 0.3 * basic

    encodings = [Encoding(Workshop.of(workshop), 1, number, VALIDATION) for number in range(4)]
    loaded = [own.by_decoder(load_decoder(out)).value() / own.by_cp().value() - 1 for own in encodings]
    assert np.mean(loaded) == pytest.approx(learned)
    shop = encodings[0].shop
    result = gprules.solve(shop, "ilcpea", iterations=2, population=20, cp=False, weights=out)
    assert gprules.check(shop, result.schedule) == []


def test_bc_learns_to_beat_its_untrained_network(tmp_path, monkeypatch):
    in_memory = []
    monkeypatch.setattr(
        "gprules.learned.bc.training.follow",
        lambda network, shop, run: in_memory.append(follow(network, shop, run)) or in_memory[-1],
    )
    text = "jobs = 6\nmachines = 3\noperations = 3"
    training, out, workshop = train_on("bc", tmp_path, text, shops=40, epochs=8)
    assert training.history["loss"].iloc[-1] < 0.7 * training.history["loss"].iloc[0]
    assert len(in_memory) == 3
    for result in in_memory:
        loaded = gprules.solve(result.schedule.shop, "bc", weights=out).schedule
        assert sorted(loaded.tasks()) == sorted(result.schedule.tasks())

    shops, untrained = gprules.generate(workshop, 10), Network()
    results = [gprules.solve(shop, "bc", weights=out) for shop in shops]
    assert not any(gprules.check(result.schedule.shop, result.schedule) for result in results)
    assert sum(own.value for own in results) < 0.9 * sum(follow(untrained, s, Run()).value for s in shops)


def test_the_papers_selector_learns_to_beat_chance_and_plots_its_choices(tmp_path):
    sizes = {"shops": 120, "epochs": 10, "preset": "paper"}
    training, out, workshop = train_on("dqn", tmp_path, 'base = "J10M5F6"', **sizes)
    learned, by_chance, _ = training.measured.values()
    assert learned < 0.95 * by_chance
    shares = training.history.filter(like="share of")
    assert shares.shape == (10, 10)
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * 10)
    assert shares.iloc[-1].max() > 2 * shares.iloc[0].max()

    shops = [Workshop.of(workshop).shop(1, number, VALIDATION) for number in range(4, 12)]
    results = [gprules.solve(shop, "dqn", weights=out) for shop in shops]
    assert np.mean([result.value for result in results]) == learned
    assert not any(gprules.check(result.schedule.shop, result.schedule) for result in results)
    write_plot(training, tmp_path / "choices.svg")
    write_report(training, tmp_path / "choices.html")
    assert "10: igpa5" in (tmp_path / "choices.svg").read_text()
    assert "How often each rule is chosen" in (tmp_path / "choices.html").read_text()


def test_dqn_learns_to_prefer_the_strong_rule(tmp_path):
    text = "jobs = 8\nmachines = [1, 6]\neligible = [1, 6]\noperations = [1, 6]"
    actions = [gprules.Rule("-RPT", "FREE", name="blind"), "lpt", "wait-lrw"]
    training, out, workshop = train_on("dqn", tmp_path, text, shops=100, epochs=20, rules=actions)
    assert training.choices.iloc[-1].idxmax() == "3: wait-lrw"
    shops = [Workshop.of(workshop).shop(1, number, VALIDATION) for number in range(5)]
    values = [gprules.solve(shop, out).value for shop in shops]
    assert np.mean(values) == training.measured["mean makespan"]
    assert sum(values) < sum(gprules.solve(shop, "lpt").value for shop in shops)


def test_dqn_takes_the_features_of_its_workshop(tmp_path):
    _, out, workshop = train_on("dqn", tmp_path, f"{TINY}\nfamilies = 2", shops=4, epochs=1)
    (shop,) = gprules.generate(workshop)
    assert gprules.check(shop, gprules.solve(shop, out).schedule) == []


@pytest.mark.parametrize(
    ("model", "stop_at", "preset"),
    [
        ("il", "example 2", "default"),
        ("il", "epoch 2", "default"),
        ("bc", "epoch 3", "default"),
        ("dqn", "epoch 3", "default"),
        ("dqn", "epoch 3", "paper"),
    ],
)
def test_after_ctrl_c_resume_gives_the_weights_of_an_unbroken_run(model, stop_at, preset, tmp_path):
    sizes = {"shops": 6, "epochs": 3, "preset": preset}
    _, whole, workshop = train_on(model, tmp_path, TINY, workers=1, **sizes)
    out = tmp_path / "broken.safetensors"

    def interrupt(progress):
        if progress.note.startswith(stop_at):
            signal.raise_signal(signal.SIGINT)

    assert gprules.train(model, out, 1, workshop=workshop, progress=interrupt, **sizes).interrupted
    assert not out.exists()
    with pytest.raises(InputError, match="made with seed 1, not 2"):
        gprules.train(model, out, 2, workshop=workshop, resume=True, **sizes)
    resumed = gprules.train(model, out, 1, workshop=workshop, workers=2, resume=True, **sizes)
    assert resumed.history["epoch"].tolist() == [1, 2, 3]
    assert not checkpoint_of(out).exists()
    np.testing.assert_equal(weights.load_model(model, out).arrays, weights.load_model(model, whole).arrays)


def test_the_command_trains_on_a_users_rules_and_keeps_them_in_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gprules.Rule("PT + RPT", "WIQ", name="mine").save("mine.json")
    arguments = ("--shop", "J4M3F6", "--shops", 4, "--epochs", 2, "--rule", "mine.json", "--rule", "-RPT")
    answer = cli("train", "dqn", *arguments, "--json").json
    assert [name for name in answer["history"][0] if "share" in name] == [
        "share of 1: mine",
        "share of 2: -RPT",
    ]
    (tmp_path / "mine.json").unlink()
    gprules.write(gprules.generate("J4M3F6")[0], "shop.json")
    assert cli("solve", "shop.json", "--method", "dqn", "--option", "weights=dqn.safetensors").code == 0
    runs = gprules.compare("shop.json", ["dqn", "dqn.safetensors", "spt"], repeats=2).runs
    assert runs["kind"].tolist() == ["single pass"] * 3


def test_a_mistyped_command_leaves_the_earlier_model_and_its_copy_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dqn.safetensors").write_text("newer")
    (tmp_path / "dqn.safetensors.bak").write_text("older")
    assert cli("train", "dqn", "--shops", 0).code == 2
    assert (tmp_path / "dqn.safetensors.bak").read_text() == "older"
    history = cli("train", "dqn", "--shop", "J4M3F6", "--shops", 2, "--preset", "paper", "--json").json[
        "history"
    ]
    assert len(history) == 2
    assert (tmp_path / "dqn.safetensors.bak").read_text() == "newer"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("dq",), "Did you mean 'dqn'"),
        (("il", "--rule", "spt"), "Only dqn"),
        (("dqn", "--rule", "spt"), "two rules or more"),
        (("dqn", "--epochs", 0), "epochs must be"),
        (("il", "--preset", "paper"), "Only dqn"),
        (("bc", "--shop", "wmfs01"), "has: pallets"),
        (("il", "--resume"), "no checkpoint"),
        (("il", "--out", "nowhere/il.safetensors"), "cannot write"),
    ],
)
def test_bad_arguments_are_named(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("train", *arguments)
    assert done.code == 2
    assert message in done.err
