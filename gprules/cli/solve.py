"""`gprules solve`."""

from functools import partial
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gprules.cli import options, output
from gprules.cli.reading import Columns, ShopFile, TimeUnit, read_shop
from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.shop.result import Result


def command(
    file: ShopFile,
    method: Annotated[
        str, Option(help="A name from `gprules list`, a rule or model file, or a formula.")
    ] = "auto",
    objective: options.Objective = "makespan",
    time_limit: options.TimeLimit = None,
    iterations: Annotated[int | None, Option(help="Stop a search after this many iterations.")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    routing: Annotated[str | None, Option(help="Another routing for a rule: a name or a formula.")] = None,
    samples: Annotated[int, Option(help="Keep the best of this many perturbed passes of a rule.")] = 1,
    engine: Annotated[str, Option(help="What runs a rule: kernel or simpy.")] = "kernel",
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="An option of the search.")] = None,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    operators: options.Operators = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    duration_cv: options.DurationCv = 0.0,
    format: options.Format = None,
    columns: Columns = None,
    time_unit: TimeUnit = None,
    out: Annotated[Path | None, Option(help="Write the schedule: .csv, .xlsx or .json.")] = None,
    report: options.Report = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Schedule a shop with a rule or a search."""
    from gprules import formats
    from gprules.solving import solve

    output.ensure_distinct([file, method], out, report, plot)
    output.ensure_outputs(out)
    output.ensure_figures(report, plot)
    if out is not None:
        formats.require_schedule_format(out)
    search_options = options.assignments(option)
    for name in search_options.keys() & signature(solve).parameters.keys():
        raise InputError(f"{name} is not an option of a search. See `gprules solve --help`.")
    shop = read_shop(file, setup_ratio, crews, stations, format, columns, time_unit, operators=operators)
    with output.progress_bar("Solving") as progress:
        result = solve(
            shop,
            method,
            objective,
            time_limit,
            seed,
            iterations=iterations,
            workers=workers,
            progress=progress,
            routing=routing,
            engine=engine,
            samples=samples,
            disturbances=options.disturbances(mtbf, mttr, duration_cv),
            **search_options,
        )
    # Files first, so that a closed pipe loses none; and the answer even if one cannot be written.
    try:
        output.write_all(
            partial(formats.write, result.schedule, out) if out else None,
            partial(output.write_figures, result, report, plot),
        )
    finally:
        if json:
            fields = ("method", "objective", "value", "status", "bound", "gap", "seconds", "notes")
            output.print_json({"shop": shop.name} | {name: getattr(result, name) for name in fields})
        else:
            print(_sentence(result), *result.notes, sep="\n")


def _sentence(result: "Result") -> str:
    quality: str = result.status
    if result.gap:
        quality = f"at most {result.gap:.1%} above the best possible: bound {output.number(result.bound)}"
    return (
        f"{result.schedule.shop.name}: {result.objective} {output.number(result.value)} ({quality}) "
        f"with {result.method}, in {result.seconds:.2f} s."
    )
