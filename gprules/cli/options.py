"""Options that several commands share."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.shop.disturbances import Disturbances

Objective = Annotated[str, Option(help="What to minimize; `gprules list` shows the choices.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop searching after this long.")]
Seed = Annotated[int, Option(help="The seed of all random choices.")]
Workers = Annotated[int | None, Option(help="Cores to use. [default: all]")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Report = Annotated[Path | None, Option(metavar="OUT.html", help="Write a report that works offline.")]
Plot = Annotated[Path | None, Option(metavar="OUT.png|svg|pdf", help="Write a static figure.")]

SetupRatio = Annotated[float | None, Option(help="Add setups: ceil(ratio x the two operations' times).")]
Crews = Annotated[int | None, Option(help="The number of setup crews.")]
Stations = Annotated[int | None, Option(help="The number of stations that load and unload pallets.")]
Operators = Annotated[int | None, Option(help="Make every operation need one of this many people.")]
# A list, so that a message's "add --format ..." does not undo the one that was there.
Format = Annotated[
    list[str] | None,
    Option(
        metavar="WORD,...",
        help="The shop's format, or how to read it: csv, day-first, cp1250, ... [default: detect]",
    ),
]

Workshop = Annotated[
    str | None, Option(metavar="NAME|FILE.toml", help="A workshop to generate shops of. [default: mixed]")
]
Utilization = Annotated[float | None, Option(help="Machine load of the dynamic workshop. [default: 0.85]")]
Mtbf = Annotated[float | None, Option(help="Add random breakdowns: the mean time between failures.")]
Mttr = Annotated[float | None, Option(help="The mean time to repair a breakdown.")]
DurationCv = Annotated[
    float, Option(help="Make processing times random, with this coefficient of variation.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a workshop setting: jobs=[10,20].")
]


def assignments(texts: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is read as in TOML, and is otherwise text."""
    values = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"Expected NAME=VALUE, not {text!r}.")
        try:
            values[name.strip().replace("-", "_")] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            values[name.strip().replace("-", "_")] = value.strip()
    return values


def disturbances(mtbf: float | None, mttr: float | None, duration_cv: float) -> "Disturbances | None":
    if mtbf is None and mttr is None and not duration_cv:
        return None
    from gprules.shop.disturbances import Disturbances

    return Disturbances(mtbf, mttr, duration_cv)
