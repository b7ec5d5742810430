"""The objective along a swept number: a curve for each policy, in the band of its interval."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from gprules.report.chart import Chart, Points, series_color
from gprules.report.records import records
from gprules.report.words import with_interval
from gprules.studies.phrases import figure


def sweep(rows: pd.DataFrame, y_title: str, policies: Sequence[str]) -> Chart:
    """`rows` are those of one change in a what-if table."""
    parameter = rows["parameter"].iloc[0]
    marks = []
    for policy, own in rows.sort_values("x", kind="stable").groupby("policy", sort=False):
        hover = [
            f"{policy}\n{parameter} {figure(row.x)}: {with_interval(row.mean, row.low, row.high)}\n"
            f"Bottleneck: {row.bottleneck} ({row.utilization:.0%} busy)"
            for row in records(own)
        ]
        color = series_color(policies.index(policy))
        band: dict[str, Any] = (
            {"low": own["low"], "high": own["high"]} if (own["low"] < own["high"]).any() else {}
        )
        marks.append(Points(str(policy), own["x"], own["mean"], color, hover, "straight", **band))
    swept = sorted(set(rows["x"]))
    return Chart(
        rows["change"].iloc[0],
        marks,
        x_title=parameter[:1].upper() + parameter[1:],
        y_title=y_title,
        x_ticks=swept if len(swept) <= 12 else (),
    )
