"""The report of `train`."""

from typing import TYPE_CHECKING

from gprules.report.chart import Chart, Points, series_color
from gprules.report.page import Page, Section, Table
from gprules.report.words import duration

if TYPE_CHECKING:
    from gprules.learned.training import Training

SHARE = "share of "


def page(training: "Training") -> Page:
    history = training.history
    shares = [column for column in history if column.startswith(SHARE)]
    others = [column for column in history if column not in (*shares, "epoch", "seconds")]
    charts = [_curves(training, [column], column.capitalize(), "") for column in others]
    if shares:
        charts.insert(0, _curves(training, shares, "How often each rule is chosen", "Share of decisions"))
    rows = [(name, f"{value:.4g}") for name, value in training.measured.items()]
    return Page(
        title=f"Training {training.model}",
        answer=f"{training.model} learned for {len(history)} epochs, in {duration(training.seconds)}.",
        facts={},
        sections=[
            Section("Learning", charts=charts),
            Section("Measured", "On generated shops.", table=Table(("Figure", "Value"), rows)),
        ],
        figure=charts,
    )


def _curves(training: "Training", columns: list[str], title: str, y_title: str) -> Chart:
    epochs, marks = training.history["epoch"], []
    for index, column in enumerate(columns):
        name, values = column.removeprefix(SHARE), training.history[column]
        hover = [f"{name}\nEpoch {epoch}: {value:.3f}" for epoch, value in zip(epochs, values, strict=True)]
        marks.append(
            Points(name if y_title else "", epochs, values, series_color(index), hover, "straight", 5)
        )
    ticks = epochs.tolist() if len(epochs) < 8 else ()
    return Chart(title, marks, "Epoch", y_title, x_ticks=ticks, wide=len(columns) > 1)
