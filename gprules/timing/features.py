"""What a compiled shop has. A kernel that is made for shops without a feature leaves its code out."""

from typing import TYPE_CHECKING

import numpy as np

from gprules._jit.declare import flag
from gprules._jit.records import record, table
from gprules.shop.calendars import WEEK
from gprules.shop.features import SECONDS_IN, FamilySetups, RatioSetups
from gprules.shop.model import Shop

if TYPE_CHECKING:
    from gprules.timing.arrays import ShopArrays

NO_SETUPS, BY_RATIO, BY_FAMILY = range(3)

# `calendars` counts the shop's own, and `batches` the kinds of operations that can run together.
SETTINGS = record(
    "setups crews stations pallets downtime machines measured stream "
    "calendars crew_calendar station_calendar moves assemblies batches",
    "ratio_numerator ratio_denominator week",
)


def compile_settings(shop: Shop) -> np.ndarray:
    ratio = shop.setups.fraction.as_integer_ratio() if isinstance(shop.setups, RatioSetups) else (0, 1)
    features = shop.features
    return table(
        SETTINGS,
        1,
        setups={RatioSetups: BY_RATIO, FamilySetups: BY_FAMILY}.get(type(shop.setups), NO_SETUPS),
        crews=min(shop.crews or 0, shop.num_machines) if shop.setups else 0,
        stations=min(shop.stations, len(shop.pallets.names)) if shop.pallets else 0,
        pallets=len(shop.pallets.names) if shop.pallets else 0,
        downtime=bool(shop.downtime),
        machines=shop.num_machines,
        measured=shop.num_jobs - shop.warmup - shop.cooldown,
        stream=shop.warmup > 0,
        calendars=len(shop.calendars) if "calendars" in features else 0,
        crew_calendar=shop.pool_calendars[0],
        station_calendar=shop.pool_calendars[1],
        moves="move times" in features,
        assemblies="assemblies" in features,
        batches=shop.operation_batch.max() + 1 if "batches" in features else 0,
        week=WEEK / SECONDS_IN[shop.time_base.unit if shop.time_base else "minutes"],
        ratio_numerator=ratio[0],
        ratio_denominator=ratio[1],
    )


@flag
def has_setups(shop: "ShopArrays") -> bool:
    return shop.settings[0].setups != NO_SETUPS


@flag
def has_crews(shop: "ShopArrays") -> bool:
    return shop.settings[0].crews > 0


@flag
def has_pallets(shop: "ShopArrays") -> bool:
    return shop.settings[0].pallets > 0


@flag
def has_downtime(shop: "ShopArrays") -> bool:
    return shop.settings[0].downtime != 0


@flag
def has_stops(shop: "ShopArrays") -> bool:
    """Whether its timeline holds downtime or breakdowns."""
    return len(shop.timeline) > len(shop.jobs) + 1


@flag
def has_calendars(shop: "ShopArrays") -> bool:
    return shop.settings[0].calendars > 0


@flag
def has_centers(shop: "ShopArrays") -> bool:
    return len(shop.centers) > 0


@flag
def has_moves(shop: "ShopArrays") -> bool:
    return shop.settings[0].moves != 0


@flag
def has_running(shop: "ShopArrays") -> bool:
    return len(shop.running) > 0


@flag
def has_assemblies(shop: "ShopArrays") -> bool:
    return shop.settings[0].assemblies != 0


@flag
def has_operators(shop: "ShopArrays") -> bool:
    return len(shop.operators) > 0


@flag
def has_batches(shop: "ShopArrays") -> bool:
    return shop.settings[0].batches > 0


@flag
def has_details(shop: "ShopArrays") -> bool:
    """Whether it has any feature of a plant but work centers."""
    return len(shop.details) > 0
