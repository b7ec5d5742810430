import random
from dataclasses import replace

import pytest

from gprules.mining.igpa.operators import Breeder
from gprules.mining.igpa.rng import seeded
from gprules.mining.presets import DEFAULT, PAPER, PLAIN
from gprules.rules.parser import parse
from gprules.rules.tree import Tree

LEAVES = (Tree("PT"), Tree("W"), Tree("DD"))


def depth(tree):
    return 0 if tree.is_leaf else 1 + max(map(depth, tree.children))


def test_the_papers_first_trees_are_full_or_grown_to_depth_7():
    breeder = Breeder(LEAVES, PAPER)
    with seeded(1):
        assert {breeder.new(full=True).size for _ in range(3)} == {255}
        assert {depth(breeder.new(full=False)) for _ in range(200)} == set(range(1, 8))


@pytest.mark.parametrize(("preset", "swaps_leaves"), [(PAPER, False), (PLAIN, True)])
def test_the_papers_crossover_swaps_inner_nodes_only(preset, swaps_leaves):
    breeder, parents = Breeder(LEAVES, preset), (parse("PT + PT * PT"), parse("min(W, W) - W"))
    with seeded(1):
        children = {tuple(map(str, breeder.cross(*parents))) for _ in range(60)}
    assert ("PT + min(W, W)", "PT * PT - W") in children
    assert (len(children) > 1) == swaps_leaves


def test_the_papers_mutation_spares_the_root_and_turns_leaves_into_leaves():
    breeder = Breeder(LEAVES, PAPER)
    with seeded(1):
        mutants = [breeder.mutate(parse("PT + W * DD")) for _ in range(100)]
    assert {mutant.symbol for mutant in mutants} == {"+"}
    assert {mutant.children[0] for mutant in mutants} == set(LEAVES)
    assert not any(mutant.children[1].is_leaf for mutant in mutants)
    assert max(mutant.size for mutant in mutants) > 5


@pytest.mark.parametrize("preset", [DEFAULT, replace(PAPER, first_depths=(3, 3), max_depth=5)])
def test_no_operator_passes_the_limits(preset):
    breeder = Breeder(LEAVES, preset)
    with seeded(1):
        one, other = breeder.new(full=True), breeder.new(full=True)
        for _ in range(300):
            one, other = breeder.cross(breeder.mutate(one), other)
            assert max(depth(one), depth(other)) <= preset.max_depth
            assert max(one.size, other.size) <= preset.max_tree_size


def test_the_global_generator_has_no_say_in_a_seeded_block():
    def trees(disturb):
        breeder, made = Breeder((Tree("PT"), Tree("W")), PAPER), []
        with seeded(1):
            for _ in range(10):
                made.append(breeder.mutate(breeder.new(full=False)))
                disturb()
        return made

    assert trees(random.random) == trees(lambda: None)
