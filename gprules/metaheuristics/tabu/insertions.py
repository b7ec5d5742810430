"""The tabu search's neighborhood: a critical operation moves along its machine, or to another.

A move is judged by the longest path through the operations that it touches, from the starts and tails
before the move, as in Balas and Vazacopoulos (1998) and Mastrolilli and Gambardella (2000).
"""

from typing import NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record
from gprules._jit.rng import Stream, below, uniform
from gprules.metaheuristics.tabu.graph import (
    DisjunctiveGraph,
    may_follow,
    may_precede,
    ready_of,
    rest_of,
    setup_of,
)
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.timeline import setup_for
from gprules.timing.features import has_setups

# The walk's step count and best value, the best move found so far in this step, and how the walk chooses:
# a move's score is its length plus `work_weight` times the work that it adds, a `cautious` walk counts the
# path left behind on the old machine, and `tenure` is how long a move is forbidden, per critical operation.
STATE = record("step operation option slot ties cautious", "best score work_weight tenure")
# Where an operation could go to more slots of a machine than this, a random run of them is tried.
MOST_SLOTS = 16


class TabuList(NamedTuple):
    """The step until which an option may not be taken again, or one operation put before another."""

    state: np.ndarray
    option_until: np.ndarray
    pair_until: np.ndarray
    path: np.ndarray
    stream: Stream


@inline
def pair_index(memory: TabuList, earlier: int, later: int) -> int:
    """Pairs share a table of fixed size. A clash forbids a move for a few steps, and does no other harm."""
    return (earlier * 40503 + later) & (len(memory.pair_until) - 1)


@inline
def _offer(
    memory: TabuList,
    operation: int,
    option: int,
    slot: int,
    length: float,
    added_work: float,
    forbidden: bool,
) -> None:
    state = memory.state[0]
    score = length + state.work_weight * added_work
    if score > state.score or (forbidden and length >= state.best):
        return
    state.ties = state.ties + 1 if score == state.score else 1
    if state.ties == 1 or uniform(memory.stream) * state.ties < 1:
        state.score, state.operation, state.option, state.slot = score, operation, option, slot


@inline
def _first_slot(graph: DisjunctiveGraph, slot: int, last: int, end: float, tail: float) -> int:
    """The first slot whose operation ends after `end`, or has a tail below `tail`; or else `last`."""
    width = last - slot + 1
    while width > 1:
        half = width >> 1
        node = graph.nodes[graph.sequences[slot + half - 1]]
        slot += half if (node.end <= end) & (node.tail >= tail) else 0
        width -= half
    return slot


@inline
def offer_other_machines(
    shop: ShopArrays, graph: DisjunctiveGraph, memory: TabuList, operation: int, bridge: float
) -> None:
    """`bridge` is the setup between the operation's neighbors, once it has left."""
    nodes, sequences, state = graph.nodes, graph.sequences, memory.state[0]
    node, step = nodes[operation], shop.operations[operation]
    ready, rest = ready_of(shop, graph, operation), rest_of(shop, graph, operation)
    left_behind = nodes[node.before].end + bridge + nodes[node.after].tail
    saved = node.setup + node.time + nodes[node.after].setup - bridge
    # The best slot lies between the last that does not delay the start and the first that leaves the tail
    # as it is. With setups, it may lie just outside.
    margin = 1 if has_setups(shop) else 0
    for option in range(step.first_option, step.first_option + step.flexibility):
        machine, time = shop.options[option].machine, shop.options[option].time
        if option == node.option or ready + time + rest + state.work_weight * (time - saved) > state.score:
            continue
        forbidden = memory.option_until[option] > state.step
        first, last = graph.first_slot[machine], graph.end_slot[machine]
        slot = _first_slot(graph, first, last, ready, -np.inf)
        if slot + MOST_SLOTS < last and nodes[sequences[slot + MOST_SLOTS]].tail > rest:
            slot += below(memory.stream, _first_slot(graph, slot, last, np.inf, rest) - slot - MOST_SLOTS + 1)
        last = min(last, slot + MOST_SLOTS)
        for _ in range(margin):
            if slot > first and may_precede(shop, graph, operation, sequences[slot - 1]):
                slot -= 1
        beyond = 0
        while slot <= last and beyond <= margin and may_follow(shop, graph, operation, sequences[slot - 1]):
            before, after = nodes[sequences[slot - 1]], nodes[sequences[slot]]
            into = setup_for(shop, before.operation, before.option, operation, option)
            out = setup_for(shop, operation, option, after.operation, after.option)
            length = max(ready, before.end + into) + time + max(rest, out + after.tail)
            if state.cautious:
                length = max(length, left_behind)
            added = into + time + out - after.setup - saved
            _offer(memory, operation, option, slot, length, added, forbidden)
            beyond += after.tail <= rest
            slot += 1


@inline
def offer_later_slots(
    shop: ShopArrays,
    graph: DisjunctiveGraph,
    memory: TabuList,
    operation: int,
    bridge: float,
    nearest: int,
    furthest: int,
) -> None:
    nodes, state, node = graph.nodes, memory.state[0], graph.nodes[operation]
    ready, rest = ready_of(shop, graph, operation), rest_of(shop, graph, operation)
    saved = node.setup + nodes[node.after].setup - bridge
    free, longest, forbidden = nodes[node.before].end + bridge, -np.inf, False
    for slot in range(node.slot + 1, furthest + 1):
        other = graph.sequences[slot]
        if not may_follow(shop, graph, operation, other):
            return
        passed = nodes[other]
        after = nodes[passed.after]
        end = max(free, ready_of(shop, graph, other)) + passed.time
        longest = max(longest, end + rest_of(shop, graph, other))
        if longest - state.work_weight * saved > state.score:
            return
        forbidden |= memory.pair_until[pair_index(memory, other, operation)] > state.step
        if slot >= nearest:
            into = setup_of(shop, nodes, other, operation)
            out = setup_of(shop, nodes, operation, passed.after)
            length = max(longest, max(ready, end + into) + node.time + max(rest, out + after.tail))
            _offer(memory, operation, node.option, slot, length, into + out - after.setup - saved, forbidden)
        free = end + after.setup


@inline
def offer_earlier_slots(
    shop: ShopArrays,
    graph: DisjunctiveGraph,
    memory: TabuList,
    operation: int,
    bridge: float,
    nearest: int,
    furthest: int,
) -> None:
    nodes, state, node = graph.nodes, memory.state[0], graph.nodes[operation]
    ready, rest = ready_of(shop, graph, operation), rest_of(shop, graph, operation)
    saved = node.setup + nodes[node.after].setup - bridge
    following, longest, forbidden = bridge + nodes[node.after].tail, -np.inf, False
    for slot in range(node.slot - 1, furthest - 1, -1):
        other = graph.sequences[slot]
        if not may_precede(shop, graph, operation, other):
            return
        passed = nodes[other]
        before = nodes[passed.before]
        tail = passed.time + max(following, rest_of(shop, graph, other))
        longest = max(longest, ready_of(shop, graph, other) + tail)
        if longest - state.work_weight * saved > state.score:
            return
        forbidden |= memory.pair_until[pair_index(memory, operation, other)] > state.step
        if slot <= nearest:
            into = setup_of(shop, nodes, passed.before, operation)
            out = setup_of(shop, nodes, operation, other)
            length = max(longest, max(ready, before.end + into) + node.time + max(rest, out + tail))
            _offer(memory, operation, node.option, slot, length, into + out - passed.setup - saved, forbidden)
        following = passed.setup + tail
