"""`gprules generate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gprules.cli import options, output
from gprules.errors import InputError, unknown

SUFFIXES = {"json": ".json", "xlsx": ".xlsx", "csv": "", "fjs": ".fjs"}


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A workshop from `gprules list`, or a TOML file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write the shops in.")],
    count: Annotated[int, Option(help="How many shops.")] = 1,
    seed: options.Seed = 0,
    format: Annotated[str, Option(help="json, xlsx, csv (a folder for each shop) or fjs.")] = "json",
    utilization: options.Utilization = None,
    settings: options.Settings = None,
    json: options.Json = False,
) -> None:
    """Generate shops of a workshop."""
    from dataclasses import replace

    import numpy as np

    from gprules._runtime.kinds import Count, Whole
    from gprules._runtime.validation import checked
    from gprules.formats import write
    from gprules.shop.workshops import Workshop

    if format not in SUFFIXES:
        raise unknown("format", format, SUFFIXES)
    checked(count, Count, "--count")
    checked(seed, Whole, "--seed")
    workshop = Workshop.of(name).changed({"utilization": utilization} | options.assignments(settings))
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot make the folder: {error.strerror}.") from error
    paths = []
    for number in range(count):
        shop = workshop.shop(seed, number)
        if format == "fjs":
            shop = replace(shop, due=np.full(shop.num_jobs, np.inf), weight=np.ones(shop.num_jobs))
        paths.append(out / f"{shop.name}{SUFFIXES[format]}")
        write(shop, paths[-1])
    if json:
        output.print_json({"files": paths})
    else:
        left_out = " The fjs format holds no due dates or weights." if format == "fjs" else ""
        print(f"Wrote {paths[0] if count == 1 else f'{count} shops to {out}'}.{left_out}")
