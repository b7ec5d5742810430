"""`gprules whatif`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gprules.cli import options, output, studying

if TYPE_CHECKING:
    from gprules.studies.whatif.result import WhatIf


def command(
    scenario: Annotated[Path, Argument(metavar="SCENARIO.toml", help="The shop, methods and changes.")],
    replications: Annotated[int | None, Option(help="Runs of each case. [default: the scenario's]")] = None,
    seed: Annotated[
        int | None, Option(help="The seed of all random draws. [default: the scenario's]")
    ] = None,
    time_limit: options.TimeLimit = None,
    operators: options.Operators = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    out: studying.Runs = None,
    report: options.Report = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Ask what a breakdown, a rush order, overtime, another machine or another person would do."""
    studying.check_outputs(out, report, plot)
    from gprules.studies.whatif.scenario import read_scenario
    from gprules.studies.whatif.study import run_scenario

    asked = read_scenario(scenario, operators, replications=replications, seed=seed, time_limit=time_limit)
    output.ensure_distinct(asked.inputs, out, report, plot)
    with output.progress_bar("Simulating") as progress:
        result = run_scenario(asked, workers, cluster, progress)
    with studying.saved(result, out, report, plot):
        if json:
            output.print_json(_document(result))
        else:
            _show(result)


def _document(result: "WhatIf") -> dict[str, Any]:
    facts = ("title", "objective", "unit", "replications", "exact", "notes")
    return {
        "summary": result.summary(),
        "answers": result.answers(),
        **{fact: getattr(result, fact) for fact in facts},
        "cases": result.table.to_dict("records"),
        "figures": result.figures.to_dict("records"),
        "usage": result.usage.to_dict("records"),
    }


def _show(result: "WhatIf") -> None:
    from gprules.studies.phrases import counted, figure, spoken

    means = result.figures.set_index(["case", "policy", "figure"])["mean"].to_dict()
    present = set(result.figures.figure) - {result.objective}
    extras = [name for name in ("tardy-jobs", "rush-flowtime") if name in present]
    several = result.table.policy.nunique() > 1
    rows: list[list[str]] = []
    heading = None
    for _, row in result.table.iterrows():
        # Rows are indented under their case if it has several policies, or else under their sweep.
        group = row.case if several else row.change if row.parameter else ""
        if group != heading:
            rows += [[""]] * bool(rows) + [[group]] * bool(group)
            heading = group
        name = f"  {row.policy}" if several else f"  {row.parameter} = {row.x:.10g}" if group else row.case
        if row.status != "ok":
            rows.append([name, row.status])
            continue
        others = [figure(round(means.get((row.case, row.policy, own), math.nan), 1)) for own in extras]
        bottleneck = f"{row.bottleneck.removeprefix('the ')} {row.utilization:.0%}"
        rows.append([name, _interval(row["mean"], row.high), _change(row), *others, bottleneck])
    for answer in list(result.answers().values()) or [result.summary()]:
        studying.say(answer, "")
    output.print_table(
        ["", spoken(result.objective), "against base", *map(spoken, extras), "bottleneck"], rows
    )
    legend = [] if several else [f"Scheduled by {result.table.policy[0]}."]
    legend += [f"Times are in {result.unit}."] if result.unit else []
    if result.exact:
        legend.append("Nothing is random, so the figures are exact.")
    else:
        legend.append(f"Means of {counted(result.replications, 'replication')}, ± their 95% intervals.")
    studying.say("", " ".join(legend), *result.notes)


def _interval(mean: float, high: float, signed: bool = False) -> str:
    from gprules.studies.phrases import with_margin

    return with_margin(mean, high - mean, signed)


def _change(row: Any) -> str:
    if row.verdict in ("", "no change"):
        return row.verdict
    remark = "" if row.verdict in ("better", "worse") else f" ({row.verdict})"
    return _interval(row.difference, row.difference_high, signed=True) + remark
