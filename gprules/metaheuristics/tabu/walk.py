"""One tabu search on the disjunctive graph, for objectives that are the length of a longest path."""

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules._jit.rng import below, new_stream, uniform
from gprules.metaheuristics.costs import Costs
from gprules.metaheuristics.tabu.graph import DisjunctiveGraph, new_graph, ready_of, setup_of
from gprules.metaheuristics.tabu.insertions import (
    STATE,
    TabuList,
    offer_earlier_slots,
    offer_later_slots,
    offer_other_machines,
    pair_index,
)
from gprules.metaheuristics.tabu.updates import load, relocate, save
from gprules.shop.arrays import NONE
from gprules.timing.arcs import branch_range, is_running
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.generation import in_feasible_order
from gprules.timing.builder.genome import Genome
from gprules.timing.features import has_assemblies, has_details, has_setups

PAIR_TABLE = 2**14
# Of a longer critical path, about this many operations are tried in each step.
MOST_CANDIDATES = 48


class TabuWalk:
    """A search from one genome, made in as many pieces as the caller likes. `best` is the best it has met."""

    def __init__(self, shop: ShopArrays, costs: Costs, start: Genome, rng: np.random.Generator) -> None:
        self.arrays = shop
        self.best = in_feasible_order(shop, start)
        self.graph = new_graph(shop, costs)
        self.memory = TabuList(
            state=np.zeros(3, STATE)[1:2],
            option_until=np.zeros(len(shop.options), np.int32),
            pair_until=np.zeros(PAIR_TABLE, np.int32),
            path=np.zeros(len(shop.operations), np.int32),
            stream=new_stream(rng),
        )
        # No one setting suits all shops, so each walk draws its own.
        state = self.memory.state
        state["work_weight"] = 0.2 * 10 ** rng.random() * (2 if shop.settings["crews"][0] else 1)
        state["cautious"], state["tenure"] = rng.random() < 0.5, rng.uniform(0.2, 0.7)

    def advance(self, steps: int, bound: float) -> float:
        """Take these steps, or stop at the bound. Returns the best value."""
        return max(0.0, _walk(self.arrays, self.graph, self.memory, self.best, steps, bound))


@inline
def _trace_critical_path(shop: ShopArrays, graph: DisjunctiveGraph, memory: TabuList) -> tuple[float, int]:
    """Write a longest path, last operation first. Returns its length and its count of operations."""
    nodes, longest, ties, operation = graph.nodes, -np.inf, 0, 0
    for branch in range(len(shop.branches) if has_assemblies(shop) else len(shop.jobs)):
        last = branch_range(shop, branch)[1] - 1
        closing = graph.precedence[last].closing if has_details(shop) else nodes[nodes[last].job_after].tail
        length = nodes[last].end + closing
        if length >= longest:
            ties = ties + 1 if length == longest else 1
            if ties == 1 or uniform(memory.stream) * ties < 1:
                longest, operation = length, last
    count = 0
    while operation < len(graph.order):
        memory.path[count] = operation
        count += 1
        node = nodes[operation]
        by_job, by_machine = ready_of(shop, graph, operation), nodes[node.before].end + node.setup
        takes_job = by_job > by_machine or (by_job == by_machine and uniform(memory.stream) < 0.5)
        in_job = graph.precedence[operation].critical if has_details(shop) else node.job_before
        operation = in_job if takes_job else node.before
    return longest, count


@inline
def _choose_move(shop: ShopArrays, graph: DisjunctiveGraph, memory: TabuList, count: int) -> None:
    """A block is a run of the path on one machine. Without setups, only a change at its ends can help."""
    nodes, path, state = graph.nodes, memory.path, memory.state[0]
    state.operation, state.score = NONE, np.inf
    anywhere = has_setups(shop)
    first = last = block_end = 0
    for index in range(count):
        operation = path[index]
        node = nodes[operation]
        if index == block_end:
            block_end += 1
            while block_end < count and nodes[path[block_end - 1]].before == path[block_end]:
                block_end += 1
            first, last = nodes[path[block_end - 1]].slot, node.slot
            first += is_running(shop, path[block_end - 1])
        if count > MOST_CANDIDATES and below(memory.stream, count) >= MOST_CANDIDATES:
            continue
        if is_running(shop, operation):
            continue
        bridge = setup_of(shop, nodes, node.before, node.after)
        if shop.operations[operation].flexibility > 1:
            offer_other_machines(shop, graph, memory, operation, bridge)
        if first < last:
            nearest = first if anywhere or node.slot == first else last
            offer_later_slots(shop, graph, memory, operation, bridge, nearest, last)
            nearest = last if anywhere or node.slot == last else first
            offer_earlier_slots(shop, graph, memory, operation, bridge, nearest, first)


@inline
def _forbid_return(graph: DisjunctiveGraph, memory: TabuList, count: int) -> None:
    state = memory.state[0]
    node = graph.nodes[state.operation]
    tenure = 2 + int(state.tenure * count)
    until = state.step + tenure + below(memory.stream, tenure + 1)
    if state.option != node.option:
        memory.option_until[node.option] = until
        return
    for slot in range(node.slot + 1, state.slot + 1):
        memory.pair_until[pair_index(memory, state.operation, graph.sequences[slot])] = until
    for slot in range(state.slot, node.slot):
        memory.pair_until[pair_index(memory, graph.sequences[slot], state.operation)] = until


@kernel
def _walk(
    shop: ShopArrays, graph: DisjunctiveGraph, memory: TabuList, best: Genome, steps: int, bound: float
) -> float:
    shop, graph, memory = by_reference(shop), by_reference(graph), by_reference(memory)
    state = memory.state[0]
    if state.step == 0:
        load(shop, graph, best)
        state.best = np.inf
    for _ in range(steps):
        length, count = _trace_critical_path(shop, graph, memory)
        state.step += 1
        if length < state.best:
            state.best = length
            save(shop, graph, best)
        if state.best <= bound:
            break
        _choose_move(shop, graph, memory, count)
        if state.operation != NONE:
            _forbid_return(graph, memory, count)
            relocate(shop, graph, state.operation, state.option, state.slot)
    return state.best
