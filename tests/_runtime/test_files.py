import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from gprules import GprulesError
from gprules._runtime import files
from gprules._runtime.files import atomic_path, ensure_writable, read_toml, read_versioned_json, write_text

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    return path


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with atomic_path(old) as draft:
        draft.write_text("new")
        assert (old.read_text(), draft.suffix) == ("old", ".csv")
    assert old.read_text() == "new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space"), GprulesError)]
)
def test_a_failed_write_loses_nothing_and_leaves_nothing(old, failure, raised):
    with pytest.raises(raised), atomic_path(old) as draft:
        draft.write_text("half")
        raise failure
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_text_is_utf8_with_its_own_line_ends(old):
    write_text(old, "Fräse\r\n")
    assert old.read_bytes() == b"Fr\xc3\xa4se\r\n"


@posix_only
def test_permissions_and_links_survive(old):
    old.chmod(0o640)
    link = old.with_name("link.csv")
    link.symlink_to(old)
    write_text(link, "new")
    assert (link.is_symlink(), old.read_text(), stat.S_IMODE(old.stat().st_mode)) == (True, "new", 0o640)


@posix_only
def test_a_pipe_is_written_to_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(pipe.read_text)
        write_text(pipe, "rows")
    assert (reading.result(), pipe.is_fifo()) == ("rows", True)


@pytest.mark.parametrize("attempt", [ensure_writable, lambda path: write_text(path, "")])
@pytest.mark.parametrize("name", ["folder", "absent/rule.json"])
def test_a_path_that_cannot_be_written_is_named(tmp_path, attempt, name):
    (tmp_path / "folder").mkdir()
    with pytest.raises(GprulesError, match="cannot write") as error:
        attempt(tmp_path / name)
    assert str(tmp_path / name) in str(error.value)


def test_asking_whether_a_path_is_writable_changes_nothing(old):
    ensure_writable(old)
    ensure_writable(old.with_name("other.csv"))
    assert (list(old.parent.iterdir()), old.read_text()) == ([old], "old")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_documents_are_read_as_editors_save_them(old, encoding):
    old.write_text('{"format": "gprules-rule", "version": 1, "name": "ä"}', encoding=encoding)
    assert read_versioned_json(old, "rule", 1)["name"] == "ä"
    old.write_text('name = "ä"', encoding=encoding)
    assert read_toml(old) == {"name": "ä"}


BAD_JSON = {
    "not valid JSON.*line 1": b'{"format": ',
    "not valid JSON": b"[" * 100_000,
    "not a rule file": b"[1]",
    "must be a whole number": b'{"format": "gprules-rule", "version": true}',
    "version 3 is newer": b'{"format": "gprules-rule", "version": 3}',
    "line 2: not UTF-8": b'{\n"\xe4": 1}',
}


@pytest.mark.parametrize("message", BAD_JSON)
def test_a_bad_document_names_file_and_cause(old, message):
    old.write_bytes(BAD_JSON[message])
    with pytest.raises(GprulesError, match=rf"plan\.csv.*{message}"):
        read_versioned_json(old, "rule", 2)


def test_bad_absent_and_oversized_toml(old, monkeypatch):
    with pytest.raises(GprulesError, match=r"not valid TOML"):
        read_toml(old)
    with pytest.raises(GprulesError, match=r"absent\.toml: cannot read"):
        read_toml(old.with_name("absent.toml"))
    monkeypatch.setattr(files, "MAX_DOCUMENT_BYTES", 2)
    with pytest.raises(GprulesError, match="larger than the limit"):
        read_toml(old)
