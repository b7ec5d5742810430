"""The report of `train`."""

from typing import TYPE_CHECKING

import pandas as pd

from gprules.report.chart import Chart, Points, series_color
from gprules.report.page import Page, Section, TextTable
from gprules.report.words import duration

if TYPE_CHECKING:
    from gprules.learned.training import Training


def page(training: "Training") -> Page:
    history = training.history
    epochs, choices = history["epoch"], training.choices
    figures = history.columns[2 : len(history.columns) - len(choices.columns)]
    charts = [_curves(epochs, history[[column]], column.capitalize(), "") for column in figures]
    if len(choices.columns):
        charts.insert(0, _curves(epochs, choices, "How often each rule is chosen", "Share of decisions"))
    rows = list(training.figures().items())
    return Page(
        title=f"Training {training.model}",
        answer=f"{training.model} learned for {len(history)} epochs, in {duration(training.seconds)}.",
        facts={},
        sections=[
            Section("Learning", charts=charts),
            Section("Measured", "On generated shops.", table=TextTable(("Figure", "Value"), rows)),
        ],
        figure=charts,
    )


def _curves(epochs: pd.Series, curves: pd.DataFrame, title: str, y_title: str) -> Chart:
    marks = []
    for index, name in enumerate(curves):
        values = curves[name]
        hover = [f"{name}\nEpoch {epoch}: {value:.3f}" for epoch, value in zip(epochs, values, strict=True)]
        marks.append(
            Points(name if y_title else "", epochs, values, series_color(index), hover, "straight", 5)
        )
    ticks = epochs.tolist() if len(epochs) < 8 else ()
    return Chart(title, marks, "Epoch", y_title, x_ticks=ticks, wide=len(marks) > 1)
