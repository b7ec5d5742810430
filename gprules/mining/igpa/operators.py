"""Making and varying trees with DEAP."""

from typing import Any

from gprules.mining.igpa.rng import gp, rng
from gprules.mining.settings import MiningSettings
from gprules.rules.tree import BINARY, FUNCTIONS, Tree

MUTANT_DEPTH = 2
TRIES = 50


class TreeOperators:
    """Varies the trees of one formula.

    An offspring that passes `max_size` or the greatest depth is replaced by its parent, unless the parent
    is no smaller: the local search grows trees past those limits.
    """

    def __init__(self, leaves: tuple[Tree, ...], settings: MiningSettings, max_size: int) -> None:
        self.leaves = leaves
        self.settings = settings
        self.max_size = max_size
        self.primitives = gp.PrimitiveSet("rule", 0)
        for symbol in dict.fromkeys(settings.functions):
            self.primitives.addPrimitive(FUNCTIONS[symbol], 2 if symbol in BINARY else 1, name=symbol)
        self.primitives.terminals[object] = [_terminal(leaf) for leaf in leaves]
        self.primitives.terms_count = len(leaves)

    def new(self, full: bool) -> Tree:
        least, most = self.settings.first_depths
        for _ in range(TRIES):
            nodes = gp.genFull(self.primitives, least, most) if full else gp.genGrow(self.primitives, 1, most)
            if len(nodes) <= self.max_size and (tree := _as_tree(nodes)).size <= self.max_size:
                return tree
        return rng.choice(self.leaves)

    def cross(self, first: Tree, second: Tree) -> tuple[Tree, Tree]:
        one, other = _as_nodes(first), _as_nodes(second)
        if self.settings.operators == "paper":
            gp.cxOnePointLeafBiased(one, other, termpb=0.0)
        else:
            gp.cxOnePoint(one, other)
        return self._limited(one, first), self._limited(other, second)

    def mutate(self, tree: Tree) -> Tree:
        nodes = _as_nodes(tree)
        if self.settings.operators != "paper":
            gp.mutUniform(nodes, lambda pset, type_: gp.genGrow(pset, 0, MUTANT_DEPTH), self.primitives)
        elif len(nodes) > 1:
            point = rng.randrange(1, len(nodes))
            depths = (1, self.settings.first_depths[1]) if nodes[point].arity else (0, 0)
            nodes[nodes.searchSubtree(point)] = gp.genGrow(self.primitives, *depths)
        return self._limited(nodes, tree)

    def _limited(self, nodes: Any, parent: Tree) -> Tree:
        tree = _as_tree(nodes)
        fits = tree.size <= self.max_size or tree.size <= parent.size
        shallow = nodes.height <= self.settings.max_depth or nodes.height <= _as_nodes(parent).height
        return tree if fits and shallow else parent


def _as_nodes(tree: Tree) -> Any:
    return gp.PrimitiveTree(
        _terminal(node) if node.is_leaf else gp.Primitive(node.symbol, [object] * len(node.children), object)
        for node in tree.nodes()
    )


def _terminal(leaf: Tree) -> Any:
    terminal = gp.Terminal(leaf.symbol, symbolic=False, ret=object)
    terminal.value = leaf
    return terminal


def _as_tree(nodes: list) -> Tree:
    done: list[Tree] = []
    for node in reversed(nodes):
        done.append(
            Tree(node.name, tuple(done.pop() for _ in range(node.arity))) if node.arity else node.value
        )
    return done[0]
