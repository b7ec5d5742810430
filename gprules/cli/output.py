"""Printing: results go to standard output, progress to standard error."""

import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import combinations, product
from pathlib import Path
from typing import Any

from gprules._runtime.files import atomic_path, ensure_writable, same_file
from gprules._runtime.run import Progress
from gprules.errors import InputError

SECONDS_BETWEEN_LOG_LINES = 5.0


def ensure_outputs(*paths: Path | None) -> None:
    for path in paths:
        if path is not None:
            ensure_writable(path)


def ensure_distinct(inputs: Iterable[Path | str | None], *outputs: Path | None) -> None:
    """Refuse an output that would replace an input, a table of an input folder, or another output."""
    targets = [path for path in outputs if path is not None and not path.is_char_device()]
    sources = [file for path in inputs if path is not None for file in _files_read(Path(path))]
    for target, source in product(targets, sources):
        if same_file(target, source):
            raise InputError(
                f"{target}: this would replace {source}, which is an input. Choose another name."
            )
    for first, second in combinations(targets, 2):
        if same_file(first, second):
            raise InputError(f"{second}: two outputs would be written to this file. Choose another name.")


def _files_read(path: Path) -> list[Path]:
    # Path.is_dir raises for a name that is too long, and a method may be a long formula.
    if not os.path.isdir(path):  # noqa: PTH112
        return [path]
    from gprules.formats.tables.titles import table_of

    return [
        path,
        *(file for file in path.glob("*.[cCtT][sS][vV]") if table_of(file.stem) not in (None, "schedule")),
    ]


def write_all(*writes: Callable[[], object] | None) -> None:
    """Try every write, so that one locked file does not lose the others, and then raise what failed."""
    failures = []
    for write in filter(None, writes):
        try:
            write()
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))


def ensure_figures(report: Path | None, plot: Path | None) -> None:
    ensure_outputs(report, plot)
    if plot is not None:
        from gprules.report import require_plot_format

        require_plot_format(plot)


def keep_copy(path: Path, what: str) -> None:
    copy = path.with_name(f"{path.name}.bak")
    with atomic_path(copy) as draft:
        draft.write_bytes(path.read_bytes())
    print(f"Kept {what} as {copy}.", file=sys.stderr)


def write_figures(subject: Any, report: Path | None, plot: Path | None) -> None:
    if report is None and plot is None:
        return
    from gprules.report import write_plot, write_report

    write_all(
        partial(write_report, subject, report) if report else None,
        partial(write_plot, subject, plot) if plot else None,
    )


def number(value: float | None) -> str:
    """At most two decimals, or four significant digits below 1."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.4g}" if abs(value) < 1 else f"{value:.2f}".rstrip("0").rstrip(".")


def print_json(document: dict[str, Any]) -> None:
    # JSON has no NaN or infinity: a round trip turns them into null.
    text = json.dumps(document, default=lambda value: value.item() if hasattr(value, "item") else str(value))
    print(json.dumps(json.loads(text, parse_constant=lambda _: None)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` are set left and the rest right. No cell is read as markup or cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    width = None if sys.stdout.isatty() else 160
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[Progress], None]]:
    """A progress callback: a bar on a terminal, and otherwise a line every few seconds."""
    if not sys.stderr.isatty():
        last = 0.0

        def log(progress: Progress) -> None:
            nonlocal last
            if progress.seconds - last >= SECONDS_BETWEEN_LOG_LINES:
                last = progress.seconds
                words = (f"{title} {progress.done:.0%},", _best(progress), progress.note)
                print(*filter(None, words), file=sys.stderr)

        yield log
        return

    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar
    from rich.text import Text

    bar = Bar(
        TextColumn(title, markup=False), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    )
    task = bar.add_task("", total=1.0)
    with Live(bar, console=Console(stderr=True), transient=True, redirect_stdout=False) as live:

        def show(progress: Progress) -> None:
            bar.update(task, completed=progress.done, description=_best(progress))
            live.update(Group(bar, Text(progress.note, style="dim")))

        yield show


def _best(progress: Progress) -> str:
    return f"best {number(progress.value)}" if math.isfinite(progress.value) else ""
