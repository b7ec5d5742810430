"""The part of a plain rule's Python export that makes the dispatch list, with its data."""

import inspect
import textwrap
from datetime import date, time

from gprules.rules.export.plain import standalone
from gprules.rules.export.plain.raw_data import COLUMNS, MEANINGS, UNDATED, RawData

USAGE = (
    "Run this file to print each work center's list, with another present time as its argument if you like. "
    "Or call dispatch_list(open_operations, now), with a list of dicts such as csv.DictReader gives. "
    "The tables are at the end of the file."
)

_DISPATCH_LIST = '''\
def dispatch_list(
    open_operations=OPEN_OPERATIONS,
    now=NOW,
    *,
    work_centers=WORK_CENTERS,
    shifts=SHIFTS,
    holidays=HOLIDAYS,
    overtime=OVERTIME,
    start=START,
    unit=UNIT,
):
    """A row (machine, place, job, operation) for each operation that waits. Place 1 goes next.

    A blank, or text where a number or a date belongs, is a ValueError.
    """
    tables = dict(open_operations=open_operations, work_centers=work_centers)
    tables.update(shifts=shifts, holidays=holidays, overtime=overtime)
    listed = []
    for machine, queue in waiting_operations(tables, PresentTime(now, start, unit)).items():
        keys = [(1, 0.0) if math.isnan(value) else (0, value) for value in priority_values(queue)]
        for place, index in enumerate(sorted(range(len(queue)), key=keys.__getitem__), 1):
            listed.append((machine, place, queue[index]["job"], queue[index]["operation"]))
    return listed


if __name__ == "__main__":
    import csv
    import sys

    try:
        lines = dispatch_list(now=" ".join(sys.argv[1:]) or NOW)
    except ValueError as error:
        sys.exit(f"Error: {error}")
    titles = ("machine", "place", "job", "operation")
    csv.writer(sys.stdout, lineterminator="\\n").writerows([titles, *lines])'''

_TABLE = "def table(columns, rows):\n    return [dict(zip(columns.split(), row)) for row in rows]"


def terminals_source() -> str:
    """It begins with the file's imports."""
    return inspect.getsource(standalone).split("\n", 1)[1].strip()


def list_source(data: RawData) -> str:
    clock = _comment(MEANINGS["clock"] if data.dated else f"{MEANINGS['clock']} {UNDATED}")
    tables = [f"{clock}NOW, START, UNIT = {_literal((data.now, data.start, data.unit))[1:-1]}"]
    for name, columns in COLUMNS.items():
        rows = "".join(f"    {_literal(row)},\n" for row in data.rows(name))
        titles = " ".join(columns)
        tables.append(f'{_comment(MEANINGS[name])}{name.upper()} = table("{titles}", [\n{rows}])')
    return "\n\n\n".join([_TABLE, "\n\n".join(tables), _DISPATCH_LIST])


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 100))


def _literal(row: tuple[object, ...]) -> str:
    # In ASCII, so that the file runs in whatever encoding it is saved.
    return ascii(tuple(str(cell) if isinstance(cell, date | time) else cell for cell in row))
