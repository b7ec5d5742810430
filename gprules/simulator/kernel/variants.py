"""The kernel is compiled for a few kinds of shop and for two kinds of scheme, each when it is first needed.

A variant leaves out the code for what its shops cannot have, so it compiles sooner and runs faster. The
class of the arguments selects it: see `_jit.declare.flag`.
"""

from typing import ClassVar

import numpy as np

from gprules._jit.mode import STOCK
from gprules.simulator.state import ShopState
from gprules.timing import features
from gprules.timing.arrays import ShopArrays

_ALL = [name for name, own in vars(features).items() if getattr(own, "is_flag", False)]


class PlainShopArrays(ShopArrays):
    settled: ClassVar = dict.fromkeys(_ALL, False)


class PlantArrays(ShopArrays):
    settled: ClassVar = dict.fromkeys(("has_crews", "has_pallets", "has_assemblies", "has_operators"), False)


class NonstopArrays(ShopArrays):
    settled: ClassVar = PlantArrays.settled | dict.fromkeys(
        ("has_calendars", "has_downtime", "has_stops", "has_moves", "has_running"), False
    )


class QueueState(ShopState):
    settled: ClassVar = {"uses_queues": True, "inserts": False}


class PlanState(ShopState):
    settled: ClassVar = {"uses_queues": False}


def narrowest(shop: ShopArrays) -> ShopArrays:
    """The same tables, in the class of the smallest variant that can run them."""
    if STOCK:
        return shop
    records = shop._replace(settings=shop.settings.view(np.recarray))
    for variant in (PlainShopArrays, NonstopArrays, PlantArrays):
        if not any(getattr(features, name)(records) for name in variant.settled):
            return variant(*shop)
    return shop


def settled_flags(shop: ShopArrays, with_queues: bool) -> dict[str, bool]:
    """Those of the smallest variant that can run the shop."""
    return getattr(narrowest(shop), "settled", {}) | (QueueState if with_queues else PlanState).settled


def for_scheme(state: ShopState, with_queues: bool) -> ShopState:
    return state if STOCK else (QueueState if with_queues else PlanState)(*state)
