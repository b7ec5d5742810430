"""The report on a mined rule."""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import pandas as pd

from gprules.report.chart import Chart
from gprules.report.page import Page, Section, TextTable
from gprules.report.plots.convergence import convergence
from gprules.report.plots.front import objective_front, size_front
from gprules.report.plots.intervals import intervals
from gprules.report.records import records
from gprules.report.words import duration, interval
from gprules.studies.phrases import counted, figure, spoken

if TYPE_CHECKING:
    from gprules.mining.result import MiningResult


# Weak rules would stretch the axis until the intervals that matter are dots.
CHARTED_RIVALS = 8


def page(result: "MiningResult") -> Page:
    tests, baseline = result.tests(), result.baseline
    mined, rival, *_ = records(tests[result.objective])
    facts = {
        spoken(result.objective).capitalize(): _mean(mined.mean),
        f"Best classic rule: {rival.method}": _mean(rival.mean),
        "Size": counted(result.rule.size, "node"),
        "Generations": f"{len(result.history):,}",
        "Mining time": duration(result.seconds),
    }
    sections = [Section("The rule", rule=result.rule)]
    if result.shortest and result.shortest != result.rule:
        sections.append(Section("The shortest rule within noise of it", rule=result.shortest))
    behind = [chart for name, test in tests.items() for chart in _behind(test, spoken(name))]
    if behind:
        shops = "resampled order books" if result.resampled else "shops"
        text = (
            f"All rules ran on the same {shops}. A 95% interval that crosses the dotted line is within noise."
        )
        sections.append(Section("", text, behind))
    progress = [convergence(result.history, baseline)] if len(result.history) else []
    if len(tests) == 1:
        progress.append(size_front(result.front, result.rule, baseline))
    else:
        progress += [objective_front(result.front, result.rule, *pair) for pair in combinations(tests, 2)]
    sections.append(Section("", f"A score is a ratio to {baseline}; lower is better.", progress))
    for title, tables in (("All classic rules", tests), ("On the real order books", result.tests(real=True))):
        sections += [
            Section(
                f"{title}: {spoken(name)}" if len(tests) > 1 else title,
                table=_test_table(test, own),
                folded=True,
            )
            for (name, test), own in zip(tables.items(), result.baselines, strict=False)
        ]
    sections.append(_front_section(result))
    title = f"A rule for {' and '.join(map(spoken, tests))}, mined on {result.source}"
    return Page(title, result.summary(), facts, sections, [*progress, *behind], result.notes)


def _behind(test: pd.DataFrame, objective: str) -> list[Chart]:
    rivals = test.iloc[1:].dropna(subset="difference").head(CHARTED_RIVALS)
    if not len(rivals):
        return []
    estimates = rivals.rename(columns={"method": "row", "difference": "value"}).assign(series="")
    x_title = f"{objective.capitalize()} less that of the mined rule"
    return [intervals("How far behind the best classic rules are", x_title, estimates, "The mined rule")]


def _front_section(result: "MiningResult") -> Section:
    several = len(result.objectives) > 1
    names, shown = (result.objectives, _mean) if several else (("score",), _ratio)
    rows = [
        (str(row["rule"]), str(row["size"]), *(shown(row[name]) for name in names))
        for row in result.front.to_dict("records")
    ]
    table = TextTable(("Rule", "Nodes", *(spoken(name).capitalize() for name in names)), rows)
    return Section("The front" if several else "The best rule of each size", table=table, folded=True)


def _mean(value: float) -> str:
    return "unstable" if math.isinf(value) else figure(value)


def _ratio(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "-"


def _test_table(test: pd.DataFrame, baseline: str) -> TextTable:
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
    return TextTable(("Rule", "Mean", f"Ratio to {baseline}", "Difference", "95% interval"), rows, marked=0)
