"""The Dantzig-Fulkerson-Johnson model of a tour, and the auxiliary node that makes it finish a path."""

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp
from scipy.sparse.csgraph import connected_components, depth_first_order

Floats = NDArray[np.float64]

# The first model has only edges whose reduced cost is below this share of the mean edge of the relaxation.
FIRST_MARGIN = 0.7
TOLERANCE = 1e-6
# The integer model is small and solved many times, so presolving and general cuts cost more than they save.
SCIP_SETTINGS = """
presolving/maxrounds = 0
presolving/maxrestarts = 0
separating/maxrounds = 0
separating/maxroundsroot = 3
separating/aggregation/freq = -1
"""


def subtours_in(used: Floats) -> list[list[int]]:
    """Sets of nodes that less than two whole edges leave. There are none only if no such set exists."""
    count, part = connected_components(used > TOLERANCE, directed=False)
    if count > 1:
        # The largest part is cut off once the others are.
        return [np.flatnonzero(part == own).tolist() for own in np.argsort(np.bincount(part))[:-1]]
    found, groups = [], [[node] for node in range(len(used))]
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


class Model:
    """Two edges at each node. Subtours are forbidden as they turn up, in `subtours`."""

    def __init__(
        self, solver: str, cost: Floats, allowed: NDArray[np.bool_], subtours: list[list[int]]
    ) -> None:
        self.solver, self.subtours, self.count = pywraplp.Solver.CreateSolver(solver), subtours, len(cost)
        if self.solver.IsMip():
            self.solver.SetSolverSpecificParametersAsString(SCIP_SETTINGS)
        degrees = [self.solver.Constraint(2, 2) for _ in cost]
        self.edges = {}
        for one, other in np.argwhere(np.triu(allowed, 1)).tolist():
            edge = self.edges[one, other] = self.solver.Var(0, 1, self.solver.IsMip(), "")
            self.solver.Objective().SetCoefficient(edge, cost[one, other])
            degrees[one].SetCoefficient(edge, 1)
            degrees[other].SetCoefficient(edge, 1)
        for nodes in subtours:
            self._forbid(nodes)

    def _forbid(self, nodes: list[int]) -> None:
        if 2 * len(nodes) > self.count:
            nodes = sorted(set(range(self.count)) - set(nodes))
        inside = self.solver.Constraint(0, len(nodes) - 1)
        for pair in ((one, other) for one in nodes for other in nodes if (one, other) in self.edges):
            inside.SetCoefficient(self.edges[pair], 1)

    def solve(self) -> Floats | None:
        """How much of each edge is used, once no subtour is left. None if the edges hold no tour."""
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
        while self.solver.Solve(parameters) == self.solver.OPTIMAL:
            used = self.table([edge.solution_value() for edge in self.edges.values()])
            if not (found := subtours_in(used + used.T)):
                return used
            self.subtours += found
            for nodes in found:
                self._forbid(nodes)
        return None

    def table(self, values: list[float]) -> Floats:
        table = np.zeros((self.count, self.count))
        table[tuple(np.array(list(self.edges)).T)] = values
        return table


def shortest_tour(cost: Floats) -> list[int]:
    """An optimal tour from node 0. An infinite cost forbids an edge.

    A tour with an edge costs at least the linear relaxation plus that edge's reduced cost. So the integer
    model needs few edges, and its tour is optimal once it is within the margin by which they were chosen.
    """
    allowed = np.isfinite(cost)
    relaxed = Model("GLOP", cost, allowed, [])
    if relaxed.solve() is None:
        raise ValueError("The allowed edges hold no tour.")
    bound = relaxed.solver.Objective().Value()
    reduced = relaxed.table([edge.reduced_cost() for edge in relaxed.edges.values()])
    margin = FIRST_MARGIN * bound / len(cost) + 1e-9
    while True:
        model = Model("SCIP", cost, allowed & (reduced <= margin), relaxed.subtours)
        used = model.solve()
        if used is None and margin > reduced.max():
            raise ValueError("The allowed edges hold no tour.")
        excess = 2 * margin if used is None else model.solver.Objective().Value() - bound
        if used is not None and excess <= margin:
            return depth_first_order(used > 0.5, 0, directed=False)[0].tolist()
        margin = excess + 1e-9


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
