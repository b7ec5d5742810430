"""The setup between two operations that follow each other on a machine."""

from typing import TYPE_CHECKING

import numpy as np

from gprules._jit.declare import inline
from gprules.shop.arrays import NONE
from gprules.timing.features import BY_RATIO, has_setups

if TYPE_CHECKING:
    from gprules.timing.arrays import ShopArrays


@inline
def setup_between(shop: "ShopArrays", earlier: int, later: int, machine: int, both_times: float) -> float:
    """Either operation may be NONE. `both_times` is the sum of their times on this machine."""
    if not has_setups(shop) or earlier == NONE or later == NONE:
        return 0.0
    settings, before, after = shop.settings[0], shop.operations[earlier], shop.operations[later]
    if settings.setups == BY_RATIO:
        if before.job == after.job:
            return 0.0
        return abs(np.ceil(settings.ratio_numerator * both_times / settings.ratio_denominator - 1e-9))
    if before.family == NONE or after.family == NONE:
        return 0.0
    return shop.setup_times[machine if len(shop.setup_times) > 1 else 0, before.family, after.family]
