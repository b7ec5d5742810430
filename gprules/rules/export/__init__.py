"""A rule in other languages. Each exporter is the function `export` in a module of its own."""

from importlib import import_module
from pathlib import Path

from gprules._runtime.files import PathLike, write_text
from gprules.errors import InputError, unknown
from gprules.rules.rule import Rule

TARGETS = {
    "sympy": "symbolic",
    "latex": "latex",
    "python": "python",
    "c": "c",
    "sql": "sql",
    "excel": "excel",
}
_BY_SUFFIX = {".tex": "latex", ".py": "python", ".c": "c", ".h": "c", ".sql": "sql", ".xlsx": "excel"}


def export(rule: Rule, to: str) -> str:
    """The rule as self-contained text in one of TARGETS."""
    if to not in TARGETS:
        raise unknown("export format", to, TARGETS)
    text: str = import_module(f"{__name__}.{TARGETS[to]}").export(rule)
    return text


def write_export(rule: Rule, path: PathLike, to: str | None = None) -> None:
    """Write the export to a file, whose suffix can stand in for `to`. An .xlsx file is a dispatch list."""
    suffix = Path(path).suffix.lower()
    to = to or _BY_SUFFIX.get(suffix)
    if to is None:
        raise InputError(f"{path}: its suffix names no export format. Give one of: {', '.join(TARGETS)}.")
    if to == "excel" and suffix in (".xls", ".xlsm", ".ods"):
        raise InputError(f"{path}: a dispatch list is written as .xlsx.")
    if suffix != ".xlsx":
        write_text(path, export(rule, to))
    elif to == "excel":
        from gprules.rules.export.workbook import write_workbook

        write_workbook(rule, path)
    else:
        raise InputError(f"{path}: only the format excel can be written as a workbook, not {to!r}.")
