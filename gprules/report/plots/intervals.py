"""Estimates with their confidence intervals, a row for each thing that is compared."""

from collections.abc import Sequence

import pandas as pd

from gprules.report.chart import Bars, Chart, Guide, Points, series_color
from gprules.report.records import records
from gprules.report.words import interval
from gprules.studies.phrases import figure


def intervals(
    title: str, x_title: str, estimates: pd.DataFrame, zero: str, all_series: Sequence[str] = ()
) -> Chart:
    """`estimates` has the columns row, series, value, low and high. `zero` says what 0 stands for.

    `all_series` gives each series the same color in several charts.
    """
    estimates = estimates[estimates["value"].abs() < float("inf")]
    rows = list(dict.fromkeys(estimates["row"]))
    series = list(all_series or dict.fromkeys(estimates["series"]))
    place = estimates.groupby("row", sort=False).cumcount()
    sharing = estimates.groupby("row", sort=False)["value"].transform("size")
    y = estimates["row"].map(rows.index) + (place - (sharing - 1) / 2) * 0.7 / sharing
    most_sharing = int(sharing.max()) if rows else 1
    marks: list[Bars | Points] = []
    for name, own in estimates.groupby("series", sort=False):
        hover = [
            f"{row.row}\n"
            + f"{name}\n" * bool(name)
            + figure(row.value, signed=True)
            + f"\n95% interval: {interval(row.low, row.high, signed=True)}" * bool(row.low < row.high)
            for row in records(own)
        ]
        low, high = own["low"].fillna(own["value"]), own["high"].fillna(own["value"])
        color = series_color(series.index(name))
        pale, start = f"{color}40", 0 * own["value"]
        marks.append(Bars("", y[own.index], start, own["value"], pale, (), thickness=0.56 / most_sharing))
        marks.append(Points(str(name), own["value"], y[own.index], color, hover, size=9, low=low, high=high))
    return Chart(
        title,
        marks,
        x_title,
        rows=rows,
        row_notes=[figure(value, signed=True) for value in estimates["value"]] if most_sharing == 1 else (),
        row_height=12 + 16 * most_sharing,
        guides=[Guide(zero, 0.0)],
        wide=True,
    )
