"""Seconds for the SQL export of a plain rule to list 10,000 open operations.

The baseline is the same database sorting the same rows by one column, which any list must do.
"""

import random
import time
from datetime import date, datetime, timedelta

from gprules import Job, Operation, Rule, build_shop
from gprules.rules.export import export
from gprules.rules.named import named_rule
from gprules.shop.calendars import Calendar, Shift
from gprules.shop.features import TimeBase
from gprules.shop.model import Shop
from gprules.shop.parts import Machine
from tests.rules.export.databases import INITDB, Sqlite, postgresql_server
from tests.rules.export.moments import RULE

OPERATIONS, CENTERS, LIMIT = 10_000, 20, 2.0
SORT = "SELECT machine, ROW_NUMBER() OVER (PARTITION BY machine ORDER BY time), job FROM open_operations"


def plant(steps: int) -> Shop:
    """Every order waits and has a due date of its own. With one step each, so does every operation."""
    rng = random.Random(0)
    holidays = [date(2030, 1, 9) + timedelta(29 * number) for number in range(12)]
    overtime = [(10080 * week + 7200, 10080 * week + 7560) for week in range(4)]
    shifts = [Shift("Mon-Fri", "06:00", "14:00"), Shift("Mon-Fri", "14:00", "22:00")]
    shifts.append(Shift("Mon-Thu", "22:00", "06:00"))
    calendars = [Calendar(f"{count} shifts", shifts[:count], holidays, overtime) for count in (1, 2, 3)]
    machines = [Machine(f"C{n}", 1 + n % 4, calendar=calendars[n % 3].name) for n in range(CENTERS)]
    jobs = [
        Job(
            f"WO{number}",
            [Operation({rng.choice(machines).name: rng.uniform(5, 500)}, move=30) for _ in range(steps)],
            due=rng.uniform(0, 365 * 1440),
            weight=rng.choice([1, 2, 4]),
        )
        for number in range(OPERATIONS // steps)
    ]
    base = TimeBase("minutes", datetime(2030, 1, 7, 6))
    return build_shop(jobs, machines=machines, calendars=calendars, time_base=base)


def seconds_for(database: Sqlite, query: str, rows: int) -> float:
    began = time.perf_counter()
    assert len(database.rows(query)) == rows
    return time.perf_counter() - began


def measure(database: Sqlite, shops: list[Shop], rules: dict[str, Rule]) -> None:
    for shop in shops:
        for name, rule in rules.items():
            script = export(rule, "sql", dialect=database.dialect, shop=shop)
            began = time.perf_counter()
            database.start_with(script)
            loading = time.perf_counter() - began
            listing = seconds_for(database, "SELECT * FROM dispatch_list", shop.num_jobs)
            print(
                f"| {database.dialect} | {name} | {shop.num_jobs:,} | {loading:.2f} | {listing:.2f} | "
                f"{listing / seconds_for(database, SORT, OPERATIONS):.0f} | {listing / LIMIT:.2f} |"
            )


def main() -> None:
    shops, rules = [plant(5), plant(1)], {"watc": named_rule("watc"), "all plain terminals": RULE}
    print(
        "| Database | Rule | Waiting | Load, s | List, s | List / one sort | List / 2 s |\n"
        + "|---" * 7
        + "|"
    )
    database = Sqlite()
    measure(database, shops, rules)
    database.connection.close()
    if INITDB:
        with postgresql_server() as server:
            measure(server, shops, rules)


if __name__ == "__main__":
    main()
