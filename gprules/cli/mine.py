"""`gprules mine`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gprules._runtime.files import remove, warning_if_unwritten
from gprules.cli import options, output
from gprules.cli.reading import Columns, TimeUnit, read_shop
from gprules.errors import InputError, LockedError

if TYPE_CHECKING:
    from gprules.mining.result import MiningResult

DEFAULT_OUT = Path("rule.json")


def command(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="[FILES]...", help="Your shops. The rule is mined on order books like them."),
    ] = None,
    shop: options.Workshop = None,
    objective: Annotated[
        list[str] | None,
        Option(help="What to minimize, from `gprules list`. Repeat it for a front. [default: makespan]"),
    ] = None,
    as_given: Annotated[bool, Option("--as-given", help="Mine on the files as they are.")] = False,
    max_size: Annotated[int | None, Option(metavar="NODES", help="The largest rule. [default: 60]")] = None,
    terminals: Annotated[
        str | None, Option(metavar="all|plain|A,B,...", help="What the rule may read. [default: all]")
    ] = None,
    start: Annotated[
        list[str] | None, Option(metavar="RULE", help="Start from this rule: a file, a name or a formula.")
    ] = None,
    config: Annotated[Path | None, Option(metavar="FILE.toml", help="Settings of the search.")] = None,
    preset: Annotated[
        str, Option(help="default, paper (IGPA as published) or plain (standard GP).")
    ] = "default",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after this long. [default: 60]")
    ] = None,
    generations: Annotated[int | None, Option(help="Stop after this many, with a repeatable result.")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    scheme: Annotated[
        str | None, Option(help="pair, queue, job or insert. [default: what suits the shops]")
    ] = None,
    utilization: options.Utilization = None,
    settings: options.Settings = None,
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
    out: Annotated[Path | None, Option(help="Where to save the rule. [default: rule.json]")] = None,
    shortest: Annotated[
        bool, Option("--shortest", help="Save the shortest rule that is within noise of the best.")
    ] = False,
    front: Annotated[Path | None, Option(metavar="FOLDER", help="Save each rule of the front there.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with a stopped run of this command.")] = False,
    report: options.Report = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Evolve a dispatching rule, and test it beside the classic ones."""
    from gprules.cli.mined import print_json, print_text
    from gprules.mining.miner import due_date_advice, mine
    from gprules.shop.workshops.settings import checked

    if files and shop:
        raise InputError("Mine on your files or on a workshop (--shop), not on both.")
    if shortest and len(objective or ()) > 1:
        raise InputError("--shortest goes with one objective. Save a front of several with --front.")
    target = out or DEFAULT_OUT
    checkpoint = target.with_name(f"{target.stem}.checkpoint.json")
    output.ensure_outputs(target)
    output.ensure_figures(report, plot)
    output.ensure_distinct([*(files or ()), shop, config], target, checkpoint, report, plot)
    changes = {"utilization": utilization} | checked(options.assignments(settings))
    source: Any = shop or "mixed"
    if files:
        reading = (setup_ratio, crews, stations, format, columns, time_unit, operators)
        source = [read_shop(file, *reading) for file in files]
        if not objective and (advice := due_date_advice(source)):
            print(advice, file=sys.stderr)
    else:
        resources = {"setup_ratio": setup_ratio, "crews": crews, "stations": stations, "operators": operators}
        changes = resources | changes
    if front is not None:
        _front_folder(front)
    if not resume and checkpoint.is_file():
        output.keep_copy(checkpoint, "the checkpoint of an unfinished run")
    with output.progress_bar("Mining") as progress:
        result = mine(
            source,
            objective or "makespan",
            time_limit,
            seed,
            generations=generations,
            as_given=as_given,
            max_size=max_size,
            terminals=terminals,
            start=start,
            config=config,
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
    rule = result.shortest if shortest and result.shortest else result.rule
    saved: Path | None = None

    def save_rule() -> None:
        nonlocal saved
        if out is None and target.is_file():
            with warning_if_unwritten("the copy of the earlier rule"):
                output.keep_copy(target, "the earlier rule")
        try:
            rule.save(target)
        except LockedError as error:
            saved = error.kept
            raise
        saved = target

    try:
        output.write_all(
            save_rule,
            partial(_save_front, result, front) if front else None,
            partial(output.write_figures, result, report, plot),
        )
    finally:
        if result.interrupted:
            print("To go on, run the same command with --resume.", file=sys.stderr)
        elif saved:
            remove(checkpoint)
        (print_json if json else print_text)(result, rule, saved, front)


def _save_front(result: "MiningResult", folder: Path) -> None:
    for place, rule in enumerate(result.front["rule"], 1):
        rule.save(folder / f"rule-{place}.json")


def _front_folder(folder: Path) -> None:
    """Checked before the run. Rules of an earlier front would pass for this one's."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}.") from error
    output.ensure_outputs(folder / "rule-1.json")
    if earlier := sorted(folder.glob("rule-[0-9]*.json")):
        raise InputError(f"{folder}: it holds {earlier[0].name} already. Choose another folder for --front.")
