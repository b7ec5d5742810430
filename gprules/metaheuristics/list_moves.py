"""Small random changes to a list of operations and their machines."""

from typing import Any, NamedTuple

from gprules.compiled import inline, subroutine
from gprules.metaheuristics.chance import Stream, below, other_than, uniform
from gprules.metaheuristics.problem import Problem
from gprules.shop.schedule import NONE
from gprules.simulator.layout import record

# The first and last place that a move touched, and up to two operations with the options they had.
CHANGE = record("low high operation option other other_option")

# The share of moves that trade two jobs, and that change a machine. The others change the order.
TRADES, REASSIGNMENTS = 0.02, 0.45


class Draft(NamedTuple):
    order: Any
    steps: Any
    change: Any
    spare: Any
    stream: Stream


@inline
def assign(problem: Problem, steps: Any, operation: int, option: int) -> None:
    step, chosen = steps[operation], problem.options[option]
    step.option, step.machine, step.time = option, chosen.machine, chosen.time


@inline
def _touch(draft: Draft, place: int) -> None:
    change = draft.change[0]
    change.low, change.high = min(change.low, place), max(change.high, place)


@subroutine
def _pull(draft: Draft, origin: int, goal: int) -> None:
    """Move an operation to `goal`, along with those of its job that lie on the way."""
    order, steps = draft.order, draft.steps
    operation, direction, free = order[origin], 1 if goal > origin else -1, origin
    job = steps[operation].job
    for place in range(origin, goal + direction, direction):
        if steps[order[place]].job != job:
            order[free] = order[place]
            free += direction
    for place in range(free, goal + direction, direction):
        order[place] = operation
        operation += direction
    _touch(draft, goal)


@subroutine
def _neighbor(draft: Draft, place: int, machine: int, direction: int) -> int:
    """The place of the machine's next operation in this direction, or NONE."""
    place += direction
    while 0 <= place < len(draft.order):
        if draft.steps[draft.order[place]].machine == machine:
            return place
        place += direction
    return NONE


@inline
def _hop(draft: Draft, place: int, direction: int) -> bool:
    """Pass one or a few operations on the same machine."""
    machine = draft.steps[draft.order[place]].machine
    goal = _neighbor(draft, place, machine, direction)
    if goal == NONE:
        return False
    while uniform(draft.stream) < 0.4:
        further = _neighbor(draft, goal, machine, direction)
        goal = goal if further == NONE else further
    _pull(draft, place, goal)
    return True


@inline
def _other_option(problem: Problem, draft: Draft, operation: int) -> int:
    """The faster of two drawn."""
    first, count = problem.operations[operation].first_option, problem.operations[operation].options
    taken = draft.steps[operation].option - first
    one, another = (
        first + other_than(draft.stream, taken, count),
        first + other_than(draft.stream, taken, count),
    )
    return one if problem.options[one].time <= problem.options[another].time else another


@inline
def _displace(problem: Problem, draft: Draft, place: int, vacated: int) -> None:
    """Send the operation here to another machine: the vacated one if it can."""
    change, other = draft.change[0], draft.order[place]
    step, option = problem.operations[other], _other_option(problem, draft, other)
    if uniform(draft.stream) < 0.7:
        for candidate in range(step.first_option, step.first_option + step.options):
            option = candidate if problem.options[candidate].machine == vacated else option
    change.other, change.other_option = other, draft.steps[other].option
    assign(problem, draft.steps, other, option)
    _touch(draft, place)


@inline
def _reassign(problem: Problem, draft: Draft, place: int, direction: int) -> None:
    change, operation, draw = draft.change[0], draft.order[place], uniform(draft.stream)
    step = draft.steps[operation]
    change.operation, change.option, vacated = operation, step.option, step.machine
    assign(problem, draft.steps, operation, _other_option(problem, draft, operation))
    if draw < 0.3:
        rival = _neighbor(draft, place, step.machine, direction)
        if rival != NONE:
            _displace(problem, draft, rival, vacated)
    elif draw < 0.6:
        _hop(draft, place, direction)


@inline
def _trade(problem: Problem, draft: Draft, job: int, other: int) -> None:
    """Two jobs swap their places, as far as both have any."""
    order, spare, count = draft.order, draft.spare, 0
    for place in range(len(order)):
        if draft.steps[order[place]].job == job or draft.steps[order[place]].job == other:
            spare[count] = place
            count += 1
    own, rival = problem.jobs[job], problem.jobs[other]
    next_own, next_rival = own.first, rival.first
    for index in range(count):
        was_own = draft.steps[order[spare[index]]].job == job
        if next_own == own.end or (was_own and next_rival < rival.end):
            order[spare[index]], next_rival = next_rival, next_rival + 1
        else:
            order[spare[index]], next_own = next_own, next_own + 1
        _touch(draft, spare[index])


@inline
def begin(draft: Draft, low: int, high: int) -> None:
    change = draft.change[0]
    change.low, change.high, change.operation, change.other = low, high, NONE, NONE


@inline
def sort_by_time(draft: Draft) -> None:
    """Make neighbors in the list neighbors in time. The steps must hold the list's own timing."""
    order, steps = draft.order, draft.steps
    for operation in range(1, len(order)):
        if not steps[operation - 1].is_last:
            steps[operation].begins = max(steps[operation].begins, steps[operation - 1].begins)
    for count in range(1, len(order)):
        operation, place = order[count], count
        while place > 0 and steps[order[place - 1]].begins > steps[operation].begins:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation


@inline
def propose(problem: Problem, draft: Draft) -> None:
    stream, count = draft.stream, len(draft.order)
    place, direction, draw = below(stream, count), 2 * below(stream, 2) - 1, uniform(stream)
    operation = draft.order[place]
    begin(draft, place, place)
    if draw < TRADES:
        near = min(
            max(place + direction * (1 + below(stream, 4 * problem.settings[0].machines)), 0), count - 1
        )
        job, other = draft.steps[operation].job, draft.steps[draft.order[near]].job
        if job != other:
            _trade(problem, draft, job, other)
            return
    if draw < TRADES + REASSIGNMENTS and problem.operations[operation].options > 1:
        _reassign(problem, draft, place, direction)
    elif (problem.settings[0].crews and uniform(stream) < 0.2) or not _hop(draft, place, direction):
        # This may leave every machine's order as it is, and change only who gets a crew first.
        goal = place + direction * (1 + below(stream, problem.settings[0].machines))
        _pull(draft, place, min(max(goal, 0), count - 1))


@inline
def take_back(problem: Problem, draft: Draft, order: Any) -> None:
    change = draft.change[0]
    for place in range(change.low, change.high + 1):
        draft.order[place] = order[place]
    if change.operation != NONE:
        assign(problem, draft.steps, change.operation, change.option)
    if change.other != NONE:
        assign(problem, draft.steps, change.other, change.other_option)
