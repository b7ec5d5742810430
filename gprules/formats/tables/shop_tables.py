"""From a shop to all its tables, or to the one that a single CSV file holds."""

import logging
from pathlib import Path

import numpy as np

from gprules.errors import InputError
from gprules.formats.hints import listed
from gprules.formats.tables.machine_lists import SINGLE_MACHINE, names_several
from gprules.formats.tables.output import Columns
from gprules.formats.tables.plant_writer import is_plant, plant_tables
from gprules.formats.tables.writer import moments, named, plain_tables, require_plain_names, resource_tables
from gprules.shop.model import Shop
from gprules.shop.unbuild import parts_of

log = logging.getLogger("gprules")

_FEATURES = {
    "progress": "work in progress",
    "parent": "assemblies",
    "count": "work centers",
    "group": "work centers",
    "batch size": "batches",
}


def shop_tables(shop: Shop, path: Path) -> dict[str, Columns]:
    require_plain_names("job", shop.jobs, path)
    require_plain_names("machine", shop.machines, path, ["-"])
    tables = plant_tables(parts_of(shop), path) if is_plant(shop) else plain_tables(shop, path)
    families = {str(cell) for table in tables.values() for cell in table.get("family", ())} - {""}
    return tables | resource_tables(shop, families, path)


def single_table(shop: Shop, path: Path) -> Columns:
    """The operations table alone, with the jobs' columns in it."""
    tables = shop_tables(shop, path)
    facts = {**tables.pop("jobs", {}), **tables.pop("orders", {})}
    facts.pop("job", None)
    lost = [name for name in tables if name not in ("operations", "machines", "settings")]
    lost += [title for title in tables.get("machines", ()) if title not in ("machine", "calendar")]
    lost += ["parent"] if "parent" in facts else []
    lost += [
        str(name) for name in tables.get("settings", {}).get("name", ()) if name not in ("unit", "start")
    ]
    if shop.time_base and shop.time_base.origin:
        # The earliest release is read as the start.
        facts["release"] = moments(shop.release, shop.time_base)
        as_numbers = any(
            isinstance(cell, float) for field in ("release", "due") for cell in facts.get(field, ())
        )
        lost += ["start date"] if as_numbers or shop.release.min() > 0 else []
    if lost := list(dict.fromkeys(_FEATURES.get(name, name) for name in lost)):
        raise InputError(
            f"{path}: one CSV file cannot hold this shop's {', '.join(lost)}. Write a folder, .xlsx or .json."
        )
    used = [shop.machines[index] for index in np.unique(shop.option_machine)]
    if len(used) < shop.num_machines:
        idle = sorted(set(shop.machines) - set(used))
        log.warning(f"{path}: left out machines that no operation can use: {listed(idle)}.")
    unit = f" ({shop.time_base.unit})" if shop.time_base else ""
    titles = {title: title + unit for title in tables["operations"] if title.startswith("time")}
    titles["machine"] = SINGLE_MACHINE if names_several(used) else "machine"
    table = {titles.get(title, title): column for title, column in tables["operations"].items()}
    job = shop.operation_job[shop.option_operation]
    return table | {title: named(column, job) for title, column in facts.items()}
