"""The options and the one call by which every command reads a shop."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from gprules.shop.model import Shop

ShopFile = Annotated[
    Path, Argument(metavar="SHOP", help="A workbook, a CSV file or folder, benchmark text or shop JSON.")
]
Columns = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=TITLE,...", help="Name the columns that are not recognized: job=Order,time=Minutes."
    ),
]
TimeUnit = Annotated[
    str | None, Option(metavar="UNIT", help="What plain times count: seconds, minutes, hours or days.")
]


def read_shop(
    path: Path | str,
    setup_ratio: float | None = None,
    crews: int | None = None,
    stations: int | None = None,
    format: list[str] | str | None = None,
    columns: list[str] | str | None = None,
    time_unit: str | None = None,
    operators: int | None = None,
) -> "Shop":
    from gprules.formats import read

    return read(
        path,
        setup_ratio,
        crews,
        stations,
        format=format,
        columns=columns,
        time_unit=time_unit,
        operators=operators,
    )
