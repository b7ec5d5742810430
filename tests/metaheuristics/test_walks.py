"""Each walk times schedules in its own way, so each is held to the decoder and the checker."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gprules
from gprules.metaheuristics.annealing.activity_list import list_steps, schedule_of_steps
from gprules.metaheuristics.annealing.walk import ListWalk
from gprules.metaheuristics.encoding.decoder import schedule_of
from gprules.metaheuristics.encoding.genome import CREW, FREE, random_genomes
from gprules.metaheuristics.problem import pose
from gprules.metaheuristics.tabu.walk import TabuWalk
from gprules.shop.objectives import OBJECTIVES
from gprules.timing.replay import replay
from tests.strategies import FEATURES, shops


def shops_without(*left_out):
    features = st.sets(st.sampled_from([feature for feature in FEATURES if feature not in left_out]))
    return features.flatmap(lambda chosen: shops(chosen, max_jobs=10, max_operations=6))


def begin(kind, shop, objective):
    problem, rng = pose(shop, OBJECTIVES[objective]), np.random.default_rng(0)
    genome = random_genomes(problem, 1, rng)[0]
    genome[CREW:] = FREE
    return kind(
        problem, genome if kind is TabuWalk else list_steps(schedule_of(shop, problem, genome, True)), rng
    )


@settings(max_examples=120)
@given(shops_without("crews", "pallets"), st.sampled_from(["makespan", "max-flowtime", "max-tardiness"]))
def test_tabu_moves_keep_the_graph_in_order_and_its_times_true(shop, objective):
    walk = begin(TabuWalk, shop, objective)
    value = walk.advance(200, -np.inf)
    schedule = schedule_of(shop, walk.problem, walk.best, False)
    assert gprules.check(shop, schedule) == []
    assert schedule.value(objective) == pytest.approx(value)
    nodes = walk.graph.nodes
    own = nodes[: shop.num_operations]
    assert np.all(nodes["rank"][own["before"]] < own["rank"])
    assert np.all(nodes["rank"][own["job_before"]] < own["rank"])
    jobs = walk.problem.jobs
    longest = np.max(own["end"][jobs["end"] - 1] - jobs["target"])
    assert np.max(own["start"] + own["tail"]) == pytest.approx(longest)


@settings(max_examples=200)
@given(shops_without(), st.sampled_from(list(OBJECTIVES)))
def test_a_list_that_is_timed_in_part_has_the_value_of_its_schedule(shop, objective):
    walk = begin(ListWalk, shop, objective)
    best = walk.advance(1000, 0.5, -1.0)
    costs = walk.known.blocks["cost"]
    current = costs.max() if OBJECTIVES[objective].total == "max" else costs.sum()
    for listed, value in ((walk.best, best), (walk.current, current)):
        schedule = schedule_of_steps(shop, walk.problem, listed)
        assert gprules.check(shop, schedule) == []
        assert schedule.value(objective) == pytest.approx(value)
        assert replay(shop, schedule).value(objective) <= value + 1e-9


@settings(max_examples=50)
@given(shops_without("crews"))
def test_listing_a_rules_schedule_loses_nothing(shop):
    schedule = gprules.solve(shop, "spt").schedule
    walk = ListWalk(pose(shop, OBJECTIVES["mean-flowtime"]), list_steps(schedule), np.random.default_rng(0))
    assert walk.advance(1, 0.0, -1.0) <= schedule.value("mean-flowtime") + 1e-9


@settings(max_examples=10)
@given(shops({"ratio setups"}, max_jobs=8))
@pytest.mark.parametrize("kind", [TabuWalk, ListWalk])
def test_a_walk_is_the_same_in_one_piece_or_in_many(kind, shop):
    arguments = (-1.0,) if kind is TabuWalk else (0.5, -1.0)
    whole, cut = begin(kind, shop, "makespan"), begin(kind, shop, "makespan")
    whole.advance(100, *arguments)
    for steps in (1, 9, 40, 50):
        cut.advance(steps, *arguments)
    assert all(map(np.array_equal, whole.best, cut.best))
