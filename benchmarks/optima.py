"""Known optima that an exact method must prove within its time limit."""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import gprules
from benchmarks.common import RESULTS, instance, parser, published
from gprules.errors import UnsupportedError
from gprules.shop.model import Shop

PROVED_IN_THE_PAPERS = [f"mfjs0{number}" for number in range(1, 7)]


def cases(data: Path) -> Iterator[tuple[str, Shop, float]]:
    """The group, the shop and its optimum."""
    for table in ("setups", "crews"):
        for row in published(data, table):
            if row["name"] in PROVED_IN_THE_PAPERS:
                yield f"{table}, ratio {row['setup_ratio']}", instance(data, row), float(row["best"])
    with (data / "sdst" / "optima.csv").open() as file:
        for row in csv.DictReader(file):
            yield "setup matrices", gprules.read(data / "sdst" / f"{row['name']}.fjs"), float(row["optimum"])
    for stations, optimum in ((1, 35), (2, 32)):
        yield "pallets", gprules.read(data.parent / "cases" / "pallet_example", stations=stations), optimum
    yield "plain", gprules.read(data / "jsp" / "ft06.txt"), 55
    yield "plain", gprules.read(data / "fjsp" / "brandimarte" / "mk01.fjs"), 40
    yield "plain", gprules.read(data.parent / "cases" / "orb7_zero_time.fjs"), 389
    for row in published(data, "assembly"):
        if row["name"].startswith("YFJS"):
            yield "assemblies", gprules.read(data / "assembly" / f"{row['name']}.txt"), float(row["upper"])


def with_operators(data: Path) -> Iterator[tuple[str, Shop, float]]:
    for row in published(data, "operators"):
        shop = gprules.read(data / "jsp" / f"{row['name']}.txt", operators=int(row["operators"]))
        yield "operators", shop, float(row["upper"])


def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("--method", choices=["cp", "mip"], default="cp")
    arguments.add_argument("--time-limit", type=float, default=60.0)
    arguments.add_argument("--workers", type=int, default=2)
    arguments.add_argument(
        "--group", help="only this group; operators need not be proved, and run only if named"
    )
    given = arguments.parse_args()

    rows = []
    for group, shop, optimum in (with_operators if given.group == "operators" else cases)(given.data):
        if given.group not in (None, group):
            continue
        try:
            result = gprules.solve(shop, given.method, time_limit=given.time_limit, workers=given.workers)
        except UnsupportedError:
            continue
        proved = result.status == "optimal" and result.value == optimum
        rows.append((group, shop.name, optimum, result.value, result.bound, proved, result.seconds))
    table = pd.DataFrame(rows, columns=["group", "name", "optimum", "value", "bound", "proved", "seconds"])
    RESULTS.mkdir(exist_ok=True)
    table.to_csv(RESULTS / f"optima-{given.method}.csv", index=False)

    columns = {"cases": ("proved", "size"), "proved": ("proved", "sum"), "slowest": ("seconds", "max")}
    print(table.groupby("group", sort=False).agg(**columns).round(2).to_string())
    if not table.proved.all():
        print(f"\nNot proved:\n{table[~table.proved].round(2).to_string(index=False)}")
    consistent = ((table.bound <= table.optimum) & (table.optimum <= table.value)).all()
    return 0 if consistent and (table.proved.all() or given.group == "operators") else 1


if __name__ == "__main__":
    sys.exit(main())
