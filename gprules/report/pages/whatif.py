"""The report on a what-if study."""

import math
from typing import Any

import pandas as pd

from gprules.report.chart import Chart
from gprules.report.page import Page, Section, TextTable
from gprules.report.pages.orders import orders_by_case
from gprules.report.pages.schedules import schedules_section
from gprules.report.plots.intervals import intervals
from gprules.report.plots.sweep import sweep
from gprules.report.records import records
from gprules.report.words import amount, axis_title, with_interval
from gprules.shop.schedule import Schedule
from gprules.studies.phrases import counted, spoken
from gprules.studies.whatif.result import BASE, WhatIf


def page(study: WhatIf) -> Page:
    table, measured = study.table, axis_title(study.objective, study.unit)
    done, policies = table[table["status"] == "ok"], list(dict.fromkeys(table["policy"]))
    best = done.loc[done.groupby("case", sort=False)["mean"].idxmin()]
    answers = study.answers()
    charts = []
    steps = done[(done["case"] != BASE) & (done["parameter"] == "")].dropna(subset="above")
    if len(steps):
        charts.append(_changes(steps, done[done["case"] == BASE], measured, policies))
    for _, rows in table[table["parameter"] != ""].groupby("change", sort=False):
        if (rows["status"] == "ok").any():
            charts.append(sweep(rows, measured, policies))
    if len(done) and not charts:
        charts.append(intervals("Each case", measured, _estimates(done, "mean", "low", "high"), "", policies))

    basis = "Nothing here is random, so every figure is exact."
    if not study.exact:
        basis = f"Means of {counted(study.replications, 'replication')} on common draws, with 95% intervals."
    sections = [Section("", basis, charts)]
    if len(answers) > 1:
        rows_of_answers = [
            (change, _capitalized(text.removeprefix(f"{change}: "))) for change, text in answers.items()
        ]
        sections.insert(0, Section("Each change", table=TextTable(("Change", "Effect"), rows_of_answers, 2)))
    sections.append(Section("Each case and way to react", table=_cases(study, measured)))
    first = "" if study.exact else " in the first replication"
    sections += schedules_section(f"What happens{first}.", _examples(study, best))
    promised = {row.case: study.examples[row.case, row.policy] for row in records(best)}
    sections += orders_by_case(
        f"When each order is complete{first}, under each case's best policy.", promised
    )
    sections += [
        Section(
            "Utilization", "In each case, under its best policy.", table=_usage(study, best), folded=True
        ),
        Section("Other figures", table=_figures(study), folded=True),
    ]
    return Page(study.title, study.summary(), _facts(study, best), sections, charts, study.notes)


def _changes(steps: pd.DataFrame, base: pd.DataFrame, measured: str, policies: list[str]) -> Chart:
    """All policies are measured from one point: against its own base, a poor one may seem to lose least."""
    zero, rows = "No change", steps
    if len(base) > 1:
        zero, rows = "The base at its best", pd.concat([base, steps])
    x_title = f"Change in {measured[0].lower()}{measured[1:]}; further left is better"
    estimates = _estimates(rows, "above", "above_low", "above_high")
    return intervals("Each change against the base case", x_title, estimates, zero, policies)


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def _estimates(rows: pd.DataFrame, value: str, low: str, high: str) -> pd.DataFrame:
    columns = {"case": "row", "policy": "series", value: "value", low: "low", high: "high"}
    return rows[list(columns)].rename(columns=columns)


def _facts(study: WhatIf, best: pd.DataFrame) -> dict[str, str]:
    facts, name = {}, spoken(study.objective).capitalize()
    for row in records(best[best["case"] == BASE]):
        facts[f"{name}, base case"] = amount(row.mean, study.unit)
        facts["Bottleneck, base case"] = f"{row.bottleneck} ({row.utilization:.0%})"
    changed = best[best["case"] != BASE].sort_values("mean")
    if changed["mean"].nunique() == 1:
        facts[f"{name}, after {'the' if len(changed) == 1 else 'any'} change"] = amount(
            changed["mean"].iloc[0], study.unit
        )
    elif len(changed):
        for label, row in (("Lowest", records(changed)[0]), ("Highest", records(changed)[-1])):
            facts[f"{label}: {row.case}"] = amount(row.mean, study.unit)
    return facts


def _examples(study: WhatIf, best: pd.DataFrame) -> dict[str, Schedule]:
    """The case of the largest effect comes first, then each case under its best policy."""
    effect = best.assign(effect=best["difference"].abs().where(best["case"] != BASE))
    leading = effect.nlargest(1, "effect")
    keys = [(row.case, row.policy) for rows in (leading, best, study.table) for row in records(rows)]
    return {
        f"{case}: {policy}": study.examples[case, policy]
        for case, policy in keys
        if (case, policy) in study.examples
    }


def _difference(row: Any) -> str:
    if row.case == BASE or math.isnan(row.difference):
        return ""
    return with_interval(row.difference, row.difference_low, row.difference_high, signed=True)


def _cases(study: WhatIf, measured: str) -> TextTable:
    rows = [
        (
            row.case,
            row.policy,
            f"{row.bottleneck} ({row.utilization:.0%} busy)" if row.status == "ok" else row.note,
            with_interval(row.mean, row.low, row.high),
            _difference(row),
            row.verdict if row.status == "ok" else row.status,
        )
        for row in records(study.table)
    ]
    return TextTable(("Case", "Policy", "Bottleneck", measured, "Against the base", "Verdict"), rows, 3)


def _figures(study: WhatIf) -> TextTable:
    rows = [
        (
            row.case,
            row.policy,
            spoken(row.figure),
            with_interval(row.mean, row.low, row.high),
            _difference(row),
            row.verdict,
        )
        for row in records(study.figures.dropna(subset="mean"))
    ]
    return TextTable(("Case", "Policy", "Figure", "Mean", "Against the base", "Verdict"), rows, 3)


def _usage(study: WhatIf, best: pd.DataFrame) -> TextTable:
    usage = study.usage.merge(best[["case", "policy"]])
    cases = best["case"].tolist()
    shares: dict[str, dict[str, str]] = {}
    for row in records(usage):
        name = row.resource if row.kind in row.resource.lower() else f"{row.kind} {row.resource}"
        shares.setdefault(name, {})[row.case] = f"{row.utilization:.0%}"
    rows = [(name, *(own.get(case, "-") for case in cases)) for name, own in shares.items()]
    return TextTable(("Resource", *cases), rows)
