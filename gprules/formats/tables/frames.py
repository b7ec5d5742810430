"""DataFrames as sheets."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from gprules.errors import InputError
from gprules.formats.tables.cells import Cell
from gprules.formats.tables.sheet import Row, Sheet


def frame_sheet(name: str, frame: object) -> Sheet:
    """Rows count from 1. A named index is read as columns."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The table {name!r} must be a DataFrame, not {type(frame).__name__}.")
    named = any(level is not None and level not in frame.columns for level in frame.index.names)
    labelled = named or not pd.api.types.is_numeric_dtype(frame.index)
    flat = frame.reset_index(allow_duplicates=True) if labelled else frame

    def rows() -> Iterator[Row]:
        # A frame made without titles has its columns numbered from 0.
        if not isinstance(frame.columns, pd.RangeIndex):
            yield 0, [_cell(title) for title in flat.columns]
        for number, row in enumerate(flat.itertuples(index=False, name=None), 1):
            yield number, [value if type(value) in (str, int) else _cell(value) for value in row]

    return Sheet(name, f"DataFrame {name!r}", rows, usual_decimal=".")


def _cell(value: Any) -> Cell:
    if isinstance(value, list | tuple | np.ndarray):
        return "|".join(map(str, value))
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, datetime):
        return datetime.fromisoformat(value.isoformat())
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, timedelta):
        return timedelta(seconds=value.total_seconds())
    return str(value)
