"""The table of settings."""

from dataclasses import dataclass, field

import numpy as np

from gprules.errors import InputError, unknown
from gprules.formats.hints import unit_named
from gprules.formats.tables.cells import NO_VALUE, as_text
from gprules.formats.tables.column import Column
from gprules.formats.tables.table import Table
from gprules.formats.tables.titles import folded
from gprules.shop.features import RatioSetups

_SETTINGS = {
    "crews": "crew setupcrews",
    "stations": "station loadingstations",
    "operators": "workers",
    "crew calendar": "crewscalendar",
    "station calendar": "stationscalendar",
    "start": "origin date startdate starttime",
    "unit": "timeunit units",
    "setup ratio": "",
    "warmup": "",
    "cooldown": "",
}
_SETTING_NAMED = {word: name for name, words in _SETTINGS.items() for word in (folded(name), *words.split())}
_LEAST = {"crews": 1, "stations": 1, "operators": 1, "warmup": 0, "cooldown": 0}


@dataclass
class ShopSettings:
    """`counts` and `calendars` go by the names of the shop's arguments."""

    counts: dict[str, int] = field(default_factory=dict)
    calendars: dict[str, Column] = field(default_factory=dict)
    ratio: RatioSetups | None = None
    unit: str | None = None
    start: Column | None = None


def read_settings(table: Table) -> ShopSettings:
    settings, seen = ShopSettings(), set()
    names, values = table["name"], table["value"]
    names.require(names.blank, "setting's name")
    for row in range(len(names)):
        name = _SETTING_NAMED.get(folded(names.text(row)))
        if name is None:
            raise unknown("setting", names.text(row)[:60], _SETTINGS, names.where(row))
        if name in seen:
            raise names.fault(row, f"{name} is set twice")
        seen.add(name)
        value = values.take(np.array([row]))
        if value.parse(as_text)[0].casefold() in NO_VALUE:
            continue
        if name == "start":
            settings.start = value
        elif name.endswith("calendar"):
            settings.calendars[name.replace(" ", "_")] = value
        elif name == "unit":
            settings.unit = unit_named(value.text(0), value.where(0))
        elif name == "setup ratio":
            try:
                settings.ratio = RatioSetups(float(value.numbers(name)[0]))
            except InputError:
                raise value.fault(
                    0, f"the setup ratio must be from 0 to 1000, not {value.text(0)!r}"
                ) from None
        else:
            count = float(value.numbers(f"number of {name}")[0])
            if not count.is_integer() or count < _LEAST[name]:
                raise value.fault(
                    0, f"{name} must be a whole number of at least {_LEAST[name]}, not {count:g}"
                )
            settings.counts[name] = int(count)
    return settings
