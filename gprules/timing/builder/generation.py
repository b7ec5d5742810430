"""From a genome to a feasible schedule: operations are booked in its order, as far as they can be.

With `fill_gaps` (active decoding) a task takes the first gap that fits, and without, it goes last on its
machine, crew or station. Processing always goes last in a shop with crews or operators, and on a batch
machine. An operation whose predecessors come later in the order is booked as soon as they are.
"""

import numpy as np

from gprules._jit.declare import inline, kernel, subroutine
from gprules._jit.pointers import by_reference
from gprules.shop.arrays import NONE, Ints
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, Schedule
from gprules.timing.arcs import branch_of, branch_range, is_running
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.batches import add_to_batch, close_batch, may_join
from gprules.timing.builder.booking import advance_branch, first_fit, leave, load, occupy, wake
from gprules.timing.builder.genome import MACHINE, ORDER, Genome, among, branches_of, pallet_of, pallets_of
from gprules.timing.builder.timeline import KINDS, Timeline, anchor_of, clear, new_timeline, placed_tasks
from gprules.timing.features import has_batches, has_pallets, has_running, has_setups


@inline
def _is_batch_machine(shop: ShopArrays, machine: int) -> bool:
    return has_batches(shop) and shop.machines[machine].batch_size > 1


@inline
def _is_reserved(shop: ShopArrays, timeline: Timeline, machine: int, operation: int) -> bool:
    """Whether the machine is set up for another operation, which has yet to come."""
    if not has_setups(shop):
        return False
    awaited = timeline.tasks[anchor_of(shop, machine)].needs
    if awaited < 0 or awaited == operation:
        return False
    return timeline.branches[branch_of(shop, awaited)].next <= awaited


@inline
def _options(shop: ShopArrays, genome: Genome, operation: int) -> tuple[int, int]:
    step = shop.operations[operation]
    return among(step.first_option, step.flexibility, genome[MACHINE, operation])


@inline
def _has_a_machine(shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int) -> bool:
    first, end = _options(shop, genome, operation)
    while first < end and _is_reserved(shop, timeline, shop.options[first].machine, operation):
        first += 1
    return first < end


@inline
def book_processing(
    shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool
) -> None:
    """Book an operation on its machine, or add it to that machine's open batch."""
    tasks, branch, task = timeline.tasks, branch_of(shop, operation), KINDS * operation + PROCESS
    ready, inserts = timeline.branches[branch].ready, fill_gaps and not timeline.cursor[0].appends
    first, end = _options(shop, genome, operation)
    option, before, least = first, tasks[anchor_of(shop, shop.options[first].machine)].before + 0, np.inf
    for candidate in range(first, end if inserts or end > first + 1 else first):
        machine, time = shop.options[candidate].machine, shop.options[candidate].time
        if _is_reserved(shop, timeline, machine, operation):
            continue
        in_gap = inserts and not _is_batch_machine(shop, machine)
        previous, finish = first_fit(shop, timeline, operation, candidate, ready, in_gap)
        if has_batches(shop) and timeline.batches[machine].size:
            finish += (
                0.0 if may_join(shop, timeline, operation, candidate) else timeline.batches[machine].time
            )
        # Time counts twice, since a slow machine also holds up the work that comes after.
        if finish + time < least:
            option, before, least = candidate, previous, finish + time
    tasks[task].operation, tasks[task].option = operation, option
    timeline.branches[branch].next = operation + 1
    if has_batches(shop) and _is_batch_machine(shop, shop.options[option].machine):
        add_to_batch(shop, timeline, genome, operation, option, fill_gaps)
    else:
        occupy(shop, timeline, genome, task, before, ready, shop.options[option].time, fill_gaps)
        advance_branch(timeline, branch, task)


@inline
def _book(shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool) -> None:
    load(shop, timeline, genome, operation, fill_gaps)
    book_processing(shop, timeline, genome, operation, fill_gaps)
    machine = shop.options[timeline.tasks[KINDS * operation + PROCESS].option].machine
    if not _is_batch_machine(shop, machine):
        leave(shop, timeline, genome, operation, fill_gaps)
    if has_setups(shop) and timeline.tasks[anchor_of(shop, machine)].needs == operation:
        for branch in range(len(timeline.branches) - 1, -1, -1):
            wake(timeline, branch)


@inline
def _catch_up(shop: ShopArrays, timeline: Timeline, genome: Genome, branch: int, fill_gaps: bool) -> None:
    """Book the branch's operations whose genes have been seen, until one must wait."""
    state, first = timeline.branches[branch], branch_range(shop, branch)[0]
    while state.next < first + state.seen and not state.waiting:
        due = state
        if has_pallets(shop):
            # A job that has the pallet is finished with it first, so no order can deadlock.
            pallet = pallet_of(shop, genome, state.next)
            if pallet != NONE and timeline.pallets[pallet].holder != NONE:
                due = timeline.branches[timeline.pallets[pallet].holder]
        if has_batches(shop) and due.batch != NONE:
            close_batch(shop, timeline, genome, due.batch + 0, fill_gaps)
        elif not has_setups(shop) or _has_a_machine(shop, timeline, genome, due.next):
            _book(shop, timeline, genome, due.next + 0, fill_gaps)
        else:
            return


@inline
def _close_batches(shop: ShopArrays, timeline: Timeline, genome: Genome, fill_gaps: bool) -> None:
    if has_batches(shop):
        for machine in range(len(timeline.batches)):
            close_batch(shop, timeline, genome, machine, fill_gaps)


@subroutine
def _book_running(shop: ShopArrays, timeline: Timeline, genome: Genome, fill_gaps: bool) -> None:
    """Running work goes first, in the genome's order, since it may have to share operators."""
    for position in range(len(shop.operations)):
        branch = genome[ORDER, position]
        operation = branch_range(shop, branch)[0] + 0
        if is_running(shop, operation) and timeline.branches[branch].next == operation:
            pallet = pallet_of(shop, genome, operation)
            if pallet != NONE:
                timeline.pallets[pallet].holder = branch
            _book(shop, timeline, genome, operation, fill_gaps)
    _close_batches(shop, timeline, genome, fill_gaps)


@subroutine
def book_rest(shop: ShopArrays, timeline: Timeline, genome: Genome, fill_gaps: bool) -> None:
    """Book all operations that the timeline lacks. Only a machine that is reserved can leave some out."""
    if has_running(shop):
        _book_running(shop, timeline, genome, fill_gaps)
    cursor, position = timeline.cursor[0], 0
    while True:
        if cursor.awake:
            cursor.awake -= 1
            branch = timeline.awake[cursor.awake]
            timeline.branches[branch].is_awake = False
        elif cursor.halted:
            return
        elif position < len(shop.operations):
            branch, position = genome[ORDER, position], position + 1
            timeline.branches[branch].seen += 1
        else:
            _close_batches(shop, timeline, genome, fill_gaps)
            if cursor.awake:
                continue
            return
        _catch_up(shop, timeline, genome, branch, fill_gaps)


@inline
def build(shop: ShopArrays, timeline: Timeline, genome: Genome, fill_gaps: bool) -> None:
    clear(shop, timeline)
    book_rest(shop, timeline, genome, fill_gaps)


@kernel
def _build(shop: ShopArrays, timeline: Timeline, genome: Genome, fill_gaps: bool) -> None:
    build(by_reference(shop), by_reference(timeline), genome, fill_gaps)


@kernel
def _build_in_order(
    arrays: ShopArrays, tables: Timeline, genome: Genome, tasks: Ints, fill_gaps: bool
) -> None:
    shop, timeline = by_reference(arrays), by_reference(tables)
    clear(shop, timeline)
    for task in tasks:
        if task % KINDS == LOAD:
            load(shop, timeline, genome, task // KINDS, fill_gaps)
        elif task % KINDS == PROCESS:
            book_processing(shop, timeline, genome, task // KINDS, fill_gaps)
        else:
            leave(shop, timeline, genome, task // KINDS, fill_gaps)


def built(shop: ShopArrays, genome: Genome, fill_gaps: bool, appends: bool = False) -> Timeline:
    timeline = new_timeline(shop, appends)
    _build(shop, timeline, genome, fill_gaps)
    return timeline


def in_feasible_order(shop: ShopArrays, genome: Genome) -> Genome:
    """A copy whose order has running work first, and each operation after its predecessors."""
    ordered = genome.copy()
    if len(shop.branches) or len(shop.running):
        placed = placed_tasks(built(shop, genome, False))
        ordered[ORDER] = branches_of(shop)[placed[placed % KINDS == PROCESS] // KINDS]
    return ordered


def schedule_of(
    shop: Shop, arrays: ShopArrays, genome: Genome, fill_gaps: bool, appends: bool = False
) -> Schedule:
    return written_out(shop, arrays, built(arrays, genome, fill_gaps, appends), genome)


def schedule_of_tasks(shop: Shop, arrays: ShopArrays, genome: Genome, tasks: Ints) -> Schedule:
    """Build with an order of every load, processing and unload in place of the genome's.

    No load may find its pallet taken, and the shop has no running work, assemblies or batches.
    """
    timeline = new_timeline(arrays)
    _build_in_order(arrays, timeline, genome, tasks.astype(np.int64), False)
    return written_out(shop, arrays, timeline, genome)


def written_out(shop: Shop, arrays: ShopArrays, timeline: Timeline, genome: Genome) -> Schedule:
    settings, placed, tasks = arrays.settings[0], placed_tasks(timeline), timeline.tasks
    rows = placed
    if shop.setups is not None:
        setups = np.where(placed % KINDS == PROCESS, tasks["needs"][placed], NONE)
        rows = np.column_stack((setups, placed)).ravel()
        rows = rows[rows != NONE]
    # Whole records, since each field would miss the cache again.
    booked, operation, kind = tasks.take(rows), rows // KINDS, rows % KINDS
    machine = np.where(kind == PROCESS, booked["resource"], NONE)
    machine[kind == SETUP] = tasks["resource"][KINDS * operation[kind == SETUP] + PROCESS]
    on_machine = machine != NONE
    unit = booked["resource"] - settings["machines"] - np.where(on_machine, 0, settings["crews"])
    return Schedule(
        shop,
        operation=operation,
        kind=kind,
        start=booked["start"],
        end=booked["end"],
        machine=machine,
        resource=np.where(kind == PROCESS, booked["operator"], np.maximum(unit, NONE)),
        pallet=np.where(kind == SETUP, NONE, pallets_of(arrays, genome)[operation]),
    )
