"""Reports and figures of what `mine`, `solve`, `compare`, `whatif` and `train` return.

A module in `pages` says what a report holds, and one in `plots` turns data into a `Chart`. Charts know
no library: `interactive` draws them with Plotly and `static` with matplotlib.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from gprules._runtime.files import PathLike, write_text
from gprules.errors import InputError

if TYPE_CHECKING:
    from gprules.report.page import Page

PLOT_FORMATS = (".png", ".svg", ".pdf")
# By the name of the subject's class, so that a report on a schedule does not import the miner.
_PAGES = {
    "Training": "train",
    "Result": "solve",
    "MiningResult": "mine",
    "Comparison": "compare",
    "WhatIf": "whatif",
}


def write_report(subject: object, path: PathLike) -> None:
    """Write a report: one HTML file that leads with the answer and works offline.

    Args:
        subject: What `solve`, `mine`, `compare`, `whatif` or `train` returned.
        path: The file, which is replaced if it exists.

    Raises:
        InputError: If the subject is of another kind, or the file cannot be written.
    """
    from gprules.report.html import render

    write_text(path, render(page_of(subject)))


def write_plot(subject: object, path: PathLike) -> None:
    """Write the report's main charts as one static figure.

    Args:
        subject: What `solve`, `mine`, `compare`, `whatif` or `train` returned.
        path: The file. Its suffix names the format: .png, .svg or .pdf.

    Raises:
        InputError: If the subject is of another kind or has nothing to plot, the suffix is none of these,
            or the file cannot be written.
    """
    from gprules.report.static import save_figure

    require_plot_format(path)
    charts = page_of(subject).figure
    if not charts:
        raise InputError(f"{path}: there is nothing to plot, since no run gave a schedule.")
    save_figure(charts, path)


def require_plot_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"{path}: the name of a plot must end in .png, .svg or .pdf.")


def page_of(subject: object) -> "Page":
    kind = type(subject).__name__
    if kind not in _PAGES:
        raise InputError(f"A report needs the result of mine, solve, compare, whatif or train, not a {kind}.")
    page: Page = import_module(f"{__name__}.pages.{_PAGES[kind]}").page(subject)
    return page
