"""Charts as one matplotlib figure, for papers and slides."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gprules._runtime.files import PathLike, atomic_path
from gprules.report.chart import (
    DIVIDER,
    GRID,
    INK,
    MOST_LINKS,
    MUTED,
    Bars,
    Chart,
    Numbers,
    Points,
    shortened,
)

WIDTH, PIXELS_PER_INCH, LABEL_POINTS = 11.0, 90, 7
TALLEST = 60.0
CROWD = 1500
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # A job may be named $x$.
    "text.usetex": False,
    "text.color": INK,
    "axes.edgecolor": GRID,
    "axes.labelcolor": MUTED,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "xtick.color": MUTED,
    "ytick.color": INK,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "gprules",
}
_FONTS = ("DejaVu Sans", "Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Droid Sans Fallback")


def save_figure(charts: Sequence[Chart], path: PathLike) -> None:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    style: Any = _STYLE | {"font.family": [name for name in _FONTS if name in installed]}
    with matplotlib.rc_context(style), warnings.catch_warnings(), atomic_path(path) as draft:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(charts).savefig(draft, format=Path(path).suffix[1:].lower(), dpi=160)


def draw(charts: Sequence[Chart]) -> Figure:
    """Two narrow charts share a line."""
    lines: list[list[int]] = []
    for index, chart in enumerate(charts):
        if lines and len(lines[-1]) == 1 and not chart.wide and not charts[index - 1].wide:
            lines[-1].append(index)
        else:
            lines.append([index])
    heights = [max(charts[index].height for index in line) / PIXELS_PER_INCH for line in lines]
    figure = Figure(figsize=(WIDTH, min(sum(heights), TALLEST)), layout="constrained")
    for line, strip in zip(
        lines, figure.subfigures(len(lines), squeeze=False, height_ratios=heights).flat, strict=True
    ):
        for index, axes in zip(line, strip.subplots(1, len(line), squeeze=False).flat, strict=True):
            _draw_chart(axes, charts[index])
    return figure


def _positions(chart: Chart, x: Numbers) -> np.ndarray:
    return dates.date2num(chart.positions(x)) if chart.calendar else chart.positions(x)


def _draw_chart(axes: Axes, chart: Chart) -> None:
    legend = []
    for mark in chart.marks:
        handle = _bars(axes, chart, mark) if isinstance(mark, Bars) else _points(axes, chart, mark)
        legend.append((handle, mark.name))
    for guide in chart.guides:
        line = (axes.axvline if chart.rows else axes.axhline)(
            guide.value, color=MUTED, linestyle=":", zorder=1.5
        )
        legend.append((line, guide.name))
    for row in chart.dividers:
        axes.axhline(row - 0.5, color=DIVIDER, linewidth=0.7)
    if len(chart.links) <= MOST_LINKS:
        _links(axes, chart)
    axes.autoscale_view()
    if chart.x_range:
        axes.set_xlim(*_positions(chart, chart.x_range))
    if chart.x_ticks:
        axes.set_xticks(chart.x_ticks)
    if chart.calendar:
        locator = dates.AutoDateLocator()
        formatter = dates.ConciseDateFormatter(locator)
        formatter.formats[2] = "%a %d"  # Days: a planner looks for the weekend.
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    if chart.rows:
        axes.set_yticks(range(len(chart.rows)), chart.row_names)
        axes.set_yticks(chart.row_edges, minor=True)
        axes.set_ylim(len(chart.rows) - 0.5, -0.5)
    for row, note in enumerate(chart.row_notes):
        axes.text(1.006, row, note, transform=axes.get_yaxis_transform(), va="center", color=MUTED)
    axes.set(
        xlabel=shortened(chart.x_title, 100), ylabel=fill(shortened(chart.y_title, 100), 44), axisbelow=True
    )
    axes.tick_params(which="both", length=0)
    axes.grid(axis="x", color=GRID)
    axes.grid(axis="y", which="minor" if chart.rows else "major", color=GRID)
    named = [(handle, shortened(name, 44)) for handle, name in legend if name]
    columns = max(1, (130 if chart.wide else 60) // (6 + max((len(name) for _, name in named), default=0)))
    columns = len(named) if sum(len(name) + 6 for _, name in named) < 130 and chart.wide else columns
    if named:
        handles, names = zip(*named, strict=True)
        axes.legend(
            handles,
            names,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            borderaxespad=0,
        )
    room = 6 + 15 * -(-len(named) // max(columns, 1))
    axes.set_title(shortened(chart.title, 90), loc="left", fontsize=12, pad=room)


def _bars(axes: Axes, chart: Chart, bars: Bars) -> Patch:
    left, right, row = _positions(chart, bars.starts), _positions(chart, bars.ends), np.asarray(bars.rows)
    top, bottom = row - bars.thickness / 2, row + bars.thickness / 2
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]).transpose(2, 0, 1)
    first = bars.colors if isinstance(bars.colors, str) else bars.colors[0]
    # In a crowd, edges would be all that shows.
    few = len(row) < CROWD
    looks: dict[str, dict[str, Any]] = {
        "solid": {"facecolor": first, "edgecolor": "white", "linewidth": 0.4 * few},
        "shade": {"facecolor": first, "linewidth": 0},
        "outlined": {"facecolor": "white", "edgecolor": first, "linewidth": 0.6 if few else 0.05},
        "hatched": {
            "facecolor": "white",
            "edgecolor": first,
            "linewidth": 0.6,
            "hatch": "//////",
            "zorder": 4,
        },
    }
    boxes = PolyCollection(corners, **looks[bars.style])  # type: ignore[arg-type]
    if not isinstance(bars.colors, str):
        palette, shade = np.unique(bars.colors, return_inverse=True)
        boxes.set_facecolor(to_rgba_array(palette)[shade])  # type: ignore[arg-type]
    axes.add_collection(boxes)
    if bars.labels:
        _label_bars(axes, chart, bars)
    looks["outlined"]["linewidth"] = 0.6  # The legend is never crowded.
    return Patch(**looks[bars.style])


def _label_bars(axes: Axes, chart: Chart, bars: Bars) -> None:
    left, right = _positions(chart, bars.starts), _positions(chart, bars.ends)
    # Margins take about a fifth of the width, and a character about two thirds of the font's size.
    characters_across = WIDTH * 0.8 * 72 / (0.66 * LABEL_POINTS)
    rooms = (right - left) / np.ptp(_positions(chart, chart.x_range)) * characters_across
    rooms *= bars.thickness * chart.row_height / PIXELS_PER_INCH * 72 >= 0.9 * LABEL_POINTS
    look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "clip_on": True, "in_layout": False}
    for bar in np.flatnonzero(rooms > 1).tolist():
        if fitting := [label for label in bars.labels[bars.groups[bar]] if len(label) < rooms[bar]]:
            x, y = (left[bar] + right[bar]) / 2, bars.rows[bar]
            axes.text(x, y, fitting[0], size=LABEL_POINTS, color=bars.ink, **look)


def _links(axes: Axes, chart: Chart) -> None:
    for link in chart.links:
        x, y = _positions(chart, [link.start, link.end]), [link.from_row, link.to_row]
        axes.plot(x, y, color=INK, linewidth=0.6, marker="o", markersize=2.5, markevery=[1])


def _points(axes: Axes, chart: Chart, points: Points) -> Any:
    x, y = np.asarray(points.x, dtype=float), np.asarray(points.y, dtype=float)
    if points.low is not None and chart.rows:
        axes.hlines(y, points.low, points.high, color=points.color)
    elif points.low is not None:
        axes.fill_between(x, points.low, points.high, color=points.color, alpha=0.17, linewidth=0)
    return axes.plot(
        x,
        y,
        color=points.color,
        marker="o",
        markersize=0.7 * points.size,
        markeredgewidth=0,
        linestyle="none" if points.line == "none" else "-",
        drawstyle="steps-post" if points.line == "steps" else "default",
    )[0]
