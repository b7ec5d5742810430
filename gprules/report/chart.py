"""A chart as plain data, which both Plotly and matplotlib can draw. All text in it is literal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from gprules.shop.features import SECONDS_IN, TimeBase

# Lists, arrays or the columns of a DataFrame.
Numbers = Any

INK, MUTED, GRID = "#1d2733", "#66727f", "#e6eaef"
BLUE, ORANGE, GREEN, RED, PURPLE, GRAY = "#2f6fb7", "#e08a1e", "#2b8c62", "#cc3d3d", "#8159b5", "#9aa5b1"
DIVIDER = "#aab5c1"
# More links than these hide the bars, so they show only for a job that is followed.
MOST_LINKS = 40
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, "#1a9bab", "#8c6239", "#d45fa0", "#5c6b7a", "#9a9a1f")


def series_color(index: int) -> str:
    return SERIES[index % len(SERIES)]


@dataclass(frozen=True)
class Bars:
    """Horizontal bars. `colors` and `thickness` are one for all or one each; a `name` makes a legend.

    Bars of one of the `groups` light up together. Each gets the first of its group's `labels` that fits.
    """

    name: str
    rows: Numbers
    starts: Numbers
    ends: Numbers
    colors: str | Sequence[str]
    hover: Sequence[str]
    groups: Sequence[str] = ()
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    thickness: Numbers = 0.7
    style: Literal["solid", "hatched", "outlined", "shade"] = "solid"

    @property
    def ink(self) -> str:
        """The color of labels. Bars of one color are dark, and those of many are light."""
        return "white" if isinstance(self.colors, str) else INK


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
    """A dotted line across the chart, at a value of the quantity that it measures."""

    name: str
    value: float


class Link(NamedTuple):
    """A line from the end of one of a job's bars to the start of a bar that waits for it."""

    job: str
    start: float
    from_row: int
    end: float
    to_row: int


@dataclass(frozen=True)
class Chart:
    """With `rows`, y counts them from the top, and `row_notes` stand at their right.

    A stronger line lies above each row in `dividers`. `assemblies` gives, for each job that feeds another,
    the job at the top. With a `calendar`, x is shown as dates.
    """

    title: str
    marks: Sequence[Bars | Points]
    x_title: str
    y_title: str = ""
    rows: Sequence[str] = ()
    row_notes: Sequence[str] = ()
    row_height: float = 28
    dividers: Sequence[int] = ()
    links: Sequence[Link] = ()
    assemblies: Mapping[str, str] = field(default_factory=dict)
    guides: Sequence[Guide] = ()
    x_range: tuple[float, float] | None = None
    x_ticks: Sequence[float] = ()
    calendar: TimeBase | None = None
    wide: bool = False

    @property
    def height(self) -> float:
        """In pixels, margins included."""
        return 105 + len(self.rows) * self.row_height if self.rows else 340

    @property
    def is_gantt(self) -> bool:
        return any(isinstance(mark, Bars) and mark.groups for mark in self.marks)

    @property
    def row_names(self) -> list[str]:
        return [shortened(row, 48 if self.wide else 28) for row in self.rows]

    @property
    def row_edges(self) -> list[float]:
        return [row - 0.5 for row in range(1, len(self.rows))]

    def positions(self, x: Numbers) -> np.ndarray:
        """Values of x as they stand on the axis."""
        values = np.asarray(x, dtype=float)
        if self.calendar is None or self.calendar.origin is None:
            return values
        milliseconds = np.rint(values * SECONDS_IN[self.calendar.unit] * 1000).astype("timedelta64[ms]")
        return np.datetime64(self.calendar.origin.replace(tzinfo=None), "ms") + milliseconds


def shortened(text: str, most: int = 34) -> str:
    """One printable line that fits a margin. The middle goes, since names often differ at their ends."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"
