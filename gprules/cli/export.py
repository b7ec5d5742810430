"""`gprules export`: a rule in another language."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
) -> None:
    """Write a rule as a formula, or as code that runs without gprules."""
    from gprules.methods import resolve_rule
    from gprules.rules.export import TARGETS, export, write_export

    found = resolve_rule(rule)
    to = to.lower() if to else None
    if out is not None:
        write_export(found, out, to)
    elif to is None:
        raise InputError(f"Say what to export to: --to {'|'.join(TARGETS)}.")
    else:
        print(export(found, to), end="")
