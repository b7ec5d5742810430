"""Where the nodes of a formula's tree go, with subtrees packed as closely as their outlines allow."""

from typing import NamedTuple

from gprules.report.formula import MINUS
from gprules.rules.terminals import TERMINALS
from gprules.rules.tree import NEGATE, Tree

LEVEL_HEIGHT, NODE_HEIGHT, GAP, CHARACTER = 40, 22, 7, 7.6
_SIGNS = {"-": MINUS, NEGATE: MINUS, "*": "\N{MULTIPLICATION SIGN}", "/": "\N{DIVISION SIGN}"}


class Node(NamedTuple):
    """`kind` is "function", "terminal" or "number". The root's parent is at the root."""

    label: str
    kind: str
    meaning: str
    width: float
    x: float
    y: float
    parent_x: float
    parent_y: float


class Drawing(NamedTuple):
    nodes: list[Node]
    width: float
    height: float


def draw_tree(tree: Tree) -> Drawing:
    nodes = _place(tree, 0)
    left = min(node.x - node.width / 2 for node in nodes) - GAP
    nodes = [_moved(node, -left) for node in nodes]
    width = max(node.x + node.width / 2 for node in nodes) + GAP
    return Drawing(nodes, round(width), max(node.y for node in nodes) + NODE_HEIGHT)


def _moved(node: Node, by: float) -> Node:
    return node._replace(x=round(node.x + by, 1), parent_x=round(node.parent_x + by, 1))


def _place(tree: Tree, depth: int) -> list[Node]:
    """The nodes of a subtree, its root first and at x = 0."""
    y = NODE_HEIGHT + depth * LEVEL_HEIGHT
    label = str(tree) if tree.is_leaf else _SIGNS.get(tree.symbol, tree.symbol)
    terminals = tree.terminals() if tree.is_leaf else []
    kind = "terminal" if terminals else "number" if tree.is_leaf else "function"
    meaning = TERMINALS[terminals[0]].meaning if terminals else ""
    nodes = [Node(label, kind, meaning, max(NODE_HEIGHT, round(CHARACTER * len(label)) + 12), 0, y, 0, y)]
    below = [] if tree.is_leaf else [_place(child, depth + 1) for child in tree.children]
    apart = _least_distance(*below) if len(below) == 2 else 0.0
    for (root, *rest), shift in zip(below, (-apart / 2, apart / 2), strict=False):
        nodes += [
            _moved(root, shift)._replace(parent_x=0, parent_y=y),
            *(_moved(node, shift) for node in rest),
        ]
    return nodes


def _least_distance(left: list[Node], right: list[Node]) -> float:
    edge: dict[float, float] = {}
    for node in left:
        edge[node.y] = max(edge.get(node.y, -float("inf")), node.x + node.width / 2)
    return GAP + max(edge[node.y] - (node.x - node.width / 2) for node in right if node.y in edge)
