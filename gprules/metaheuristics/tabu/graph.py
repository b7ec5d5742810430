"""The disjunctive graph of a schedule, kept up to date as operations move.

There is a node for each operation, and others that stand for no work, so that no loop needs a special
case: one before and one after all machines' sequences, and one before and one after each job.
"""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record
from gprules.metaheuristics.encoding.genome import MACHINE, ORDER, Genome
from gprules.metaheuristics.encoding.timeline import working
from gprules.metaheuristics.problem import Problem, setup_between
from gprules.shop.arrays import NONE, offsets

# `tail` is the longest path from the node's start to the objective, and `setup` the one before it.
# `rank` is its place in the topological order, and `slot` its place in `sequences`.
NODE = record(
    "job_before job_after before after option machine rank slot carried", "start end tail time setup"
)


class Graph(NamedTuple):
    """A machine's operations stand in `sequences` from `first_slot` up to `end_slot`, between two stops."""

    nodes: Any
    order: Any
    sequences: Any
    first_slot: Any
    end_slot: Any
    spare: Any


def new_graph(problem: Problem) -> Graph:
    count, jobs = len(problem.operations), problem.jobs
    nodes = np.zeros(count + 2 + 2 * len(jobs), NODE)
    sources = count + 2 + np.arange(len(jobs))
    sinks = sources + len(jobs)
    nodes["job_before"][1:count], nodes["job_after"][:count] = np.arange(count - 1), np.arange(1, count + 1)
    nodes["job_before"][jobs["first"]], nodes["job_after"][jobs["end"] - 1] = sources, sinks
    nodes["option"] = NONE
    nodes["rank"][count:] = -1
    nodes["rank"][count + 1] = nodes["rank"][sinks] = count
    nodes["end"][sources], nodes["tail"][sinks] = jobs["release"], -jobs["target"]
    nodes["end"][count + 1], nodes["tail"][count + 1] = np.inf, -np.inf
    room = np.bincount(problem.options["machine"], minlength=problem.settings["machines"][0]) + 2
    slots = offsets(room)
    return Graph(
        nodes=nodes,
        order=np.zeros(count, np.int32),
        sequences=np.full(slots[-1], count, np.int32),
        first_slot=slots[:-1] + 1,
        end_slot=slots[:-1] + 1,
        spare=np.zeros(count, np.int32),
    )


@inline
def cannot_reach(nodes: Any, source: int, target: int) -> bool:
    """True only if no path leads from one node to the other."""
    first, second = nodes[source], nodes[target]
    return second.rank < first.rank or (
        source != target and (second.start < first.end or second.tail + first.time > first.tail)
    )


@inline
def _join(problem: Problem, nodes: Any, before: int, after: int) -> None:
    nodes[before].after, nodes[after].before = after, before
    nodes[after].setup = setup_between(problem, nodes[before].option, nodes[after].option)


@inline
def _insert(problem: Problem, graph: Graph, operation: int, option: int, slot: int) -> None:
    nodes, sequences, machine = graph.nodes, graph.sequences, problem.options[option].machine
    graph.end_slot[machine] += 1
    for place in range(graph.end_slot[machine], slot, -1):
        sequences[place] = sequences[place - 1]
        nodes[sequences[place]].slot = place
    node = nodes[operation]
    node.option, node.machine, node.time, node.slot = option, machine, problem.options[option].time, slot
    sequences[slot] = operation
    _join(problem, nodes, sequences[slot - 1], operation)
    _join(problem, nodes, operation, sequences[slot + 1])


@inline
def _remove(problem: Problem, graph: Graph, operation: int) -> None:
    nodes, sequences, node = graph.nodes, graph.sequences, graph.nodes[operation]
    for place in range(node.slot, graph.end_slot[node.machine]):
        sequences[place] = sequences[place + 1]
        nodes[sequences[place]].slot = place
    graph.end_slot[node.machine] -= 1
    _join(problem, nodes, node.before, node.after)


@inline
def _carry(graph: Graph, origin: int, goal: int, step: int) -> None:
    """Move the node of rank `origin` past the one of rank `goal`, with all that must stay beyond it."""
    nodes, order = graph.nodes, graph.order
    carried, free = 0, origin
    for rank in range(origin, goal + step, step):
        operation = order[rank]
        node = nodes[operation]
        in_job, on_machine = (node.job_before, node.before) if step > 0 else (node.job_after, node.after)
        if rank == origin or nodes[in_job].carried or nodes[on_machine].carried:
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
def _pause_for_downtime(problem: Problem, graph: Graph, low: int) -> None:
    """Starts from rank `low` on. Pauses count as part of the work, so tails take them as they now fall."""
    nodes = graph.nodes
    for rank in range(low, len(graph.order)):
        node = nodes[graph.order[rank]]
        before = nodes[node.before]
        setup = setup_between(problem, before.option, node.option)
        prepared = working(problem, node.machine, before.end, setup)[1] if setup > 0 else before.end
        node.start = max(nodes[node.job_before].end, prepared)
        node.end = working(problem, node.machine, node.start, problem.options[node.option].time)[1]
        node.setup, node.time = prepared - before.end, node.end - node.start


@inline
def _retime(problem: Problem, graph: Graph, low: int, high: int) -> None:
    """Starts from rank `low` on, and tails from rank `high` back."""
    nodes, order = graph.nodes, graph.order
    if problem.settings[0].downtime:
        _pause_for_downtime(problem, graph, low)
        low, high = len(order), len(order) - 1
    for rank in range(low, len(order)):
        node = nodes[order[rank]]
        node.start = max(nodes[node.job_before].end, nodes[node.before].end + node.setup)
        node.end = node.start + node.time
    for rank in range(high, -1, -1):
        node = nodes[order[rank]]
        after = nodes[node.after]
        node.tail = node.time + max(nodes[node.job_after].tail, after.setup + after.tail)


@inline
def relocate(problem: Problem, graph: Graph, operation: int, option: int, slot: int) -> None:
    """Give the operation this option and slot. The caller has made sure that no cycle comes of it."""
    nodes, node = graph.nodes, graph.nodes[operation]
    _remove(problem, graph, operation)
    _insert(problem, graph, operation, option, slot)
    low = high = node.rank
    if nodes[node.before].rank > node.rank:
        high = nodes[node.before].rank
        _carry(graph, low, high, 1)
    elif nodes[node.after].rank < node.rank:
        low = nodes[node.after].rank
        _carry(graph, high, low, -1)
    _retime(problem, graph, low, high)


@subroutine
def load(problem: Problem, graph: Graph, genome: Genome) -> None:
    count = len(graph.order)
    for machine in range(len(graph.first_slot)):
        graph.end_slot[machine] = graph.first_slot[machine]
        graph.sequences[graph.first_slot[machine]] = count + 1
    for job in range(len(problem.jobs)):
        graph.spare[job] = problem.jobs[job].first
    for rank in range(count):
        operation = graph.spare[genome[ORDER, rank]]
        graph.spare[genome[ORDER, rank]] += 1
        option = problem.operations[operation].first_option + genome[MACHINE, operation]
        graph.order[rank], graph.nodes[operation].rank = operation, rank
        _insert(problem, graph, operation, option, graph.end_slot[problem.options[option].machine])
    _retime(problem, graph, 0, count - 1)


@inline
def save(problem: Problem, graph: Graph, genome: Genome) -> None:
    for index in range(len(graph.order)):
        genome[ORDER, index] = problem.operations[graph.order[index]].job
        genome[MACHINE, index] = graph.nodes[index].option - problem.operations[index].first_option
