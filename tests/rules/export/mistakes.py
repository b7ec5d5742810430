"""Raw data with one wrong cell. No export may list it."""

from dataclasses import replace
from datetime import datetime, time

from gprules.rules.export.plain.raw_data import Overtime
from gprules.rules.export.plain.sheets import EXAMPLE

_SOUND = replace(EXAMPLE, overtime=[Overtime("Day", datetime(2030, 1, 7, 14), datetime(2030, 1, 7, 16))])

# The table, the column, and what its first row holds there.
MISTAKES = [
    *(("open_operations", "time", value) for value in (None, "", "90 min", -1)),
    *(("open_operations", "due", value) for value in (None, "soon", "2030-02-31 06:00")),
    ("open_operations", "weight", ""),
    ("open_operations", "step", 2),
    ("open_operations", "job", ""),
    ("open_operations", "machine", "lathe"),
    ("open_operations", "status", "finished"),
    ("open_operations", "parent", "example 9"),
    ("work_centers", "machines", 0),
    ("work_centers", "calendar", "Night"),
    ("shifts", "day", "Tue"),
    ("shifts", "day", "Lun"),
    ("shifts", "ends", "two"),
    ("shifts", "starts", time(15)),
    ("holidays", "day", ""),
    ("overtime", "ends", datetime(2030, 1, 7, 13)),
]


def with_mistake(table, column, value):
    first, *rest = _SOUND.rows(table)
    return replace(_SOUND, **{table: [first._replace(**{column: value}), *rest]})
