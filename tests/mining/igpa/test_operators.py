import random

import pytest
from deap import gp, tools
from msgspec.structs import replace

from gprules.mining.igpa.operators import TreeOperators
from gprules.mining.igpa.rng import seeded
from gprules.mining.settings import PRESETS
from gprules.rules.parser import parse
from gprules.rules.tree import Tree
from tests.mining.small import SEED

LEAVES = (Tree("PT"), Tree("W"), Tree("DD"))
DEFAULT, PAPER, PLAIN = PRESETS.values()


def operators(leaves, settings):
    return TreeOperators(leaves, settings, settings.max_size)


def depth(tree):
    return 0 if tree.is_leaf else 1 + max(map(depth, tree.children))


def test_the_papers_first_trees_are_full_or_grown_to_depth_7():
    breeder = operators(LEAVES, PAPER)
    with seeded(SEED):
        assert {breeder.new(full=True).size for _ in range(3)} == {255}
        assert {depth(breeder.new(full=False)) for _ in range(400)} == set(range(1, 8))


@pytest.mark.parametrize(("preset", "swaps_leaves"), [(PAPER, False), (PLAIN, True)])
def test_the_papers_crossover_swaps_inner_nodes_only(preset, swaps_leaves):
    breeder, parents = operators(LEAVES, preset), (parse("PT + PT * PT"), parse("min(W, W) - W"))
    with seeded(SEED):
        children = {tuple(map(str, breeder.cross(*parents))) for _ in range(60)}
    assert ("PT + min(W, W)", "PT * PT - W") in children
    assert (len(children) > 1) == swaps_leaves


def test_the_papers_mutation_spares_the_root_and_turns_leaves_into_leaves():
    breeder = operators(LEAVES, PAPER)
    with seeded(SEED):
        mutants = [breeder.mutate(parse("PT + W * DD")) for _ in range(100)]
    assert {mutant.symbol for mutant in mutants} == {"+"}
    assert {mutant.children[0] for mutant in mutants} == set(LEAVES)
    assert not any(mutant.children[1].is_leaf for mutant in mutants)
    assert max(mutant.size for mutant in mutants) > 5


@pytest.mark.parametrize("preset", [DEFAULT, replace(PAPER, first_depths=(3, 3), max_depth=5)])
def test_no_operator_passes_the_limits(preset):
    breeder = operators(LEAVES, preset)
    with seeded(SEED):
        one, other = breeder.new(full=True), breeder.new(full=True)
        for _ in range(300):
            one, other = breeder.cross(breeder.mutate(one), other)
            assert max(depth(one), depth(other)) <= preset.max_depth
            assert max(one.size, other.size) <= preset.max_size


def test_the_global_generator_has_no_say_in_a_seeded_block():
    def trees(disturb):
        breeder, made = operators((Tree("PT"), Tree("W")), PAPER), []
        with seeded(SEED):
            for _ in range(10):
                made.append(breeder.mutate(breeder.new(full=False)))
                disturb()
        return made

    assert trees(random.random) == trees(lambda: None)


def test_deap_itself_is_left_as_it_is():
    assert gp.random is tools.selection.random is random
