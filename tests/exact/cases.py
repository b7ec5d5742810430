"""Shops and strategies that the tests of the exact schedulers share."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from gprules.shop.objectives import OBJECTIVES
from tests.strategies import FEATURES, shops

objectives = st.sampled_from(list(OBJECTIVES.values()))
MAKESPAN = OBJECTIVES["makespan"]
# No power of ten makes all of these whole, and the smallest is below a tick.
ENDLESS_DECIMALS = st.sampled_from([0, 1e-5 / 3, 1 / 3, 1, np.pi, 50 / 7])
EACH_FEATURE = [(), *((feature,) for feature in FEATURES), FEATURES]


@st.composite
def with_warmup(draw, strategy):
    """Now and then, objectives leave out a job at either end."""
    shop = draw(strategy)
    warmup, cooldown = draw(st.sampled_from([(0, 0), (0, 0), (0, 0), (1, 0), (0, 1)]))
    return replace(shop, warmup=warmup, cooldown=cooldown) if shop.num_jobs > 1 else shop


def tiny_shops(features=None, **settings):
    """Small enough to search exhaustively, and large enough for jobs to compete."""
    drawn = shops(features, max_jobs=3, max_operations=3, max_machines=2, **settings)
    return with_warmup(drawn.filter(lambda shop: 3 <= shop.num_operations <= 5))
