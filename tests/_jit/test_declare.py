import os
import subprocess
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import numba
import pytest

from gprules._jit import ahead, cache, declare
from gprules._runtime import clock

ENTRY = """
from gprules._jit.declare import kernel
from gprules_probe_helper import scaled

@kernel
def entry(x):
    return scaled(x) / x
"""
HELPER = """
from gprules._jit.declare import inline
from gprules_probe_constant import OFFSET

@inline
def scaled(x):
    return {factor} * x + OFFSET
"""
MODULES = ("gprules_probe_entry", "gprules_probe_helper", "gprules_probe_constant")


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a kernel afresh, as a new process would, after writing its helper and its constant."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / f"{MODULES[0]}.py").write_text(ENTRY)

    def forget():
        for name in MODULES:
            sys.modules.pop(name, None)

    def load(factor=2, offset=0):
        (tmp_path / f"{MODULES[1]}.py").write_text(HELPER.format(factor=factor))
        (tmp_path / f"{MODULES[2]}.py").write_text(f"OFFSET = {offset}")
        forget()
        invalidate_caches()
        cache._announce.cache_clear()
        return import_module(MODULES[0])

    yield load
    forget()


def test_compiling_is_announced_and_then_cached(load, caplog):
    assert load().entry(1.0) == 2
    assert caplog.text.count("Compiling") == 1
    again = load().entry
    assert again(1.0) == 2
    assert (sum(again.stats.cache_hits.values()), caplog.text.count("Compiling")) == (1, 1)


def test_the_cache_notices_a_helper_or_a_constant_in_another_file(load):
    assert load().entry(1.0) == 2
    assert load(factor=3).entry(1.0) == 3
    assert load(factor=3, offset=4).entry(1.0) == 7


def test_a_damaged_cache_is_only_a_miss(load, tmp_path):
    load().entry(1.0)
    cached = list(tmp_path.rglob("*.nb[ci]"))
    assert cached
    for path in cached:
        path.write_bytes(path.read_bytes()[:20])
    assert load().entry(1.0) == 2


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_failed_write_to_the_cache_leaves_no_old_code_to_be_loaded(load, monkeypatch, step):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    assert load().entry(1.0) == 2
    with monkeypatch.context() as failing:
        failing.setattr(Path, step, disk_full)
        assert load(factor=3).entry(1.0) == 3
    again = load(factor=3).entry
    assert (again(1.0), sum(again.stats.cache_hits.values())) == (3, 0)


def test_without_a_folder_for_the_cache_it_still_runs(load, monkeypatch):
    def nowhere(_):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(declare, "SourceKeyedCache", nowhere)
    assert load().entry(1.0) == 2


def test_helpers_stay_ordinary_functions(load):
    assert load(factor=2, offset=[0]).scaled([1]) == [1, 1, 0]


def test_the_clock_stands_still_while_numba_compiles(load, monkeypatch):
    entry, readings = load().entry, []
    monkeypatch.setattr(cache, "_source_digest", lambda _: readings.append(clock.now()) or "digest")
    entry(1.0)
    # The digest is asked for before compiling, to look in the cache, and after it, to save.
    assert len(readings) >= 2
    assert readings[0] == readings[-1] < clock.now()


FLAGGED = """
from typing import NamedTuple
import numpy as np
from gprules._jit.declare import flag, kernel

class Box(NamedTuple):
    numbers: np.ndarray

class EmptyBox(Box):
    settled = {"is_filled": False}

@flag
def is_filled(box):
    return len(box.numbers) > 0

@kernel
def first(box):
    return max(box.numbers[0], 1) if is_filled(box) else -1.0

@kernel
def beyond(box):
    return box.numbers[5]
"""


def run_probe(tmp_path, code, **environment):
    (tmp_path / "probe.py").write_text(FLAGGED)
    script = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); {code}"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "GPRULES_STOCK_NUMBA": "0"} | environment
    return subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)


def test_a_class_settles_a_flag_whatever_the_data_say(tmp_path):
    code = "from probe import *; print(first(Box(np.full(1, 7.0))), first(EmptyBox(np.full(1, 7.0))))"
    assert run_probe(tmp_path, code).stdout == "7.0 -1.0\n"


@pytest.mark.parametrize("asked", [True, False])
def test_stock_numba_checks_bounds_when_asked_for_or_when_its_version_is_unknown(tmp_path, asked):
    code = "" if asked else "import numba; numba.version_info = (0, 999); "
    code += "from probe import *; beyond(Box(np.zeros(2)))"
    errors = run_probe(tmp_path, code, GPRULES_STOCK_NUMBA=str(int(asked))).stderr
    assert "IndexError" in errors
    assert ("does not know the internals of numba" in errors) != asked


def test_what_another_process_compiled_ahead_is_loaded(load, monkeypatch):
    monkeypatch.setattr(ahead, "available_cores", lambda: 10_000)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    entry = load().entry
    assert ahead.would_compile(entry, [1.0])
    ahead.start_compiling(entry, 1.0)()
    assert not ahead.would_compile(entry, [1.0])
    assert (entry(1.0), sum(entry.stats.cache_hits.values())) == (2, 1)
