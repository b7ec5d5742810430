"""The report on a mined rule."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from gprules.report.page import Page, Section, Table
from gprules.report.plots.convergence import convergence
from gprules.report.plots.front import size_front
from gprules.report.plots.intervals import intervals
from gprules.report.records import records
from gprules.report.words import duration, interval
from gprules.studies.phrases import counted, figure, spoken

if TYPE_CHECKING:
    from gprules.mining.result import MiningResult


# Weak rules would stretch the axis until the intervals that matter are dots.
CHARTED_RIVALS = 8


def page(result: "MiningResult") -> Page:
    history, objective, baseline = result.history, spoken(result.objective), result.baseline
    mined, rival, *_ = records(result.test)
    facts = {
        objective.capitalize(): _mean(mined.mean),
        f"Best classic rule: {rival.method}": _mean(rival.mean),
        "Size": counted(result.rule.size, "node"),
        "Generations": f"{len(history):,}",
        "Mining time": duration(result.seconds),
    }
    sections = [Section("The rule", rule=result.rule)]
    rivals = result.test.iloc[1:].dropna(subset="difference").head(CHARTED_RIVALS)
    behind = []
    if len(rivals):
        estimates = rivals.rename(columns={"method": "row", "difference": "value"}).assign(series="")
        x_title = f"{objective.capitalize()} less that of the mined rule"
        behind.append(
            intervals("How far behind the best classic rules are", x_title, estimates, "The mined rule")
        )
        text = "All rules ran on the same shops. A 95% interval that crosses the dotted line is within noise."
        sections.append(Section("", text, behind))
    progress = [convergence(history, baseline)] if len(history) else []
    progress.append(size_front(result.front, result.rule, baseline))
    front = [(str(row.rule), str(row.size), _ratio(row.score)) for row in records(result.front)]
    sections += [
        Section("", f"A score is a ratio to {baseline}; lower is better.", progress),
        Section("All classic rules", table=_test_table(result.test, baseline), folded=True),
        Section("The best rule of each size", table=Table(("Rule", "Nodes", "Score"), front), folded=True),
    ]
    title = f"A rule for {objective}, mined on {result.source}"
    return Page(title, result.summary(), facts, sections, [*progress, *behind], result.notes)


def _mean(value: float) -> str:
    return "unstable" if math.isinf(value) else figure(value)


def _ratio(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "-"


def _test_table(test: pd.DataFrame, baseline: str) -> Table:
    rows = [
        (
            row.method,
            _mean(row.mean),
            _ratio(row.ratio),
            figure(row.difference, signed=True) if place else "",
            interval(row.low, row.high, signed=True) if place else "",
        )
        for place, row in enumerate(records(test))
    ]
    return Table(("Rule", "Mean", f"Ratio to {baseline}", "Difference", "95% interval"), rows, marked=0)
