"""Fitting a rule's sums to a number of nodes."""

from collections.abc import Iterator, Sequence

import numpy as np

from gprules.mining.refinement.measurements import gains
from gprules.mining.refinement.stages import ROOM_OF_TIES
from gprules.mining.refinement.sums import NODES_SAVED_BY_A_TIE, WeightedSum
from gprules.mining.refinement.terms import Term, readable
from gprules.rules.tree import Tree

Sums = dict[str, WeightedSum]
# Each smaller form of a rule has at most this share of the nodes of the one before.
SMALLER = 0.8
# Before weights are tied, terms are dropped down to each of these multiples of the size in turn.
BEFORE_TIES = (ROOM_OF_TIES, 1.35, 1.25, 1.15)


def thinned(sums: Sums, curvatures: dict[str, float], size: int, age: int = 0) -> Sums:
    """Without those of the terms this old that do least for their nodes.

    Younger terms are left out of that reckoning. They are bred from the others, and would seem to spare them.
    """
    old = {role: total.only(lambda term: term.age >= age) for role, total in sums.items()}
    kept = _cut(old, curvatures, size, ties=False)[0]
    return {role: _with_only(sums[role], kept[role].terms, age) for role in sums}


def _with_only(total: WeightedSum, kept: Sequence[Term], age: int) -> WeightedSum:
    wanted = {(term.tree, term.host) for term in kept}
    return total.only(lambda term: term.age < age or (term.tree, term.host) in wanted)


def fitted(sums: Sums, curvatures: dict[str, float], size: int, rooms: Sequence[float] = BEFORE_TIES) -> Sums:
    """With terms dropped and weights tied. A tied term can no longer go alone, so most go before any tie."""
    lost = 0.0
    outcomes: list[tuple[float, Sums]] = []
    for room in rooms:
        sums, dropped = _cut(sums, curvatures, int(room * size), ties=False)
        if dropped or not outcomes:
            lost += dropped
            tied, more = _cut(sums, curvatures, size, ties=True)
            outcomes.append((lost + more, tied))
    return min(outcomes, key=lambda outcome: outcome[0])[1]


def _cut(sums: Sums, curvatures: dict[str, float], size: int, ties: bool) -> tuple[Sums, float]:
    """Drop or tie the terms that do least for their nodes until the rest fit. Also gives the score lost.

    Nodes beyond those that must go earn nothing, or a long term would go to save the last few.
    """
    sums, lost = dict(sums), 0.0
    while (excess := sum(total.nodes() for total in sums.values()) - size) > 0:
        options: list[tuple[float, str, tuple[int, ...], float]] = []
        for role, total in sums.items():
            terms, curvature = total.terms, curvatures[role]
            each = zip(gains(total, curvature).tolist(), total.nodes_saved(), total.can_go(), strict=True)
            options += [
                (gain / min(nodes, excess), role, (index,), gain)
                for index, (gain, nodes, can_go) in enumerate(each)
                if can_go
            ]
            for distance, first, second in total.ties() if ties else ():
                if min(terms[first].potency, terms[second].potency) > 0:
                    loss = curvature * distance
                    options.append((loss / min(NODES_SAVED_BY_A_TIE, excess), role, (first, second), loss))
        if not options:
            break
        _, role, places, loss = min(options)
        lost += loss
        sums[role] = sums[role].without(*places) if len(places) == 1 else sums[role].tied(*places)
    return sums, lost


def ever_smaller(sums: Sums, curvatures: dict[str, float], size: int) -> Iterator[dict[str, Tree]]:
    """The formulas within `size` nodes, and then in ever fewer. The terms that matter most come first."""
    rooms: Sequence[float] = BEFORE_TIES
    while size > 0:
        sums = thinned(sums, curvatures, int(rooms[0] * size))
        own, rooms = fitted(sums, curvatures, size, rooms), BEFORE_TIES[1:2]
        trees = {
            role: readable([total.terms[index] for index in np.argsort(-total.losses(), kind="stable")])
            for role, total in own.items()
        }
        yield trees
        size = int(SMALLER * min(size, sum(tree.size for tree in trees.values())))
