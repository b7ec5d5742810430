"""Each walk times schedules in its own way, so each is held to the builder and the checker."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules.metaheuristics.annealing.activity_list import is_incremental, list_steps, schedule_of_steps
from gprules.metaheuristics.annealing.spans import working_spans
from gprules.metaheuristics.annealing.walk import AnnealingWalk
from gprules.metaheuristics.costs import MAXIMA, compile_costs, path_origins, worth
from gprules.metaheuristics.tabu.walk import TabuWalk
from gprules.metaheuristics.variants import compiled
from gprules.shop.objectives import ALL_OBJECTIVES, OBJECTIVES, objective_named
from gprules.timing.builder.generation import schedule_of
from gprules.timing.builder.genome import CREW, FREE, random_genomes
from gprules.timing.replay import replay
from tests.strategies import FEATURES, PLANT_FEATURES, plants, shops


def shops_without(*left_out):
    features = st.sets(st.sampled_from([own for own in (*FEATURES, *PLANT_FEATURES) if own not in left_out]))
    return features.flatmap(lambda chosen: plants(chosen, max_jobs=8, max_operations=6))


objectives = st.sampled_from(
    [*ALL_OBJECTIVES, "makespan + 2 * max-tardiness + mean-earliness + total-setup-time"]
)
INCREMENTAL = shops_without("forks", "parents", "operators", "batches").filter(is_incremental)


def begin(kind, shop, objective):
    arrays, rng = compiled(shop), np.random.default_rng(0)
    genome = random_genomes(arrays, 1, rng)[0]
    genome[CREW:] = FREE
    costs = compile_costs(shop, objective_named(objective))
    if kind is TabuWalk:
        return kind(arrays, costs, genome, rng)
    return kind(
        shop,
        arrays,
        costs,
        working_spans(arrays),
        list_steps(arrays, schedule_of(shop, arrays, genome, True)),
        rng,
    )


@settings(max_examples=120)
@given(
    shops_without("crews", "pallets", "operators", "batches"),
    st.sampled_from(["makespan", "max-flowtime", "max-tardiness"]),
)
def test_tabu_moves_keep_the_graph_in_order_and_its_times_true(shop, objective):
    walk = begin(TabuWalk, shop, objective)
    value = walk.advance(200, -np.inf)
    schedule = schedule_of(shop, walk.arrays, walk.best, False)
    assert gprules.check(shop, schedule) == []
    assert schedule.value(objective) == pytest.approx(value)
    nodes = walk.graph.nodes
    own = nodes[: shop.num_operations]
    assert np.all(nodes["rank"][own["before"]] < own["rank"])
    assert np.all(own["rank"][shop.precedence.earlier] < own["rank"][shop.precedence.later])
    longest = np.max(
        own["end"] - path_origins(compile_costs(shop, objective_named(objective)))[shop.operation_job]
    )
    assert np.max(own["start"] + own["tail"]) == pytest.approx(longest)


@settings(max_examples=200)
@given(INCREMENTAL, objectives)
def test_a_list_that_is_timed_in_part_has_the_value_of_its_schedule(shop, objective):
    walk = begin(AnnealingWalk, shop, objective)
    best = walk.advance(1000, 0.5, -1.0)
    blocks = walk.known.blocks
    current = worth(
        walk.costs._replace(maxima=walk.costs.maxima.view(np.recarray)),
        (blocks["total"].sum(), *(blocks[name].max() for name in MAXIMA.names)),
    )
    for listed, value in ((walk.best, best), (walk.current, current)):
        schedule = schedule_of_steps(shop, walk.arrays, listed)
        assert gprules.check(shop, schedule) == []
        assert schedule.value(objective) == pytest.approx(value)
        assert replay(shop, schedule).completion == pytest.approx(schedule.completion)


@settings(max_examples=80)
@given(plants().filter(lambda shop: not is_incremental(shop)), objectives)
def test_a_list_that_is_built_anew_has_the_value_of_its_schedule(shop, objective):
    walk = begin(AnnealingWalk, shop, objective)
    value = walk.advance(300, 0.5, -1.0)
    schedule = schedule_of_steps(shop, walk.arrays, walk.best)
    assert gprules.check(shop, schedule) == []
    assert schedule.value(objective) == pytest.approx(value)


@settings(max_examples=50)
@given(INCREMENTAL.filter(lambda shop: shop.crews is None and shop.station_calendar is None))
def test_listing_a_rules_schedule_loses_nothing(shop):
    schedule = gprules.solve(shop, "spt").schedule
    arrays, costs = compiled(shop), compile_costs(shop, OBJECTIVES["mean-flowtime"])
    walk = AnnealingWalk(
        shop, arrays, costs, working_spans(arrays), list_steps(arrays, schedule), np.random.default_rng(0)
    )
    assert walk.advance(1, 0.0, -1.0) <= schedule.value("mean-flowtime") + 1e-9


@settings(max_examples=10)
@given(shops({"ratio setups"}, max_jobs=8))
@pytest.mark.parametrize("kind", [TabuWalk, AnnealingWalk])
def test_a_walk_is_the_same_in_one_piece_or_in_many(kind, shop):
    arguments = (-1.0,) if kind is TabuWalk else (0.5, -1.0)
    whole, cut = begin(kind, shop, "makespan"), begin(kind, shop, "makespan")
    whole.advance(100, *arguments)
    for steps in (1, 9, 40, 50):
        cut.advance(steps, *arguments)
    assert all(map(np.array_equal, whole.best, cut.best))
