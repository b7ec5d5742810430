"""The SQL tables of raw data, with checks that refuse a blank or text, and the statements that fill them."""

import textwrap
from collections.abc import Iterable, Sequence

from gprules.errors import InputError
from gprules.rules.export.dialects import Dialect, checked_column, create_table, number_column, whole_column
from gprules.rules.export.plain.raw_data import COLUMNS, DAYS, MEANINGS, STATUSES, UNDATED, RawData
from gprules.shop.features import SECONDS_IN

_ROWS_PER_INSERT = 500


def usage(data: RawData) -> str:
    lines = [
        "Keep the tables below up to date, and the present time in `clock`. Place 1 goes next:",
        "  SELECT * FROM dispatch_list;",
        "The view dispatch_terminals shows the terminals of each waiting operation. While dispatch_faults "
        "has a row, reading the list is an error.",
    ]
    return "\n".join(lines if data.dated else [*lines, UNDATED])


def tables(data: RawData, dialect: Dialect) -> list[str]:
    def moment(name: str, kind: tuple[str, str] = dialect.date_and_time, like: str = " 06:00") -> str:
        if not data.dated:
            return number_column(name)
        return checked_column(name, kind[0], f"like 2030-01-07{like}", kind[1])

    def time_of_day(name: str) -> str:
        return checked_column(name, dialect.time_of_day[0], "like 06:00", dialect.time_of_day[1])

    columns = {
        "clock": [moment("now"), moment("start"), _one_of("unit", SECONDS_IN)],
        "open_operations": [
            *(_name("job"), whole_column("step"), "operation TEXT", _name("machine")),
            *(number_column("time", 0), number_column("move", 0, "0"), moment("due")),
            *(number_column("weight", 0, "1"), moment("ready"), _one_of("status", STATUSES, "'open'")),
            *("parent TEXT", "parent_operation TEXT", whole_column("position", 0, "0")),
            "PRIMARY KEY (job, step)",
        ],
        "work_centers": [
            *(_name("machine"), whole_column("machines", 1, "1"), "calendar TEXT"),
            "PRIMARY KEY (machine)",
        ],
        "shifts": [_name("calendar"), _one_of("day", DAYS), time_of_day("starts"), time_of_day("ends")],
        "holidays": [_name("calendar"), moment("day", dialect.date, "")],
        "overtime": [_name("calendar"), moment("starts"), moment("ends")],
    }
    ties = " A tie goes to the lowest `position`, then to the first `job`."
    meanings = MEANINGS | {"open_operations": MEANINGS["open_operations"] + ties}
    return [
        *(_comment(meanings[name]) + create_table(name, *own) for name, own in columns.items()),
        "CREATE INDEX open_operations_by_parent ON open_operations (parent) WHERE parent IS NOT NULL;\n",
    ]


def inserts(data: RawData) -> list[str]:
    if data.now is None:
        return []
    jobs = dict.fromkeys(row.job for row in data.open_operations)
    position = {job: number for number, job in enumerate(jobs, 1)}
    statements = _inserts("clock", ("now", "start", "unit"), [(data.now, data.start, data.unit)])
    for name, columns in COLUMNS.items():
        if name == "open_operations":
            rows = [(*row, position[row.job]) for row in data.open_operations]
            statements += _inserts(name, (*columns, "position"), rows)
        else:
            statements += _inserts(name, columns, data.rows(name))
    return statements


def _comment(text: str) -> str:
    return "".join(f"-- {line}\n" for line in textwrap.wrap(text, 100))


def _name(column: str) -> str:
    return checked_column(column, "TEXT", "a name", "{0} <> ''")


def _one_of(column: str, words: Iterable[str], default: str = "") -> str:
    check = f"{{0}} IN ({', '.join(map(_literal, words))})"
    return checked_column(column, "TEXT", f"one of {' '.join(words)}", check, default)


def _inserts(table: str, columns: Sequence[str], rows: Sequence[tuple[object, ...]]) -> list[str]:
    values = [f"    ({', '.join(map(_literal, row))})" for row in rows]
    return [
        f"INSERT INTO {table} ({', '.join(columns)}) VALUES\n"
        + ",\n".join(values[first : first + _ROWS_PER_INSERT])
        + ";\n"
        for first in range(0, len(values), _ROWS_PER_INSERT)
    ]


def _literal(value: object) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    if "\0" in str(value):
        raise InputError(f"SQL cannot hold the name {value!r}: it has a null character.")
    return "'" + str(value).replace("'", "''") + "'"
