"""Tables of records, which compiled code reads by field name."""

from typing import Any

import numpy as np

# A long table is filled in blocks, or each column would fetch all of it from memory again.
_ROWS_IN_THE_CACHE = 4096


def record(whole: str = "", real: str = "") -> np.dtype:
    """A record type from the names of its whole and its real fields."""
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


def table(dtype: np.dtype, length: int, **columns: Any) -> np.ndarray:
    """Rows of zeros, but for these columns."""
    rows = np.zeros(length, dtype)
    if length <= _ROWS_IN_THE_CACHE:
        for name, column in columns.items():
            rows[name] = column
        return rows
    whole = {name: np.broadcast_to(column, length) for name, column in columns.items()}
    for first in range(0, length, _ROWS_IN_THE_CACHE):
        block = slice(first, first + _ROWS_IN_THE_CACHE)
        for name, column in whole.items():
            rows[name][block] = column[block]
    return rows
