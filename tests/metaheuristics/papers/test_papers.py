"""The parts of the papers' algorithms."""

from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given, settings

import gprules
from gprules import Job, Operation, build_shop
from gprules._runtime.run import Run
from gprules.errors import InputError
from gprules.metaheuristics.encoding.operators import INSERT, INVERT, JBX, POX, REASSIGN, SWAP, TPX, UNIFORM
from gprules.metaheuristics.encoding.toolbox import Toolbox
from gprules.metaheuristics.papers.ilcpea import HybridDecoding
from gprules.metaheuristics.papers.sacp import Variation, critical_points, fittest_distinct
from gprules.metaheuristics.search import Search
from gprules.metaheuristics.variants import compiled
from gprules.shop.objectives import OBJECTIVES
from gprules.shop.schedule import PROCESS, SETUP
from gprules.timing.builder.genome import (
    CREW,
    FREE,
    LOAD_STATION,
    MACHINE,
    ORDER,
    blank_genome,
    pallets_of,
    ranks,
)
from gprules.timing.builder.timeline import KINDS
from tests.strategies import shops

SHOP = gprules.generate("J6M4F10", seed=1)[0]
WITH_CREWS = SHOP.with_resources(setup_ratio=0.5, crews=2)


def toolbox(shop, fill_gaps=True):
    run = Run(iterations=1)
    return Toolbox(Search(shop, OBJECTIVES["makespan"], run), run, "", fill_gaps)


def changed_span(before, after):
    places = np.flatnonzero(before != after)
    return slice(places[0], places[-1] + 1) if len(places) else slice(0, 0)


@pytest.mark.parametrize("operator", [SWAP, INSERT, INVERT])
def test_order_mutations(operator):
    tools = toolbox(SHOP)
    parents = tools.random(50)
    children = parents.copy()
    tools.mutate(children, operator)
    assert not np.array_equal(parents, children)
    for parent, child in zip(parents[:, ORDER], children[:, ORDER], strict=True):
        span = changed_span(parent, child)
        old = parent[span].tolist()
        expected = {SWAP: old[-1:] + old[1:-1] + old[:1], INSERT: old[-1:] + old[:-1], INVERT: old[::-1]}
        assert child[span].tolist() == expected[operator]


def test_reassigning_gives_the_operation_another_machine():
    tools = toolbox(SHOP)
    parents = tools.random(50)
    children = parents.copy()
    tools.mutate(children, REASSIGN, MACHINE, 5)
    assert np.argwhere(parents != children).tolist() == [[index, MACHINE, 5] for index in range(50)]
    assert children[:, MACHINE, 5].max() < len(SHOP.options_of(5))


def crossed(operator):
    tools = toolbox(SHOP)
    ones, others = tools.random(30), tools.random(30)
    children = ones.copy(), others.copy()
    tools.cross(*children, operator)
    assert not np.array_equal(ones, children[0])
    return zip(ones, others, *children, strict=True)


def inherits_jobs(child, parent, mate, jobs):
    """These jobs stand where they do in the parent, and the others are in the mate's order."""
    kept = np.isin(parent, jobs)
    return np.array_equal(child[kept], parent[kept]) and np.array_equal(
        child[~kept], mate[~np.isin(mate, jobs)]
    )


@pytest.mark.parametrize("operator", [POX, JBX])
def test_job_crossovers(operator):
    splits = [np.array(split) for split in product([False, True], repeat=SHOP.num_jobs)]
    for one, other, first, second in ([genome[ORDER] for genome in family] for family in crossed(operator)):
        assert any(
            inherits_jobs(first, one, other, np.flatnonzero(split))
            and inherits_jobs(second, other, one, np.flatnonzero(split if operator == POX else ~split))
            for split in splits
        )


def test_two_point_crossover_puts_the_middle_in_the_mates_order():
    for one, other, first, _ in crossed(TPX):
        middle = np.argsort(ranks(first))[changed_span(one[ORDER], first[ORDER])]
        assert np.array_equal(np.sort(first[ORDER]), SHOP.operation_job)
        assert np.all(np.diff(ranks(other)[middle]) > 0)


def test_uniform_crossover_shares_out_the_genes():
    for one, other, first, second in crossed(UNIFORM):
        assert np.array_equal(np.sort([one, other], axis=0), np.sort([first, second], axis=0))


@settings(max_examples=40)
@given(shops(features={"pallets"}))
def test_regrouping_keeps_a_job_on_its_pallet_without_a_break(shop):
    tools = toolbox(shop)
    genome = tools.random(1)[0]
    tools.regroup(genome, np.ones(shop.num_jobs, dtype=bool))
    place = ranks(genome)
    assert np.array_equal(np.sort(genome[ORDER]), shop.operation_job)
    assert np.all((genome[LOAD_STATION:] >= 0) & (genome[LOAD_STATION:] < shop.stations))

    def hold(operation):
        pallet = pallets_of(tools.arrays, genome)[operation]
        return (shop.operation_job[operation], pallet) if pallet >= 0 else operation

    for _, group in groupby(range(shop.num_operations), hold):
        assert np.all(np.diff(place[list(group)]) == 1)
    unchanged = genome.copy()
    tools.regroup(unchanged, np.zeros(shop.num_jobs, dtype=bool))
    assert np.array_equal(unchanged, genome)


def test_rules_balance_the_machines_and_keep_the_pallet():
    steps = [Operation({"M1": 4, "M2": 5}, pallets=pallets) for pallets in (["B"], ["A", "B"], ["A", "B"])]
    shop = build_shop([Job("J", steps)], pallets={"A": 1, "B": 1})
    genome = toolbox(shop).by_rules(blank_genome(compiled(shop)))
    assert genome[MACHINE].tolist() == [0, 1, 0]
    assert pallets_of(compiled(shop), genome).tolist() == [1, 1, 1]


def test_the_critical_path_may_follow_a_crew_or_fold_its_wait_into_the_setup():
    times = {"A": ("M1", 4), "B": ("M2", 5), "C": ("M1", 2), "D": ("M2", 5)}
    shop = build_shop(
        [Job(name, [Operation(dict([on]))]) for name, on in times.items()], setup_ratio=0.5, crews=1
    )
    tools = toolbox(shop, fill_gaps=False)
    assert tools.value(blank_genome(compiled(shop))) == 4 + 3 + 5 + 5
    through, folded = ([divmod(task, KINDS) for task in tools.critical_tasks(flag)] for flag in (True, False))
    assert through == [(3, PROCESS), (3, SETUP), (2, SETUP), (0, PROCESS)]
    assert folded == [(3, PROCESS), (3, SETUP), (1, PROCESS)]


def test_a_critical_point_is_followed_by_several_starts():
    jobs = [Job("A", [Operation({"M1": 2}), Operation({"M2": 5})]), Job("B", [Operation({"M1": 1})])]
    shop = build_shop(jobs)
    tools = toolbox(shop)
    tools.value(blank_genome(compiled(shop)))
    path = tools.critical_tasks()
    assert (path // KINDS).tolist() == [1, 0]
    assert critical_points(tools, path).tolist() == [False, True]


@pytest.mark.parametrize(
    ("basic", "cp_decodes", "share"), [(True, 1, 4), (True, 0, 6), (False, 1, 6), (False, 0, 12)]
)
def test_the_learned_decoder_gets_an_equal_share_of_the_offspring(basic, cp_decodes, share):
    def to_the_second_crew(arrays, timeline, genome):
        genome[CREW] = 1

    tools = toolbox(WITH_CREWS, fill_gaps=False)
    genomes = tools.random(12)
    genomes[:, CREW] = 0
    HybridDecoding(tools, basic, cp_decodes, to_the_second_crew).values(genomes)
    assert np.all(genomes[:, CREW] == 1, axis=1).sum() == share


def test_ilcpea_needs_a_decoding():
    with pytest.raises(InputError, match="no decoding is left"):
        gprules.solve(WITH_CREWS, "ilcpea", basic=False, learned=False, cp_decodes=0)


def test_matheuristic_decoding_beats_the_crews_in_the_genes():
    tools = toolbox(WITH_CREWS, fill_gaps=False)
    genomes = tools.random(4)
    genomes[:, CREW] = 0
    basic, hybrid = tools.values(genomes), HybridDecoding(tools, True, 2, None).values(genomes)
    assert (hybrid < basic).tolist() == [True, True, False, False]
    assert genomes[:, CREW].max(axis=1).tolist() == [1, 1, 0, 0]


def test_the_cp_stage_improves_on_the_search_before_it():
    feeble = {"iterations": 3, "population": 2, "elites": 0}
    shop = gprules.generate("J4M3F10", seed=1)[0]
    alone, with_cp = (gprules.solve(shop, "ilcpea", cp=cp, **feeble) for cp in (False, True))
    assert with_cp.value < alone.value


@pytest.mark.parametrize(
    ("method", "options", "ablation"),
    [
        ("cvns-cp", {"cp": False}, {"cooperative": False}),
        ("cvns-cp", {"cp": False, "patience": 1}, {"restarts": False}),
        ("sacp", {"population": 10}, {"critical_mutation": False}),
        ("sacp", {"population": 10}, {"order_operators": False}),
    ],
)
def test_an_ablation_changes_the_search(method, options, ablation):
    whole, without = (
        gprules.solve(WITH_CREWS, method, iterations=40, **options, **more) for more in ({}, ablation)
    )
    assert whole.schedule != without.schedule


def test_sacps_selection_keeps_no_clones():
    genomes = toolbox(SHOP).random(3)
    kept, values = fittest_distinct(3, (genomes[[0, 0, 1, 0, 2]], np.array([5.0, 5, 5, 5, 7])))
    assert np.array_equal(kept, genomes)
    assert values.tolist() == [5, 5, 7]


def test_a_mutation_that_changes_nothing_earns_nothing():
    tools = toolbox(build_shop([Job("A", [Operation({"M1": 2}), Operation({"M2": 5})])]))
    variation = Variation(tools, True, True, False, True)
    assert all(len(variation.mutant(genome)[0]) == 0 for genome in tools.random(20))
    assert variation.weights.tolist() == [1, 1, 1]


@pytest.mark.parametrize(("order_operators", "station_genes"), list(product([False, True], repeat=2)))
def test_sacp_has_station_genes_only_if_asked(order_operators, station_genes):
    tools = toolbox(gprules.generate("wmfs04", stations=2)[0])
    variation = Variation(tools, True, order_operators, station_genes, False)
    genomes, _ = variation.first_population(10)
    stations = variation.children(genomes, genomes, 1.0)[:, LOAD_STATION : LOAD_STATION + 2]
    assert set(stations.flat) == ({0, 1} if station_genes else {FREE})


def test_sacp_stops_when_its_patience_is_used_up():
    result = gprules.solve(WITH_CREWS, "sacp", iterations=10**9, population=4, patience=3)
    assert result.status == "feasible"
