"""`gprules template`: a filled-in workbook to start from."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument

from gprules.errors import InputError


def command(
    target: Annotated[
        Path, Argument(metavar="OUT", help="An .xlsx, .csv or .json file, or a folder for CSV files.")
    ] = Path("shop.xlsx"),
) -> None:
    """Write a filled-in workbook to start from."""
    from gprules.formats.template import write_template

    # The file may be last week's template, with a real shop typed into it.
    if os.path.isfile(target) or os.path.isfile(target / "operations.csv"):  # noqa: PTH113
        raise InputError(f"{target} exists already. Remove it, or choose another name.")
    write_template(target)
    print(f"Wrote {target}. Put your own shop in it, and see what is understood with: gprules info {target}")
