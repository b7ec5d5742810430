"""The report on a comparison of methods."""

import math
from collections.abc import Iterable

import pandas as pd

from gprules.report.page import Page, Section, TextTable
from gprules.report.pages.schedules import schedules_section
from gprules.report.plots.intervals import intervals
from gprules.report.plots.spread import spread
from gprules.report.words import axis_title, duration, interval
from gprules.studies.compare.result import KINDS, Comparison
from gprules.studies.phrases import counted, figure, p_value, spoken


def page(comparison: Comparison) -> Page:
    table, by_gap = comparison.table, comparison.measure == "gap"
    objective = spoken(comparison.objective)
    measured = f"Gap to {comparison.reference} (%)" if by_gap else axis_title(objective)
    solved = table[table["solved"] > 0]
    facts, charts, sections = {}, [], []
    if len(solved):
        best = solved.iloc[0]
        facts = {"Best method": best["method"], f"Its {objective}": figure(best["mean"])}
        if by_gap:
            facts[f"Its gap to {comparison.reference}"] = f"{figure(best['gap'])}%"
        facts |= {
            "Its wins": f"{best['wins']:g} of {comparison.num_shops}",
            "Its time per run": duration(best["seconds"]),
        }
        charts.append(spread(comparison, _by_kind(solved), measured))
        sections.append(Section("", "Further left is better.", charts[:]))
    rivals = solved.iloc[1:].dropna(subset=["difference", "low"])
    if len(rivals):
        leader = solved["method"].iloc[0]
        estimates = rivals.rename(columns={"method": "row", "kind": "series", "difference": "value"})
        x_title = f"Difference in {'gap (percentage points)' if by_gap else objective}"
        charts.append(intervals(f"How far behind {leader}", x_title, estimates, leader, KINDS))
        text = "Paired over the same shops. A 95% interval that crosses the dotted line is within noise."
        sections.append(Section("", text, charts[-1:]))
    tests = "Differences and tests are paired against the best method, with Holm's correction."
    if not math.isnan(comparison.friedman_p):
        tests += f" Friedman's test that all methods rank alike: p {p_value(comparison.friedman_p)}."
    sections.append(Section("All methods", tests, table=_methods(comparison)))
    if comparison.families.shape[1] > 1:
        sections.append(Section("By family of shops", f"{measured}.", table=_families(comparison.families)))
    failed = comparison.runs[comparison.runs["value"].isna()].drop_duplicates(["method", "note"]).head(50)
    if len(failed):
        rows = failed[["method", "shop", "status", "note"]].astype(str).to_numpy().tolist()
        sections.append(
            Section("Runs without a schedule", table=TextTable(("Method", "Shop", "Status", "Why"), rows, 4))
        )
    examples = {
        f"{method} on {comparison.examples[method].shop.name}": comparison.examples[method]
        for method in table["method"]
        if method in comparison.examples
    }
    sections += schedules_section("Each method's schedule of the first shop.", examples)
    title = (
        f"{counted(len(table), 'method')} compared on {counted(comparison.num_shops, 'shop')}, by {objective}"
    )
    return Page(title, comparison.summary(), facts, sections, charts, comparison.notes)


def _by_kind(table: pd.DataFrame) -> pd.DataFrame:
    """A search has far more time than a single pass, so the kinds are shown apart."""
    return table.sort_values("kind", key=lambda kinds: kinds.map(KINDS.index), kind="stable")


def _methods(comparison: Comparison) -> TextTable:
    table = _by_kind(comparison.table)
    columns: dict[str, Iterable[str]] = {
        "Method": table["method"],
        "Kind": table["kind"],
        "Solved": table["solved"].map("{:,}".format),
        "Mean": table["mean"].map(figure),
        "Gap (%)": table["gap"].map(_two_decimals),
        "Time": table["seconds"].map(duration),
        "Wins": table["wins"].map(figure),
        "Mean rank": table["rank"].map(_two_decimals),
        "Difference": [figure(value, signed=True) for value in table["difference"]],
        "95% interval": [
            interval(*ends, signed=True) for ends in zip(table["low"], table["high"], strict=True)
        ],
        "p, t-test": table["p_t"].map(p_value),
        "p, Wilcoxon": table["p_wilcoxon"].map(p_value),
    }
    shown = {title: cells for title, cells in columns.items() if set(cells) != {"-"}}
    best = table["method"].tolist().index(comparison.table["method"].iloc[0])
    return TextTable(list(shown), list(zip(*shown.values(), strict=True)), text_columns=2, marked=best)


def _two_decimals(value: float) -> str:
    return f"{value:,.2f}" if math.isfinite(value) else "-"


def _families(families: pd.DataFrame) -> TextTable:
    rows = [(str(method), *map(figure, means)) for method, means in families.iterrows()]
    return TextTable(("Method", *map(str, families.columns)), rows)
