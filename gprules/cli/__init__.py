"""The command line: parse arguments, call the library, print.

Each command has a module of its own, and imports the library only when it runs, so `--help` is quick.
"""

import atexit
import gc
import io
import logging
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from gprules import __version__
from gprules.cli.formulas import CommandWithFormulas
from gprules.errors import GprulesError

# Each is the function `command` in the module of that name.
COMMANDS = (
    "mine",
    "solve",
    "compare",
    "whatif",
    "explain",
    "export",
    "train",
    "check",
    "info",
    "template",
    "generate",
    "convert",
    "list",
)

app = typer.Typer(
    help="Mine dispatching rules for flexible job shops, schedule with them, and ask what if.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gprules {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


class _NoticeHandler(logging.Handler):
    """Looks standard error up each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


for _name in COMMANDS:
    app.command(_name, cls=CommandWithFormulas)(import_module(f"gprules.cli.{_name}").command)


def main() -> None:
    atexit.register(gc.freeze)  # Looking for garbage among numba's objects would only delay the exit.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the terminal cannot show is no error.
        sys.stdout.reconfigure(errors="backslashreplace")
    notices = logging.getLogger("gprules")
    notices.handlers, notices.propagate = [_NoticeHandler()], False
    # Dask logs a traceback for each connection that breaks, and we say what happened in a line.
    logging.getLogger("distributed.client").addFilter(_has_no_traceback)
    try:
        app(prog_name="gprules")
    except GprulesError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
