"""`gprules check`: judge a schedule, whoever made it."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from gprules.cli import options, reading
from gprules.cli.output import number, print_json

VIOLATIONS_SHOWN = 50


def command(
    shop_file: reading.ShopFile,
    schedule_file: Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule: CSV, a workbook or JSON.")],
    objective: options.Objective = "makespan",
    setup_ratio: options.SetupRatio = None,
    crews: options.Crews = None,
    stations: options.Stations = None,
    operators: options.Operators = None,
    format: options.Format = None,
    columns: reading.Columns = None,
    time_unit: reading.TimeUnit = None,
    json: options.Json = False,
) -> None:
    """Check a schedule against its shop. Exits with 1 if it is infeasible."""
    from gprules.formats import read_schedule
    from gprules.formats.schedules import ContradictedBatchesError
    from gprules.shop.checker import check
    from gprules.shop.objectives import objective_named

    objective_named(objective)
    shop = reading.read_shop(shop_file, setup_ratio, crews, stations, format, columns, time_unit, operators)
    try:
        schedule, violations = read_schedule(shop, schedule_file, format), []
    except ContradictedBatchesError as error:
        schedule, violations = error.schedule, error.violations
    violations += check(shop, schedule)
    value = None if violations else schedule.value(objective)
    if json:
        found = [asdict(violation) for violation in violations]
        print_json({"feasible": not violations, "objective": objective, "value": value, "violations": found})
    elif not violations:
        print(f"Feasible: {objective} {number(value)}.")
    else:
        print(f"Infeasible: {len(violations)} violation{'s' if len(violations) > 1 else ''}.")
        if shop.time_base and shop.time_base.origin:
            print(f"Times are {shop.time_base.unit} from {shop.time_base.origin}.")
        for violation in violations[:VIOLATIONS_SHOWN]:
            print(f"  {violation.kind}: {violation}")
        if len(violations) > VIOLATIONS_SHOWN:
            print(f"  ... and {len(violations) - VIOLATIONS_SHOWN} more; --json lists all.")
    if violations:
        raise Exit(1)
