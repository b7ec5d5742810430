"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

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
Format = Annotated[str | None, Option(help="The shop's file format. [default: detect]")]

Utilization = Annotated[float | None, Option(help="Machine load of the dynamic workshop. [default: 0.85]")]
Mtbf = Annotated[float | None, Option(help="Add random breakdowns: the mean time between failures.")]
Mttr = Annotated[float | None, Option(help="The mean time to repair a breakdown.")]
DurationCv = Annotated[
    float, Option(help="Make processing times random, with this coefficient of variation.")
]
