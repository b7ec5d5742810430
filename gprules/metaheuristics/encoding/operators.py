"""The mutations and crossovers of the papers' algorithms. Each changes its genomes in place."""

from typing import Any

from gprules._jit.declare import inline, kernel
from gprules._jit.rng import Stream, below, other_than, uniform
from gprules.shop.arrays import NONE
from gprules.timing.builder.genome import ORDER, Genes, Genome, Genomes

SWAP, INSERT, INVERT, REASSIGN = MUTATIONS = range(4)
POX, JBX, TPX, UNIFORM = CROSSOVERS = range(4, 8)


@inline
def _invert(order: Genes, low: int, high: int) -> None:
    while low < high:
        order[low], order[high] = order[high], order[low]
        low, high = low + 1, high - 1


@inline
def _insert_before(order: Genes, origin: int, anchor: int) -> None:
    gene, step = order[origin], 1 if origin < anchor else -1
    goal = anchor - 1 if origin < anchor else anchor
    for place in range(origin, goal, step):
        order[place] = order[place + step]
    order[goal] = gene


@kernel
def mutate(genomes: Genomes, operator: int, layer: int, anchor: int, counts: Genome, stream: Stream) -> None:
    """`anchor` is one of the two places in the order, or the operation to reassign; NONE draws it."""
    length = genomes.shape[2]
    for index in range(len(genomes)):
        order, one = genomes[index, ORDER], below(stream, length) if anchor == NONE else anchor
        other = other_than(stream, one, length)
        if operator == SWAP:
            order[one], order[other] = order[other], order[one]
        elif operator == INVERT:
            _invert(order, min(one, other), max(one, other))
        elif operator == INSERT and anchor == NONE:
            _insert_before(order, max(one, other), min(one, other))
        elif operator == INSERT:
            _insert_before(order, other, one)
        else:
            genomes[index, layer, one] = other_than(stream, genomes[index, layer, one], counts[layer, one])


@inline
def _keep_jobs(child: Genes, mate: Genes, side: Genes, kept: int) -> None:
    """The jobs on one side stay in place, and the others fill the rest in the mate's order."""
    source = 0
    for place in range(len(child)):
        if side[child[place]] != kept:
            while side[mate[source]] == kept:
                source += 1
            child[place] = mate[source]
            source += 1


@inline
def _keep_ends(child: Genes, mate: Genes, missing: Genes, low: int, high: int) -> None:
    """The genes from `low` to `high` take the order that their operations have in the mate."""
    earlier = len(child)
    for cell in range(len(missing)):
        missing[cell] = 0
    for place in range(high + 1):
        missing[child[place] + (earlier if place < low else 0)] += 1
    for job in mate:
        if missing[earlier + job]:
            missing[earlier + job] -= 1
        elif missing[job]:
            missing[job] -= 1
            child[low] = job
            low += 1


@kernel
def cross(ones: Genomes, others: Genomes, operator: int, layer: int, spare: Any, stream: Stream) -> None:
    """Turn each pair of parents into its two children. `spare` has two rows, twice as long as a layer."""
    length = ones.shape[2]
    first_parent, marks = spare[0][:length], spare[1]
    for index in range(len(ones)):
        one, other = ones[index, ORDER], others[index, ORDER]
        if operator == UNIFORM:
            one, other = ones[index, layer], others[index, layer]
            for place in range(length):
                if uniform(stream) < 0.5:
                    one[place], other[place] = other[place], one[place]
            continue
        for place in range(length):
            first_parent[place], marks[place] = one[place], NONE
        if operator == TPX:
            cut = below(stream, length)
            other_cut = other_than(stream, cut, length)
            _keep_ends(one, other, marks, min(cut, other_cut), max(cut, other_cut))
            _keep_ends(other, first_parent, marks, min(cut, other_cut), max(cut, other_cut))
        else:
            for job in first_parent:
                marks[job] = below(stream, 2) if marks[job] == NONE else marks[job]
            _keep_jobs(one, other, marks, 0)
            _keep_jobs(other, first_parent, marks, 0 if operator == POX else 1)
