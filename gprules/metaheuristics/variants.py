"""Each search is compiled for three kinds of shop, when it first meets one. See `_jit.declare.flag`."""

from typing import ClassVar

from gprules._jit.mode import STOCK
from gprules.shop.model import Shop
from gprules.shop.support import PLANT_FEATURES, unsupported
from gprules.simulator.kernel.variants import PlainShopArrays
from gprules.timing.arrays import ShopArrays, compile_shop


class PaperShopArrays(ShopArrays):
    settled: ClassVar = {
        f"has_{feature}": False
        for feature in ("calendars", "moves", "running", "assemblies", "operators", "batches", "details")
    }


def compiled(shop: Shop) -> ShopArrays:
    """The compiled shop, in the class of the smallest variant that can search it."""
    arrays = compile_shop(shop)
    if STOCK or not set(shop.features).isdisjoint(PLANT_FEATURES):
        return arrays
    return (PaperShopArrays if unsupported(shop, ("releases", "warm-up")) else PlainShopArrays)(*arrays)
