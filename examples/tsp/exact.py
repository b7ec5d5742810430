"""The Dantzig-Fulkerson-Johnson model of a tour, and the auxiliary node that makes it finish a path."""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import linear_solver_pb2, pywraplp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, depth_first_order

Floats = NDArray[np.float64]

# The first model has only edges whose reduced cost is below this share of the mean edge of the relaxation.
FIRST_MARGIN = 1.0
TOLERANCE = 1e-6
# Minimum cuts are slow to find, and pay only for the first branches.
THOROUGH_DEPTH = 3


def parts_of(linked: NDArray[np.bool_]) -> tuple[int, NDArray[np.int32]]:
    """The number of connected parts, and each node's."""
    rows, columns = np.nonzero(linked)
    first = np.searchsorted(rows, np.arange(len(linked) + 1))
    graph = csr_matrix((np.ones(len(rows)), columns.copy(), first), linked.shape)
    return connected_components(graph, connection="strong")


def subtours_in(used: Floats, thorough: bool) -> list[list[int]]:
    """Sets of nodes that no edge leaves or, if `thorough`, less than two whole ones."""
    count, part = parts_of(used > TOLERANCE)
    if count > 1 or not thorough:
        # The largest part is cut off once the others are.
        return [np.flatnonzero(part == own).tolist() for own in np.argsort(np.bincount(part))[:-1]]
    # A path of whole edges can count as its inner nodes merged, which leaves few.
    whole = used > 1 - TOLERANCE
    inner = whole.sum(axis=1) == 2
    count, part = parts_of(whole & np.outer(inner, inner))
    member = np.eye(count)[part]
    found, groups, used = [], [np.flatnonzero(own).tolist() for own in member.T], member.T @ used @ member
    # Stoer and Wagner's minimum cut: the last group in order of attachment is cut off, and then merged.
    while len(groups) > 2:
        attachment, last = np.zeros(len(groups)), 0
        for _ in groups[1:]:
            attachment += used[last]
            attachment[last] = -np.inf
            before, last = last, int(attachment.argmax())
        if attachment[last] < 2 - TOLERANCE:
            found.append(groups[last])
        used[before] += used[last]
        used[:, before] += used[:, last]
        used = np.delete(np.delete(used, last, 0), last, 1)
        groups[before] = groups[before] + groups[last]
        del groups[last]
    return found + [groups[0]] * bool(len(groups) == 2 and used[0, 1] < 2 - TOLERANCE)


class Cut(NamedTuple):
    """No tour has more than `most` of the edges among `nodes` and the `teeth`."""

    nodes: list[int]
    teeth: list[tuple[int, int]]
    most: int


def blossoms_in(used: Floats) -> list[Cut]:
    """Edmonds' inequalities, for sets that fractional edges connect and an odd number of whole ones leave."""
    count, part = parts_of((used > TOLERANCE) & (used < 1 - TOLERANCE))
    cuts = []
    for inside in (part == own for own in np.flatnonzero(np.bincount(part, minlength=count) > 2)):
        teeth = np.sort(np.argwhere((used > 1 - TOLERANCE) & np.outer(inside, ~inside))).tolist()
        if len(teeth) % 2:
            nodes = np.flatnonzero(inside).tolist()
            cuts.append(Cut(nodes, list(map(tuple, teeth)), len(nodes) + len(teeth) // 2))
    return cuts


def cuts_for(used: Floats, thorough: bool) -> list[Cut]:
    everything = set(range(len(used)))
    smaller = (sorted(min(set(own), everything - set(own), key=len)) for own in subtours_in(used, thorough))
    return [Cut(nodes, [], len(nodes) - 1) for nodes in smaller] + blossoms_in(used)


class Model:
    """Two edges at each node, as a linear program. What no tour can do is forbidden as it turns up."""

    def __init__(self, cost: Floats, allowed: NDArray[np.bool_], cuts: list[Cut]) -> None:
        self.solver, self.answer = (
            pywraplp.Solver.CreateSolver("GLOP"),
            linear_solver_pb2.MPSolutionResponse(),
        )
        # So that each solve goes on from the last one's basis.
        self.solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_dual_simplex: true")
        self.cost, self.places, self.cuts, self.edges = cost, np.triu(allowed, 1), cuts, {}
        degrees, objective = [self.solver.Constraint(2, 2) for _ in cost], self.solver.Objective()
        for one, other in np.argwhere(self.places).tolist():
            edge = self.edges[one, other] = self.solver.NumVar(0, 1, "")
            objective.SetCoefficient(edge, cost[one, other])
            degrees[one].SetCoefficient(edge, 1)
            degrees[other].SetCoefficient(edge, 1)
        for cut in cuts:
            self._forbid(cut)

    def _forbid(self, cut: Cut) -> None:
        limit = self.solver.Constraint(0, cut.most)
        for pair in (*combinations(cut.nodes, 2), *cut.teeth):
            if pair in self.edges:
                limit.SetCoefficient(self.edges[pair], 1)

    def relax(self, cutoff: float = np.inf, thorough: bool = True) -> tuple[float, Floats] | None:
        """The least length and how much of each edge it uses, once no cut is left. None past `cutoff`."""
        while self.solver.Solve() == self.solver.OPTIMAL:
            self.solver.FillSolutionResponseProto(self.answer)
            if self.answer.objective_value > cutoff:
                break
            used = self.table(self.answer.variable_value)
            if not (found := cuts_for(used + used.T, thorough)):
                return self.answer.objective_value, used
            self.cuts += found
            for cut in found:
                self._forbid(cut)
        return None

    def branch_and_cut(self, cutoff: float) -> Floats | None:
        """The edges of the shortest tour, unless that is longer than `cutoff`."""
        best, pending = None, [(-np.inf, [])]
        while pending and pending[0][0] < cutoff:
            _, fixed = heappop(pending)
            for pair, value in fixed:
                self.edges[pair].SetBounds(value, value)
            relaxed = self.relax(cutoff, thorough=len(fixed) < THOROUGH_DEPTH)
            for pair, _ in fixed:
                self.edges[pair].SetBounds(0, 1)
            if relaxed is None:
                continue
            length, used = relaxed
            doubt = np.minimum(used, 1 - used)
            if doubt.max() < TOLERANCE:
                best, cutoff = used > 0.5, length - 1e-9
                continue
            # Fixing a long edge moves the bound most.
            weight = np.where(doubt < TOLERANCE, -np.inf, doubt * np.where(self.places, np.abs(self.cost), 0))
            pair = tuple(map(int, np.unravel_index(weight.argmax(), used.shape)))
            for value in (0, 1):
                heappush(pending, (length, [*fixed, (pair, value)]))
        return best

    def table(self, values: Sequence[float]) -> Floats:
        table = np.zeros(self.places.shape)
        table[self.places] = values
        return table


def shortest_tour(cost: Floats) -> list[int]:
    """An optimal tour from node 0. An infinite cost forbids an edge.

    A tour with an edge costs at least the linear relaxation plus that edge's reduced cost. So tours within
    a margin of the relaxation need few edges, and the margin grows until there is one.
    """
    allowed, cuts = np.isfinite(cost), []
    whole = Model(cost, allowed, cuts)
    if relaxed := whole.relax():
        bound, reduced = relaxed[0], whole.table(whole.answer.reduced_cost)
        margin, longest = FIRST_MARGIN * bound / len(cost) + 1e-6, len(cost) * cost[allowed].max()
        while True:
            used = Model(cost, allowed & (reduced <= margin), cuts).branch_and_cut(bound + margin)
            if used is not None:
                return depth_first_order(used, 0, directed=False)[0].tolist()
            if bound + margin > longest:
                break
            margin *= 1.5
    raise ValueError("The allowed edges hold no tour.")


def distances(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points, axis=-1)


def finish(points: Floats, begun: list[int]) -> list[int]:
    """The shortest tour that starts with the path `begun`.

    The auxiliary node stands for that path: it is at no distance from its two ends, and reaches no other.
    """
    if len(begun) >= len(points) - 1:
        return [*begun, *sorted(set(range(len(points))) - set(begun))]
    if len(begun) == 1:
        tour = shortest_tour(distances(points))
        return np.roll(tour, -tour.index(begun[0])).tolist()
    nodes = [begun[-1], begun[0], *sorted(set(range(len(points))) - set(begun))]
    cost = np.pad(distances(points[nodes]), (1, 0), constant_values=np.inf)
    cost[0, 1:3] = cost[1:3, 0] = 0
    path = [nodes[node - 1] for node in shortest_tour(cost)[1:]]
    return begun + (path if path[0] == begun[-1] else path[::-1])[1:-1]
