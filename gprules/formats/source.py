"""From a path to bytes, and from bytes to text."""

import codecs
import json
import logging
import re
from pathlib import Path

from gprules.errors import InputError
from gprules.formats import limits

log = logging.getLogger("gprules")


def read_bytes(path: Path) -> bytes:
    too_large = InputError(f"{path}: larger than the limit of {limits.MAX_FILE_BYTES >> 20} MB.")
    try:
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise too_large
        # A pipe has no size, so count as it comes.
        pieces, size = [], 0
        with path.open("rb") as file:
            while piece := file.read(2**24):
                pieces.append(piece)
                size += len(piece)
                if size > limits.MAX_FILE_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}.") from error
    return b"".join(pieces)


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    text = data.decode(encoding or json.detect_encoding(data))
    return text
