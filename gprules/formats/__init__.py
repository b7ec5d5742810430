"""Readers and writers of shops and schedules."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

from gprules.formats.benchmark import read_benchmark
from gprules.formats.hints import Columns, parse_hints
from gprules.formats.source import decode, read_bytes
from gprules.shop.build import Job, Operation, build_shop
from gprules.shop.features import Downtime
from gprules.shop.model import Shop


def read(
    source: Any,
    setup_ratio: float | None = None,
    crews: int | None = None,
    stations: int | None = None,
    *,
    format: str | None = None,
    columns: Columns = None,
    time_unit: str | None = None,
) -> Shop:
    hints = parse_hints(format, columns, time_unit)
    path = Path(source)
    if path.is_dir() or path.suffix == ".csv":
        shop = _clean_tables(path)
    else:
        shop = read_benchmark(decode(read_bytes(path), str(path)), str(path), hints.format)
    return replace(shop, name=path.stem).with_resources(setup_ratio, crews, stations)


def _clean_tables(path: Path) -> Shop:
    def rows(name: str) -> list[dict[str, str]]:
        file = path / f"{name}.csv" if path.is_dir() or name != "operations" else path
        return list(csv.DictReader(file.read_text().splitlines())) if file.exists() else []

    routes: dict[str, dict[str, Any]] = {}
    facts = {row["job"]: row for row in rows("operations") + rows("jobs")}
    for row in rows("operations"):
        pallets = row["pallets"].split("|") if row.get("pallets") else ()
        step = Operation({}, row.get("family") or None, pallets, row["operation"])
        step = routes.setdefault(row["job"], {}).setdefault(row["operation"], step)
        step.times[row["machine"]] = float(row["time"])
    settings = {row["name"]: int(row["value"]) for row in rows("settings")}
    return build_shop(
        [
            Job(
                job,
                list(route.values()),
                **{k: float(v) for k in ("release", "due", "weight") if (v := facts[job].get(k))},
            )
            for job, route in routes.items()
        ],
        setups={
            tuple(r[k] for k in ("machine", "from", "to") if r.get(k)): float(r["time"])
            for r in rows("setups")
        },
        pallets={row["pallet"]: float(row["time"]) for row in rows("pallets")},
        downtime=[
            Downtime(row["machine"], float(row["start"]), float(row["end"])) for row in rows("downtime")
        ],
        crews=settings.get("crews"),
        stations=settings.get("stations", 1),
    )
