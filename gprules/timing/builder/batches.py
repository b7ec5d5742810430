"""Batches. One gets its times only when it is closed, since each operation that joins may change them."""

from gprules._jit.declare import inline, subroutine
from gprules.shop.arrays import NONE
from gprules.shop.schedule import PROCESS
from gprules.timing.arcs import branch_of, is_running
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.booking import advance_branch, leave, occupy
from gprules.timing.builder.genome import HOLD, Genome
from gprules.timing.builder.timeline import KINDS, Timeline, after_setup, anchor_of, setup_for, working
from gprules.timing.pools import batch_kind


@inline
def _kind(shop: ShopArrays, operation: int, option: int) -> int:
    """Work of no length runs alone, unless it has begun with others."""
    own = shop.options[option]
    return batch_kind(shop, operation, own.machine) if own.time > 0 or is_running(shop, operation) else NONE


@subroutine
def may_join(shop: ShopArrays, timeline: Timeline, operation: int, option: int) -> bool:
    machine = shop.options[option].machine
    batch = timeline.batches[machine]
    if batch.size == 0 or batch.kind != _kind(shop, operation, option):
        return False
    if operation < batch.leader and timeline.tasks[anchor_of(shop, machine)].needs == batch.leader:
        return False  # It would lead, and the setup that is made is for another.
    return batch.waits != 0 or timeline.branches[branch_of(shop, operation)].ready <= batch.start


@subroutine
def add_to_batch(
    shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int, option: int, fill_gaps: bool
) -> None:
    """The operation joins the machine's open batch, or else opens the next."""
    tasks, task, machine = timeline.tasks, KINDS * operation + PROCESS, shop.options[option].machine + 0
    batch, state = timeline.batches[machine], timeline.branches[branch_of(shop, operation)]
    if may_join(shop, timeline, operation, option):
        tasks[batch.last].after = task
    else:
        close_batch(shop, timeline, genome, machine, fill_gaps)
        last = tasks[tasks[anchor_of(shop, machine)].before]
        setup = setup_for(shop, last.operation, last.option, operation, option)
        batch.kind, batch.leader, batch.first = _kind(shop, operation, option), operation, task
        batch.ready, batch.start, batch.time = 0.0, after_setup(shop, machine, last.end, setup), 0.0
    batch.size, batch.last, batch.leader = batch.size + 1, task, min(batch.leader, operation)
    batch.ready, batch.time = max(batch.ready, state.ready), max(batch.time, shop.options[option].time)
    batch.start = working(shop, machine, NONE, max(batch.start, batch.ready), 0.0)[0]
    hold = 1 if is_running(shop, operation) else genome[HOLD, operation]
    state.batch, batch.waits = machine, hold == 1
    if hold == 0 or batch.kind == NONE or batch.size == shop.machines[machine].batch_size:
        close_batch(shop, timeline, genome, machine, fill_gaps)


@subroutine
def close_batch(shop: ShopArrays, timeline: Timeline, genome: Genome, machine: int, fill_gaps: bool) -> None:
    """Book the machine's open batch, if it has one."""
    tasks, batch = timeline.tasks, timeline.batches[machine]
    if batch.size == 0:
        return
    # Running work with no time left is no batch: the next setup follows the last of it.
    leading = KINDS * batch.leader + PROCESS if batch.time > 0 else batch.last + 0
    leader, after_leader = tasks[leading], tasks[leading].after
    before = tasks[anchor_of(shop, machine)].before
    occupy(shop, timeline, genome, leading, before + 0, batch.ready, batch.time, fill_gaps)
    task = batch.first + 0
    for _ in range(batch.size):
        own = tasks[task]
        if task != leading:
            own.resource, own.before, own.needs, own.operator = machine, before, NONE, leader.operator
            own.start, own.end = leader.start, leader.end
        branch = branch_of(shop, own.operation)
        timeline.branches[branch].batch = NONE
        advance_branch(timeline, branch, task)
        leave(shop, timeline, genome, own.operation + 0, fill_gaps)
        task = (after_leader if task == leading else own.after) + 0
    batch.size = 0
