"""Keeping the graph's topological order, heads and tails up to date as operations move."""

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules.metaheuristics.tabu.graph import DisjunctiveGraph, ready_of, rest_of, setup_of
from gprules.shop.arrays import NONE
from gprules.timing.arcs import (
    arcs_from,
    arcs_into,
    branch_of,
    branch_range,
    lag_after,
    predecessor,
    successor,
)
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import MACHINE, ORDER, Genome
from gprules.timing.builder.timeline import after_setup, has_time_off, working
from gprules.timing.features import has_details


@inline
def _join(shop: ShopArrays, nodes: np.ndarray, before: int, after: int) -> None:
    nodes[before].after, nodes[after].before = after, before
    nodes[after].setup = setup_of(shop, nodes, before, after)


@inline
def _insert(shop: ShopArrays, graph: DisjunctiveGraph, operation: int, option: int, slot: int) -> None:
    nodes, sequences, machine = graph.nodes, graph.sequences, shop.options[option].machine
    graph.end_slot[machine] += 1
    for place in range(graph.end_slot[machine], slot, -1):
        sequences[place] = sequences[place - 1]
        nodes[sequences[place]].slot = place
    node = nodes[operation]
    node.option, node.machine, node.time, node.slot = option, machine, shop.options[option].time, slot
    sequences[slot], node.start = operation, -np.inf
    _join(shop, nodes, sequences[slot - 1], operation)
    _join(shop, nodes, operation, sequences[slot + 1])


@inline
def _remove(shop: ShopArrays, graph: DisjunctiveGraph, operation: int) -> None:
    nodes, sequences, node = graph.nodes, graph.sequences, graph.nodes[operation]
    for place in range(node.slot, graph.end_slot[node.machine]):
        sequences[place] = sequences[place + 1]
        nodes[sequences[place]].slot = place
    graph.end_slot[node.machine] -= 1
    _join(shop, nodes, node.before, node.after)


@inline
def _is_tied_to_carried(shop: ShopArrays, graph: DisjunctiveGraph, operation: int, step: int) -> bool:
    nodes, node = graph.nodes, graph.nodes[operation]
    tied = nodes[node.before if step > 0 else node.after].carried
    if not has_details(shop):
        return (tied | nodes[node.job_before if step > 0 else node.job_after].carried) != 0
    first, end = arcs_into(shop, operation) if step > 0 else arcs_from(shop, operation)
    for arc in range(first, end):
        tied |= nodes[predecessor(shop, arc) if step > 0 else successor(shop, arc)].carried
    return tied != 0


@inline
def _carry(shop: ShopArrays, graph: DisjunctiveGraph, origin: int, goal: int, step: int) -> None:
    """Move the node of rank `origin` past the one of rank `goal`, with all that must stay beyond it."""
    nodes, order = graph.nodes, graph.order
    carried, free = 0, origin
    for rank in range(origin, goal + step, step):
        operation = order[rank]
        node = nodes[operation]
        if rank == origin or _is_tied_to_carried(shop, graph, operation, step):
            node.carried, graph.spare[carried] = True, operation
            carried += 1
        else:
            order[free], node.rank = operation, free
            free += step
    for index in range(carried):
        node = nodes[graph.spare[index]]
        order[free], node.rank, node.carried = graph.spare[index], free, False
        free += step


@inline
def _update_ready(shop: ShopArrays, graph: DisjunctiveGraph, operation: int) -> None:
    own = graph.precedence[operation]
    own.ready, own.critical = own.release, len(graph.order)
    first, end = arcs_into(shop, operation)
    for arc in range(first, end):
        earlier = predecessor(shop, arc)
        arrives = graph.nodes[earlier].end + lag_after(shop, earlier)
        if arrives >= own.ready:
            own.ready, own.critical = arrives, earlier


@inline
def _update_rest(shop: ShopArrays, graph: DisjunctiveGraph, operation: int) -> None:
    own, lag = graph.precedence[operation], lag_after(shop, operation)
    own.rest = own.closing
    first, end = arcs_from(shop, operation)
    for arc in range(first, end):
        own.rest = max(own.rest, lag + graph.nodes[successor(shop, arc)].tail)


@inline
def _pause_for_time_off(shop: ShopArrays, graph: DisjunctiveGraph, operation: int) -> None:
    """Pauses count as part of the work, so tails take them as they now fall."""
    node = graph.nodes[operation]
    free = graph.nodes[node.before].end
    prepared = after_setup(shop, node.machine, free, setup_of(shop, graph.nodes, node.before, operation))
    node.setup, start = prepared - free, max(ready_of(shop, graph, operation), prepared)
    if start != node.start:
        node.start, node.end = (
            start,
            working(shop, node.machine, NONE, start, shop.options[node.option].time)[1],
        )
        node.time = node.end - start


@inline
def retime(shop: ShopArrays, graph: DisjunctiveGraph, low: int, high: int) -> None:
    """Heads from rank `low` on, and tails from rank `high` back."""
    nodes, order, pauses = graph.nodes, graph.order, has_time_off(shop)
    for rank in range(low, len(order)):
        operation = order[rank]
        node = nodes[operation]
        if has_details(shop):
            _update_ready(shop, graph, operation)
        if pauses:
            _pause_for_time_off(shop, graph, operation)
        else:
            node.start = max(ready_of(shop, graph, operation), nodes[node.before].end + node.setup)
            node.end = node.start + node.time
    for rank in range(len(order) - 1 if pauses else high, -1, -1):
        operation = order[rank]
        node = nodes[operation]
        after = nodes[node.after]
        if has_details(shop):
            _update_rest(shop, graph, operation)
        node.tail = node.time + max(rest_of(shop, graph, operation), after.setup + after.tail)


@inline
def relocate(shop: ShopArrays, graph: DisjunctiveGraph, operation: int, option: int, slot: int) -> None:
    """Give the operation this option and slot. The caller has made sure that no cycle comes of it."""
    nodes, node = graph.nodes, graph.nodes[operation]
    _remove(shop, graph, operation)
    _insert(shop, graph, operation, option, slot)
    low = high = node.rank
    if nodes[node.before].rank > node.rank:
        high = nodes[node.before].rank
        _carry(shop, graph, low, high, 1)
    elif nodes[node.after].rank < node.rank:
        low = nodes[node.after].rank
        _carry(shop, graph, high, low, -1)
    retime(shop, graph, low, high)


@subroutine
def load(shop: ShopArrays, graph: DisjunctiveGraph, genome: Genome) -> None:
    """The genome's order must have running work first, and each operation after its predecessors."""
    count = len(graph.order)
    for machine in range(len(graph.first_slot)):
        graph.end_slot[machine] = graph.first_slot[machine]
        graph.sequences[graph.first_slot[machine]] = count + 1
    for branch in range(len(shop.branches) or len(shop.jobs)):
        graph.spare[branch] = branch_range(shop, branch)[0]
    for rank in range(count):
        operation = graph.spare[genome[ORDER, rank]]
        graph.spare[genome[ORDER, rank]] += 1
        option = shop.operations[operation].first_option + genome[MACHINE, operation]
        graph.order[rank], graph.nodes[operation].rank = operation, rank
        _insert(shop, graph, operation, option, graph.end_slot[shop.options[option].machine])
    for index in range(len(shop.running)):
        graph.first_slot[graph.nodes[shop.running[index]].machine] += 1
    retime(shop, graph, 0, count - 1)


@inline
def save(shop: ShopArrays, graph: DisjunctiveGraph, genome: Genome) -> None:
    for index in range(len(graph.order)):
        genome[ORDER, index] = branch_of(shop, graph.order[index])
        genome[MACHINE, index] = graph.nodes[index].option - shop.operations[index].first_option
