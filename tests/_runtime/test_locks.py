"""Windows refuses to replace a file that another program has open. These tests imitate that."""

import os
from collections import Counter
from pathlib import Path

import pytest

import gprules
from gprules._runtime import files
from gprules._runtime.files import ensure_writable, same_file, warning_if_unwritten, write_text
from gprules.errors import LockedError
from tests.helpers import cli

ALWAYS = 10**9


@pytest.fixture
def locks(tmp_path, monkeypatch):
    """For each file's name, how many more attempts to replace it fail."""
    left, replace, open_ = Counter(), Path.replace, Path.open

    def locked_replace(source, target):
        if left[Path(target).name]:
            left[Path(target).name] -= 1
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    def locked_open(path, mode="r", *rest, **more):
        if left[path.name] == ALWAYS and mode != "rb" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return open_(path, mode, *rest, **more)

    monkeypatch.setattr(Path, "replace", locked_replace)
    monkeypatch.setattr(Path, "open", locked_open)
    monkeypatch.setattr(files, "SECONDS_BETWEEN_TRIES", (0,) * len(files.SECONDS_BETWEEN_TRIES))
    monkeypatch.chdir(tmp_path)
    files._warn_once.cache_clear()
    return left


@pytest.fixture
def shop(locks):
    gprules.write(gprules.generate("J4M3F5")[0], "Shop.xlsx")
    return Path("Shop.xlsx")


def contents():
    return {path.name: path.read_text() for path in Path().iterdir()}


def test_a_brief_lock_is_outwaited(locks):
    locks["plan.csv"] = 3
    write_text("plan.csv", "new")
    assert contents() == {"plan.csv": "new"}


def test_under_a_lasting_lock_each_result_gets_a_free_name(locks):
    write_text("plan.csv", "old")
    locks["plan.csv"] = ALWAYS
    for text, name in (("first", "plan-2.csv"), ("second", "plan-3.csv")):
        with pytest.raises(LockedError, match=rf"plan\.csv: .*open in another program.*kept as .*{name}"):
            write_text("plan.csv", text)
    assert contents() == {"plan.csv": "old", "plan-2.csv": "first", "plan-3.csv": "second"}


def test_a_file_that_a_run_can_do_without_is_not_waited_for_twice(locks):
    locks["run.json"] = 100
    for _ in range(3):
        with warning_if_unwritten("the checkpoint"):
            write_text("run.json", "state")
    assert (100 - locks["run.json"], contents()) == (len(files.SECONDS_BETWEEN_TRIES) + 3, {})
    locks["run.json"] = 0
    write_text("run.json", "state")
    assert contents() == {"run.json": "state"}


def test_with_the_plan_open_in_excel_neither_schedule_nor_report_is_lost(shop, locks):
    Path("plan.xlsx").write_text("old")
    locks["plan.xlsx"] = ALWAYS
    done = cli("solve", shop, "--method", "spt", "--out", "plan.xlsx", "--report", "plan.html")
    assert (done.code, "makespan" in done.out) == (2, True)
    assert done.err.index("Close it") < done.err.index("plan-2.xlsx")
    assert cli("check", shop, "plan-2.xlsx").code == 0
    assert Path("plan.html").stat().st_size > 1000
    assert Path("plan.xlsx").read_text() == "old"


def test_a_free_file_gets_no_warning(locks, caplog):
    write_text("plan.csv", "old")
    ensure_writable("plan.csv")
    ensure_writable("absent.csv")
    assert not caplog.records


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "Shop.xlsx", "--out", "other name.xlsx"],
        ["solve", "Shop.xlsx", "--report", "other name.xlsx"],
        ["solve", "tables", "--out", "tables/operations.csv"],
        ["compare", "tables/operations.csv", "-m", "spt", "--out", "tables/../tables/operations.csv"],
    ],
)
def test_an_output_cannot_replace_an_input_under_another_name(shop, arguments):
    # A second name for the same file, as other letter case is on Windows.
    os.link(shop, "other name.xlsx")
    gprules.write(gprules.read(shop), "tables")
    done = cli(*arguments)
    assert (done.code, "which is an input" in done.err) == (2, True)


def test_two_outputs_cannot_be_one_file(shop):
    assert "two outputs" in cli("solve", shop, "--report", "plan.svg", "--plot", "./plan.svg").err
    assert not same_file("plan.svg", "plan.png")
