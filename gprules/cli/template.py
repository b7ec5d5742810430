"""`gprules template`: a filled-in workbook to start from."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gprules.errors import InputError


def command(
    target: Annotated[
        Path, Argument(metavar="OUT", help="An .xlsx, .csv or .json file, or a folder for CSV files.")
    ] = Path("shop.xlsx"),
    small: Annotated[
        bool, Option("--small", help="Four jobs with setups and pallets, in place of a plant with shifts.")
    ] = False,
) -> None:
    """Write a filled-in workbook to start from."""
    from gprules.formats.template import write_template

    # The file may be last week's template, with a real shop typed into it.
    if any(map(os.path.isfile, (target, target / "operations.csv", target / "routings.csv"))):
        raise InputError(f"{target} exists already. Remove it, or choose another name.")
    write_template(target, small)
    print(f"Wrote {target}. Put your own shop in it, and see what is understood with: gprules info {target}")
