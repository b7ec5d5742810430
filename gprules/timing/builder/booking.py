"""Booking one task: a setup, processing with its operator, a load or an unload."""

import numpy as np

from gprules._jit.declare import inline, subroutine
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD
from gprules.timing.arcs import arcs_from, branch_of, ends_branch, lag_after, successor
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import (
    CREW,
    FREE,
    LOAD_STATION,
    OPERATOR,
    PALLET,
    UNLOAD_STATION,
    Genome,
    among,
    pallet_of,
    stays_clamped,
)
from gprules.timing.builder.timeline import (
    KINDS,
    Timeline,
    after_setup,
    anchor_of,
    before_first_gap,
    book_any,
    fits_before,
    link,
    setup_for,
    working,
)
from gprules.timing.features import has_assemblies, has_crews, has_operators, has_pallets, has_setups
from gprules.timing.pools import can_work_at, skill_of


@inline
def first_fit(
    shop: ShopArrays, timeline: Timeline, operation: int, option: int, ready: float, fill_gaps: bool
) -> tuple[int, float]:
    """The task after which the option goes on its machine, and when it would end if people were free."""
    tasks, machine, time = timeline.tasks, shop.options[option].machine, shop.options[option].time
    anchor = anchor_of(shop, machine)
    before = before_first_gap(tasks, anchor, ready + time) if fill_gaps else tasks[anchor].before
    while True:
        earlier, after = tasks[before], tasks[before].after
        setup = setup_for(shop, earlier.operation, earlier.option, operation, option)
        start, end = working(
            shop, machine, NONE, max(ready, after_setup(shop, machine, earlier.end, setup)), time
        )
        if after == anchor:
            return before, end
        setup = setup_for(shop, operation, option, tasks[after].operation, tasks[after].option)
        if fits_before(tasks, after, start, after_setup(shop, machine, end, setup)):
            return before, end
        before = after


@subroutine
def _set_up(shop: ShopArrays, timeline: Timeline, process: int, crew: int, fill_gaps: bool) -> float:
    """Book the setup for a task that is in its machine's ring, and return when the machine is ready."""
    tasks, settings = timeline.tasks, shop.settings[0]
    own, task = tasks[process], process - PROCESS + SETUP
    setup, earlier = tasks[task], tasks[own.before]
    duration = setup_for(shop, earlier.operation, earlier.option, own.operation, own.option)
    own.needs = NONE
    if duration <= 0 or tasks[anchor_of(shop, own.resource)].needs == own.operation:
        return earlier.end
    setup.follows, setup.needs, own.needs = NONE, own.before, task
    if has_crews(shop):
        crews = among(settings.machines, settings.crews, crew)
        book_any(shop, tasks, task, crews, own.resource, earlier.end, duration, fill_gaps)
    else:
        setup.resource, setup.before = NONE, NONE
        setup.start, setup.end = working(shop, own.resource, settings.crew_calendar, earlier.end, duration)
    return setup.end


@subroutine
def _staff(shop: ShopArrays, timeline: Timeline, task: int, gene: int, ready: float, work: float) -> None:
    """Book the operator who finishes first; of equals, the least versatile, and then who idles least."""
    own, free = timeline.tasks[task], timeline.operators
    pool = shop.skills[skill_of(shop, own.operation)]
    named = gene != FREE and can_work_at(shop, shop.members[pool.first + gene], own.resource)
    first, last = among(pool.first, pool.end - pool.first, gene if named else FREE)
    chosen, start, end = NONE, np.inf, np.inf
    for member in range(first, last):
        operator = shop.members[member]
        if not can_work_at(shop, operator, own.resource):
            continue
        person = shop.operators[operator]
        begins, ends = working(shop, own.resource, person.calendar, max(ready, free[operator]), work)
        if (
            chosen == NONE
            or ends < end
            or (
                ends == end
                and person.skills == shop.operators[chosen].skills
                and free[operator] > free[chosen]
            )
        ):
            chosen, start, end = operator, begins, ends
    own.operator, own.start, own.end, free[chosen] = chosen, start, end, end


@inline
def occupy(
    shop: ShopArrays,
    timeline: Timeline,
    genome: Genome,
    task: int,
    before: int,
    ready: float,
    work: float,
    fill_gaps: bool,
) -> None:
    """Book processing, which has its operation and option, after the task `before` on its machine."""
    tasks, own = timeline.tasks, timeline.tasks[task]
    machine, prepared = shop.options[own.option].machine, tasks[before].end
    link(tasks, task, machine, before)
    own.needs, own.operator = NONE, NONE
    if has_setups(shop):
        prepared = _set_up(shop, timeline, task, genome[CREW, own.operation] + 0, fill_gaps)
    if has_operators(shop) and skill_of(shop, own.operation) != NONE:
        _staff(shop, timeline, task, genome[OPERATOR, own.operation], max(ready, prepared), work)
    else:
        own.start, own.end = working(shop, machine, NONE, max(ready, prepared), work)
    if has_setups(shop) and own.after != anchor_of(shop, machine):
        _set_up(shop, timeline, own.after + 0, FREE, fill_gaps)


@inline
def advance_branch(timeline: Timeline, branch: int, task: int) -> None:
    state, own, cursor = timeline.branches[branch], timeline.tasks[task], timeline.cursor[0]
    own.follows, state.last, state.ready = state.last, task, own.end
    timeline.placed[cursor.placed] = task
    cursor.placed += 1


@subroutine
def _handle(
    shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int, loads: bool, fill_gaps: bool
) -> None:
    """Load or unload at a station."""
    settings, branch = shop.settings[0], branch_of(shop, operation)
    choice = shop.choices[shop.operations[operation].first_choice + genome[PALLET, operation]]
    pallet, task = timeline.pallets[choice.pallet], KINDS * operation + (LOAD if loads else UNLOAD)
    gene = genome[LOAD_STATION if loads else UNLOAD_STATION, operation]
    stations = among(settings.machines + settings.crews, settings.stations, gene)
    ready, own = max(timeline.branches[branch].ready, pallet.free), timeline.tasks[task]
    book_any(shop, timeline.tasks, task, stations, NONE, ready, choice.time, fill_gaps)
    own.needs = pallet.last if loads else NONE
    advance_branch(timeline, branch, task)
    pallet.holder, pallet.last, pallet.free = branch if loads else NONE, task, own.end


@inline
def load(shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool) -> None:
    """Load the job, unless it is on the operation's pallet already, or needs none."""
    if has_pallets(shop):
        pallet = pallet_of(shop, genome, operation)
        if pallet != NONE and timeline.pallets[pallet].holder == NONE:
            _handle(shop, timeline, genome, operation + 0, True, fill_gaps)


@inline
def wake(timeline: Timeline, branch: int) -> None:
    state, cursor = timeline.branches[branch], timeline.cursor[0]
    if not state.is_awake:
        state.is_awake, timeline.awake[cursor.awake] = True, branch
        cursor.awake += 1


@inline
def leave(shop: ShopArrays, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool) -> None:
    """After its processing: unload the job unless it stays on its pallet, and move it on."""
    branch = branch_of(shop, operation)
    if has_pallets(shop):
        pallet = pallet_of(shop, genome, operation)
        is_on = pallet != NONE and timeline.pallets[pallet].holder == branch
        if is_on and not stays_clamped(shop, genome, operation):
            _handle(shop, timeline, genome, operation + 0, False, fill_gaps)
    state = timeline.branches[branch]
    end = state.ready
    state.ready = end + lag_after(shop, operation)
    if not ends_branch(shop, operation):
        return
    job = timeline.jobs[shop.operations[operation].job]
    if end >= job.completion:
        job.completion, job.last = end, state.last
    if has_assemblies(shop):
        first_arc, end_arc = arcs_from(shop, operation)
        for arc in range(first_arc, end_arc):
            later = branch_of(shop, successor(shop, arc))
            fed = timeline.branches[later]
            fed.waiting -= 1
            if state.ready >= fed.ready:
                fed.ready, fed.last = state.ready, state.last
            if fed.seen and not fed.waiting:
                wake(timeline, later)
