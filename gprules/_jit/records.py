"""Tables of records, which compiled code reads by field name."""

from typing import Any

import numpy as np


def record(whole: str = "", real: str = "") -> np.dtype:
    """A record type from the names of its whole and its real fields."""
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


def table(dtype: np.dtype, length: int, **columns: Any) -> np.ndarray:
    """Rows of zeros, but for these columns."""
    rows = np.zeros(length, dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows
