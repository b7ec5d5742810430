"""The one decoder: from a genome to a feasible schedule, under every feature and objective.

Operations are booked in the genome's order. With `fill_gaps` (active decoding) a task takes the first gap
that fits, and without, it goes last on its machine, crew or station. Where setups need a crew, processing
always goes last, since it would otherwise change a setup that is already booked.
"""

import numpy as np

from gprules.compiled import inline, kernel, subroutine
from gprules.metaheuristics.genome import (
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
from gprules.metaheuristics.problem import Problem, job_cost, setup_between
from gprules.metaheuristics.timeline import (
    KINDS,
    Timeline,
    anchor_of,
    before_first_gap,
    book_any,
    clear,
    fits_before,
    link,
    new_timeline,
    working,
)
from gprules.references import by_reference
from gprules.shop.arrays import Floats
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, NONE, PROCESS, SETUP, UNLOAD, Schedule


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
    setup.booked, own.needs = False, NONE
    if duration <= 0:
        return free
    setup.follows, setup.needs, own.needs = NONE, own.before, task
    timeline.totals[0].setups += duration
    if settings.crews:
        book_any(
            problem,
            tasks,
            task,
            settings.machines,
            settings.crews,
            crew,
            own.resource,
            free,
            duration,
            fill_gaps,
        )
    else:
        setup.booked, setup.resource, setup.before = True, NONE, NONE
        setup.start, setup.end = working(problem, own.resource, free, duration)
    return setup.end


@inline
def _process(problem: Problem, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool) -> None:
    tasks, step, gene = timeline.tasks, problem.operations[operation], genome[MACHINE, operation]
    job = timeline.jobs[step.job]
    first = step.first_option + max(gene, 0)
    option, before, least = first, 0, np.inf
    for candidate in range(first, first + (step.options if gene == FREE else 1)):
        previous, end = _slot(
            problem, timeline, candidate, job.ready, fill_gaps and not problem.settings[0].crews
        )
        # Time counts twice, since a slow machine also holds up the work that comes after.
        if end + problem.options[candidate].time < least:
            option, before, least = candidate, previous, end + problem.options[candidate].time
    task, machine, time = (
        KINDS * operation + PROCESS,
        problem.options[option].machine,
        problem.options[option].time,
    )
    own = tasks[task]
    link(tasks, task, machine, before)
    own.option, own.follows, own.needs = option, job.last, NONE
    has_setups = problem.settings[0].setups
    prepared = (
        _set_up(problem, timeline, task, genome[CREW, operation], fill_gaps)
        if has_setups
        else tasks[before].end
    )
    own.start, own.end = working(problem, machine, max(job.ready, prepared), time)
    if has_setups and own.after != anchor_of(problem, machine):
        timeline.totals[0].setups -= setup_between(problem, tasks[before].option, tasks[own.after].option)
        _set_up(problem, timeline, own.after, FREE, fill_gaps)
    timeline.totals[0].processing += time
    job.last, job.ready = task, own.end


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
    first, ready = settings.machines + settings.crews, max(job.ready, pallet.free)
    book_any(
        problem, timeline.tasks, task, first, settings.stations, gene, NONE, ready, choice.time, fill_gaps
    )
    own.follows, own.needs = job.last, pallet.last if loads else NONE
    job.last, job.ready = task, own.end
    pallet.holder, pallet.last, pallet.free = step.job if loads else NONE, task, own.end
    timeline.totals[0].held += -own.start if loads else own.end


@inline
def _place(problem: Problem, timeline: Timeline, genome: Genome, operation: int, fill_gaps: bool) -> None:
    pallet = pallet_of(problem, genome, operation)
    if problem.settings[0].pallets:
        timeline.tasks[KINDS * operation + LOAD].booked = False
        timeline.tasks[KINDS * operation + UNLOAD].booked = False
    if pallet != NONE and timeline.pallets[pallet].holder == NONE:
        _handle(problem, timeline, genome, operation, LOAD, fill_gaps)
    _process(problem, timeline, genome, operation, fill_gaps)
    if pallet != NONE and not stays_clamped(problem, genome, operation):
        _handle(problem, timeline, genome, operation, UNLOAD, fill_gaps)
    timeline.jobs[problem.operations[operation].job].next = operation + 1
    timeline.placed[timeline.totals[0].placed] = operation
    timeline.totals[0].placed += 1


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
            _place(
                problem,
                timeline,
                genome,
                operation if holder == NONE else timeline.jobs[holder].next,
                fill_gaps,
            )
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


def schedule_of(shop: Shop, problem: Problem, genome: Genome, fill_gaps: bool) -> Schedule:
    timeline, settings = new_timeline(problem), problem.settings[0]
    evaluate(problem, timeline, np.array([genome]), fill_gaps, np.zeros(1))
    rows = (KINDS * timeline.placed[:, None].astype(np.int64) + np.arange(KINDS)).ravel()
    rows = rows[timeline.tasks["booked"][rows] > 0]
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
