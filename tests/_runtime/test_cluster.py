"""Each test has a Dask cluster of its own, on loopback."""

import threading
import time

import pytest

from gprules._runtime import clock, cluster
from gprules._runtime.executors import open_pool
from gprules._runtime.run import Run
from gprules.errors import InputError

distributed = pytest.importorskip("distributed")

released = threading.Event()


@pytest.fixture
def dask(monkeypatch):
    monkeypatch.setattr(cluster, "SILENCE_SECONDS", 0.5)
    released.clear()
    place = {"protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        pytest.importorskip("dask.config").set({"distributed.comm.timeouts.connect": "1s"}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as local,
    ):
        yield local
        released.set()


def on_a_worker():
    return "Dask" in threading.current_thread().name


def add(base, number):
    return base + number, on_a_worker()


def hang(base, number):
    if on_a_worker():
        released.wait(60)
    return add(base, number)


def compile_for(seconds, _):
    clock.pause()
    time.sleep(seconds)
    clock.resume()


def refuse(*_):
    raise InputError("a fault of the task")


@pytest.mark.parametrize(
    ("fail", "cause"),
    [
        (lambda dask: dask.sync(dask.workers[0].close), "no workers left"),
        (lambda dask: dask.sync(dask.scheduler.close), "scheduler"),
    ],
    ids=["last worker", "scheduler"],
)
def test_this_machine_takes_over_from_a_lost_cluster(dask, fail, cause):
    with open_pool(1, dask.scheduler_address, Run(time_limit=4)) as pool:
        shared = pool.share(10)
        assert (list(pool.map(add, shared, [1, 2])), pool.lost) == ([(11, True), (12, True)], None)
        fail(dask)
        assert list(pool.map(add, shared, [3, 4])) == [(13, False), (14, False)]
        assert cause in pool.lost
        assert list(pool.map(add, pool.share(20), [1])) == [(21, False)]


def test_ctrl_c_ends_the_wait_for_a_silent_worker(dask):
    run = Run()
    with open_pool(1, dask.scheduler_address, run) as pool:
        run.interrupt()
        assert list(pool.map(hang, pool.share(1), [1])) == [(2, False)]
        assert "do not answer" in pool.lost


def test_a_workers_compiling_is_waited_for_and_not_counted(dask, monkeypatch):
    # The worker shares this process's clock, so only the credit can be told apart.
    credits = []
    monkeypatch.setattr(clock, "discount", credits.append)
    with open_pool(1, dask.scheduler_address, run := Run(time_limit=5)) as pool:
        run.count_as_spent(5)
        list(pool.map(compile_for, pool.share(1.2), [None]))
    assert (pool.lost, sum(credits) >= 1.1) == (None, True)


def test_a_tasks_own_error_is_passed_on(dask):
    with open_pool(1, dask.scheduler_address) as pool, pytest.raises(InputError, match="fault of the task"):
        list(pool.map(refuse, pool.share(0), [1]))
    assert pool.lost is None


def test_another_version_is_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "_version", lambda: "gprules 9")
    with (
        pytest.raises(InputError, match=r"has gprules \d.*, and this is gprules 9\. Install the same"),
        open_pool(1, dask.scheduler_address),
    ):
        pass


def test_a_worker_that_joins_later_with_another_version_does_no_task():
    with pytest.raises(Exception, match="a worker joined with gprules"):
        cluster._run_sealed("gprules 9", add, None, None)
