"""The report on a mined rule."""

from typing import TYPE_CHECKING

import pandas as pd

from gprules.report.page import Page, Section, Table
from gprules.report.plots.convergence import convergence
from gprules.report.plots.front import size_front
from gprules.report.plots.intervals import intervals
from gprules.report.records import records
from gprules.report.words import duration, interval
from gprules.studies.phrases import figure, spoken

if TYPE_CHECKING:
    from gprules.mining.result import MiningResult


def page(result: "MiningResult") -> Page:
    test, history, objective = result.test, result.history, spoken(result.objective)
    facts = {}
    sections = [Section("The rule", rule=result.rule)]
    charts = []
    if len(test):
        facts[objective.capitalize()] = figure(test["mean"].iloc[0])
    if len(test) > 1:
        rivals = test.iloc[1:].sort_values("mean")
        facts[f"Best other rule: {rivals['method'].iloc[0]}"] = figure(rivals["mean"].iloc[0])
        estimates = rivals.rename(columns={"method": "row", "difference": "value"}).assign(series="")
        x_title = f"{objective.capitalize()} less that of the mined rule"
        charts.append(intervals("How far behind the other rules are", x_title, estimates, "The mined rule"))
        text = "All rules ran on the same shops. A 95% interval that crosses the dotted line is within noise."
        sections.append(Section("Against other rules", text, charts[:], _test_table(test, result.baseline)))
    facts |= {"Size": f"{result.rule.size} nodes", "Mining time": duration(result.seconds)}
    progress = []
    if len(history):
        facts["Generations"] = f"{history['generation'].max():,}"
        progress.append(convergence(history, result.baseline))
    if len(result.front):
        progress.append(size_front(result.front, result.rule, result.baseline))
    sections.append(
        Section("The search", f"A score is a ratio to {result.baseline}; lower is better.", progress)
    )
    front = [(str(row.rule), str(row.size), f"{row.score:.3f}") for row in records(result.front)]
    sections.append(
        Section("The best rule of each size", table=Table(("Rule", "Nodes", "Score"), front), folded=True)
    )
    title = f"A rule for {objective}, mined on {result.source}"
    return Page(title, result.summary(), facts, sections, [*progress, *charts], result.notes)


def _test_table(test: pd.DataFrame, baseline: str) -> Table:
    ordered = pd.concat([test.iloc[:1], test.iloc[1:].sort_values("mean")])
    rows = [
        (
            row.method,
            figure(row.mean),
            f"{row.ratio:.3f}" if row.ratio < float("inf") else "-",
            figure(row.difference, signed=True) if place else "",
            interval(row.low, row.high, signed=True) if place else "",
        )
        for place, row in enumerate(records(ordered))
    ]
    return Table(("Rule", "Mean", f"Ratio to {baseline}", "Difference", "95% interval"), rows, marked=0)
