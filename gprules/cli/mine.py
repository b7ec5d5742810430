"""`gprules mine`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gprules.cli import options, output
from gprules.cli.reading import Columns, TimeUnit, read_shop
from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.mining.result import MiningResult

DEFAULT_OUT = Path("rule.json")


def command(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILES]...", help="Your shops, to mine on.")
    ] = None,
    shop: options.Workshop = None,
    objective: options.Objective = "makespan",
    preset: Annotated[
        str, Option(help="default, paper (IGPA as published) or plain (standard GP).")
    ] = "default",
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="[default: 60]")] = None,
    generations: Annotated[int | None, Option(help="Stop after this many, with a repeatable result.")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    scheme: Annotated[str | None, Option(help="pair, queue or job. [default: what suits the shops]")] = None,
    utilization: options.Utilization = None,
    settings: options.Settings = None,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    mtbf: options.Mtbf = None,
    mttr: options.Mttr = None,
    duration_cv: options.DurationCv = 0.0,
    format: options.Format = None,
    columns: Columns = None,
    time_unit: TimeUnit = None,
    out: Annotated[Path | None, Option(help="Where to save the rule. [default: rule.json]")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with a stopped run of this command.")] = False,
    report: options.Report = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Evolve a dispatching rule, and test it beside the classic ones."""
    from gprules.mining.miner import mine
    from gprules.shop.workshops.settings import checked

    if files and shop:
        raise InputError("Mine on your files or on a workshop (--shop), not on both.")
    target = out or DEFAULT_OUT
    checkpoint = target.with_name(f"{target.stem}.checkpoint.json")
    output.ensure_outputs(target)
    output.ensure_figures(report, plot)
    if any(target.resolve() == file.resolve() for file in files or ()):
        raise InputError(f"{target}: the rule would replace a shop. Choose another --out.")
    changes = {"utilization": utilization} | checked(options.assignments(settings))
    source: Any = shop or "mixed"
    if files:
        source = [read_shop(file, setup_ratio, crews, stations, format, columns, time_unit) for file in files]
    else:
        changes = {"setup_ratio": setup_ratio, "crews": crews, "stations": stations} | changes
    if not resume and checkpoint.is_file():
        output.keep_copy(checkpoint, "the checkpoint of an unfinished run")
    with output.progress_bar("Mining") as progress:
        result = mine(
            source,
            objective,
            time_limit,
            seed,
            generations=generations,
            preset=preset,
            scheme=scheme,
            disturbances=options.disturbances(mtbf, mttr, duration_cv),
            workers=workers,
            executor=cluster,
            checkpoint=checkpoint,
            resume=resume,
            progress=progress,
            **changes,
        )
    if out is None and target.is_file():
        output.keep_copy(target, "the earlier rule")
    result.rule.save(target)
    if result.interrupted:
        print("To go on, run the same command with --resume.", file=sys.stderr)
    else:
        checkpoint.unlink(missing_ok=True)
    try:
        output.write_figures(result, report, plot)
    finally:
        (_print_json if json else _print_text)(result, target)


def _print_json(result: "MiningResult", path: Path) -> None:
    front = result.front.assign(rule=[rule.to_dict() for rule in result.front["rule"]])
    output.print_json(
        {
            "rule": result.rule.to_dict(),
            "size": result.rule.size,
            "file": path,
            "objective": result.objective,
            "value": result.test["mean"].iloc[0],
            "baseline": result.baseline,
            "generations": len(result.history),
            "seconds": result.seconds,
            "test": result.test.to_dict("records"),
            "front": front.to_dict("records"),
            "notes": result.notes,
        }
    )


def _print_text(result: "MiningResult", path: Path) -> None:
    rows = []
    for place, row in enumerate(result.test.to_dict("records")):
        if row["mean"] == float("inf"):
            rows.append((row["method"], "unstable", "", "", ""))
            continue
        interval = f"{output.number(row['low'])} to {output.number(row['high'])}"
        behind = (output.number(row["difference"]), interval if result.test_shops > 1 else "")
        ratio = f"{row['ratio']:.3f}".replace("nan", "-")
        rows.append((row["method"], output.number(row["mean"]), ratio, *(behind if place else ("", ""))))
    header = (
        "Rule",
        result.objective,
        f"Ratio to {result.baseline}",
        "Behind the mined rule",
        "95% interval",
    )
    output.print_table(header, rows)
    print(f"\n{result.rule}\n\n{result.summary()}", *result.notes, sep="\n")
    print(f"Saved to {path} after {len(result.history)} generations and {result.seconds:.0f} s.")
    quoted = shlex.quote(str(path))
    print(f"Next: gprules explain {quoted}, or gprules solve SHOP --method {quoted}")
