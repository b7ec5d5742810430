"""The rows of a DataFrame, with their columns as attributes."""

from typing import Any

import pandas as pd


def records(frame: pd.DataFrame) -> list[Any]:
    return list(frame.itertuples(index=False))
