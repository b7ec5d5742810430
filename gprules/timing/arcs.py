"""What an operation follows and precedes. A chain needs no table: its arcs join neighbors."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline
from gprules._jit.records import record, table
from gprules.shop.arrays import NONE, counts, offsets
from gprules.shop.model import Shop
from gprules.timing.features import has_assemblies, has_details, has_moves

if TYPE_CHECKING:
    from gprules.timing.arrays import ShopArrays

# A run of operations without fork or join: see `Precedence.continues`. `sources` counts the arcs into
# it. `relatives`, from `first_relative` up to `end_relative`, lists all branches of its assembly.
BRANCH = record("first end sources first_relative end_relative")


class Arcs(NamedTuple):
    """All are empty in a shop without assemblies. `order` lists each operation after its predecessors."""

    first_predecessor: Any
    predecessors: Any
    first_successor: Any
    successors: Any
    order: Any
    branches: Any
    relatives: Any


def compile_arcs(shop: Shop) -> Arcs:
    if "assemblies" not in shop.features:
        none = np.zeros(0, np.int32)
        return Arcs(none, none, none, none, none, table(BRANCH, 0), none)
    arcs = shop.precedence
    first = arcs.first_of_branch[:-1]
    assembly = top_jobs(shop)[shop.operation_job[first]]
    first_relative = offsets(np.bincount(assembly))
    branches = table(
        BRANCH,
        len(first),
        first=first,
        end=arcs.first_of_branch[1:],
        sources=counts(arcs.first_predecessor)[first],
        first_relative=first_relative[assembly],
        end_relative=first_relative[assembly + 1],
    )
    lists = (arcs.first_predecessor, arcs.earlier, arcs.first_successor, arcs.successor, arcs.order)
    before, earlier, after, later, order = (own.astype(np.int32) for own in lists)
    return Arcs(
        before, earlier, after, later, order, branches, np.argsort(assembly, kind="stable").astype(np.int32)
    )


def top_jobs(shop: Shop) -> np.ndarray:
    """The job at the top of each job's assembly."""
    top = np.arange(shop.num_jobs)
    if shop.parent is not None:
        top = np.where(shop.parent == NONE, top, shop.parent)
        while np.any(top != top[top]):
            top = top[top]
    return top


@inline
def arcs_into(shop: "ShopArrays", operation: int) -> tuple[int, int]:
    """A range of arcs, for `predecessor`."""
    if has_assemblies(shop):
        return shop.first_predecessor[operation] + 0, shop.first_predecessor[operation + 1] + 0
    return operation - (operation != shop.jobs[shop.operations[operation].job].first), operation + 0


@inline
def predecessor(shop: "ShopArrays", arc: int) -> int:
    return shop.predecessors[arc] + 0 if has_assemblies(shop) else arc + 0


@inline
def arcs_from(shop: "ShopArrays", operation: int) -> tuple[int, int]:
    """A range of arcs, for `successor`."""
    if has_assemblies(shop):
        return shop.first_successor[operation] + 0, shop.first_successor[operation + 1] + 0
    return operation + 1, operation + 1 + (shop.operations[operation].next != NONE)


@inline
def successor(shop: "ShopArrays", arc: int) -> int:
    return shop.successors[arc] + 0 if has_assemblies(shop) else arc + 0


@inline
def lag_after(shop: "ShopArrays", operation: int) -> float:
    """The move time between the operation's last task and the first task of any successor."""
    return shop.details[operation].lag if has_moves(shop) else 0.0


@inline
def branch_of(shop: "ShopArrays", operation: int) -> int:
    """In a shop without assemblies, each job is one branch."""
    return shop.details[operation].branch if has_assemblies(shop) else shop.operations[operation].job


@inline
def branch_range(shop: "ShopArrays", branch: int) -> tuple[int, int]:
    """Its operations."""
    if has_assemblies(shop):
        return shop.branches[branch].first, shop.branches[branch].end
    return shop.jobs[branch].first, shop.jobs[branch].end


@inline
def opens_branch(shop: "ShopArrays", operation: int) -> bool:
    return operation == branch_range(shop, branch_of(shop, operation))[0]


@inline
def ends_branch(shop: "ShopArrays", operation: int) -> bool:
    if has_assemblies(shop):
        return operation + 1 == shop.branches[shop.details[operation].branch].end
    return shop.operations[operation].next == NONE


@inline
def is_running(shop: "ShopArrays", operation: int) -> bool:
    """Whether it is under way at time 0: first on its machine and its pallet, and already loaded."""
    return has_details(shop) and shop.details[operation].running != 0
