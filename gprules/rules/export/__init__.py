"""A rule in other languages. Each exporter is the function `export` in a module of its own."""

from importlib import import_module
from pathlib import Path

from gprules._runtime.files import PathLike, write_text
from gprules.errors import InputError, unknown
from gprules.rules.rule import Rule
from gprules.shop.model import Shop

TARGETS = {
    "sympy": "symbolic",
    "latex": "latex",
    "python": "python",
    "c": "c",
    "sql": "sql",
    "excel": "excel",
}
_BY_SUFFIX = {".tex": "latex", ".py": "python", ".c": "c", ".h": "c", ".sql": "sql", ".xlsx": "excel"}
_TAKEN_BY = {"shop": ("sql", "python", "excel"), "dialect": ("sql",), "clean": ("sympy",), "header": ("c",)}


def export(
    rule: Rule,
    to: str,
    *,
    shop: Shop | None = None,
    dialect: str | None = None,
    clean: bool = False,
    header: bool = False,
) -> str:
    """The rule as text that needs no gprules.

    Args:
        rule: Any rule. In SQL and Python, a plain one works out its terminals from raw data.
        to: "sympy", "latex", "python", "c", "sql" or "excel".
        shop: Fills the tables of a plain rule's SQL or Python with this shop, as it stands at its time 0.
        dialect: For SQL: "sqlite", the default, or "postgresql".
        clean: For SymPy: decimal weights, and no guard on what cannot be 0.
        header: For C: a header that several files can include.

    Returns:
        The text, which opens with a comment on how to use it.

    Raises:
        InputError: If the format is unknown or does not take an option, or a shop comes with a rule that
            is not plain.
        UnsupportedError: If the shop has what a list for each work center cannot express.
    """
    if to == "excel" and shop is not None:
        raise InputError("A workbook with a shop's data is a file: give --out FILE.xlsx.")
    options = _options(rule, to, shop=shop, dialect=dialect, clean=clean, header=header)
    text: str = import_module(f"{__name__}.{TARGETS[to]}").export(rule, **options)
    return text


def write_export(
    rule: Rule,
    path: PathLike,
    to: str | None = None,
    *,
    shop: Shop | None = None,
    dialect: str | None = None,
    clean: bool = False,
    header: bool = False,
) -> None:
    """Write an export to a file. An .xlsx file is a workbook with live formulas, and an .h file a header.

    Args:
        rule: As for `export`.
        path: The file, which is replaced only once the new one is complete.
        to: As for `export`. By default the format that the suffix names.
        shop: As for `export`. It fills a workbook too.
        dialect: As for `export`.
        clean: As for `export`.
        header: As for `export`.

    Raises:
        InputError: As for `export`, or if the suffix does not fit the format, or the file cannot be written.
        UnsupportedError: As for `export`.
    """
    suffix = Path(path).suffix.lower()
    to = to or _BY_SUFFIX.get(suffix)
    if to is None:
        raise InputError(f"{path}: its suffix names no export format. Give one of: {', '.join(TARGETS)}.")
    if to == "excel" and suffix in (".xls", ".xlsm", ".ods"):
        raise InputError(f"{path}: a dispatch list is written as .xlsx.")
    if suffix != ".xlsx":
        header = header or (to == "c" and suffix == ".h")
        write_text(path, export(rule, to, shop=shop, dialect=dialect, clean=clean, header=header))
    elif to == "excel":
        options = _options(rule, to, shop=shop, dialect=dialect, clean=clean, header=header)
        import_module(f"{__name__}.workbook").write_workbook(rule, path, **options)
    else:
        raise InputError(f"{path}: only the format excel can be written as a workbook, not {to!r}.")


def _options(rule: Rule, to: str, shop: Shop | None, **others: object) -> dict[str, object]:
    """The options that were given, as the exporter takes them."""
    from gprules.rules.export.plain.raw_data import raw_data

    if to not in TARGETS:
        raise unknown("export format", to, TARGETS)
    given = {name: value for name, value in {"shop": shop, **others}.items() if value}
    for name in given:
        if to not in _TAKEN_BY[name]:
            raise InputError(f"--{name} goes with --to {'|'.join(_TAKEN_BY[name])}, not with {to}.")
    if given.pop("shop", None) is None:
        return given
    if not isinstance(shop, Shop):
        raise InputError(f"shop must be a Shop, such as gprules.read returns, not {shop!r:.60}.")
    return given | {"data": raw_data(rule, shop)}
