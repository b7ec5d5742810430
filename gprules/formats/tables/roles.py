"""Which sheet is which table."""

from gprules.errors import InputError, unknown
from gprules.formats.hints import Hints, Reading, listed, option
from gprules.formats.tables.matrices import has_matrices, unfold_matrices
from gprules.formats.tables.setups import load_setups
from gprules.formats.tables.sheet import Sheet
from gprules.formats.tables.table import Table, load_table
from gprules.formats.tables.titles import FIELDS, SHOWN_AS, WEAK, field_of, table_of
from gprules.formats.tables.wide import unfold_wide

STEP_TABLES = ("routings", "operations")
_TABLE_NAMES = ", ".join(SHOWN_AS.get(name, name) for name in FIELDS if name != "schedule")
# A sheet that has a table's name but none of these is something else.
_KEYS = {
    "jobs": ("job", "product"),
    "machines": ("machine",),
    "calendars": ("start",),
    "holidays": ("date",),
    "overtime": ("start",),
    "progress": ("job",),
    "operators": ("operator",),
    "pallets": ("pallet",),
    "downtime": ("machine",),
    "settings": ("name",),
}


def load_tables(sheets: list[Sheet], place: str, reading: Reading) -> dict[str, Table]:
    """The tables that have rows, by name. One of STEP_TABLES is always among them."""
    for name in reading.hints.skip:
        skipped = _called(name, sheets, place)
        sheets = [sheet for sheet in sheets if sheet is not skipped]
    roles = _roles(sheets, place, reading)
    if ignored := [sheet.name for sheet in sheets if sheet not in roles.values() and sheet.head]:
        reading.warn(f"{place}: ignored {listed(ignored)}. Tables are named {_TABLE_NAMES}.")
    for sheet in sheets:
        if not sheet.head and table_of(sheet.name):
            reading.warn(f"{sheet.place}: there is nothing in it, not even titles.")
    tables = {}
    if "times" in roles:
        tables["operations"] = unfold_matrices(roles.pop("times"), roles.pop("machines"), reading)
    for name, sheet in roles.items():
        table = load_setups(sheet, reading) if name == "setups" else load_table(sheet, name, reading)
        owned = name in STEP_TABLES and FIELDS[name][0] in table.fields
        if owned and not {"machine", "time"} & set(table.fields):
            table = unfold_wide(table, reading)
        if name in STEP_TABLES or _has_rows(table):
            tables[name] = table
    if all(name in tables for name in STEP_TABLES):
        empty = [name for name in STEP_TABLES if not _has_rows(tables[name])]
        tables.pop(empty[0] if empty else "", None)
    _require_named_columns(roles, place, reading)
    for name, keys in _KEYS.items():
        if name in tables and not set(keys) & set(tables[name].fields):
            raise InputError(f"{tables[name].missing(keys[0])} {tables[name].how_to_leave_out()}.")
    return tables


def _has_rows(table: Table) -> bool:
    return any(map(len, (*table.fields.values(), *table.others)))


def _called(name: str, sheets: list[Sheet], place: str) -> Sheet:
    for sheet in sheets:
        if sheet.name.strip().casefold() == name.strip().casefold():
            return sheet
    raise unknown("sheet", name, [sheet.name for sheet in sheets], place)


def _require_named_columns(roles: dict[str, Sheet], place: str, reading: Reading) -> None:
    for name, title in reading.hints.columns:
        if title and (name, title) not in reading.matched:
            holders = [table for table in roles if name in (*FIELDS[table], "ignore")]
            if not holders:
                tables = [table for table in FIELDS if name in FIELDS[table]] or ["operations"]
                raise InputError(
                    f"{place}: --columns {name} is for a table of {tables[0]}, and there is none."
                )
            titles = [own for table in holders for own in roles[table].header(table, reading.hints)[1] if own]
            raise unknown("column title", title, dict.fromkeys(titles), f"{place}: --columns {name}")


def _has_header(sheet: Sheet, hints: Hints) -> bool:
    fields = sheet.header("operations", hints)[2]
    return "job" in fields and bool({"operation", "machine"} & fields)


def _roles(sheets: list[Sheet], place: str, reading: Reading) -> dict[str, Sheet]:
    """Sheets go by their names. Only the operations are also known by their titles."""
    hints, roles = reading.hints, {}
    if hints.sheet:
        roles["operations"] = _called(hints.sheet, sheets, place)
    filled = [sheet for sheet in sheets if sheet.head]
    if not filled:
        raise InputError(f"{place}: there is no table in it.")
    for sheet in filled:
        table = table_of(sheet.name)
        if table in (None, "schedule") or sheet in roles.values() or (hints.sheet and table in STEP_TABLES):
            continue
        if roles.setdefault(table, sheet) is not sheet:
            raise InputError(
                f"{place}: both {roles[table].name!r} and {sheet.name!r} name the {table} table. "
                f"Rename one, or leave it out with {option('--format', f'skip={sheet.name}')}."
            )
    if all(name in roles for name in STEP_TABLES):
        roles.pop("times", None)
        return roles
    named_routings = "routings" in roles
    if named_routings:
        roles["operations"] = roles.pop("routings")
    if {"times", "machines"} <= set(roles) and "operations" not in roles:
        return roles
    if "times" in roles and "operations" in roles and not _has_header(roles["operations"], hints):
        roles["machines"] = roles.pop("operations")  # A matrix of machines named "routing".
        return roles
    roles.pop("times", None)
    if "operations" not in roles:
        found = _find_operations(filled, roles, place, hints)
        roles = {"operations": found} | {name: sheet for name, sheet in roles.items() if sheet is not found}
    if not _has_header(roles["operations"], hints) and has_matrices(roles["operations"]):
        roles["times"] = roles["machines"] = roles.pop("operations")
    elif "jobs" in roles and _go_by_product(roles["operations"], roles["jobs"], named_routings, hints):
        roles["routings"] = roles.pop("operations")
    return roles


def _find_operations(filled: list[Sheet], roles: dict[str, Sheet], place: str, hints: Hints) -> Sheet:
    visible = [sheet for sheet in filled if not sheet.hidden] or filled
    fitting = (
        [sheet for sheet in visible if _has_header(sheet, hints) and sheet is not roles.get("progress")]
        or [sheet for sheet in visible if has_matrices(sheet)]
        or [sheet for sheet in visible if sheet not in roles.values()]
        or visible[: len(visible) == 1]
    )
    if len(fitting) != 1:
        raise InputError(
            f"{place}: which of {listed(sheet.name for sheet in fitting or visible)} holds the "
            "operations? Name it operations or routings, or choose with --format sheet=NAME."
        )
    return fitting[0]


def _go_by_product(steps: Sheet, orders: Sheet, named_routings: bool, hints: Hints) -> bool:
    """Whether these steps belong to products, which the orders then name, or to the jobs themselves."""
    ordered = orders.header("jobs", hints)[2]
    _, titles, fields = steps.header("routings", hints)
    if "product" not in ordered:
        return False
    named = dict(hints.columns).get("job")
    found = [field_of("operations", title) for title in titles]
    has_job = named in titles or any(own and own[0] == "job" and own[1] < WEAK for own in found)
    if has_job or not (named_routings or "product" in fields):
        return False
    return "job" in ordered or (named_routings and "quantity" in ordered)
