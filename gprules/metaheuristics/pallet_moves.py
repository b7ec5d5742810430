"""Small changes to a genome that aim at the critical path of its schedule."""

from typing import Any, NamedTuple

from gprules.compiled import inline, subroutine
from gprules.metaheuristics.chance import Stream, below, other_than, uniform
from gprules.metaheuristics.critical import trace
from gprules.metaheuristics.decoder import pallet_of, stays_clamped
from gprules.metaheuristics.genome import MACHINE, ORDER, PALLET, Genes, Genome
from gprules.metaheuristics.problem import Problem
from gprules.metaheuristics.timeline import KINDS, Timeline, anchor_of
from gprules.shop.schedule import PROCESS


class Scene(NamedTuple):
    """The genome that is being changed, with the schedule and the operations' positions before the change."""

    genome: Genome
    timeline: Timeline
    position: Any
    path: Any
    stream: Stream
    tune: Any


@inline
def _pull(order: Genes, origin: int, goal: int) -> None:
    """Move a gene to `goal`, with its job's genes on the way, so that it stands for the same operation."""
    job, step, free = order[origin], 1 if goal > origin else -1, origin
    for place in range(origin, goal + step, step):
        if order[place] != job:
            order[free] = order[place]
            free += step
    for place in range(free, goal + step, step):
        order[place] = job


@inline
def _hold_end(problem: Problem, genome: Genome, operation: int, step: int) -> int:
    """The first (-1) or last (+1) operation for which the job stays on this operation's pallet."""
    while operation + step >= 0 and stays_clamped(problem, genome, min(operation, operation + step)):
        operation += step
    return operation


@inline
def _overtake(problem: Problem, scene: Scene, count: int) -> bool:
    """Put an operation ahead of one that it waits for."""
    path, position, stream = scene.path, scene.position, scene.stream
    index = below(stream, count)
    job = problem.operations[path[index] // KINDS].job
    while index + 1 < count and problem.operations[path[index + 1] // KINDS].job == job:
        index += 1
    if index + 1 == count:
        return False
    ahead = index + 1
    while ahead + 1 < count and uniform(stream) < scene.tune[0].jump:
        ahead += 1
    waiting, blocking = path[index] // KINDS, path[ahead] // KINDS
    if path[index] % KINDS != PROCESS:
        blocking = _hold_end(problem, scene.genome, blocking, -1)
    if position[blocking] >= position[waiting]:
        return False
    if uniform(stream) < 0.5:
        _pull(scene.genome[ORDER], position[waiting], position[blocking])
    else:
        _pull(scene.genome[ORDER], position[blocking], position[waiting])
    return True


@inline
def _shift(problem: Problem, scene: Scene, operation: int, reach: float) -> None:
    """Move the operation by up to `reach` positions, and mostly by few."""
    origin, draw = scene.position[operation], 2 * uniform(scene.stream) - 1
    goal = origin + int(reach * draw * abs(draw)) + (1 if draw > 0 else -1)
    _pull(scene.genome[ORDER], origin, min(max(goal, 0), len(problem.operations) - 1))


@inline
def _other_machine(problem: Problem, scene: Scene, operation: int) -> int:
    """Another of the operation's options: the faster of two drawn."""
    step = problem.operations[operation]
    taken = scene.timeline.tasks[KINDS * operation + PROCESS].option - step.first_option
    one = step.first_option + other_than(scene.stream, taken, step.options)
    another = step.first_option + other_than(scene.stream, taken, step.options)
    return one if problem.options[one].time <= problem.options[another].time else another


@inline
def _reassign(problem: Problem, scene: Scene, operation: int) -> bool:
    step, genome, stream = problem.operations[operation], scene.genome, scene.stream
    if step.options == 1:
        return False
    option = _other_machine(problem, scene, operation)
    genome[MACHINE, operation] = option - step.first_option
    draw = uniform(stream)
    if draw < scene.tune[0].displace:
        _displace(problem, scene, operation, problem.options[option].machine)
    elif draw < scene.tune[0].displace + 0.3:
        _shift(problem, scene, operation, 2.0 * len(problem.jobs))
    return True


@inline
def _displace(problem: Problem, scene: Scene, operation: int, machine: int) -> None:
    """Make room on the machine: what runs there at about the same time goes elsewhere."""
    tasks, anchor = scene.timeline.tasks, anchor_of(problem, machine)
    own = tasks[KINDS * operation + PROCESS]
    moment = own.start + (3 * uniform(scene.stream) - 1) * (own.end - own.start)
    task = tasks[anchor].after
    while tasks[task].end <= moment and tasks[task].after != anchor:
        task = tasks[task].after
    if task != anchor:
        other = task // KINDS
        option = _other_machine(problem, scene, other)
        scene.genome[MACHINE, other] = option - problem.operations[other].first_option


@inline
def _clamp_on(problem: Problem, genome: Genome, operation: int, pallet: int) -> bool:
    step = problem.operations[operation]
    for choice in range(step.choices):
        if problem.choices[step.first_choice + choice].pallet == pallet:
            genome[PALLET, operation] = choice
            return True
    return False


@inline
def _change_pallet(problem: Problem, scene: Scene, operation: int) -> bool:
    """Take another pallet, and mostly keep it for the job's neighboring operations that allow it."""
    step, genome = problem.operations[operation], scene.genome
    if step.choices < 2:
        return False
    genome[PALLET, operation] = other_than(scene.stream, genome[PALLET, operation], step.choices)
    pallet, job = pallet_of(problem, genome, operation), problem.jobs[step.job]
    for direction in (-1, 1):
        other = operation + direction
        while job.first <= other < job.end and uniform(scene.stream) < 0.8:
            if not _clamp_on(problem, genome, other, pallet):
                break
            other += direction
    if uniform(scene.stream) < 0.3:
        _shift(problem, scene, operation, 2.0 * len(problem.jobs))
    return True


@inline
def _trade_places(scene: Scene, job: int, other: int) -> None:
    """Two jobs swap their genes, as far as both have any."""
    order, place = scene.genome[ORDER], 0
    # Genes that are done with are marked by their complement.
    for own in range(len(order)):
        if order[own] == job:
            while place < len(order) and order[place] != other:
                place += 1
            if place < len(order):
                order[own], order[place] = ~other, ~job
    for own in range(len(order)):
        order[own] = max(order[own], ~order[own])


@inline
def _sort_by_start(problem: Problem, scene: Scene) -> None:
    """Bring the order back in line with the schedule, so that neighbors in it are neighbors in time."""
    tasks, by_start = scene.timeline.tasks, scene.path
    for count in range(len(problem.operations)):
        task, place = KINDS * scene.timeline.placed[count] + PROCESS, count
        while place > 0 and tasks[by_start[place - 1]].start > tasks[task].start:
            by_start[place] = by_start[place - 1]
            place -= 1
        by_start[place] = task
    for place in range(len(problem.operations)):
        scene.genome[ORDER, place] = problem.operations[by_start[place] // KINDS].job


@subroutine
def make_move(problem: Problem, scene: Scene) -> None:
    stream, tune, operations = scene.stream, scene.tune[0], len(problem.operations)
    draw = uniform(stream)
    if draw < 0.005:
        _sort_by_start(problem, scene)
        return
    count = trace(problem, scene.timeline, stream, True, scene.path)
    critical = uniform(stream) < tune.critical
    operation = scene.path[below(stream, count)] // KINDS if critical else below(stream, operations)
    if draw < 0.005 + tune.trade:
        near = scene.position[operation] + below(stream, 4 * len(problem.jobs)) - 2 * len(problem.jobs)
        _trade_places(scene, problem.operations[operation].job, scene.genome[ORDER, near % operations])
        return
    if uniform(stream) < tune.pallet and _change_pallet(problem, scene, operation):
        return
    if uniform(stream) < tune.machine and _reassign(problem, scene, operation):
        return
    if uniform(stream) < tune.overtake and _overtake(problem, scene, count):
        return
    _shift(problem, scene, operation, tune.reach * len(problem.jobs))
