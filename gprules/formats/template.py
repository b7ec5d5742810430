"""Made-up shops for a planner to overwrite: a plant with two weeks of orders, and a cell of four jobs."""

import random
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gprules.formats.tables.output import Columns
from gprules.formats.tables.shop_tables import shop_tables
from gprules.formats.writing import write
from gprules.formats.xlsx.writer import write_workbook
from gprules.shop.build import build_shop
from gprules.shop.calendars import Calendar, Shift
from gprules.shop.features import Downtime, TimeBase
from gprules.shop.model import Shop
from gprules.shop.parts import Job, Machine, Operation, Running

_START = TimeBase("minutes", datetime(2030, 1, 7, 6))
_OPTIONAL = "Optional: delete the sheet if you have none."
_NOTES = {
    "orders": "A row for each order. A late order counts as much as its weight.",
    "routings": "A row for each step of a product, and for each machine or work center that can do it. "
    "It takes setup + quantity x time; then the move time passes before the next step.",
    "operations": "A row for each machine that can do an operation. "
    "Operations run in the order of their numbers. Family and pallets are optional.",
    "jobs": f"When each job may start, when it is due, and how much it counts. {_OPTIONAL}",
    "machines": "A count above 1 makes a work center with one queue. Without a calendar it never stops.",
    "calendars": "A row for each weekly shift. One that ends before it starts runs over midnight.",
    "holidays": f"Days on which no shift begins. {_OPTIONAL}",
    "overtime": f"Working time that happens once. {_OPTIONAL}",
    "progress": f"The operations that are done or running at the start. {_OPTIONAL}",
    "setups": f"The time to change a machine from one family to the next; "
    f"pairs not listed take none. {_OPTIONAL}",
    "pallets": "The time to load each fixture pallet, and again to unload it. "
    "Optional: delete the sheet and the pallets column if you have none.",
    "downtime": f"When a machine stands still. {_OPTIONAL}",
    "settings": "The unit of plain times, when work starts, and any numbers of crews and pallet stations.",
}
_TO_FILL_IN: dict[str, Columns] = {
    "overtime": dict.fromkeys(("calendar", "start", "end"), ()),
    "downtime": dict.fromkeys(("machine", "start", "end"), ()),
}

# Each step's work center, setup and minutes per piece.
_ROUTINGS: dict[str, list[tuple[str, float, float]]] = {
    "Shaft": [("Saw", 5, 1), ("Lathe", 20, 6), ("Mill", 15, 2), ("Grinder", 15, 3), ("Inspection", 5, 0.5)],
    "Spindle": [("Saw", 5, 1.5), ("Lathe", 30, 12), ("Grinder", 20, 8), ("Inspection", 10, 1.5)],
    "Bushing": [("Lathe", 15, 2.5), ("Grinder", 10, 1), ("Deburr", 0, 1)],
    "Flange": [("Saw", 5, 1), ("Lathe", 20, 4), ("Drill", 15, 3), ("Deburr", 0, 1.5), ("Paint", 20, 0.5)],
    "Housing": [
        ("Mill", 45, 14),
        ("Drill", 20, 5),
        ("Deburr", 0, 4),
        ("Paint", 20, 1),
        ("Inspection", 10, 2),
    ],
    "Bracket": [("Saw", 5, 0.5), ("Mill", 20, 3), ("Drill", 10, 1.5), ("Paint", 15, 0.5)],
    "Gear": [("Saw", 5, 1), ("Lathe", 20, 3.5), ("Mill", 40, 9), ("Deburr", 0, 2.5), ("Inspection", 10, 1)],
    "Manifold": [
        ("Saw", 10, 2),
        ("Mill", 35, 8),
        ("Drill", 25, 9),
        ("Deburr", 0, 5),
        ("Inspection", 10, 1.5),
    ],
    "Pulley": [("Lathe", 25, 7), ("Mill", 15, 1.5), ("Drill", 10, 1), ("Paint", 15, 0.5)],
    "Pin": [("Saw", 5, 0.25), ("Lathe", 10, 1.5), ("Grinder", 10, 1.5)],
    "Cover": [("Mill", 20, 4), ("Drill", 10, 2.5), ("Deburr", 0, 1.5), ("Paint", 15, 0.75)],
    "Rail": [("Saw", 5, 1.5), ("Mill", 25, 5), ("Grinder", 20, 6), ("Drill", 10, 2), ("Inspection", 5, 1)],
}
_MACHINES = [
    Machine("Saw", calendar="Day"),
    Machine("Lathe", 2, calendar="Two shifts"),
    Machine("Mill", 3, calendar="Two shifts"),
    Machine("Drill", 2, calendar="Day"),
    Machine("Grinder", calendar="Two shifts"),
    Machine("Deburr", 2, calendar="Day"),
    Machine("Paint", calendar="Day"),
    Machine("Inspection", calendar="Day"),
]
_SHIFTS = {
    "Day": [Shift("Mon-Fri", "07:00", "12:00"), Shift("Mon-Fri", "12:30", "16:00")],
    "Two shifts": [Shift("Mon-Fri", "06:00", "14:00"), Shift("Mon-Fri", "14:00", "22:00")],
}
_ORDERS = 150
_DRYING = 180


def example_plant() -> Shop:
    """It is busy enough that the order of work decides who is late."""
    rng, day = random.Random(1), 24 * 60

    def morning(working_day: int) -> float:
        return (working_day + 2 * (working_day // 5)) * day

    jobs = []
    for number, released in enumerate(sorted(rng.choices([0, 0, *range(9)], k=_ORDERS)), 1001):
        product, quantity, weight, allowed = (
            rng.choices(list(_ROUTINGS))[0],
            *(rng.choices(own)[0] for own in ([5, 10, 10, 20, 25, 40, 60], [1, 1, 1, 2, 2, 4], range(1, 6))),
        )
        due = morning(released + allowed) + 10 * 60
        jobs.append(
            Job(f"WO{number}", (), morning(released), due, weight, product=product, quantity=quantity)
        )
    jobs[0] = replace(jobs[0], done=["10"], running=[Running("20", remaining=25)])
    jobs[1] = replace(jobs[1], done=["10"])
    return build_shop(
        jobs,
        machines=_MACHINES,
        routings={
            product: [
                Operation(
                    {center: time}, name=str(10 * step), setup=setup, move=_DRYING * (center == "Paint")
                )
                for step, (center, setup, time) in enumerate(route, 1)
            ]
            for product, route in _ROUTINGS.items()
        },
        calendars=[Calendar(name, shifts, ["2030-01-21"]) for name, shifts in _SHIFTS.items()],
        time_base=_START,
    )


def example_shop() -> Shop:
    """Four jobs with setups by family, pallets and downtime."""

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
        time_base=_START,
    )


def write_template(path: Path, small: bool = False) -> None:
    """One CSV file holds no plant, so it gets the operations of the small shop."""
    shop = example_shop() if small else example_plant()
    if path.suffix.lower() == ".xlsx":
        tables = shop_tables(shop, path)
        write_workbook(tables if small else tables | _TO_FILL_IN, path, _NOTES)
    elif path.suffix.lower() in (".csv", ".tsv"):
        write(replace(example_shop(), setups=None, crews=None, pallets=None, downtime=()), path)
    else:
        write(shop, path)
