"""Run one table of searches: python -m benchmarks.search TABLE.

Each row is saved under results/search/ as it finishes, with its schedule. Run the command again to go on
after a stop, or delete the table's folder to begin anew.
"""

import csv
import io
import json
import re
import signal
import time
from pathlib import Path

import gprules
from benchmarks.common import RESULTS, parser
from benchmarks.pyjobshop_peer import solve_with_pyjobshop
from benchmarks.search.tables import PEER, TABLES, Case, Row, Table, peak_megabytes
from gprules._runtime.files import write_text
from gprules._runtime.run import available_cores


def measure(table: Table, case: Case, label: str, folder: Path, workers: int, seed: int, stops: bool) -> Row:
    shop = case.load()
    limit = table.seconds + table.per_operation * shop.num_operations
    row = {
        "case": case.name,
        "group": case.group,
        "method": label,
        "reference": case.reference,
        "limit": limit,
    }
    if label == PEER:
        value = solve_with_pyjobshop(shop, limit, workers, seed)
        return row | {"value": value, "status": "feasible", "seconds": limit}
    method, options = table.methods[label]
    reached = []

    def stop_at_reference(progress: gprules.Progress) -> None:
        if stops and not reached and case.reference is not None and progress.value <= case.reference:
            reached.append(progress)
            signal.raise_signal(signal.SIGINT)

    result = gprules.solve(
        shop, method, table.objective, limit, seed, workers=workers, progress=stop_at_reference, **options
    )
    if not reached and any("Ctrl-C" in note for note in result.notes):
        raise KeyboardInterrupt
    gprules.write(result.schedule, folder / f"{case.name}.{label}.csv")
    return row | {
        "value": result.value,
        "status": result.status,
        "bound": result.bound,
        "first": result.history[0][1] if result.history else result.value,
        "seconds": round(result.seconds, 3),
        "megabytes": peak_megabytes(),
    }


def write_table(path: Path, rows: list[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def main() -> None:
    options = parser(__doc__)
    options.add_argument("table", choices=TABLES)
    options.add_argument("--cases", default="", help="a regular expression that picks cases by name")
    options.add_argument("--methods", default=".*", help="a regular expression that picks whole labels")
    options.add_argument("--minutes", type=float, help="begin no further case after this long")
    options.add_argument("--time-factor", type=float, default=1.0, help="multiplies every time limit")
    options.add_argument("--workers", type=int, default=available_cores())
    options.add_argument("--seed", type=int, default=0)
    options.add_argument("--stop", action="store_true", help="end a search once it has the reference value")
    given = options.parse_args()
    table, factor = TABLES[given.table], given.time_factor
    table = table._replace(seconds=factor * table.seconds, per_operation=factor * table.per_operation)
    folder = RESULTS / "search" / f"{given.table}-time{factor:g}-workers{given.workers}-seed{given.seed}"
    folder = folder.with_name(f"{folder.name}-stop") if given.stop else folder
    folder.mkdir(parents=True, exist_ok=True)

    rows, started, left = [], time.monotonic(), 0
    for case in (case for case in table.cases(given.data) if re.search(given.cases, case.name)):
        for label in (label for label in table.methods if re.fullmatch(given.methods, label)):
            saved = folder / f"{case.name}.{label}.json"
            if not saved.exists():
                if given.minutes is not None and time.monotonic() - started >= 60 * given.minutes:
                    left += 1
                    continue
                row = measure(table, case, label, folder, given.workers, given.seed, given.stop)
                write_text(saved, json.dumps(row))
                print(case.name, label, f"{row['value']:g}", row["status"], case.reference or "", flush=True)
            rows.append(json.loads(saved.read_text()))
    if rows:
        write_table(folder / "table.csv", rows)
        for line in table.summarize(rows):
            print(line)
    print(f"{len(rows)} rows are in {folder}, and {left} are still to run.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        raise SystemExit("Stopped. The rows that were finished are kept.") from None
