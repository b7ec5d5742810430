"""Shops and strategies that the tests of the exact schedulers share."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from gprules import Job, Operation
from gprules.shop.objectives import OBJECTIVES
from gprules.shop.workshops import Workshop
from tests.strategies import FEATURES, PLANT_FEATURES, plants, shops

objectives = st.sampled_from(list(OBJECTIVES.values()))
MAKESPAN = OBJECTIVES["makespan"]
# No power of ten makes all of these whole, and the smallest is below a tick.
ENDLESS_DECIMALS = st.sampled_from([0, 1e-5 / 3, 1 / 3, 1, np.pi, 50 / 7])
EACH_FEATURE = [(), *((feature,) for feature in FEATURES), FEATURES]
CP_PLANT_FEATURES = tuple(feature for feature in PLANT_FEATURES if feature != "batches")


@st.composite
def with_warmup(draw, strategy):
    """Now and then, objectives leave out a job at either end."""
    shop = draw(strategy)
    warmup, cooldown = draw(st.sampled_from([(0, 0), (0, 0), (0, 0), (1, 0), (0, 1)]))
    return replace(shop, warmup=warmup, cooldown=cooldown) if shop.num_jobs > 1 else shop


@st.composite
def tiny_shops(draw, features=None, **settings):
    jobs, operations = draw(st.sampled_from([(3, 2), (2, 3), (4, 1)]))
    drawn = shops(features, max_jobs=jobs, max_operations=operations, max_machines=2, **settings)
    return draw(with_warmup(drawn.filter(_can_be_searched_exhaustively)))


@st.composite
def cp_plants(draw, features=None, **settings):
    if features is None:
        features = {feature for feature in (*FEATURES, *CP_PLANT_FEATURES) if draw(st.booleans())}
    return draw(with_warmup(plants(features, **settings)))


@st.composite
def tiny_plants(draw, features=None):
    jobs, operations = draw(st.sampled_from([(3, 2), (2, 3), (4, 1)]))
    drawn = cp_plants(features, max_jobs=jobs, max_operations=operations, max_machines=2)
    return draw(drawn.filter(lambda shop: _can_be_searched_exhaustively(shop) and _assignments(shop) <= 64))


def _assignments(shop):
    people = np.append(shop.staff.qualified.sum(axis=0), 1)[shop.operation_skill]
    return np.prod(np.diff(shop.first_option) * people)


def _can_be_searched_exhaustively(shop):
    choices = np.diff(shop.pallets.first_choice) if shop.pallets else np.zeros(1)
    few_pallets = np.count_nonzero(choices) <= 3 and np.prod(choices[choices > 0]) <= 6
    return shop.num_jobs > 1 and shop.num_operations <= (4 if shop.pallets else 5) and few_pallets


def one_step_jobs(*times):
    return [Job(f"J{number}", [Operation(own)]) for number, own in enumerate(times, 1)]


def workshop(**settings):
    """Jobs of five operations on five machines."""
    return Workshop("test", None).changed(settings).shop(seed=1, number=0)
