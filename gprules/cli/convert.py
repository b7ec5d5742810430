"""`gprules convert`: write a shop in another format."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gprules.cli import options, reading
from gprules.cli.output import ensure_distinct


def command(
    source: reading.ShopFile,
    target: Annotated[
        Path, Argument(metavar="OUT", help="A .json, .xlsx, .csv or .fjs file, or a folder for CSV files.")
    ],
    to: Annotated[
        str | None,
        Option(help="json, xlsx, csv, tsv, fjs, orlib, taillard or assembly. [default: by suffix]"),
    ] = None,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    operators: options.Operators = None,
    format: options.Format = None,
    columns: reading.Columns = None,
    time_unit: reading.TimeUnit = None,
) -> None:
    """Write a shop in another format."""
    from gprules.formats import write

    ensure_distinct([source], target)
    shop = reading.read_shop(source, setup_ratio, crews, stations, format, columns, time_unit, operators)
    write(shop, target, to)
    print(
        f"Wrote {target}: {shop.num_jobs} jobs, {shop.num_machines} machines, "
        f"{shop.num_operations} operations.",
        file=sys.stderr,
    )
