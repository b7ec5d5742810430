"""A chart as the JSON that plotly.js draws. Plotly's Python classes would be slow to check it."""

import html
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gprules.report.chart import (
    DIVIDER,
    GRID,
    INK,
    MOST_LINKS,
    MUTED,
    Bars,
    Chart,
    Guide,
    Numbers,
    Points,
    shortened,
)

Json = dict[str, Any]


def plotly_figure(chart: Chart) -> Json:
    if chart.is_gantt:
        return _gantt_figure(chart)
    traces: list[Json] = []
    for mark in chart.marks:
        traces += [_bars(mark)] if isinstance(mark, Bars) else _points(chart, mark)
    return {"data": traces, "layout": _layout(chart)}


def _gantt_figure(chart: Chart) -> Json:
    """gantt.js paints `series`. Plotly gets an empty bar for each, to show it in the legend."""

    def on_axis(times: Numbers) -> list[float]:
        """Dates become milliseconds since 1970."""
        return chart.positions(times).astype(float).tolist()

    marks = [mark for mark in chart.marks if isinstance(mark, Bars)]
    series = [
        {
            "rows": np.asarray(bars.rows).tolist(),
            "thickness": np.asarray(bars.thickness).tolist(),
            "starts": on_axis(bars.starts),
            "ends": on_axis(bars.ends),
            "labels": list(bars.labels.items()),
        }
        | {name: getattr(bars, name) for name in ("colors", "hover", "groups", "style", "ink")}
        for bars in marks
    ]
    empty: Json = {"rows": [0], "starts": [np.nan], "ends": [np.nan], "hover": (), "thickness": 1}
    starts, ends = on_axis([link.start for link in chart.links]), on_axis([link.end for link in chart.links])
    return {
        "data": [_bars(replace(bars, **empty)) for bars in marks],
        "layout": _layout(chart),
        "series": series,
        "links": [
            link._asdict() | {"start": start, "end": end}
            for link, start, end in zip(chart.links, starts, ends, strict=True)
        ],
        "mostLinks": MOST_LINKS,
        "assemblies": list(chart.assemblies.items()),
    }


def _literal(text: str) -> str:
    """Plotly reads tags and entities in text."""
    return html.escape(text, quote=False).replace("\n", "<br>")


def _values(numbers: Numbers) -> list[Any]:
    values = np.asarray(numbers)
    if values.dtype.kind == "M":
        return np.datetime_as_string(values).tolist()
    values = values.astype(float)
    return np.where(np.isfinite(values), values.astype(object), None).tolist()  # type: ignore[call-overload]


def _common(name: str, hover: Sequence[str]) -> Json:
    return {
        "name": _literal(shortened(name, 60)),
        "showlegend": bool(name),
        "hovertext": [_literal(text) for text in hover],
        "hoverinfo": "text" if hover else "skip",
    }


def _bars(bars: Bars) -> Json:
    marker: Json = {"color": bars.colors if isinstance(bars.colors, str) else bars.colors[0]}
    if bars.style == "outlined":
        marker = {"color": "white", "line": {"color": bars.colors, "width": 1}}
    if bars.style == "hatched":
        marker["pattern"] = {"shape": "/", "size": 6, "bgcolor": "white", "fgcolor": bars.colors}
        marker["line"] = {"color": bars.colors, "width": 1}
    return _common(bars.name, bars.hover) | {
        "type": "bar",
        "orientation": "h",
        "y": _values(bars.rows),
        "base": _values(bars.starts),
        "x": _values(np.subtract(bars.ends, bars.starts)),
        "width": bars.thickness,
        "marker": marker,
    }


def _points(chart: Chart, points: Points) -> list[Json]:
    x, y = np.asarray(points.x, dtype=float), np.asarray(points.y, dtype=float)
    modes = ["lines"] * (points.line != "none") + ["markers"] * (points.size > 0)
    trace = _common(points.name, points.hover) | {
        "type": "scatter",
        "mode": "+".join(modes),
        "x": _values(x),
        "y": _values(y),
        "legendgroup": points.color,
        "marker": {"color": points.color, "size": points.size},
        "line": {"color": points.color, "width": 2, "shape": "hv" if points.line == "steps" else "linear"},
    }
    if points.low is None:
        return [trace]
    low, high = np.asarray(points.low, dtype=float), np.asarray(points.high, dtype=float)
    if chart.rows:
        whiskers = {
            "array": _values(high - x),
            "arrayminus": _values(x - low),
            "color": points.color,
            "width": 0,
        }
        return [trace | {"error_x": whiskers}]
    known = np.isfinite(low + high)
    band = _common("", ()) | {
        "type": "scatter",
        "mode": "none",
        "x": _values([*x[known], *x[known][::-1]]),
        "y": _values([*low[known], *high[known][::-1]]),
        "legendgroup": points.color,
        "fill": "toself",
        "fillcolor": f"{points.color}2b",
    }
    return [band, trace]


def _guide(chart: Chart, guide: Guide) -> Json:
    along, across = ("x", "y") if chart.rows else ("y", "x")
    return {
        "type": "line",
        f"{along}0": guide.value,
        f"{along}1": guide.value,
        f"{across}ref": "paper",
        f"{across}0": 0,
        f"{across}1": 1,
        "layer": "between",
        "line": {"color": MUTED, "width": 1.5, "dash": "dot"},
        "name": _literal(shortened(guide.name)),
        "showlegend": bool(guide.name),
    }


def _divider(row: int) -> Json:
    across = {"xref": "paper", "x0": 0, "x1": 1, "y0": row - 0.5, "y1": row - 0.5}
    return {"type": "line", **across, "line": {"color": DIVIDER, "width": 1}}


def _axis(title: str) -> Json:
    return {
        "title": {"text": _literal(title), "font": {"color": MUTED, "size": 12}, "standoff": 8},
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "none",
    }


def _layout(chart: Chart) -> Json:
    x_axis, y_axis = (
        _axis(chart.x_title) | {"type": "date" if chart.calendar else "linear"},
        _axis(chart.y_title),
    )
    if chart.x_range:
        x_axis["range"] = _values(chart.positions(chart.x_range))
    if chart.x_ticks:
        x_axis["tickvals"] = _values(chart.x_ticks)
    if chart.calendar:
        x_axis["tickformatstops"] = [
            {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%a %-d %b"},
            {"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%a %-d %b"},
            {"dtickrange": [86_400_000, None], "value": "%a %-d %b\n%Y"},
        ]
    if chart.rows:
        y_axis |= {
            "tickvals": list(range(len(chart.rows))),
            "ticktext": [_literal(row) for row in chart.row_names],
            "range": [len(chart.rows) - 0.5, -0.5],
            "ticklabelstandoff": 6,
            "fixedrange": True,
            "showgrid": False,
            "minor": {"tickvals": chart.row_edges, "showgrid": True, "gridcolor": GRID},
        }
    note = {
        "xref": "paper",
        "x": 1,
        "xanchor": "left",
        "xshift": 4,
        "showarrow": False,
        "font": {"color": MUTED},
    }
    return {
        "height": chart.height,
        "margin": {"l": 10, "r": 20 + 7 * max(map(len, chart.row_notes), default=0), "t": 34, "b": 44},
        "font": {"family": "system-ui, 'Segoe UI', 'Liberation Sans', sans-serif", "size": 12, "color": INK},
        "xaxis": x_axis,
        "yaxis": y_axis,
        "barmode": "overlay",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": MUTED, "font": {"color": INK}, "align": "left"},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "shapes": [*(_guide(chart, guide) for guide in chart.guides), *map(_divider, chart.dividers)],
        "annotations": [
            note | {"y": row, "text": _literal(text)} for row, text in enumerate(chart.row_notes)
        ],
    }
