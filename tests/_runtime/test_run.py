import math
import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from gprules import GprulesError
from gprules._runtime import clock
from gprules._runtime.run import Progress, Run


@pytest.fixture
def watch(monkeypatch):
    """A clock that the test moves."""
    watch = SimpleNamespace(now=100.0)
    monkeypatch.setattr(clock, "now", lambda: watch.now)
    return watch


def test_the_time_limit_ends_a_run(watch):
    run = Run(time_limit=10)
    watch.now += 4
    assert (run.seconds, run.remaining, run.done(), run.over(10**9)) == (4, 6, 0.4, False)
    watch.now += 7
    assert (run.remaining, run.done(), run.over()) == (0, 1, True)


def test_iterations_end_a_run_whatever_the_time(watch):
    run = Run(iterations=5)
    run.default_time_limit(1)
    watch.now += 1000
    assert (run.remaining, run.over(4), run.over(5)) == (math.inf, False, True)


def test_the_default_limit_is_only_for_a_run_without_one():
    runs = [Run(), Run(time_limit=3)]
    for run in runs:
        run.default_time_limit(60)
    assert [run.time_limit for run in runs] == [60, 3]


def test_a_stage_has_its_share_of_what_is_left_and_reports_to_the_whole(watch):
    seen = []
    run = Run(time_limit=10, progress=seen.append)
    watch.now += 2
    stage = run.stage(0.5)
    watch.now += 4
    stage.report(7, "better")
    assert (stage.over(), run.over()) == (True, False)
    assert (run.history, seen) == ([(6, 7)], [Progress(6, 0.6, 7, "better")])


def test_the_history_keeps_improvements_and_progress_shows_the_best(watch):
    seen = []
    run = Run(progress=seen.append)
    for value in (9, 9, 12, 8):
        watch.now += 1
        run.report(value)
    assert run.history == [(1, 9), (4, 8)]
    assert [progress.value for progress in seen] == [9, 9, 9, 8]


def test_the_first_ctrl_c_stops_every_stage_and_the_second_aborts():
    run, before = Run(), signal.getsignal(signal.SIGINT)
    stage = run.stage(1)
    with run.catching_interrupt():
        signal.raise_signal(signal.SIGINT)
        assert (run.over(), stage.over(), stage.remaining) == (True, True, 0)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is before


def test_a_run_works_outside_the_main_thread():
    def search():
        with (run := Run(iterations=1)).catching_interrupt():
            return run.over(1)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(search).result()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"iterations": 0}, "iterations"),
        ({"iterations": 2.5}, "iterations"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"seed": True}, "seed"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(GprulesError, match=message):
        Run(**settings)
