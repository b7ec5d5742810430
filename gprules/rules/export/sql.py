"""A rule as SQL: for each formula, a table of candidates and a view that ranks them."""

import re

from gprules.rules.export import notation, notes
from gprules.rules.export.notation import ARITHMETIC, Form, Notation
from gprules.rules.rule import Rule

_KEYS = ("decision", "position", "job", "machine")


class _Sql(Notation):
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


def export(rule: Rule) -> str:
    usage = (
        "Insert a row for each candidate (times in your own unit). Rows with the same `decision` compete, "
        "so one query can serve every machine; `position` is the order in which ties are broken. Then:\n"
        + "".join(f"  SELECT * FROM {role}_ranking WHERE place = 1;\n" for role in rule.formulas)
        + "Written for SQLite 3.35 or later."
    )
    statements = [make(rule, role) for role in rule.formulas for make in (_table, _view)]
    return "\n".join([notes.header(rule, "--", usage), *statements])


def _table(rule: Rule, role: str) -> str:
    inputs = rule.formulas[role].terminals() + ["time_scale"] * rule.relative_times
    columns = ["decision TEXT", "position INTEGER NOT NULL", "job TEXT", "machine TEXT"]
    columns += [f"{name} DOUBLE PRECISION NOT NULL" for name in inputs]
    return f"CREATE TABLE {role}_candidates (\n    " + ",\n    ".join(columns) + "\n);\n"


def _view(rule: Rule, role: str) -> str:
    tree = rule.formulas[role]
    formula = _Sql(tree)
    scaled = notation.scaled_terminals(tree, rule.relative_times)
    inputs = {
        name: f"{name} * time_scale" if name in scaled else name for name in notation.plain_terminals(tree)
    }
    inputs |= {f"norm_{name}": _normalized(name) for name in notation.normalized_terminals(tree)}
    stages = [inputs]
    for level in sorted({part.stage for part in formula.parts}):
        stages.append({part.name: part.text for part in formula.parts if part.stage == level})
    stages.append({"value": formula.text})

    # Without MATERIALIZED the planner would paste each part into its readers, doubling it at every stage.
    steps, source = [], f"{role}_candidates"
    for number, (stage, kept) in enumerate(zip(stages, _carried(stages), strict=True)):
        columns = [", ".join([*_KEYS, *kept])]
        columns += [name if text == name else f"{text} AS {name}" for name, text in stage.items()]
        select = ",\n        ".join(columns)
        steps.append(f"stage{number} AS MATERIALIZED (\n    SELECT {select}\n    FROM {source}\n)")
        source = f"stage{number}"
    return (
        f"CREATE VIEW {role}_ranking AS\nWITH {', '.join(steps)}\n"
        f"SELECT {', '.join(_KEYS)}, value,\n"
        "    ROW_NUMBER() OVER (PARTITION BY decision ORDER BY value NULLS LAST, position) AS place\n"
        f"FROM {source};\n"
    )


def _normalized(name: str) -> str:
    low, high = (f"{extreme}({name}) OVER (PARTITION BY decision)" for extreme in ("MIN", "MAX"))
    return f"COALESCE(({name} - {low})\n            / NULLIF({high} - {low}, 0), 0.0)"


def _carried(stages: list[dict[str, str]]) -> list[list[str]]:
    """For each stage, the columns of earlier stages that later ones still read."""
    last_read = {
        word: number
        for number, stage in enumerate(stages)
        for word in re.findall(r"\w+", " ".join(stage.values()))
    }
    return [
        [name for earlier in stages[:number] for name in earlier if last_read[name] > number]
        for number in range(len(stages))
    ]
