"""Making and varying trees with DEAP."""

from deap import gp

from gprules.mining.igpa.rng import draws
from gprules.mining.presets import Preset
from gprules.rules.tree import BINARY, Tree

MUTANT_DEPTH = 2


class Breeder:
    """Varies the trees of one formula. An offspring that passes a limit is replaced by its parent."""

    def __init__(self, leaves: tuple[Tree, ...], preset: Preset) -> None:
        self.preset = preset
        self.primitives = gp.PrimitiveSet("rule", 0)
        for symbol, function in BINARY.items():
            self.primitives.addPrimitive(function, 2, name=symbol)
        self.primitives.terminals[object] = [_terminal(leaf) for leaf in leaves]
        self.primitives.terms_count = len(leaves)

    def new(self, full: bool) -> Tree:
        least, most = self.preset.first_depths
        while True:
            nodes = gp.genFull(self.primitives, least, most) if full else gp.genGrow(self.primitives, 1, most)
            if len(nodes) <= self.preset.max_tree_size:
                return _as_tree(nodes)

    def cross(self, first: Tree, second: Tree) -> tuple[Tree, Tree]:
        one, other = self._as_nodes(first), self._as_nodes(second)
        if self.preset.keeps_shape:
            gp.cxOnePointLeafBiased(one, other, termpb=0.0)
        else:
            gp.cxOnePoint(one, other)
        return self._limited(one, first), self._limited(other, second)

    def mutate(self, tree: Tree) -> Tree:
        nodes = self._as_nodes(tree)
        if not self.preset.keeps_shape:
            gp.mutUniform(nodes, lambda pset, type_: gp.genGrow(pset, 0, MUTANT_DEPTH), self.primitives)
        elif len(nodes) > 1:
            point = draws.randrange(1, len(nodes))
            depths = (1, self.preset.first_depths[1]) if nodes[point].arity else (0, 0)
            nodes[nodes.searchSubtree(point)] = gp.genGrow(self.primitives, *depths)
        return self._limited(nodes, tree)

    def _limited(self, nodes: gp.PrimitiveTree, parent: Tree) -> Tree:
        fits = len(nodes) <= self.preset.max_tree_size and nodes.height <= self.preset.max_depth
        return _as_tree(nodes) if fits else parent

    def _as_nodes(self, tree: Tree) -> gp.PrimitiveTree:
        return gp.PrimitiveTree(
            _terminal(node)
            if node.is_leaf
            else gp.Primitive(node.symbol, [object] * len(node.children), object)
            for node in tree.nodes()
        )


def _terminal(leaf: Tree) -> gp.Terminal:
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
