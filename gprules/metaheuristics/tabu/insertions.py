"""The tabu search's neighborhood: a critical operation moves along its machine, or to another.

A move is judged by the longest path through the operations that it touches, from the starts and tails
before the move, as in Balas and Vazacopoulos (1998) and Mastrolilli and Gambardella (2000).
"""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record
from gprules._jit.rng import Stream, below, uniform
from gprules.metaheuristics.problem import Problem, setup_between
from gprules.metaheuristics.tabu.graph import Graph, cannot_reach

# The walk's step count and best value, the best move found so far in this step, and how the walk chooses:
# a move's score is its length plus `work_weight` times the work that it adds, a `cautious` walk counts the
# path left behind on the old machine, and `tenure` is how long a move is forbidden, per critical operation.
STATE = record("step operation option slot ties cautious", "best score work_weight tenure")
# Where an operation could go to more slots of a machine than this, a random run of them is tried.
MOST_SLOTS = 16


class Memory(NamedTuple):
    """The step until which an option may not be taken again, or one operation put before another."""

    state: Any
    option_until: Any
    pair_until: Any
    path: Any
    stream: Stream


@inline
def pair_index(memory: Memory, earlier: int, later: int) -> int:
    """Pairs share a table of fixed size. A clash forbids a move for a few steps, and does no other harm."""
    return (earlier * 40503 + later) & (len(memory.pair_until) - 1)


@inline
def _offer(
    memory: Memory, operation: int, option: int, slot: int, length: float, added_work: float, forbidden: bool
) -> None:
    state = memory.state[0]
    score = length + state.work_weight * added_work
    if score > state.score or (forbidden and length >= state.best):
        return
    state.ties = state.ties + 1 if score == state.score else 1
    if state.ties == 1 or uniform(memory.stream) * state.ties < 1:
        state.score, state.operation, state.option, state.slot = score, operation, option, slot


@inline
def _first_slot(graph: Graph, slot: int, last: int, end: float, tail: float) -> int:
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
    problem: Problem, graph: Graph, memory: Memory, operation: int, bridge: float
) -> None:
    """`bridge` is the setup between the operation's neighbors, once it has left."""
    nodes, sequences, state = graph.nodes, graph.sequences, memory.state[0]
    node, step = nodes[operation], problem.operations[operation]
    ready, rest = nodes[node.job_before].end, nodes[node.job_after].tail
    left_behind = nodes[node.before].end + bridge + nodes[node.after].tail
    saved = node.setup + node.time + nodes[node.after].setup - bridge
    # The best slot lies between the last that does not delay the start and the first that leaves the tail
    # as it is. With setups, it may lie just outside.
    margin = 1 if problem.settings[0].setups else 0
    for option in range(step.first_option, step.first_option + step.options):
        machine, time = problem.options[option].machine, problem.options[option].time
        if option == node.option or ready + time + rest + state.work_weight * (time - saved) > state.score:
            continue
        forbidden = memory.option_until[option] > state.step
        first, last = graph.first_slot[machine], graph.end_slot[machine]
        slot = _first_slot(graph, first, last, ready, -np.inf)
        if slot + MOST_SLOTS < last and nodes[sequences[slot + MOST_SLOTS]].tail > rest:
            slot += below(memory.stream, _first_slot(graph, slot, last, np.inf, rest) - slot - MOST_SLOTS + 1)
        last = min(last, slot + MOST_SLOTS)
        for _ in range(margin):
            if slot > first and cannot_reach(nodes, sequences[slot - 1], node.job_before):
                slot -= 1
        beyond = 0
        while slot <= last and beyond <= margin and cannot_reach(nodes, node.job_after, sequences[slot - 1]):
            before, after = nodes[sequences[slot - 1]], nodes[sequences[slot]]
            into, out = (
                setup_between(problem, before.option, option),
                setup_between(problem, option, after.option),
            )
            length = max(ready, before.end + into) + time + max(rest, out + after.tail)
            if state.cautious:
                length = max(length, left_behind)
            added = into + time + out - after.setup - saved
            _offer(memory, operation, option, slot, length, added, forbidden)
            beyond += after.tail <= rest
            slot += 1


@inline
def offer_later_slots(
    problem: Problem, graph: Graph, memory: Memory, operation: int, bridge: float, nearest: int, furthest: int
) -> None:
    nodes, state, node = graph.nodes, memory.state[0], graph.nodes[operation]
    ready, rest = nodes[node.job_before].end, nodes[node.job_after].tail
    saved = node.setup + nodes[node.after].setup - bridge
    free, longest, forbidden = nodes[node.before].end + bridge, -np.inf, False
    for slot in range(node.slot + 1, furthest + 1):
        other = graph.sequences[slot]
        if not cannot_reach(nodes, node.job_after, other):
            return
        passed = nodes[other]
        after = nodes[passed.after]
        end = max(free, nodes[passed.job_before].end) + passed.time
        longest = max(longest, end + nodes[passed.job_after].tail)
        if longest - state.work_weight * saved > state.score:
            return
        forbidden |= memory.pair_until[pair_index(memory, other, operation)] > state.step
        if slot >= nearest:
            into = setup_between(problem, passed.option, node.option)
            out = setup_between(problem, node.option, after.option)
            length = max(longest, max(ready, end + into) + node.time + max(rest, out + after.tail))
            _offer(memory, operation, node.option, slot, length, into + out - after.setup - saved, forbidden)
        free = end + after.setup


@inline
def offer_earlier_slots(
    problem: Problem, graph: Graph, memory: Memory, operation: int, bridge: float, nearest: int, furthest: int
) -> None:
    nodes, state, node = graph.nodes, memory.state[0], graph.nodes[operation]
    ready, rest = nodes[node.job_before].end, nodes[node.job_after].tail
    saved = node.setup + nodes[node.after].setup - bridge
    following, longest, forbidden = bridge + nodes[node.after].tail, -np.inf, False
    for slot in range(node.slot - 1, furthest - 1, -1):
        other = graph.sequences[slot]
        if not cannot_reach(nodes, other, node.job_before):
            return
        passed = nodes[other]
        before = nodes[passed.before]
        tail = passed.time + max(following, nodes[passed.job_after].tail)
        longest = max(longest, nodes[passed.job_before].end + tail)
        if longest - state.work_weight * saved > state.score:
            return
        forbidden |= memory.pair_until[pair_index(memory, operation, other)] > state.step
        if slot <= nearest:
            into = setup_between(problem, before.option, node.option)
            out = setup_between(problem, node.option, passed.option)
            length = max(longest, max(ready, before.end + into) + node.time + max(rest, out + tail))
            _offer(memory, operation, node.option, slot, length, into + out - passed.setup - saved, forbidden)
        following = passed.setup + tail
