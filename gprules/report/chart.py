"""A chart as plain data, which both Plotly and matplotlib can draw. All text in it is literal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gprules.shop.features import SECONDS_IN, Calendar

# Lists, arrays or the columns of a DataFrame.
Numbers = Any

INK, MUTED, GRID = "#1d2733", "#66727f", "#e6eaef"
BLUE, ORANGE, GREEN, RED, PURPLE, GRAY = "#2f6fb7", "#e08a1e", "#2b8c62", "#cc3d3d", "#8159b5", "#9aa5b1"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, "#1a9bab", "#8c6239", "#d45fa0", "#5c6b7a", "#9a9a1f")


def series_color(index: int) -> str:
    return SERIES[index % len(SERIES)]


@dataclass(frozen=True)
class Bars:
    """Horizontal bars. `colors` is one for all or one each; a `name` puts them in the legend.

    `labels` are written in the bars that have room. Bars of one of the `groups` light up together.
    """

    name: str
    rows: Numbers
    starts: Numbers
    ends: Numbers
    colors: str | Sequence[str]
    hover: Sequence[str]
    labels: Sequence[str] = ()
    groups: Sequence[str] = ()
    thickness: float = 0.7
    hatched: bool = False


@dataclass(frozen=True)
class Points:
    """Points, perhaps joined. `low` and `high` are whiskers in a chart of rows, and otherwise a band."""

    name: str
    x: Numbers
    y: Numbers
    color: str
    hover: Sequence[str]
    line: Literal["none", "straight", "steps"] = "none"
    size: float = 8
    low: Numbers = None
    high: Numbers = None


@dataclass(frozen=True)
class Guide:
    """A dashed line across the chart, at a value of the quantity that it measures."""

    name: str
    value: float


@dataclass(frozen=True)
class Chart:
    """With `rows`, y counts them from the top, and `row_notes` stand at their right.

    With a `calendar`, x is shown as dates.
    """

    title: str
    marks: Sequence[Bars | Points]
    x_title: str
    y_title: str = ""
    rows: Sequence[str] = ()
    row_notes: Sequence[str] = ()
    row_height: float = 28
    guides: Sequence[Guide] = ()
    x_range: tuple[float, float] | None = None
    x_ticks: Sequence[float] = ()
    calendar: Calendar | None = None
    wide: bool = False

    @property
    def height(self) -> float:
        """In pixels, margins included."""
        return 105 + max(len(self.rows) * self.row_height, 50) if self.rows else 340

    def positions(self, x: Numbers) -> np.ndarray:
        """Values of x as they stand on the axis."""
        values = np.asarray(x, dtype=float)
        return values if self.calendar is None else as_dates(self.calendar, values)


def as_dates(calendar: Calendar, times: np.ndarray) -> np.ndarray:
    assert calendar.origin is not None
    milliseconds = np.rint(times * SECONDS_IN[calendar.unit] * 1000).astype("timedelta64[ms]")
    return np.datetime64(calendar.origin.replace(tzinfo=None), "ms") + milliseconds


def shortened(text: str, most: int = 34) -> str:
    """One printable line that fits a margin. The middle goes, since names often differ at their ends."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"
