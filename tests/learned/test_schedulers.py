"""The shipped models."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import GradientBoostingRegressor

import gprules
from gprules import Downtime, Job, Operation, build_shop
from gprules.errors import UnsupportedError
from gprules.learned.bc.capability import Predictor, describe
from gprules.learned.bc.graph import Graphs, State
from gprules.learned.bc.network import Network
from gprules.learned.bc.training import trajectory
from gprules.learned.crew_decoder.scheduler import load_decoder
from gprules.learned.crew_decoder.training import Encoding
from gprules.learned.weights import load_model
from gprules.metaheuristics.variants import compiled
from gprules.shop.schedule import PROCESS
from gprules.shop.workshops import Workshop
from gprules.timing.builder.generation import schedule_of
from gprules.timing.builder.genome import random_genomes
from gprules.timing.builder.timeline import new_timeline
from tests.strategies import shops

SHOP = gprules.generate("J10M5F6", seed=4)[0]
every_method = pytest.mark.parametrize("method", ["bc", "bcxcp", "dqn"])


@every_method
@settings(max_examples=25)
@given(shop=shops({"releases"}))
def test_every_schedule_is_feasible(method, shop):
    assert gprules.check(shop, gprules.solve(shop, method, iterations=1).schedule) == []


@every_method
def test_what_a_model_does_not_support_is_named(method):
    with pytest.raises(UnsupportedError, match="has: setups, crews"):
        gprules.solve(SHOP.with_resources(0.3, 2), method)
    with pytest.raises(UnsupportedError, match="downtime"):
        gprules.solve(replace(SHOP, downtime=(Downtime("M1", 1, 2),)), method)
    with pytest.raises(UnsupportedError, match="mean-flowtime"):
        gprules.solve(SHOP, method, "mean-flowtime")


@every_method
def test_a_pass_that_runs_out_of_time_still_ends_and_says_so(method):
    assert "ended before the pass did" in gprules.solve(SHOP, method, time_limit=1e-4).notes[0]


def test_the_network_decides_alike_in_any_unit_of_time():
    in_quarters = replace(SHOP, option_time=4 * SHOP.option_time, release=4 * SHOP.release)
    assert gprules.solve(in_quarters, "bc").value == 4 * gprules.solve(SHOP, "bc").value


def test_the_network_beats_the_best_classic_rule_on_generated_shops():
    cases = gprules.generate("mixed", 12, seed=9, jobs=10, machines=6)
    assert np.mean([gprules.solve(s, "bc").value / gprules.solve(s, "mwkr").value for s in cases]) < 0.97


def test_padding_in_a_batch_changes_no_preference():
    network, graphs = Network.of(load_model("bc")), []
    for shop in (SHOP, *gprules.generate("J4M3F6")):
        states = trajectory(gprules.solve(shop, "spt").schedule)
        graphs.append(Graphs(shop).of(State(*(states[part][2] for part in State._fields))))
    with torch.no_grad():
        together = network(graphs)[1, :4, :3].exp().numpy()
    assert together == pytest.approx(np.exp(network.preferences(graphs[1])), abs=1e-5)


def test_a_trajectory_shares_its_target_among_operations_that_start_together():
    jobs = [
        Job("A", [Operation({"M1": 2, "M2": 9}), Operation({"M1": 9, "M2": 1})]),
        Job("B", [Operation({"M1": 9, "M2": 3})]),
    ]
    steps = trajectory(gprules.solve(build_shop(jobs), "spt").schedule)
    assert steps["machine"].tolist() == [[0, 1], [-1, 1], [1, -1]]
    assert steps["free"].tolist() == [[0, 0], [2, 0], [2, 3]]


def test_the_predictors_features_are_those_of_what_remains():
    jobs = [
        Job("A", [Operation({"M1": 50}), Operation({"M1": 2, "M2": 9})]),
        Job("B", [Operation({"M1": 3})]),
    ]
    features = describe(build_shop(jobs), np.array([False, True, True]))
    assert features.tolist() == [2, 2, 2, 1.5, 0.5, 0, 2, 9, 7]


def test_the_stored_trees_predict_as_scikit_learn_does():
    random = np.random.default_rng(0)
    features = random.random((120, 9))
    regressor = GradientBoostingRegressor().fit(features[:80], 0.2 + 0.5 * features[:80, :2].prod(axis=1))
    scores = list(map(Predictor.of_regressor(regressor).score, features[80:]))
    assert scores == pytest.approx(regressor.predict(features[80:]))


@pytest.mark.parametrize("policy", [{}, {"rule": "mwkr"}])
def test_cp_takes_over_at_the_threshold_and_improves_on_the_policy(policy):
    (shop,) = gprules.generate("mixed", jobs=10, machines=10, operations=10, eligible=2, tours=True)
    alone = gprules.solve(shop, policy.get("rule", "bc"))
    early, late = (gprules.solve(shop, "bcxcp", iterations=12, threshold=at, **policy) for at in (0, 0.995))
    assert early.notes == ("CP scheduled the last 100 of 100 operations.",)
    assert late.notes != early.notes
    assert early.value < alone.value
    assert late.value <= alone.value


@settings(max_examples=60)
@given(shops({"crews", "releases", "downtime"}) | shops({"crews", "family setups"}), st.integers(0, 9))
def test_the_crew_decoder_keeps_each_machines_sequence(shop, seed):
    def sequences(genome):
        schedule = schedule_of(shop, arrays, genome, False)
        assert gprules.check(shop, schedule) == []
        rows = schedule.rows(schedule.kind == PROCESS)
        return [rows.operation[rows.machine == machine].tolist() for machine in range(shop.num_machines)]

    arrays = compiled(shop)
    (genome,) = random_genomes(arrays, 1, np.random.default_rng(seed))
    before = sequences(genome)
    load_decoder()(arrays, new_timeline(arrays), genome)
    assert sequences(genome) == before


def test_the_crew_decoder_closes_most_of_the_gap_to_cp():
    workshop = Workshop.of("mixed").changed({"jobs": 10, "operations": 6})
    encodings = [Encoding(workshop, 77, number, 0) for number in range(8)]
    basic, learned, best = np.sum(
        [
            [s.value() for s in (e.schedule(e.genome), e.by_decoder(load_decoder()), e.by_cp())]
            for e in encodings
        ],
        axis=0,
    )
    assert basic - learned > 0.7 * (basic - best) > 0


def test_ilcpea_says_when_pallets_keep_the_learned_decoder_out():
    shop = gprules.generate("wmfs03", setup_ratio=0.3, crews=1)[0]
    notes = gprules.solve(shop, "ilcpea", iterations=1, population=9, cp=False).notes
    assert "does not support pallets" in notes[0]
