"""Writing shops and schedules in the format that a path or the user names."""

import os
from pathlib import Path

from gprules._runtime.files import PathLike
from gprules.errors import InputError, unknown
from gprules.formats.benchmark.writer import write_benchmark
from gprules.formats.json.writer import write_shop_json
from gprules.formats.schedules import schedule_table, write_schedule_json
from gprules.formats.tables.output import write_csv, write_folder
from gprules.formats.tables.shop_tables import shop_tables, single_table
from gprules.formats.xlsx.plan import write_plan
from gprules.formats.xlsx.writer import write_workbook
from gprules.shop.model import Shop
from gprules.shop.result import Result
from gprules.shop.schedule import Schedule

SCHEDULE_FORMATS = ("csv", "tsv", "xlsx", "json")
SHOP_FORMATS = (*SCHEDULE_FORMATS, "fjs", "orlib", "taillard", "assembly")

_SEPARATOR = {"csv": ",", "tsv": "\t"}


def write(subject: Shop | Schedule | Result, path: PathLike, format: str | None = None) -> None:
    """Write a shop or a schedule. An existing file is replaced only once the new one is complete.

    Args:
        subject: A shop, a schedule, or a result for its schedule.
        path: Where it goes. A shop goes to a folder of CSV files if the path has no suffix.
        format: "csv", "tsv", "xlsx" or "json", and for a shop also "fjs", "orlib", "taillard" or
            "assembly". By default the path's suffix tells.

    Raises:
        InputError: If the format cannot hold some part of the shop, or the path cannot be written.
    """
    subject = subject.schedule if isinstance(subject, Result) else subject
    try:
        if isinstance(subject, Schedule):
            _write_schedule(subject, Path(path), require_schedule_format(path, format))
        elif isinstance(subject, Shop):
            _write_shop(subject, path, format)
        else:
            raise InputError(
                f"write takes a shop or a schedule, and then a path; not {type(subject).__name__}."
            )
    except UnicodeEncodeError as error:
        raise InputError(
            f"{path}: a table cannot hold {error.object[error.start]!r}, which is no character."
        ) from None


def require_schedule_format(path: PathLike, format: str | None = None) -> str:
    """The format that a schedule gets at this path. Call it before a long run."""
    return _format(Path(path), format, SCHEDULE_FORMATS, "schedule")


def _format(path: Path, format: str | None, known: tuple[str, ...], what: str) -> str:
    name = (format or path.suffix or "csv").lower().lstrip(".")
    name = "orlib" if name == "jsp" else name
    if name in known:
        return name
    if format:
        raise unknown(f"{what} format", format, known)
    raise InputError(f"{path}: cannot write a {what} as {path.suffix}. The formats are {', '.join(known)}.")


def _write_schedule(schedule: Schedule, path: Path, format: str) -> None:
    if format == "json":
        write_schedule_json(schedule, path)
    elif format == "xlsx":
        write_plan(schedule, path)
    else:
        write_csv(schedule_table(schedule), path, _SEPARATOR[format])


def _write_shop(shop: Shop, given: PathLike, format: str | None) -> None:
    path = Path(given)
    is_folder = os.path.isdir(path) or os.fspath(given).endswith(("/", os.sep))  # noqa: PTH112
    format = _format(path, format or ("csv" if is_folder else None), SHOP_FORMATS, "shop")
    if format == "json":
        write_shop_json(shop, path)
    elif format == "xlsx":
        write_workbook(shop_tables(shop, path), path)
    elif format not in _SEPARATOR:
        write_benchmark(shop, path, format)
    elif is_folder or not (path.suffix or os.path.exists(path)):  # noqa: PTH110
        write_folder(shop_tables(shop, path), path, _SEPARATOR[format])
    else:
        write_csv(single_table(shop, path), path, _SEPARATOR[format])
