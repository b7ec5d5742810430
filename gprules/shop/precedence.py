"""What must come before what: chains, forks and joins within a job, and orders that feed a parent."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gprules.errors import InputError
from gprules.shop.arrays import NONE, Floats, Ints, counts, offsets, owners, ranges

if TYPE_CHECKING:
    from gprules.shop.model import Shop


@dataclass(frozen=True, eq=False)
class Precedence:
    """Every arc: operation `earlier[i]` must end, and its move time pass, before `later[i]` starts.

    Arcs are sorted by `later`. `order` lists all operations, each after its predecessors.
    """

    earlier: Ints
    later: Ints
    order: Ints
    job: Ints

    @cached_property
    def first_predecessor(self) -> Ints:
        """Operation `o` follows `earlier[first_predecessor[o]:first_predecessor[o + 1]]`."""
        return offsets(np.bincount(self.later, minlength=len(self.order)))

    @cached_property
    def first_successor(self) -> Ints:
        return offsets(np.bincount(self.earlier, minlength=len(self.order)))

    @cached_property
    def successor(self) -> Ints:
        """Operation `o` precedes `successor[first_successor[o]:first_successor[o + 1]]`."""
        return self.later[np.argsort(self.earlier, kind="stable")]

    @cached_property
    def continues(self) -> NDArray[np.bool_]:
        """Whether an operation and the one before it in its job have only each other there.

        A run of such operations is a branch. A job that is a chain, and that no order feeds midway,
        is one branch. A job can stay on a pallet only within a branch.
        """
        earlier, later = self.earlier, self.later
        alone = (counts(self.first_successor)[earlier] == 1) & (counts(self.first_predecessor)[later] == 1)
        continues = np.zeros(len(self.order), dtype=bool)
        continues[later[alone & (earlier + 1 == later) & (self.job[earlier] == self.job[later])]] = True
        return continues

    @cached_property
    def first_of_branch(self) -> Ints:
        """Branch `b` has the operations from `first_of_branch[b]` up to `first_of_branch[b + 1]`."""
        return np.append(np.flatnonzero(~self.continues), len(self.order))

    @cached_property
    def branch(self) -> Ints:
        return owners(self.first_of_branch)

    def to_branch_end(self, lengths: Floats) -> Floats:
        """Summed within each branch, by doubling, so that no rounding from other jobs breaks a tie."""
        steps_left = self.first_of_branch[self.branch + 1] - np.arange(len(self.order))
        sums, stride, longest = lengths.astype(np.float64), 1, int(steps_left.max())
        while stride < longest:
            sums[:-stride] += sums[stride:] * (steps_left[:-stride] > stride)
            stride *= 2
        return sums

    def _joints(self, within_jobs: bool) -> list[tuple[int, int]]:
        """The arcs between branches, each after all that lead to its earlier end."""
        arcs = np.flatnonzero(~self.continues[self.later])
        if within_jobs:
            arcs = arcs[self.job[self.earlier[arcs]] == self.job[self.later[arcs]]]
        if len(arcs):
            arcs = arcs[np.argsort(np.argsort(self.order)[self.later[arcs]], kind="stable")]
        earlier, later = self.branch[self.earlier[arcs]], self.branch[self.later[arcs]]
        return list(zip(earlier.tolist(), later.tolist(), strict=True))

    def tails(self, lengths: Floats, within_jobs: bool = False) -> Floats:
        """The longest path from each operation, itself included, to the end of its job or its assembly."""
        inside = self.to_branch_end(lengths)
        if not (joints := self._joints(within_jobs)):
            return inside
        whole = inside[self.first_of_branch[:-1]].tolist()
        beyond = [0.0] * len(whole)
        for earlier, later in reversed(joints):
            beyond[earlier] = max(beyond[earlier], whole[later] + beyond[later])
        return inside + np.array(beyond)[self.branch]

    def heads(self, lengths: Floats, release: Floats) -> Floats:
        """The earliest start of each operation, if nothing but its predecessors and `release` delay it."""
        inside, first = self.to_branch_end(lengths), self.first_of_branch[:-1]
        whole, start = inside[first].tolist(), release[self.job[first]].tolist()
        for earlier, later in self._joints(within_jobs=False):
            start[later] = max(start[later], start[earlier] + whole[earlier])
        return np.array(start)[self.branch] + (inside[first][self.branch] - inside)


def precedence_of(shop: "Shop") -> Precedence:
    job, everything = shop.operation_job, np.arange(shop.num_operations)
    if shop.arcs is None:
        earlier = np.flatnonzero(job[:-1] == job[1:])
        later = earlier + 1
    else:
        earlier, later = shop.arcs.T
    if shop.parent is None or shop.parent_operation is None:
        return Precedence(earlier, later, everything, job)
    lasts, firsts = np.setdiff1d(everything, earlier), np.setdiff1d(everything, later)
    lasts = lasts[shop.parent[job[lasts]] != NONE]
    named = shop.parent_operation[job[lasts]] != NONE
    parents, first_of = shop.parent[job[lasts[~named]]], offsets(np.bincount(job[firsts]))
    fan = counts(first_of)[parents]
    earlier = np.concatenate((earlier, lasts[named], lasts[~named].repeat(fan)))
    later = np.concatenate(
        (later, shop.parent_operation[job[lasts[named]]], firsts[ranges(first_of[parents], fan)])
    )
    by_later = np.lexsort((earlier, later))
    order = np.argsort(-levels(shop.parent, shop.jobs)[job], kind="stable")
    return Precedence(earlier[by_later], later[by_later], order, job)


def levels(parent: Ints, names: tuple[str, ...]) -> Ints:
    """How many parents each job has above it. A cycle is refused and spelled out."""
    above, level = parent.tolist(), [NONE] * len(parent)
    for start in range(len(above)):
        path: dict[int, None] = {}
        job = start
        while job != NONE and level[job] == NONE:
            if job in path:
                cycle = [*list(path)[list(path).index(job) :], job]
                raise InputError(f"The parents form a cycle: {' feeds '.join(names[own] for own in cycle)}.")
            path[job], job = None, above[job]
        for depth, own in enumerate(reversed(path), 0 if job == NONE else level[job] + 1):
            level[own] = depth
    return np.array(level)
