"""Every run of a comparison as a dot, so that a mean cannot hide a bad shop."""

import numpy as np
import pandas as pd

from gprules.report.chart import GRAY, Chart, Points, series_color
from gprules.report.records import records
from gprules.report.words import duration
from gprules.studies.compare.result import KINDS, Comparison
from gprules.studies.phrases import figure, spoken


def spread(comparison: Comparison, table: pd.DataFrame, x_title: str) -> Chart:
    """`table` holds the rows of the comparison's table to show, in order."""
    measure, methods = comparison.measure, table["method"].tolist()
    runs = comparison.runs[comparison.runs["method"].isin(methods) & comparison.runs[measure].notna()]
    hover = [
        f"{run.method} on {run.shop}\n{spoken(comparison.objective).capitalize()} {figure(run.value)}"
        + f", gap {figure(run.gap)}%" * (measure == "gap")
        + f"\n{duration(run.seconds)}"
        for run in records(runs)
    ]
    # Each shop keeps its own height within every row, and equal values do not hide each other.
    shops, names = pd.factorize(runs["shop"])
    y = runs["method"].map(methods.index).to_numpy(float) + 0.5 * ((shops + 0.5) / len(names) - 0.5)
    marks = [Points("One run", runs[measure], y, GRAY, hover, size=5)] if len(runs) > len(methods) else []
    means = table["gap" if measure == "gap" else "mean"].to_numpy(float)
    notes = [figure(mean) + "%" * (measure == "gap") for mean in means]
    for number, kind in enumerate(KINDS):
        rows = np.flatnonzero(table["kind"] == kind)
        if len(rows):
            labels = [f"{methods[row]}\nMean {notes[row]}" for row in rows]
            marks.append(Points(f"Mean: {kind}", means[rows], rows, series_color(number), labels, size=12))
    return Chart("Results by method", marks, x_title, rows=methods, row_notes=notes, row_height=32, wide=True)
