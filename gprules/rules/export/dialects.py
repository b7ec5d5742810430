"""Where SQLite and PostgreSQL differ, and how a formula is written in each."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from gprules.rules.export.notation import ARITHMETIC, Form, Notation, may_overflow
from gprules.rules.tree import Tree


class _Sqlite(Notation):
    # SQLite has NULL for not-a-number, and each of these passes NULL on just where the kernel passes that.
    forms = ARITHMETIC | {
        "/": Form("CASE WHEN {1} = 0 THEN 1.0 ELSE {0:2} / {1:3} END"),
        "min": Form("CASE WHEN {0} < {1} THEN {0} WHEN {0} >= {1} THEN {1} END"),
        "max": Form("CASE WHEN {0} > {1} THEN {0} WHEN {0} <= {1} THEN {1} END"),
        "abs": Form("ABS({0})"),
        "exp": Form("EXP({0})"),
        "log": Form("CASE WHEN {0} = 0 THEN 0.0 ELSE LN(ABS({0})) END"),
    }
    longest = 160


class _Postgresql(_Sqlite):
    unfailing: ClassVar[Mapping[str, Form]] = {
        "+": Form("gprules_add({0}, {1})"),
        "-": Form("gprules_add({0}, -{1:4})"),
        "*": Form("gprules_multiply({0}, {1})"),
        "/": Form("gprules_divide({0}, {1})"),
        "exp": Form("gprules_exp({0})"),
    }

    def form(self, tree: Tree) -> Form:
        if tree.symbol in self.unfailing and may_overflow(tree):
            return self.unfailing[tree.symbol]
        return super().form(tree)

    def number(self, number: float) -> str:
        return f"{number!r}::float8"


def _function(name: str, arguments: str, *cases: str) -> str:
    typed, body = ", ".join(f"{argument} float8" for argument in arguments), "\n        ".join(cases)
    return (
        f"CREATE OR REPLACE FUNCTION {name}({typed}) RETURNS float8 LANGUAGE sql IMMUTABLE AS $$\n"
        f"    SELECT NULLIF(CASE\n        {body}\n    END, 'NaN')\n$$;\n"
    )


def _by_logarithm(logarithm: str) -> tuple[str, str]:
    return (
        f"WHEN {logarithm} < -745.1332 THEN 0",
        f"WHEN {logarithm} > 709.7827 THEN SIGN(a) * SIGN(b) * 'Infinity'",
    )


# PostgreSQL raises an error where IEEE 754 gives 0 or infinity. These give that, and NULL for not-a-number.
FUNCTIONS = {
    name: _function(name, arguments, *cases)
    for name, arguments, *cases in (
        (
            "gprules_add",
            "ab",
            "WHEN ABS(a) < 1e290 OR ABS(b) < 1e290 THEN a + b",
            "WHEN ABS(a / 2 + b / 2) > 8.98846567e307 THEN SIGN(a / 2 + b / 2) * 'Infinity'",
            "ELSE a + b",
        ),
        (
            "gprules_multiply",
            "ab",
            "WHEN a = 0 OR b = 0 THEN a * b",
            *_by_logarithm("LN(ABS(a)) + LN(ABS(b))"),
            "ELSE a * b",
        ),
        (
            "gprules_divide",
            "ab",
            "WHEN b = 0 THEN 1",
            "WHEN a = 0 OR ABS(b) = 'Infinity' THEN a / b",
            *_by_logarithm("LN(ABS(a)) - LN(ABS(b))"),
            "ELSE a / b",
        ),
        ("gprules_exp", "a", "WHEN a < -745.1332 THEN 0", "WHEN a > 709.7827 THEN 'Infinity'", "ELSE EXP(a)"),
    )
}


class Dialect(NamedTuple):
    """In a template, `{0}` is a column. The three kinds of time are each a column's type and its check."""

    title: str
    notation: type[Notation]
    least: str
    greatest: str
    date_and_time: tuple[str, str]
    date: tuple[str, str]
    time_of_day: tuple[str, str]
    seconds_since_a_monday: str
    seconds_since_midnight: str
    # An error whose message holds the text, unless that is NULL. A view has no other way to raise one.
    fail: str
    bytewise: str
    # Makes the view {0} from the view {0}_query, if a long query needs that.
    wrapper: str


# SQLite would take a number as a Julian day, and 31 February as a day in March.
_SQLITE_DATE = ("TEXT", "date({0}, '+0 days') IS substr({0}, 1, 10)")

_WITHOUT_JIT = """\
-- PostgreSQL would take far longer to compile this query than to run it.
CREATE OR REPLACE FUNCTION {0}_without_jit() RETURNS SETOF {0}_query
LANGUAGE sql STABLE SET jit = off SET search_path FROM CURRENT AS 'SELECT * FROM {0}_query';

CREATE VIEW {0} AS SELECT * FROM {0}_without_jit();
"""

DIALECTS = {
    "sqlite": Dialect(
        title="SQLite 3.35 or later",
        notation=_Sqlite,
        least="MIN",
        greatest="MAX",
        date_and_time=_SQLITE_DATE,
        date=("TEXT", "date({0}, '+0 days') IS {0}"),
        time_of_day=("TEXT", "{0} LIKE '__:__%' AND time({0}) IS NOT NULL"),
        seconds_since_a_monday="ROUND((julianday({0}) - julianday('2001-01-01')) * 86400, 3)",
        seconds_since_midnight="ROUND((julianday({0}) - julianday('00:00')) * 86400)",
        fail="json_extract('{{}}', {0})",
        bytewise="",
        wrapper="",
    ),
    "postgresql": Dialect(
        title="PostgreSQL 14 or later",
        notation=_Postgresql,
        least="LEAST",
        greatest="GREATEST",
        date_and_time=("TIMESTAMP", "isfinite({0})"),
        date=("DATE", "isfinite({0})"),
        time_of_day=("TIME", ""),
        seconds_since_a_monday="EXTRACT(EPOCH FROM {0} - TIMESTAMP '2001-01-01')::float8",
        seconds_since_midnight="EXTRACT(EPOCH FROM {0})::float8",
        fail="CAST({0} AS INTEGER)",
        bytewise=' COLLATE "C"',
        wrapper=_WITHOUT_JIT,
    ),
}


def checked_column(name: str, kind: str, wanted: str, check: str, default: str = "") -> str:
    """A column that takes no blank. Both databases show the constraint's name when it fails."""
    column = f"{name} {kind} NOT NULL" + f" DEFAULT {default}" * bool(default)
    return f'{column} CONSTRAINT "{name} must be {wanted}" CHECK ({check.format(name)})' if check else column


def number_column(name: str, least: int | None = None, default: str = "") -> str:
    """SQLite sorts text, and PostgreSQL not-a-number, above every number. So a range keeps both out."""
    wanted = "a number" if least is None else f"a number of {least} or more"
    check = f"{{0}} BETWEEN {'-1e300' if least is None else least} AND 1e300"
    return checked_column(name, "DOUBLE PRECISION", wanted, check, default)


def whole_column(name: str, least: int = 0, default: str = "") -> str:
    check = f"{{0}} BETWEEN {least} AND 2147483647 AND {{0}} = ROUND({{0}})"
    return checked_column(name, "INTEGER", f"a whole number of {least} or more", check, default)


def create_table(name: str, *columns: str) -> str:
    return f"CREATE TABLE {name} (\n    " + ",\n    ".join(columns) + "\n);\n"
