"""The disjunctive graph of a schedule, with the head and tail of each operation.

There is a node for each operation, and others that stand for no work, so that no loop needs a special
case: one before and one after all machines' sequences, and one before and one after each job. In a plant,
whose jobs need not be chains, `precedence` takes the place of the latter.
"""

from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record, table
from gprules.metaheuristics.costs import Costs, path_origins
from gprules.shop.arrays import NONE, offsets
from gprules.timing.arcs import (
    arcs_from,
    arcs_into,
    predecessor,
    successor,
)
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import setup_for
from gprules.timing.features import has_details

# `tail` is the longest path from the node's start to the objective, and `setup` the one before it.
# `rank` is its place in the topological order, and `slot` its place in `sequences`.
NODE = record(
    "operation job_before job_after before after option machine rank slot carried",
    "start end tail time setup",
)
# The operation is `ready` after its `critical` predecessor, or at its release. `rest` is the longest path
# from its end by way of a successor, or `closing`, which leads straight to the objective.
PRECEDENCE = record("critical", "ready rest release closing")


class DisjunctiveGraph(NamedTuple):
    """A machine's operations stand in `sequences` from `first_slot` up to `end_slot`, between two stops.

    Running work stands before `first_slot`, where no move reaches it.
    """

    nodes: np.ndarray
    precedence: np.ndarray
    order: np.ndarray
    sequences: np.ndarray
    first_slot: np.ndarray
    end_slot: np.ndarray
    spare: np.ndarray


def new_graph(shop: ShopArrays, costs: Costs) -> DisjunctiveGraph:
    count, jobs = len(shop.operations), shop.jobs
    nodes = np.zeros(count + 2 + 2 * len(jobs), NODE)
    sources = count + 2 + np.arange(len(jobs))
    sinks = sources + len(jobs)
    nodes["job_before"][1:count], nodes["job_after"][:count] = np.arange(count - 1), np.arange(1, count + 1)
    nodes["job_before"][jobs["first"]], nodes["job_after"][jobs["end"] - 1] = sources, sinks
    nodes["operation"][:count], nodes["operation"][count:] = np.arange(count), NONE
    nodes["rank"][count:] = -1
    nodes["rank"][count + 1] = nodes["rank"][sinks] = count
    nodes["end"][sources], nodes["tail"][sinks] = jobs["release"], -path_origins(costs)
    nodes["end"][count + 1], nodes["tail"][count + 1] = np.inf, -np.inf
    room = np.bincount(shop.options["machine"], minlength=shop.settings["machines"][0]) + 2
    slots = offsets(room)
    job = shop.operations["job"][: len(shop.details)]
    return DisjunctiveGraph(
        nodes=nodes,
        precedence=table(
            PRECEDENCE, len(job), release=jobs["release"][job], closing=-path_origins(costs)[job]
        ),
        order=np.zeros(count, np.int32),
        sequences=np.full(slots[-1], count, np.int32),
        first_slot=slots[:-1] + 1,
        end_slot=slots[:-1] + 1,
        spare=np.zeros(count, np.int32),
    )


@inline
def cannot_reach(nodes: np.ndarray, source: int, target: int) -> bool:
    """True only if no path leads from one node to the other."""
    first, second = nodes[source], nodes[target]
    return second.rank < first.rank or (
        source != target and (second.start < first.end or second.tail + first.time > first.tail)
    )


@inline
def may_follow(shop: ShopArrays, graph: DisjunctiveGraph, operation: int, other: int) -> bool:
    """True only if no successor of the operation leads to the other."""
    if not has_details(shop):
        return cannot_reach(graph.nodes, graph.nodes[operation].job_after, other)
    arc, end = arcs_from(shop, operation)
    while arc < end and cannot_reach(graph.nodes, successor(shop, arc), other):
        arc += 1
    return arc == end


@inline
def may_precede(shop: ShopArrays, graph: DisjunctiveGraph, operation: int, other: int) -> bool:
    """True only if the other leads to no predecessor of the operation."""
    if not has_details(shop):
        return cannot_reach(graph.nodes, other, graph.nodes[operation].job_before)
    arc, end = arcs_into(shop, operation)
    while arc < end and cannot_reach(graph.nodes, other, predecessor(shop, arc)):
        arc += 1
    return arc == end


@inline
def ready_of(shop: ShopArrays, graph: DisjunctiveGraph, operation: int) -> float:
    """The operation's head, but for its machine."""
    if has_details(shop):
        return graph.precedence[operation].ready
    return graph.nodes[graph.nodes[operation].job_before].end


@inline
def rest_of(shop: ShopArrays, graph: DisjunctiveGraph, operation: int) -> float:
    """The tail after the operation's end, but for its machine."""
    if has_details(shop):
        return graph.precedence[operation].rest
    return graph.nodes[graph.nodes[operation].job_after].tail


@inline
def setup_of(shop: ShopArrays, nodes: np.ndarray, before: int, after: int) -> float:
    earlier, later = nodes[before], nodes[after]
    return setup_for(shop, earlier.operation, earlier.option, later.operation, later.option)
