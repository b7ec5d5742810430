"""`gprules compare`"""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gprules.cli import options, output, reading, studying
from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.studies.compare.result import Comparison

GENERATED_SHOPS = 30


def command(
    method: Annotated[
        list[str],
        Option(
            "--method",
            "-m",
            help="A name, rule file or formula, or classic for all classic rules; repeat it.",
        ),
    ],
    shops: Annotated[list[Path] | None, Argument(metavar="SHOPS...", help="Files and folders.")] = None,
    shop: Annotated[
        str | None, Option(metavar="NAME|FILE.toml", help="Generate shops of this workshop.")
    ] = None,
    count: Annotated[int | None, Option(help=f"How many to generate. [default: {GENERATED_SHOPS}]")] = None,
    utilization: options.Utilization = None,
    settings: options.Settings = None,
    objective: options.Objective = "makespan",
    bounds: Annotated[
        Path | None, Option(metavar="CSV", help="Show gaps to the values in this table.")
    ] = None,
    time_limit: options.TimeLimit = None,
    iterations: Annotated[int | None, Option(help="Stop each search after this many iterations.")] = None,
    repeats: Annotated[int, Option(help="Runs on each shop of whatever is random.")] = 1,
    samples: Annotated[int, Option(help="Also run each rule as the best of this many passes.")] = 1,
    seed: options.Seed = 0,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    operators: options.Operators = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    duration_cv: options.DurationCv = 0.0,
    format: options.Format = None,
    columns: reading.Columns = None,
    time_unit: reading.TimeUnit = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    out: studying.Runs = None,
    report: options.Report = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Run several methods on the same shops, and say which is best."""
    if bool(shops) == (shop is not None):
        raise InputError("Give either files and folders of shops, or --shop with a workshop to generate.")
    if shops and (count is not None or utilization is not None or settings):
        raise InputError("--count, --utilization and --set go with --shop.")
    studying.check_outputs(out, report, plot, [*(shops or ()), *method, shop, bounds])
    from gprules.shop.workshops import Workshop, generate
    from gprules.studies.compare.study import compare

    sources: Any = shops
    resources: dict[str, Any] = {
        "setup_ratio": setup_ratio,
        "crews": crews,
        "stations": stations,
        "operators": operators,
    }
    if shop is not None:
        changes = options.assignments(settings) | (
            {} if utilization is None else {"utilization": utilization}
        )
        Workshop.of(shop).changed(changes)  # Refuses a setting that is named like a parameter of `generate`.
        generated = generate(shop, GENERATED_SHOPS if count is None else count, seed, **changes)
        sources = {Path(shop).stem: [own.with_resources(**resources) for own in generated]}
    with output.progress_bar("Comparing") as progress:
        result = compare(
            sources,
            method,
            objective,
            time_limit,
            seed,
            bounds=bounds,
            iterations=iterations,
            repeats=repeats,
            samples=samples,
            disturbances=options.disturbances(mtbf, mttr, duration_cv),
            workers=workers,
            executor=cluster,
            progress=progress,
            reader=partial(
                reading.read_shop, **resources, format=format, columns=columns, time_unit=time_unit
            ),
        )
    with studying.saved(result, out, report, plot):
        if json:
            output.print_json(_document(result))
        else:
            _show(result)


def _document(result: "Comparison") -> dict[str, Any]:
    return {
        "summary": result.summary(),
        "objective": result.objective,
        "shops": result.num_shops,
        "measure": result.measure,
        "methods": result.table.to_dict("records"),
        "families": result.families.to_dict(),
        "friedman_p": result.friedman_p,
        "runs": result.runs.to_dict("records"),
        "notes": result.notes,
    }


def _show(result: "Comparison") -> None:
    from gprules.studies.compare.result import KINDS
    from gprules.studies.phrases import figure, p_is, p_value, spoken

    table, shops = result.table, result.num_shops
    several = shops > 1 and len(table) > 1
    failures = table.solved < shops
    columns = {
        "method": table.method,
        "kind": table.kind if table.kind.nunique() > 1 else None,
        "shops": [_shops(row, shops) for row in table.itertuples()] if failures.any() else None,
        spoken(result.objective): table["mean"].map(figure),
        "gap %": table.gap.map(_percent) if table.gap.notna().any() else None,
        "seconds": table.seconds.map(lambda seconds: f"{seconds:.3f}".replace("nan", "-")),
        "wins": table.wins.map(str),
        "rank": table["rank"].map("{:.2f}".format) if several else None,
        "p, t test": table.p_t.map(p_value) if several else None,
        "p, Wilcoxon": table.p_wilcoxon.map(p_value) if several else None,
    }
    shown = {title: list(cells) for title, cells in columns.items() if cells is not None}
    rows: list[list[str]] = []
    for kind in KINDS:
        own = [[cells[row] for cells in shown.values()] for row in table.index[table.kind == kind]]
        rows += [[""] * len(shown), *own] if rows and own else own
    studying.say(result.summary(), "")
    output.print_table(list(shown), rows, text_columns=1 + ("kind" in shown))
    if len(result.families.columns) > 1:
        by_gap = result.measure == "gap"
        print()
        output.print_table(
            ["gap % by family" if by_gap else "mean by family", *result.families.columns],
            (
                [str(name), *map(_percent if by_gap else figure, row)]
                for name, row in result.families.iterrows()
            ),
        )
    legend = [f"Gaps are to {result.reference}."] if "gap %" in shown else []
    if several:
        legend.append(f"The p-values are paired against {table.method[0]}, with Holm's correction.")
    if not math.isnan(result.friedman_p):
        legend.append(f"Friedman's test of the ranks: {p_is(result.friedman_p)}.")
    studying.say("", " ".join(legend), *result.notes)


def _percent(gap: float) -> str:
    return f"{gap:.2f}".replace("nan", "-")


def _shops(row: Any, shops: int) -> str:
    failed = [
        f"{getattr(row, status)} {status}" for status in ("refused", "unstable") if getattr(row, status)
    ]
    return ", ".join([f"{row.solved} of {shops}" if failed else str(shops), *failed])
