"""A small shop with every table filled in, for a planner to overwrite."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gprules.formats.tables.writer import shop_tables
from gprules.formats.writing import write
from gprules.formats.xlsx.writer import write_workbook
from gprules.shop.build import build_shop
from gprules.shop.features import Downtime, TimeBase
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Operation

_OPTIONAL = "Optional: delete the sheet if you have none."
_NOTES = {
    "operations": "A row for each machine that can do an operation. "
    "Operations run in the order of their numbers. Family and pallets are optional.",
    "jobs": f"When each job may start, when it is due, and how much it counts. {_OPTIONAL}",
    "setups": f"The time to change a machine from one family to the next; "
    f"pairs not listed take none. {_OPTIONAL}",
    "pallets": "The time to load each fixture pallet, and again to unload it. "
    "Optional: delete the sheet and the pallets column if you have none.",
    "downtime": f"When a machine stands still. {_OPTIONAL}",
    "settings": "The number of setup crews and of pallet stations, "
    "the unit of plain times, and when work starts.",
}


def example_shop() -> Shop:
    def route(family: str, *steps: tuple[dict[str, float], tuple[str, ...]]) -> list[Operation]:
        return [
            Operation(times, family, pallets, str(10 * step))
            for step, (times, pallets) in enumerate(steps, 1)
        ]

    saw: tuple[dict[str, float], tuple[str, ...]] = ({"Saw": 15}, ())
    shaft = route("steel", saw, ({"Lathe": 40}, ()), ({"Mill 1": 25, "Mill 2": 30}, ("F1",)))
    housing = route("aluminum", ({"Mill 1": 60, "Mill 2": 50}, ("F1", "F2")), ({"Mill 2": 20}, ("F2",)))
    flange = route("aluminum", saw, ({"Lathe": 25, "Mill 1": 45}, ()))
    return build_shop(
        [
            Job("Shaft-101", shaft, due=150, weight=2),
            Job("Housing-102", housing, due=120),
            Job("Flange-103", flange, release=30, due=90),
            Job("Shaft-104", shaft, release=60, due=160),
        ],
        machines=["Lathe", "Mill 1", "Mill 2", "Saw"],
        setups={("steel", "aluminum"): 15, ("aluminum", "steel"): 10},
        crews=1,
        pallets={"F1": 5, "F2": 8},
        downtime=[Downtime("Lathe", 120, 150)],
        calendar=TimeBase("minutes", datetime(2030, 1, 7, 6)),
    )


def write_template(path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        write_workbook(shop_tables(example_shop(), path), path, _NOTES)
    elif path.suffix.lower() in (".csv", ".tsv"):
        write(replace(example_shop(), setups=None, crews=None, pallets=None, downtime=()), path)
    else:
        write(example_shop(), path)
