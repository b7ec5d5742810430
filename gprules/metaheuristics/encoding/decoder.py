"""The one decoder: from a genome to a feasible schedule, under every feature and objective.

Operations are booked in the genome's order. With `fill_gaps` (active decoding) a task takes the first gap
that fits, and without, it goes last on its machine, crew or station. Where setups need a crew, processing
always goes last, since it would otherwise change a setup that is already booked.
"""

import numpy as np

from gprules._jit.declare import inline, kernel, subroutine
from gprules._jit.pointers import by_reference
from gprules.metaheuristics.encoding.genome import (
    CREW,
    FREE,
    LOAD_STATION,
    MACHINE,
    ORDER,
    PALLET,
    UNLOAD_STATION,
    Genome,
    Genomes,
)
from gprules.metaheuristics.encoding.timeline import (
    KINDS,
    Timeline,
    among,
    anchor_of,
    before_first_gap,
    book_any,
    clear,
    fits_before,
    link,
    new_timeline,
    working,
)
from gprules.metaheuristics.problem import Problem, job_cost, setup_between
from gprules.shop.arrays import NONE, Floats, Ints
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule


@inline
def pallet_of(problem: Problem, genome: Genome, operation: int) -> int:
    step = problem.operations[operation]
    return problem.choices[step.first_choice + genome[PALLET, operation]].pallet if step.choices else NONE


@inline
def stays_clamped(problem: Problem, genome: Genome, operation: int) -> bool:
    """Whether the job keeps its pallet from this operation to its next."""
    pallet = pallet_of(problem, genome, operation)
    is_last = operation + 1 == problem.jobs[problem.operations[operation].job].end
    return pallet != NONE and not is_last and pallet_of(problem, genome, operation + 1) == pallet


@inline
def _after_setup(problem: Problem, machine: int, free: float, setup: float) -> float:
    return working(problem, machine, free, setup)[1] if setup > 0 else free


@inline
def _slot(
    problem: Problem, timeline: Timeline, option: int, ready: float, fill_gaps: bool
) -> tuple[int, float]:
    """The task after which the option goes on its machine, and when it would end if crews were free."""
    tasks, machine, time = timeline.tasks, problem.options[option].machine, problem.options[option].time
    anchor = anchor_of(problem, machine)
    before = before_first_gap(tasks, anchor, ready + time) if fill_gaps else tasks[anchor].before
    while True:
        setup = setup_between(problem, tasks[before].option, option)
        prepared = _after_setup(problem, machine, tasks[before].end, setup)
        start, end = working(problem, machine, max(ready, prepared), time)
        after = tasks[before].after
        if after == anchor:
            return before, end
        next_setup = setup_between(problem, option, tasks[after].option)
        if fits_before(tasks, after, start, _after_setup(problem, machine, end, next_setup)):
            return before, end
        before = after


@subroutine
def _set_up(problem: Problem, timeline: Timeline, process: int, crew: int, fill_gaps: bool) -> float:
    """Book the setup for a task that is in its machine's ring, and return when the machine is ready."""
    tasks, settings = timeline.tasks, problem.settings[0]
    own, task = tasks[process], process - PROCESS + SETUP
    setup, free = tasks[task], tasks[own.before].end
    duration = setup_between(problem, tasks[own.before].option, own.option)
    own.needs = NONE
    if duration <= 0:
        return free
    setup.follows, setup.needs, own.needs = NONE, own.before, task
    if settings.crews:
        crews = among(settings.machines, settings.crews, crew)
        book_any(problem, tasks, task, crews, own.resource, free, duration, fill_gaps)
    else:
        setup.resource, setup.before = NONE, NONE
        setup.start, setup.end = working(problem, own.resource, free, duration)
    return setup.end


@inline
def _advance_job(timeline: Timeline, job: int, task: int) -> None:
    state, own = timeline.jobs[job], timeline.tasks[task]
    own.follows, state.last, state.ready = state.last, task, own.end
    timeline.placed[timeline.count[0]] = task
    timeline.count[0] += 1


@inline
def book_processing(
    problem: Problem, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool
) -> None:
    tasks, step, gene = timeline.tasks, problem.operations[operation], genome[MACHINE, operation]
    settings, ready = problem.settings[0], timeline.jobs[step.job].ready
    first, end = among(step.first_option, step.options, gene)
    option, before, least = first, 0, np.inf
    for candidate in range(first, end):
        previous, finish = _slot(problem, timeline, candidate, ready, fill_gaps and not settings.crews)
        # Time counts twice, since a slow machine also holds up the work that comes after.
        if finish + problem.options[candidate].time < least:
            option, before, least = candidate, previous, finish + problem.options[candidate].time
    task, chosen = KINDS * operation + PROCESS, problem.options[option]
    own, prepared = tasks[task], tasks[before].end
    link(tasks, task, chosen.machine, before)
    own.option, own.needs = option, NONE
    if settings.setups:
        prepared = _set_up(problem, timeline, task, genome[CREW, operation], fill_gaps)
    own.start, own.end = working(problem, chosen.machine, max(ready, prepared), chosen.time)
    if settings.setups and own.after != anchor_of(problem, chosen.machine):
        _set_up(problem, timeline, own.after, FREE, fill_gaps)
    _advance_job(timeline, step.job, task)


@subroutine
def _handle(
    problem: Problem, timeline: Timeline, genome: Genome, operation: int, kind: int, fill_gaps: bool
) -> None:
    """Load or unload at a station."""
    settings, step = problem.settings[0], problem.operations[operation]
    choice = problem.choices[step.first_choice + genome[PALLET, operation]]
    job, pallet, task = timeline.jobs[step.job], timeline.pallets[choice.pallet], KINDS * operation + kind
    own, loads = timeline.tasks[task], kind == LOAD
    gene = genome[LOAD_STATION if loads else UNLOAD_STATION, operation]
    stations = among(settings.machines + settings.crews, settings.stations, gene)
    ready = max(job.ready, pallet.free)
    book_any(problem, timeline.tasks, task, stations, NONE, ready, choice.time, fill_gaps)
    own.needs = pallet.last if loads else NONE
    _advance_job(timeline, step.job, task)
    pallet.holder, pallet.last, pallet.free = step.job if loads else NONE, task, own.end


@inline
def _book(
    problem: Problem, timeline: Timeline, genome: Genome, operation: int, kind: int, fill_gaps: bool
) -> None:
    """Book the task, unless it is a load or unload that the job does not need."""
    pallet = pallet_of(problem, genome, operation)
    if kind == PROCESS:
        book_processing(problem, timeline, genome, operation, fill_gaps)
        timeline.jobs[problem.operations[operation].job].next = operation + 1
    elif pallet != NONE:
        is_on = timeline.pallets[pallet].holder != NONE
        is_unneeded = is_on if kind == LOAD else stays_clamped(problem, genome, operation)
        if not is_unneeded:
            _handle(problem, timeline, genome, operation, kind, fill_gaps)


@subroutine
def decode(problem: Problem, timeline: Timeline, genome: Genome, fill_gaps: bool) -> float:
    """Book all operations, and return the objective."""
    settings = problem.settings[0]
    clear(problem, timeline)
    for position in range(len(problem.operations)):
        job = genome[ORDER, position]
        state = timeline.jobs[job]
        operation = problem.jobs[job].first + state.seen
        state.seen += 1
        pallet = pallet_of(problem, genome, operation)
        while state.next <= operation:
            # A job that has the pallet is finished with it first, so no order can deadlock.
            holder = NONE if pallet == NONE else timeline.pallets[pallet].holder
            due = operation if holder == NONE else timeline.jobs[holder].next
            _book(problem, timeline, genome, due, LOAD, fill_gaps)
            _book(problem, timeline, genome, due, PROCESS, fill_gaps)
            _book(problem, timeline, genome, due, UNLOAD, fill_gaps)
    value = 0.0
    for job in range(len(problem.jobs)):
        cost = job_cost(problem, job, timeline.jobs[job].ready)
        value = max(value, cost) if settings.takes_max else value + cost
    return value


@kernel
def evaluate(problem: Problem, timeline: Timeline, genomes: Genomes, fill_gaps: bool, values: Floats) -> None:
    problem, timeline = by_reference(problem), by_reference(timeline)
    for index in range(len(genomes)):
        values[index] = decode(problem, timeline, genomes[index], fill_gaps)


@kernel
def _book_in_order(problem: Problem, timeline: Timeline, genome: Genome, tasks: Ints) -> None:
    problem, timeline = by_reference(problem), by_reference(timeline)
    clear(problem, timeline)
    for task in tasks:
        _book(problem, timeline, genome, task // KINDS, task % KINDS, False)


def schedule_of(shop: Shop, problem: Problem, genome: Genome, fill_gaps: bool) -> Schedule:
    timeline = new_timeline(problem)
    evaluate(problem, timeline, np.array([genome]), fill_gaps, np.zeros(1))
    return _written_out(shop, problem, timeline, genome)


def schedule_of_tasks(shop: Shop, problem: Problem, genome: Genome, tasks: Ints) -> Schedule:
    """Decode with an order of single tasks in place of the genome's. No load may find its pallet taken."""
    timeline = new_timeline(problem)
    _book_in_order(problem, timeline, genome, tasks.astype(np.int64))
    return _written_out(shop, problem, timeline, genome)


def _written_out(shop: Shop, problem: Problem, timeline: Timeline, genome: Genome) -> Schedule:
    settings, placed = problem.settings[0], timeline.placed[: timeline.count[0]]
    setups = np.where(placed % KINDS == PROCESS, timeline.tasks["needs"][placed], NONE)
    rows = np.column_stack((setups, placed)).ravel()
    rows = rows[rows != NONE]
    tasks, (operation, kind) = timeline.tasks[rows], np.divmod(rows, KINDS)
    on_machine = (kind == SETUP) | (kind == PROCESS)
    first_of_kind = settings["machines"] + np.where(on_machine, 0, settings["crews"])
    pallet = np.full(shop.num_operations, NONE)
    clamped = problem.operations["choices"] > 0
    pallet[clamped] = problem.choices["pallet"][
        (problem.operations["first_choice"] + genome[PALLET])[clamped]
    ]
    return Schedule(
        shop,
        operation=operation,
        kind=kind,
        start=tasks["start"],
        end=tasks["end"],
        machine=np.where(on_machine, timeline.tasks["resource"][KINDS * operation + PROCESS], NONE),
        resource=np.maximum(tasks["resource"] - first_of_kind, NONE),
        pallet=np.where(kind == SETUP, NONE, pallet[operation]),
    )
