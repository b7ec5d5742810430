"""Small random changes to a list of steps, and to their machines and pallets."""

from typing import Any, NamedTuple

from gprules._jit.declare import inline, subroutine
from gprules._jit.records import record
from gprules._jit.rng import Stream, below, other_than, uniform
from gprules.metaheuristics.annealing.activity_list import AT_STATION, SKIPPED, refresh, steps_per_operation
from gprules.metaheuristics.encoding.decoder import pallet_of
from gprules.metaheuristics.encoding.genome import MACHINE, PALLET, Genome
from gprules.metaheuristics.problem import Problem
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD

# The first and last place that a move touched, and how many genes it changed.
CHANGE = record("low high genes")
OLD_GENE = record("layer operation value")

# The shares of moves that trade two jobs, change a machine, change a pallet, and jump a pallet's queue.
TRADES, REASSIGNMENTS, PALLET_CHANGES, JUMPS = 0.02, 0.45, 0.25, 0.1


class Draft(NamedTuple):
    order: Any
    steps: Any
    genome: Genome
    change: Any
    old_genes: Any
    spare: Any
    stream: Stream


@inline
def begin(draft: Draft, low: int, high: int) -> None:
    change = draft.change[0]
    change.low, change.high, change.genes = low, high, 0


@inline
def _touch(draft: Draft, place: int) -> None:
    change = draft.change[0]
    change.low, change.high = min(change.low, place), max(change.high, place)


@subroutine
def _write_gene(problem: Problem, draft: Draft, layer: int, operation: int, value: int) -> None:
    """A pallet also decides the unload before it and the load after it."""
    draft.genome[layer, operation], beside = value, layer == PALLET
    last = min(operation + beside, len(problem.operations) - 1)
    refresh(problem, draft.steps, draft.genome, max(operation - beside, 0), last)


@subroutine
def _set_gene(problem: Problem, draft: Draft, layer: int, operation: int, value: int) -> None:
    old = draft.old_genes[draft.change[0].genes]
    old.layer, old.operation, old.value = layer, operation, draft.genome[layer, operation]
    draft.change[0].genes += 1
    _write_gene(problem, draft, layer, operation, value)


@inline
def take_back(problem: Problem, draft: Draft, order: Any) -> None:
    change = draft.change[0]
    for place in range(change.low, change.high + 1):
        draft.order[place] = order[place]
    for index in range(change.genes):
        old = draft.old_genes[index]
        _write_gene(problem, draft, int(old.layer), int(old.operation), int(old.value))


@subroutine
def _pull(draft: Draft, origin: int, goal: int) -> None:
    """Move a step to `goal`, along with those of its job that lie on the way."""
    order, steps = draft.order, draft.steps
    step, direction, free = order[origin], 1 if goal > origin else -1, origin
    job = steps[step].job
    for place in range(origin, goal + direction, direction):
        if steps[order[place]].job != job:
            order[free] = order[place]
            free += direction
    for place in range(free, goal + direction, direction):
        order[place] = step
        step += direction
    _touch(draft, origin)
    _touch(draft, goal)


@subroutine
def _neighbor(draft: Draft, place: int, direction: int) -> int:
    """The place of the next step in this direction on the same machine, or at the stations; or NONE."""
    machine = draft.steps[draft.order[place]].machine
    place += direction
    while 0 <= place < len(draft.order):
        if draft.steps[draft.order[place]].machine == machine:
            return place
        place += direction
    return NONE


@inline
def _hop(draft: Draft, place: int, direction: int, go_on: float) -> bool:
    """Pass one neighbor, and each further one with the chance `go_on`."""
    goal = _neighbor(draft, place, direction)
    if goal == NONE:
        return False
    while uniform(draft.stream) < go_on:
        further = _neighbor(draft, goal, direction)
        goal = goal if further == NONE else further
    _pull(draft, place, goal)
    return True


@subroutine
def _change_machine(problem: Problem, draft: Draft, place: int, wanted: int) -> None:
    """Take the wanted machine if it is eligible, or else the faster of two others."""
    operation = int(draft.steps[draft.order[place]].operation)
    first, count = problem.operations[operation].first_option, problem.operations[operation].options
    one = other_than(draft.stream, draft.genome[MACHINE, operation], count)
    another = other_than(draft.stream, draft.genome[MACHINE, operation], count)
    gene = one if problem.options[first + one].time <= problem.options[first + another].time else another
    for candidate in range(count if wanted != NONE else 0):
        gene = candidate if problem.options[first + candidate].machine == wanted else gene
    _set_gene(problem, draft, MACHINE, operation, gene)
    _touch(draft, place)


@inline
def _reassign(problem: Problem, draft: Draft, place: int, direction: int) -> None:
    """Go to another machine, and perhaps push a neighbor off it, or pass one."""
    vacated, draw = draft.steps[draft.order[place]].machine, uniform(draft.stream)
    _change_machine(problem, draft, place, NONE)
    if draw < 0.3:
        rival = _neighbor(draft, place, direction)
        if rival != NONE:
            _change_machine(problem, draft, rival, vacated if draw < 0.2 else NONE)
    elif draw < 0.6:
        _hop(draft, place, direction, 0.4)


@inline
def _clamp_on(problem: Problem, draft: Draft, operation: int, pallet: int) -> bool:
    own = problem.operations[operation]
    for gene in range(own.choices):
        if problem.choices[own.first_choice + gene].pallet == pallet:
            _set_gene(problem, draft, PALLET, operation, gene)
            return True
    return False


@inline
def _change_pallet(problem: Problem, draft: Draft, place: int) -> None:
    """Take another pallet, and mostly keep it for the job's neighboring operations that allow it."""
    operation = int(draft.steps[draft.order[place]].operation)
    own, job = problem.operations[operation], problem.jobs[problem.operations[operation].job]
    _set_gene(
        problem,
        draft,
        PALLET,
        operation,
        other_than(draft.stream, draft.genome[PALLET, operation], own.choices),
    )
    pallet = pallet_of(problem, draft.genome, operation)
    for direction in (-1, 1):
        other = operation + direction
        while job.first <= other < job.end and uniform(draft.stream) < 0.9:
            if not _clamp_on(problem, draft, other, pallet):
                break
            other += direction
        # The change reaches as far as the unload or load beside the last operation that was looked at.
        outermost = min(max(3 * other + 1 - direction, 3 * job.first), 3 * job.end - 1)
        reached = place
        while (outermost - draft.order[reached]) * direction > 0 or draft.steps[
            draft.order[reached]
        ].job != own.job:
            reached += direction
        _touch(draft, reached)


@inline
def _earlier_load(draft: Draft, place: int) -> int:
    """The place of the last load before this one by another job on its pallet, or NONE."""
    own = draft.steps[draft.order[place]]
    for earlier in range(place - 1, -1, -1):
        step = draft.steps[draft.order[earlier]]
        if step.pallet == own.pallet and step.job != own.job and step.kind == LOAD:
            return earlier
    return NONE


@inline
def settle_clash(draft: Draft, place: int, waits: bool) -> None:
    """A load finds its pallet taken: it waits, or the job on the pallet is finished with it first."""
    holder = draft.steps[draft.order[_earlier_load(draft, place)]].job
    unload = place
    while draft.steps[draft.order[unload]].job != holder or draft.steps[draft.order[unload]].pallet == NONE:
        unload += 1
    _pull(draft, place if waits else unload, unload if waits else place)


@inline
def _trade(problem: Problem, draft: Draft, job: int, other: int) -> None:
    """Two jobs swap their places, as far as both have any."""
    order, places, count, size = draft.order, draft.spare, 0, steps_per_operation(problem)
    for place in range(len(order)):
        if draft.steps[order[place]].job == job or draft.steps[order[place]].job == other:
            places[count] = place
            count += 1
    own, rival = size * problem.jobs[job].first, size * problem.jobs[other].first
    for index in range(count):
        was_own = draft.steps[order[places[index]]].job == job
        if own == size * problem.jobs[job].end or (was_own and rival < size * problem.jobs[other].end):
            order[places[index]], rival = rival, rival + 1
        else:
            order[places[index]], own = own, own + 1
        _touch(draft, int(places[index]))


@inline
def sort_by_time(draft: Draft) -> None:
    """Make neighbors in the list neighbors in time. The steps must hold the list's own timing."""
    order, steps = draft.order, draft.steps
    for index in range(1, len(order)):
        if not steps[index - 1].is_last:
            steps[index].begins = max(steps[index].begins, steps[index - 1].begins)
    for count in range(1, len(order)):
        step, place = order[count], count
        while place > 0 and steps[order[place - 1]].begins > steps[step].begins:
            order[place] = order[place - 1]
            place -= 1
        order[place] = step


@inline
def _move_handling(problem: Problem, draft: Draft, place: int, direction: int) -> None:
    """The more stations there are, the more loads and unloads one must pass to change anything."""
    step, draw = draft.steps[draft.order[place]], uniform(draft.stream)
    earlier = _earlier_load(draft, place) if draw < JUMPS and step.kind == LOAD else NONE
    if earlier != NONE:
        _pull(draft, place, earlier)
    elif draw > 1 - PALLET_CHANGES and problem.operations[step.operation].choices > 1:
        _change_pallet(problem, draft, place)
    else:
        _hop(draft, place, direction, 1 - 1 / (0.7 + problem.settings[0].stations))


@inline
def propose(problem: Problem, draft: Draft) -> None:
    stream, settings, count = draft.stream, problem.settings[0], len(draft.order)
    place, direction, draw = below(stream, count), 2 * below(stream, 2) - 1, uniform(stream)
    while draft.steps[draft.order[place]].machine == SKIPPED:
        place = below(stream, count)
    step = draft.steps[draft.order[place]]
    begin(draft, place, place)
    if draw < TRADES:
        near = place + direction * (1 + below(stream, 4 * settings.machines))
        other = draft.steps[draft.order[min(max(near, 0), count - 1)]].job
        if step.job != other:
            _trade(problem, draft, step.job, other)
            return
    if step.machine == AT_STATION:
        _move_handling(problem, draft, place, direction)
    elif draw > 1 - PALLET_CHANGES and problem.operations[step.operation].choices > 1:
        _change_pallet(problem, draft, place)
    elif draw < TRADES + REASSIGNMENTS and problem.operations[step.operation].options > 1:
        _reassign(problem, draft, place, direction)
    elif (settings.crews and uniform(stream) < 0.2) or not _hop(draft, place, direction, 0.4):
        # This may leave every machine's order as it is, and change only who gets a crew first.
        _pull(
            draft, place, min(max(place + direction * (1 + below(stream, settings.machines)), 0), count - 1)
        )
