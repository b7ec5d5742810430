"""Fitting a rule's sums to a number of nodes."""

from collections.abc import Iterator

import numpy as np

from gprules.mining.refinement.measurements import gains
from gprules.mining.refinement.sums import NODES_SAVED_BY_A_TIE, WeightedSum
from gprules.mining.refinement.terms import readable
from gprules.rules.tree import Tree

Sums = dict[str, WeightedSum]
# Each smaller form of a rule has at most this share of the nodes of the one before.
SMALLER = 0.8


def fitted(sums: Sums, curvatures: dict[str, float], size: int, age: int = 0, ties: bool = True) -> Sums:
    """Of the terms this old, drop or tie those that do least for their nodes until the rest fit the size.

    Nodes beyond those that must go earn nothing, or a long term would go to save the last few.
    """
    sums = dict(sums)
    while (excess := sum(total.nodes(age) for total in sums.values()) - size) > 0:
        options: list[tuple[float, str, tuple[int, ...]]] = []
        for role, total in sums.items():
            terms, curvature = total.terms, curvatures[role]
            uses = gains(total, curvature) / np.minimum(total.nodes_saved(), excess)
            options += [
                (use, role, (index,))
                for index, (use, can_go) in enumerate(zip(uses, total.can_go(), strict=True))
                if can_go and terms[index].age >= age
            ]
            options += [
                (curvature * loss / min(NODES_SAVED_BY_A_TIE, excess), role, (first, second))
                for loss, first, second in (total.ties() if ties else ())
                if min(terms[first].potency, terms[second].potency) > 0
            ]
        if not options:
            break
        _, role, places = min(options)
        sums[role] = sums[role].without(*places) if len(places) == 1 else sums[role].tied(*places)
    return sums


def ever_smaller(sums: Sums, curvatures: dict[str, float], size: int) -> Iterator[dict[str, Tree]]:
    """The formulas within `size` nodes, and then in ever fewer. The terms that matter most come first."""
    while size > 0:
        own = fitted(sums, curvatures, size)
        trees = {
            role: readable([total.terms[index] for index in np.argsort(-total.losses(), kind="stable")])
            for role, total in own.items()
        }
        yield trees
        size = int(SMALLER * min(size, sum(tree.size for tree in trees.values())))
