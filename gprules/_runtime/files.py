"""Atomic writing, and the reading of our own small JSON and TOML files."""

import json
import logging
import os
import secrets
import shutil
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from gprules.errors import InputError, LockedError

PathLike = str | os.PathLike[str]

MAX_DOCUMENT_BYTES = 64 * 2**20
# On Windows a file cannot be replaced while it is open. A virus scanner lets go within these waits.
SECONDS_BETWEEN_TRIES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.5, 0.5, 0.5)

_stayed_locked: set[Path] = set()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}.tmp{path.suffix}")


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: cannot write: it is a folder.")
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}.") from error


def _is_stream(path: PathLike) -> bool:
    """Whether this is a pipe or a device, which must be written to, not replaced."""
    return Path(path).is_fifo() or Path(path).is_char_device()


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether both name one file: through a link, or in other letter case where the disk ignores that."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _patiently(path: Path, action: Callable[[], object]) -> None:
    """Outwait a brief lock. A file that stayed locked is not waited for again until it has been free."""
    for seconds in () if path in _stayed_locked else SECONDS_BETWEEN_TRIES:
        with suppress(PermissionError):
            action()
            return
        time.sleep(seconds)
    _stayed_locked.add(path)
    action()
    _stayed_locked.discard(path)


def remove(path: PathLike) -> None:
    """Delete a file that has served its purpose. If that fails, it only stays."""
    with suppress(OSError):
        _patiently(Path(path), lambda: Path(path).unlink(missing_ok=True))


def ensure_writable(path: PathLike) -> None:
    """Fail now, not after a long run, if a file cannot be written at `path`. Warn if it is locked."""
    with _writing(path):
        if _is_stream(path):
            return
        draft = _draft_beside(Path(path).resolve())
        draft.touch()
        remove(draft)
    try:
        Path(path).open("rb+").close()
    except OSError as error:
        if isinstance(error, PermissionError) and os.access(path, os.R_OK | os.W_OK):
            _warn_once(f"{path} is open in another program. Close it, or the new file will get another name.")


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a path to write to. It replaces `path` only once the block has ended without an error.

    If `path` stays locked, the file gets a free name beside it, which a `LockedError` gives.
    """
    with _writing(path):
        if _is_stream(path):
            yield Path(path)
            return
        target = Path(path).resolve()
        draft = _draft_beside(target)
        try:
            yield draft
            with suppress(PermissionError), draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
        except BaseException:
            remove(draft)
            raise
        try:
            _patiently(target, lambda: draft.replace(target))
        except OSError as error:
            raise _set_aside(draft, target, error) from error


def _set_aside(draft: Path, target: Path, cause: OSError) -> LockedError:
    names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    with suppress(OSError):
        draft = draft.rename(next(name for name in names if not os.path.lexists(name)))
    why = (
        "it is open in another program, or protected"
        if isinstance(cause, PermissionError)
        else cause.strerror
    )
    error = LockedError(f"{target}: cannot replace: {why}. The new file is kept as {draft}.")
    error.kept = draft
    return error


@contextmanager
def warning_if_unwritten(what: str) -> Iterator[None]:
    """For a file that a run can do without, such as a checkpoint: a failed write is only a warning."""
    try:
        yield
    except LockedError as error:
        remove(error.kept)
        _warn_once(f"Could not update {what}, as it is locked. The run goes on.")
    except InputError as error:
        _warn_once(f"Could not update {what}. {error} The run goes on.")


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("gprules").warning(message)


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _read_document(path: PathLike) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}.") from error
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB.")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from error


def read_toml(path: PathLike) -> dict[str, Any]:
    text = _read_document(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from error


def read_versioned_json(path: PathLike, kind: str, newest: int) -> dict[str, Any]:
    """Read a JSON object marked `"format": "gprules-<kind>"`, of a version that this release knows."""
    text = _read_document(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from error
    require_version(document, path, kind, newest)
    return document


def require_version(document: Any, path: PathLike, kind: str, newest: int) -> None:
    if not isinstance(document, dict) or document.get("format") != f"gprules-{kind}":
        raise InputError(f'{path}: not a {kind} file: it lacks "format": "gprules-{kind}".')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f'{path}: "version" must be a whole number from 1, not {version!r}.')
    if version > newest:
        raise InputError(f"{path}: format version {version} is newer than this gprules reads. Upgrade it.")
