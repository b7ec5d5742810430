"""`gprules export`: a rule in another language."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gprules.cli import options, output
from gprules.cli.reading import Columns, TimeUnit, read_shop
from gprules.errors import InputError


def command(
    rule: Annotated[str, Argument(help="A rule file, the name of a rule, or a sequencing formula.")],
    to: Annotated[
        str | None,
        Option(
            metavar="FORMAT", help="sympy, latex, python, c, sql or excel. [default: by the suffix of --out]"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write here; FILE.xlsx is a dispatch list with live formulas."),
    ] = None,
    shop: Annotated[
        Path | None,
        Option(metavar="PLANT", help="Fill a plain rule's sql, excel or python with this shop's data."),
    ] = None,
    dialect: Annotated[
        str | None, Option(metavar="NAME", help="For sql: sqlite or postgresql. [default: sqlite]")
    ] = None,
    clean: Annotated[
        bool, Option("--clean", help="For sympy: decimal weights, and no guard on what cannot be 0.")
    ] = False,
    header: Annotated[
        bool, Option("--header", help="For c: a header that several files can include, as FILE.h is.")
    ] = False,
    format: options.Format = None,
    columns: Columns = None,
    time_unit: TimeUnit = None,
) -> None:
    """Write a rule as a formula, or as code that runs without gprules."""
    from gprules.methods import resolve_rule
    from gprules.rules.export import TARGETS, export, write_export

    found = resolve_rule(rule)
    to = to.lower() if to else None
    if shop is None and (format or columns or time_unit):
        raise InputError("--format, --columns and --time-unit say how to read a shop: give --shop too.")
    output.ensure_distinct([Path(rule), *filter(None, [shop])], out)
    plant = None if shop is None else read_shop(shop, format=format, columns=columns, time_unit=time_unit)
    if out is not None:
        write_export(found, out, to, shop=plant, dialect=dialect, clean=clean, header=header)
    elif to is None:
        raise InputError(f"Say what to export to: --to {'|'.join(TARGETS)}.")
    else:
        print(export(found, to, shop=plant, dialect=dialect, clean=clean, header=header), end="")
