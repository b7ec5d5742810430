"""A rule as SQL: a table of candidates and a ranking for each formula, and for a plain rule its lists."""

from gprules.errors import unknown
from gprules.rules.export import notes
from gprules.rules.export.dialects import DIALECTS, FUNCTIONS, Dialect, create_table, number_column
from gprules.rules.export.plain import is_plain, sql_tables, sql_views
from gprules.rules.export.plain.raw_data import RawData
from gprules.rules.export.ranking import create_view, value_steps
from gprules.rules.rule import Rule

_KEYS = ("decision", "position", "job", "machine")


def export(rule: Rule, dialect: str = "sqlite", data: RawData | None = None) -> str:
    """With `data` there are no tables of candidates, since the views find the candidates."""
    if (database := DIALECTS.get({"postgres": "postgresql"}.get(dialect.lower(), dialect.lower()))) is None:
        raise unknown("dialect", dialect, DIALECTS)
    usage, statements = [], []
    if is_plain(rule):
        raw = data or RawData()
        usage.append(sql_tables.usage(raw))
        statements += [*sql_tables.tables(raw, database), *sql_views.views(rule, raw.dated, database)]
        statements += sql_tables.inserts(raw)
    if data is None:
        usage.append(
            f"{'Or supply the terminals yourself: insert' if usage else 'Insert'} a row for each candidate "
            "(times in your own unit). Rows with the same `decision` compete, so one query can serve every "
            "machine; `position` is the order in which ties are broken. Then:"
        )
        usage += [f"  SELECT * FROM {role}_ranking WHERE place = 1;" for role in rule.formulas]
        for role in rule.formulas:
            statements += [_candidates(rule, role), _ranking(rule, role, database)]
    views = "".join(statement for statement in statements if statement.startswith("CREATE VIEW"))
    functions = [source for name, source in FUNCTIONS.items() if f"{name}(" in views]
    usage.append(f"Written for {database.title}.")
    header = notes.header(rule, "--", "\n".join(usage), from_raw_data=True, filled=data is not None)
    return "\n".join([header, *functions, *statements])


def _candidates(rule: Rule, role: str) -> str:
    inputs = rule.formulas[role].terminals() + ["time_scale"] * rule.relative_times
    position = 'position INTEGER NOT NULL CONSTRAINT "position must be a number" CHECK (position < 1e300)'
    keys = ("decision TEXT", position, "job TEXT", "machine TEXT")
    return create_table(f"{role}_candidates", *keys, *map(number_column, inputs))


def _ranking(rule: Rule, role: str, dialect: Dialect) -> str:
    steps = value_steps(rule.formulas[role], dialect, f"{role}_candidates", _KEYS, rule.relative_times)
    select = (
        f"SELECT {', '.join(_KEYS)}, value,\n"
        "    ROW_NUMBER() OVER (PARTITION BY decision ORDER BY value NULLS LAST, position) AS place\n"
        f"FROM {list(steps)[-1]}"
    )
    return create_view(f"{role}_ranking", steps, select)
