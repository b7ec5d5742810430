"""How the local search spends a run."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gprules
from gprules.mining.instances import CompiledInstance, InstanceSets
from gprules.mining.refinement.stages import POLISHING, stage_at

INSTANCE = CompiledInstance.of(gprules.generate("J3M2F2")[0], "pair")


def sets_of(costs):
    return InstanceSets([INSTANCE._replace(cost=cost) for cost in costs], range(len(costs)))


@given(st.floats(0, 1e8))
def test_a_formula_shrinks_to_its_size_well_before_the_end(simulations):
    growing = stage_at(0.5, 0, simulations)
    closing = [stage_at(done, 1, simulations) for done in np.linspace(1 - POLISHING, 0.9, 20)]
    rooms = [stage.room for stage in (growing, *closing)]
    assert np.all(np.diff(rooms) <= 1e-12)
    assert rooms[0] > 1 == rooms[-1]
    assert growing.on_trial > 0 == max(stage.on_trial for stage in closing)


def test_more_simulations_bring_finer_steps_and_more_room():
    early, late = stage_at(0.5, 0, 1000), stage_at(0.5, 0, 500_000)
    assert late.loss < early.loss
    assert late.room > early.room
    assert late.memory > early.memory == 1


def test_small_shops_are_drawn_more_often_and_count_for_less():
    costs = np.repeat([1.0, 100.0], 50)
    drawn, weights = sets_of(costs).cheap_sample(1100, np.random.default_rng(0))
    assert np.mean(costs[drawn] == 1) == pytest.approx(10 / 11)
    assert np.mean(weights * costs[drawn]) == pytest.approx(costs.mean())


@pytest.mark.parametrize("count", [3, 10, 30])
def test_shops_of_one_size_take_turns(count):
    drawn, weights = sets_of([7.0] * 10).cheap_sample(count, np.random.default_rng(count))
    assert np.ptp(np.bincount(drawn, minlength=10)) <= (count < 10)
    assert weights == pytest.approx(np.ones(count))
