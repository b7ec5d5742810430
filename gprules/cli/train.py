"""`gprules train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from gprules._runtime.run import Progress
from gprules.cli import options, output

INTERRUPTED = 130


def command(
    model: Annotated[str, Argument(help="il (the crew decoder of ilcpea), bc (for bc and bcxcp) or dqn.")],
    shop: Annotated[
        str | None, Option(metavar="NAME|FILE.toml", help="The workshop to train on. [default: by model]")
    ] = None,
    shops: Annotated[int | None, Option(help="How many shops to learn from. [default: by model]")] = None,
    epochs: Annotated[int | None, Option(help="Rounds of learning. [default: by model]")] = None,
    rule: Annotated[
        list[str] | None, Option(help="An action of dqn: a name, a rule file or a formula. Repeat it.")
    ] = None,
    preset: Annotated[
        Literal["default", "paper"],
        Option(help="For dqn: paper picks a rule at each decision."),
    ] = "default",
    seed: options.Seed = 0,
    workers: options.Workers = None,
    out: Annotated[Path | None, Option(help="Where to save it. [default: MODEL.safetensors]")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with a stopped run of this command.")] = False,
    report: options.Report = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Train a learned scheduler on generated shops."""
    from gprules.learned.training import checkpoint_of, train
    from gprules.studies.phrases import counted

    target = out or Path(f"{model}.safetensors")
    output.ensure_distinct([shop, *(rule or ())], target, report, plot)
    output.ensure_figures(report, plot)
    at_risk = {} if resume else {checkpoint_of(target): "the checkpoint of an unfinished run"}
    at_risk |= {} if out else {target: "the earlier model"}
    with output.progress_bar("Training") as show:

        def progress(moment: Progress) -> None:
            # The first report comes once the arguments have passed, and before anything is written.
            while at_risk:
                path, what = at_risk.popitem()
                if path.is_file():
                    output.keep_copy(path, what)
            show(moment)

        result = train(
            model,
            target,
            seed,
            workshop=shop,
            shops=shops,
            epochs=epochs,
            rules=rule or None,
            preset=preset,
            workers=workers,
            resume=resume,
            progress=progress,
        )
    if result.interrupted:
        print("Stopped before the end. To go on, run the same command with --resume.", file=sys.stderr)
        raise Exit(INTERRUPTED)
    try:
        output.write_figures(result, report, plot)
    finally:
        if json:
            fields = {"model": model, "file": target, "seconds": result.seconds, "measured": result.measured}
            output.print_json(fields | {"history": result.history.to_dict("records")})
        else:
            output.print_table(("Measured", ""), result.figures().items())
            epochs_made = counted(len(result.history), "epoch")
            print(f"\nSaved to {target} after {epochs_made} and {result.seconds:.0f} s.")
            print(f"Next: gprules solve SHOP --method {shlex.quote(str(target))}")
