"""One subject for each kind of report, on a shop that has every feature and awkward names."""

from datetime import datetime
from functools import cache

import gprules
from gprules import Calendar, Downtime, Job, Machine, Operation, Operator, Result, Schedule, Shift, build_shop
from gprules.shop.disturbances import Realization
from gprules.shop.features import TimeBase
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Task
from gprules.studies.compare.study import compare
from gprules.studies.whatif.study import whatif

NAMES = ("<script>", "=1+1", "$x$", "'; DROP")
MACHINES = ("</script><b>saw", "_mill &amp; %{x}")
MONDAY = TimeBase("hours", datetime(2026, 3, 2, 6))


def awkward_shop(calendar=MONDAY):
    saw, mill = MACHINES
    jobs = [
        Job(NAMES[0], [Operation({saw: 4}, "a", ["<i>"])], due=5),
        Job(NAMES[1], [Operation({saw: 3}, "b")], due=20),
        Job(NAMES[2], [Operation({mill: 4, saw: 9}, "a")]),
        Job(NAMES[3], [Operation({mill: 3}, "a")]),
    ]
    return build_shop(
        jobs,
        machines=MACHINES,
        setups={("a", "b"): 2, ("b", "a"): 2},
        crews=1,
        pallets={"<i>": 1},
        downtime=[Downtime(mill, 4, 6)],
        calendar=calendar,
        name="<img src=x>",
    )


def worked_result(calendar=MONDAY):
    """The saw works for 7 and sets up for 2 of 10 hours; the mill works for 7 of its 7 available."""
    tasks = [
        Task(0, LOAD, 0, 1, resource=0, pallet=0),
        Task(0, PROCESS, 1, 5, machine=0, pallet=0),
        Task(0, UNLOAD, 5, 6, resource=0, pallet=0),
        Task(1, SETUP, 5, 7, machine=0, resource=0),
        Task(1, PROCESS, 7, 10, machine=0),
        Task(2, PROCESS, 0, 4, machine=1),
        Task(3, PROCESS, 6, 10, machine=1),
    ]
    breakdowns = (Downtime(MACHINES[1], 8, 9), Downtime(MACHINES[1], 500, 600))
    schedule = Schedule.from_tasks(awkward_shop(calendar), tasks, Realization([1.0] * 4, breakdowns))
    return Result(schedule, bound=9, method="<u>", seconds=1.5, history=((0.1, 12), (0.7, 10)), notes=NAMES)


def plant_result():
    """Two parts are baked together. One goes into a box, whose fitter goes home at noon."""
    baked = [Operation({"Oven": 4}, batch="hot")]
    shop = build_shop(
        [
            Job("Box", [Operation({"Cell": 2}, skill="fit")], due=10, quantity=2),
            Job("Gear", baked, parent="Box"),
            Job("Spare", baked, due=124),
        ],
        machines=[
            Machine("Left", group="Cell"),
            Machine("Oven", batch_size=4),
            Machine("Right", group="Cell"),
        ],
        operators=[Operator("<b>Fitter", ["fit"], calendar="Early")],
        calendars=[Calendar("Early", [Shift("Mon-Fri", "04:00", "12:00")])],
        time_base=MONDAY,
    )
    tasks = [Task(0, PROCESS, 4, 24, 0, 0), Task(1, PROCESS, 0, 4, 1), Task(2, PROCESS, 0, 4, 1)]
    return Result(Schedule.from_tasks(shop, tasks))


@cache
def subject(kind):
    shop = awkward_shop()
    if kind == "solve":
        return worked_result()
    if kind == "plant":
        return plant_result()
    if kind == "mine":
        return gprules.mine(gprules.generate("J20M10F3", count=2), generations=2, workers=1)
    if kind == "compare":
        shops = [shop, *gprules.generate("J20M10F3", count=3)]
        return compare(shops, dict(zip(NAMES, ("spt", "lpt", "mwkr", "fifo"), strict=True)), workers=1)
    scenario = {
        "title": NAMES[0],
        "shop": shop,
        "methods": ["spt", "lpt"],
        "reactions": ["dispatch"],
        "base": {"duration_cv": 0.2},
        "cases": {
            NAMES[2]: {"down": {"machine": MACHINES[0], "start": 2, "length": 3}},
            NAMES[0]: {"crews": [1, 2]},
        },
    }
    return whatif(scenario, replications=5, workers=1)


KINDS = ("solve", "mine", "compare", "whatif")
