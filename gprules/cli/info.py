"""`gprules info`: show what was understood of a shop's file."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gprules.cli import options, reading
from gprules.cli.output import number, print_json, print_table

if TYPE_CHECKING:
    from gprules.shop.load import CenterLoad
    from gprules.shop.model import Shop

JOBS_SHOWN = 3
OPERATIONS_SHOWN = 6
NAMES_SHOWN = 12
CENTERS_SHOWN = 40


def command(
    shop_file: reading.ShopFile,
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    operators: options.Operators = None,
    format: options.Format = None,
    columns: reading.Columns = None,
    time_unit: reading.TimeUnit = None,
    json: options.Json = False,
) -> None:
    """Show what was understood of a shop's file."""
    from gprules.formats.hints import parse_hints
    from gprules.formats.reading import understand
    from gprules.shop.load import center_loads

    shop, understood = understand(shop_file, parse_hints(format, columns, time_unit))
    shop = shop.with_resources(setup_ratio, crews, stations, operators)
    loads = center_loads(shop)
    if json:
        centers = [own._asdict() | {"load": own.share} for own in loads]
        print_json(
            _figures(shop) | {"centers": centers, "read": understood.facts, "warnings": understood.warnings}
        )
        return
    print(
        f"{shop.name}: {shop.num_jobs} jobs, {shop.num_machines} machines, {shop.num_operations} operations"
    )
    for label, text in _summary(shop).items():
        print(f"  {label:<10} {text}")
    _print_loads(shop, loads)
    print("\nRead as:", *understood.facts, sep="\n  ", end="\n\n")
    print_table(["job", "release", "due", "weight", "operation", "machines and times"], _first_jobs(shop), 6)
    if shop.num_jobs > JOBS_SHOWN:
        print(f"... and {shop.num_jobs - JOBS_SHOWN} more.")


def _figures(shop: "Shop") -> dict[str, Any]:
    origin = shop.time_base.origin if shop.time_base else None
    return {
        "name": shop.name,
        "jobs": shop.num_jobs,
        "machines": shop.num_machines,
        "operations": shop.num_operations,
        "flexibility": len(shop.option_time) / shop.num_operations,
        "least_work": shop.shortest_time.sum(),
        "due_dates": (shop.due < math.inf).sum(),
        "features": shop.features,
        "crews": shop.crews,
        "stations": shop.stations if shop.pallets else None,
        "unit": shop.time_base.unit if shop.time_base else None,
        "start": origin and origin.isoformat(),
    }


def _some(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def _moment(shop: "Shop", time: float) -> str:
    import numpy as np

    from gprules.formats.tables.writer import moments

    cell = moments(np.array([time], dtype=float), shop.time_base, tolerance=math.inf)[0]
    return number(cell) if isinstance(cell, float) else str(cell)[:19].removesuffix(":00") or "-"


def _summary(shop: "Shop") -> dict[str, str]:
    from gprules.shop.features import RatioSetups

    unit = f" {shop.time_base.unit}" if shop.time_base else ""
    lines = {
        "machines": f"{_some(shop.machines)}; "
        f"{number(len(shop.option_time) / shop.num_operations)} per operation",
        "times": f"{number(shop.option_time.min())} to {number(shop.option_time.max())}{unit}; "
        f"{number(shop.shortest_time.sum())} in all on the fastest machines",
    }
    if shop.time_base and shop.time_base.origin:
        lines["start"] = _moment(shop, 0)
    if shop.release.any():
        lines["releases"] = f"{_moment(shop, shop.release.min())} to {_moment(shop, shop.release.max())}"
    if len(due := shop.due[shop.due < math.inf]):
        lines["due"] = (
            f"{_moment(shop, due.min())} to {_moment(shop, due.max())}, "
            f"for {len(due)} of {shop.num_jobs} jobs"
        )
    if (shop.weight != 1).any():
        lines["weights"] = f"{number(shop.weight.min())} to {number(shop.weight.max())}"
    if isinstance(shop.setups, RatioSetups):
        lines["setups"] = f"by ratio {shop.setups.ratio:g}"
    elif shop.setups is not None:
        lines["setups"] = (
            f"up to {number(shop.setups.times.max(initial=0))}, between {_some(shop.setups.families)}"
        )
    if shop.setups is not None:
        lines["crews"] = str(shop.crews or "no limit")
    if shop.pallets is not None:
        lines["pallets"], lines["stations"] = _some(shop.pallets.names), str(shop.stations)
    if shop.downtime:
        stops = [
            f"{stop.machine} {_moment(shop, stop.start)} to {_moment(shop, stop.end)}"
            for stop in shop.downtime[:3]
        ]
        lines["downtime"] = "; ".join(stops) + (
            f" and {len(shop.downtime) - 3} more" if shop.downtime[3:] else ""
        )
    if shop.warmup or shop.cooldown:
        lines["measured"] = f"all but the first {shop.warmup} and the last {shop.cooldown} jobs"
    return lines | _plant_summary(shop)


def _plant_summary(shop: "Shop") -> dict[str, str]:
    lines, book = {}, shop.order_book
    if book and book.routings:
        ordered = len(set(book.product) - {None})
        lines["products"] = f"{len(book.routings)} with a routing, {ordered} of them ordered"
    if book and (book.quantity != 1).any():
        lines["quantities"] = f"{number(book.quantity.min())} to {number(book.quantity.max())}"
    if done := sum(map(len, book.done)) + sum(len(job.done) for job in book.finished) if book else 0:
        lines["done"] = f"{done} operations"
    if shop.running:
        on = (_place(shop, shop.first_option[own]) for own in shop.running)
        jobs = (shop.jobs[job] for job in shop.operation_job[list(shop.running)])
        lines["running"] = _some(map("{} on {}".format, jobs, on))
    if shop.calendars:
        lines["calendars"] = _some(f"{own.name} ({_some(map(str, own.shifts))})" for own in shop.calendars)
    if holidays := dict.fromkeys(day for own in shop.calendars for day in own.holidays):
        lines["holidays"] = _some(" to ".join(map(str, sorted({day.first, day.last}))) for day in holidays)
    if overtime := [(own.name, *span) for own in shop.calendars for span in own.overtime]:
        lines["overtime"] = _some(
            f"{name} {_moment(shop, start)} to {_moment(shop, end)}" for name, start, end in overtime
        )
    if shop.move is not None:
        lines["moves"] = f"up to {number(shop.move.max())}"
    if shop.parent is not None:
        lines["assemblies"] = f"{(shop.parent >= 0).sum()} jobs feed a parent"
    if shop.arcs is not None:
        lines["forks"] = "some jobs fork or join"
    if "operators" in shop.features:
        lines["operators"] = _some(shop.staff.names) + (
            f"; skills {_some(shop.skills.names)}" if shop.skills else ""
        )
    if shop.batches is not None:
        lines["batches"] = f"of up to {shop.batch_size.max()}: {_some(shop.batches.names)}"
    return lines


def _print_loads(shop: "Shop", loads: list["CenterLoad"]) -> None:
    from gprules.shop.features import SECONDS_IN
    from gprules.shop.load import load_horizon

    hour = SECONDS_IN["hours"] / SECONDS_IN[shop.time_base.unit] if shop.time_base else 1
    unit, until = " (h)" if shop.time_base else "", load_horizon(shop)
    shown = sorted(loads, key=lambda own: -(own.share or own.work))[:CENTERS_SHOWN]
    print("\nWork:" if until is None else f"\nLoad until {_moment(shop, until)}:")
    header = ["work center", "calendar", "machines", f"work{unit}", f"working time{unit}", "load"]
    rows = [
        [
            own.name,
            ", ".join(own.calendars) or "-",
            str(own.machines),
            number(round(own.work / hour, 1)),
            number(round((own.available or 0) / hour, 1)),
            "-" if own.share is None else f"{own.share:.0%}",
        ]
        for own in shown
    ]
    width = len(header) - 2 * (until is None)
    print_table(header[:width], [row[:width] for row in rows], 2)
    if len(loads) > len(shown):
        print(f"... and {len(loads) - len(shown)} with less.")


def _place(shop: "Shop", option: int) -> str:
    """The work center that the operation names, or else the machine."""
    if shop.option_center is not None and shop.option_center[option] >= 0:
        return list(shop.centers)[int(shop.option_center[option])]
    return shop.machines[int(shop.option_machine[option])]


def _first_jobs(shop: "Shop") -> list[list[str]]:
    rows = []
    for job in range(min(shop.num_jobs, JOBS_SHOWN)):
        facts = [
            shop.jobs[job],
            _moment(shop, shop.release[job]),
            _moment(shop, shop.due[job]),
            number(shop.weight[job]),
        ]
        operations = shop.operations_of(job)
        for operation in operations[:OPERATIONS_SHOWN]:
            times = dict.fromkeys(
                f"{_place(shop, option)}: {number(shop.option_time[option])}"
                for option in shop.options_of(operation)
            )
            rows.append([*facts, shop.operation_name(operation), _some(times)])
            facts = [""] * len(facts)
        if len(operations) > OPERATIONS_SHOWN:
            rows.append([*facts, "...", ""])
    return rows
