"""What `compare` and `whatif` share: their output files and their prose."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gprules._runtime.files import write_text
from gprules.cli.output import ensure_distinct, ensure_figures, ensure_outputs, write_all, write_figures
from gprules.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Runs = Annotated[Path | None, Option(metavar="RUNS.csv", help="Write every run to this table.")]


def check_outputs(
    out: Path | None, report: Path | None, plot: Path | None, inputs: Iterable[Path | str | None] = ()
) -> None:
    ensure_distinct(inputs, out, report, plot)
    ensure_outputs(out)
    ensure_figures(report, plot)
    if out is not None and out.suffix.lower() not in (".csv", ""):
        raise InputError(f"{out}: the runs are written as CSV, so the name should end in .csv.")


@contextmanager
def saved(result: Any, out: Path | None, report: Path | None, plot: Path | None) -> Iterator[None]:
    """Write the files after the block that prints, also when a closed pipe has cut that short."""
    try:
        yield
    finally:
        write_all(
            partial(_write_runs, result.runs, out) if out else None,
            partial(write_figures, result, report, plot),
        )


def _write_runs(runs: "pd.DataFrame", path: Path) -> None:
    # Excel knows UTF-8 only by the byte-order mark.
    write_text(path, "\ufeff" + runs.map(_as_text).to_csv(index=False, lineterminator="\n"))


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name, or a method such as -PT, as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def say(*paragraphs: str) -> None:
    """On a terminal, lines break between words."""
    width = min(shutil.get_terminal_size().columns, 110)
    for text in paragraphs:
        print(textwrap.fill(text, width, break_on_hyphens=False) if sys.stdout.isatty() else text)
