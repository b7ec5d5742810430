"""Reading shops and schedules from whatever holds them."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from gprules._runtime.files import PathLike
from gprules.errors import InputError
from gprules.formats.benchmark.reader import read_benchmark
from gprules.formats.detection import folder_sheets, open_file
from gprules.formats.hints import Columns, Hints, Reading, Words, parse_hints
from gprules.formats.json.shops import read_shop_json
from gprules.formats.schedules import json_sheet, read_schedule_table
from gprules.formats.tables.reader import checked_columns, read_tables
from gprules.formats.tables.titles import table_of
from gprules.shop.features import TimeBase
from gprules.shop.model import Shop
from gprules.shop.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "PathLike | pd.DataFrame | Mapping[str, pd.DataFrame]"

log = logging.getLogger("gprules")


def read(
    source: Source,
    setup_ratio: float | None = None,
    crews: int | None = None,
    stations: int | None = None,
    *,
    format: Words = None,
    columns: Columns = None,
    time_unit: str | None = None,
    operators: int | None = None,
) -> Shop:
    """Read a shop. Each guess, and all that is left out, is a warning of the `gprules` logger.

    Args:
        source: A file, a folder of CSV files, a DataFrame of operations, or DataFrames by table name.
        setup_ratio: Adds setups between jobs: this share of the two operations' times.
        crews: How many setups can run at once.
        stations: How many pallets can be loaded or unloaded at once.
        format: Words that override the format told from the content, and settle what a table leaves
            open: "csv,day-first,decimal-comma".
        columns: Our names for the titles that are not recognized: {"job": "Ticket"}.
        time_unit: What plain times count: "seconds", "minutes", "hours" or "days".
        operators: Every operation needs one of this many people.

    Returns:
        The shop.

    Raises:
        InputError: If the source cannot be read, or can be read in two ways. It names place and cause.
    """
    shop, _ = understand(source, parse_hints(format, columns, time_unit))
    return shop.with_resources(setup_ratio, crews, stations, operators)


def understand(source: Source, hints: Hints) -> tuple[Shop, Reading]:
    """The shop, and what was made of its source."""
    reading = Reading(checked_columns(hints))
    is_path = isinstance(source, str | os.PathLike)
    shop = _read_path(Path(source), reading) if is_path else _read_frames(source, reading)  # type: ignore[arg-type]
    for warning in reading.warnings:
        log.warning(warning)
    return shop, reading


def _read_path(path: Path, reading: Reading) -> Shop:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        reading.facts.append("format: a folder of tables")
        return replace(
            read_tables(folder_sheets(path, reading), str(path), reading), name=path.resolve().name
        )
    format, text, sheets = open_file(path, reading)
    if format in ("csv", "xlsx"):
        reading.facts.append(
            f"format: {format}" + (f", separated by {sheets[0].separator!r}" if format == "csv" else "")
        )
        if format == "csv":
            sheets[0].name = "operations"
        return replace(read_tables(sheets, str(path), reading), name=path.stem)
    if format == "json":
        shop = read_shop_json(text, str(path), path.stem)
    else:
        shop, format = read_benchmark(text, str(path), None if format == "benchmark" else format)
        shop = replace(shop, name=path.stem)
    reading.facts.append(f"format: {format}")
    unit = reading.hints.time_unit
    if unit and shop.time_base and shop.time_base.unit != unit:
        raise InputError(f"{path}: its times are {shop.time_base.unit}, but --time-unit says {unit}.")
    return replace(shop, calendar=TimeBase(unit)) if unit and not shop.time_base else shop


def _read_frames(source: object, reading: Reading) -> Shop:
    from gprules.formats.tables.frames import frame_sheet

    frames = source if isinstance(source, Mapping) else {"operations": source}
    return read_tables(
        [frame_sheet(str(name), frame) for name, frame in frames.items()], "DataFrames", reading
    )


def read_schedule(shop: Shop, path: PathLike, format: Words = None) -> Schedule:
    """Read a schedule of this shop.

    Args:
        shop: The shop whose names the file uses.
        path: A CSV file, a workbook or JSON.
        format: Words that settle what a table leaves open, as for `read`.

    Returns:
        The schedule as it stands in the file, feasible or not.

    Raises:
        InputError: If the file cannot be read, or names what the shop does not have.
    """
    hints = parse_hints(format)
    reading = Reading(replace(hints, format=None, sheet=None))
    found, text, sheets = open_file(Path(path), reading)
    if found == "json":
        sheets = [json_sheet(text, str(path), shop)]
    elif found == "benchmark":
        raise InputError(
            f"{path}: not a schedule: expected a table with job, operation, machine, start and end."
        )
    sheets = [sheet for sheet in sheets if table_of(sheet.name) == "schedule"] or [
        sheet for sheet in sheets if sheet.head
    ]
    if len(sheets) != 1:
        raise InputError(f"{path}: expected one sheet, or one named schedule.")
    schedule = read_schedule_table(shop, sheets[0], reading)
    for warning in reading.warnings:
        log.warning(warning)
    return schedule
