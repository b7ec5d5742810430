"""Checkpoints, killed runs and clusters."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gprules
from gprules.errors import InputError
from gprules.mining.checkpoint import Checkpoint
from tests.helpers import cli
from tests.mining import small

STORED = Path(__file__).with_name("checkpoint_v1.json")


@pytest.fixture(scope="module")
def unbroken():
    return small.mine(workers=1)


def stopped_after(generation, path, **changes):
    def stop(progress):
        if f"generation {generation}:" in progress.note:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small.mine(checkpoint=path, progress=stop, **changes)


@pytest.mark.parametrize("generation", [1, 7])
def test_a_resumed_run_ends_as_the_unbroken_one(tmp_path, unbroken, generation):
    stopped_after(generation, tmp_path / "run.json")
    resumed = small.mine(checkpoint=tmp_path / "run.json", resume=True)
    assert resumed.rule == unbroken.rule
    assert resumed.history.drop(columns="seconds").equals(unbroken.history.drop(columns="seconds"))


def test_a_run_with_several_objectives_resumes_too(tmp_path):
    both = {"objective": ["makespan", "mean-flowtime"], "generations": 5}
    stopped_after(3, tmp_path / "run.json", **both)
    resumed = small.mine(checkpoint=tmp_path / "run.json", resume=True, **both)
    assert resumed.front.equals(small.mine(**both).front)


def test_a_checkpoint_that_cannot_be_written_is_only_a_warning(tmp_path, caplog):
    folder = tmp_path / "gone"
    folder.mkdir()
    result = small.mine(
        generations=2, checkpoint=folder / "run.json", progress=lambda _: shutil.rmtree(folder, True)
    )
    assert len(result.history) == 2
    assert "Could not update the checkpoint" in caplog.text


def test_the_papers_preset_resumes_too(tmp_path):
    stopped_after(1, tmp_path / "run.json", preset="paper", generations=3)
    resumed = small.mine(checkpoint=tmp_path / "run.json", resume=True, preset="paper", generations=3)
    assert resumed.rule == small.mine(preset="paper", generations=3).rule


@pytest.mark.own_seed
def test_after_kill_9_resume_gives_the_rule_of_an_unbroken_run(tmp_path, unbroken):
    out, checkpoint = tmp_path / "rule.json", tmp_path / "rule.checkpoint.json"
    arguments = ["mine", *small.ARGUMENTS, "--generations", "8", "--out", str(out)]
    with subprocess.Popen([sys.executable, "-m", "gprules", *arguments]) as process:
        while process.poll() is None and not (
            checkpoint.exists() and json.loads(checkpoint.read_text())["refined"]
        ):
            time.sleep(0.005)
        process.kill()
    assert not out.exists()
    assert cli(*arguments, "--resume").code == 0
    assert gprules.Rule.load(out) == unbroken.rule
    assert not checkpoint.exists()


@pytest.mark.own_seed
def test_a_checkpoint_of_version_1_opens_whole(tmp_path):
    stored = json.loads(STORED.read_text())
    path = shutil.copy(STORED, tmp_path)
    shop = gprules.read(STORED.with_name("checkpoint_v1.fjs"))
    opened = Checkpoint(path).document
    assert opened.population == [(rule, (score,)) for rule, score in stored["population"]]
    assert opened.champions == stored["champions"]
    assert opened.refined[0].rules == stored["tuned"]["rules"]
    terms = stored["tuned"]["formulas"]["priority"]["terms"]
    assert opened.refined[0].formulas["priority"].terms == [(*term, None) for term in terms]
    resumed = gprules.mine(shop, generations=4, checkpoint=path, resume=True)
    assert resumed.history.head(3).to_numpy().tolist() == stored["history"]
    assert len(resumed.history) == 4


@pytest.mark.own_seed
def test_a_checkpoint_of_another_run_or_a_damaged_one_is_refused(tmp_path):
    path = tmp_path / "run.json"
    stopped_after(1, path)
    with pytest.raises(InputError, match=r"run\.json: it was made with seed \d+, not 99"):
        small.mine(checkpoint=path, resume=True, seed=99)
    with pytest.raises(InputError, match=r"made with config None, not {'max_size': 9}"):
        small.mine(checkpoint=path, resume=True, max_size=9)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"population": [3]}))
    with pytest.raises(InputError, match=r"run\.json: the checkpoint is damaged"):
        small.mine(checkpoint=path, resume=True)


def test_a_dask_cluster_gives_the_local_rule_even_when_a_worker_is_killed(tmp_path, unbroken):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "processes": True}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        first = cli(
            "mine",
            *small.ARGUMENTS,
            "--generations",
            8,
            "--cluster",
            cluster.scheduler_address,
            "--out",
            tmp_path / "rule.json",
        )
        assert first.code == 0, first.err
        assert gprules.Rule.load(tmp_path / "rule.json") == unbroken.rule

        victims = list(client.run(os.getpid).values())

        def kill_one(progress):
            if "generation 3:" in progress.note:
                os.kill(victims.pop(), signal.SIGKILL)

        with distributed.get_task_stream(client) as stream:
            assert small.mine(executor=client, progress=kill_one).rule == unbroken.rule
    assert len(victims) == 1
    names = [task["key"].rsplit("-", 5)[0] for task in stream.data]
    assert names.count("_run_sealed") > 100
    assert 1 <= names.count("_unchanged") <= 2  # The shops are sent once, and made again after the kill.


def test_a_lost_cluster_ends_the_run_with_the_best_rule_and_advice():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):

        def close(progress):
            if "generation 2:" in progress.note:
                client.close()

        result = small.mine(executor=client, progress=close, generations=100)
    assert (len(result.history), result.interrupted) == (2, True)
    assert "--resume" in result.notes[-1]
