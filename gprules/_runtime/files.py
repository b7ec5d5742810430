"""Atomic writing, and the reading of our own small JSON and TOML files."""

import json
import os
import secrets
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gprules.errors import InputError

PathLike = str | os.PathLike[str]

MAX_DOCUMENT_BYTES = 64 * 2**20


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}.tmp{path.suffix}")


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}.") from error


def _is_stream(path: PathLike) -> bool:
    """Whether this is a pipe or a device, which must be written to, not replaced."""
    return Path(path).is_fifo() or Path(path).is_char_device()


def ensure_writable(path: PathLike) -> None:
    """Fail now, not after a long run, if a file cannot be written at `path`."""
    with _writing(path):
        if Path(path).is_dir():
            raise InputError(f"{path}: cannot write: it is a folder.")
        if not _is_stream(path):
            draft = _draft_beside(Path(path).resolve())
            draft.touch()
            draft.unlink()


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a path to write to. It replaces `path` only once the block has ended without an error."""
    with _writing(path):
        if _is_stream(path):
            yield Path(path)
            return
        target = Path(path).resolve()
        draft = _draft_beside(target)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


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
