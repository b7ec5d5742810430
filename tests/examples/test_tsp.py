"""The example of the hand-over on the TSP, at a tiny size."""

from importlib import import_module
from itertools import permutations

import numpy as np
import pytest
from ortools.sat.python import cp_model

from tests.helpers import ROOT


@pytest.fixture
def tsp(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "tsp")
    return import_module


@pytest.mark.parametrize("begun", [[3], [4, 1], [2, 7, 0], [0, 1, 2, 3, 4, 5], [7, 6, 5, 4, 3, 2, 1]])
def test_a_path_is_finished_as_by_trying_every_order(tsp, begun):
    length, points = tsp("methods").length, np.random.default_rng(len(begun)).random((8, 2))
    tour = tsp("exact").finish(points, begun)
    best = min(length(points, [*begun, *rest]) for rest in permutations(set(range(8)) - set(begun)))
    assert tour[: len(begun)] == begun
    assert length(points, tour) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_leaving_out_edges_loses_no_optimum(tsp, seed):
    exact, random = tsp("exact"), np.random.default_rng(seed)
    # Clusters leave the relaxation far below the optimum.
    cost = (
        1000 * exact.distances(random.random((5, 2)).repeat(5, axis=0) + 0.1 * random.random((25, 2)))
    ).round()
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    arcs = [(one, other, model.new_bool_var("")) for one, other in permutations(range(25), 2)]
    model.add_circuit(arcs)
    model.minimize(sum(int(cost[one, other]) * used for one, other, used in arcs))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    assert solver.solve(model) == cp_model.OPTIMAL
    tour = exact.shortest_tour(cost)
    assert cost[tour, np.roll(tour, 1)].sum() == solver.objective_value


def test_a_trained_policy_gives_whole_tours_that_the_hybrid_improves(tsp, tmp_path):
    tsp("train").train(3, cities=(6, 10)).save(tmp_path / "policy.safetensors")
    policy, compare = tsp("policy").Policy.load(tmp_path / "policy.safetensors"), tsp("compare")
    instances = np.random.default_rng(0).random((3, 16, 2))
    assert 3 <= compare.choose_threshold(policy, instances[:1]) <= 16
    found = {name: own for name, (own, _) in compare.compare(policy, instances, 12).items()}
    assert (np.maximum(found["hybrid"], found["augmented"]) <= found["greedy"] + 1e-6).all()
    assert found["hybrid"].sum() < found["greedy"].sum()


def test_the_stored_policy_has_learned(tsp):
    methods, policy = tsp("methods"), tsp("policy").Policy
    instances = np.random.default_rng(0).random((10, 50, 2))
    trained, untrained = (
        sum(methods.length(points, methods.greedy(own, points)) for points in instances)
        for own in (policy.load(), policy())
    )
    assert trained < 0.95 * untrained
