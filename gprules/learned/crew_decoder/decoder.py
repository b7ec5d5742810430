"""The learned crew decoder, compiled.

Crews are interchangeable, so the policy does not name one. It picks which of the setups that are up next
gets a crew, and that setup takes the crew that can start it first and has idled least.
"""

from typing import Any, NamedTuple

import numpy as np

from gprules._jit.declare import inline, kernel
from gprules._jit.pointers import by_reference
from gprules._jit.records import record
from gprules.shop.arrays import NONE
from gprules.shop.schedule import SETUP
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.generation import book_processing
from gprules.timing.builder.genome import CREW, FREE, MACHINE, ORDER, Genome
from gprules.timing.builder.timeline import KINDS, Timeline, anchor_of, clear, setup_for

FEATURES, HIDDEN = 10, 16

# `after` is the next operation on its machine. `tail` is the longest path from its start to the end,
# if no setup had to wait for a crew.
STEP = record("machine after", "time setup tail")
# `head` is the machine's next operation, after `last` with its `option`.
# If that is a candidate, `start` is when its setup could start.
LINE = record("head last option is_candidate", "start setups_left")
# `mean_setup` is the unit of all times among the features.
TOTALS = record("booked decisions", "mean_setup setups_left")


class Workspace(NamedTuple):
    """`features` has a row for each machine. `order` is that of the operations in the genome."""

    steps: Any
    lines: Any
    totals: Any
    order: Any
    features: Any
    hidden: Any


class Teacher(NamedTuple):
    """With `starts` for each operation's setup, the earliest of those decides in place of the network.

    Each decision then gets a row in the two tables: each machine's features, and its setup's start or NaN.
    """

    starts: Any
    features: Any
    choices: Any


NO_TEACHER = Teacher(np.zeros(0), np.zeros((0, 0, 0), np.float32), np.zeros((0, 0)))


def new_workspace(arrays: ShopArrays) -> Workspace:
    operations, machines = len(arrays.operations), arrays.settings[0]["machines"]
    return Workspace(
        steps=np.zeros(operations, STEP),
        lines=np.zeros(machines, LINE),
        totals=np.zeros(1, TOTALS),
        order=np.zeros(operations, np.int32),
        features=np.zeros((machines, FEATURES), np.float32),
        hidden=np.zeros(HIDDEN, np.float32),
    )


@kernel
def decode(
    arrays: ShopArrays, timeline: Timeline, work: Workspace, weights: Any, teacher: Teacher, genome: Genome
) -> None:
    """Rewrite the genome's order and crews. `weights` has a row for each feature, the bias and the output."""
    shop, booked, state = by_reference(arrays), by_reference(timeline), by_reference(work)
    _line_up(shop, booked, state, genome)
    clear(shop, booked)
    while state.totals[0].booked < len(shop.operations):
        count = _offer(shop, booked, state, genome)
        if count == 0:
            continue
        _describe(shop, booked, state, count)
        chosen, highest = NONE, -np.inf
        for machine in range(len(state.lines)):
            if state.lines[machine].is_candidate:
                if len(teacher.starts):
                    score = -teacher.starts[state.lines[machine].head]
                    _record(work, teacher, machine)
                else:
                    score = _score(work.features[machine], weights, work.hidden) if count > 1 else 0.0
                if chosen == NONE or score > highest:
                    chosen, highest = machine, score
        state.totals[0].decisions += 1
        _book(shop, booked, state, genome, chosen)


@inline
def _line_up(arrays: ShopArrays, timeline: Timeline, work: Workspace, genome: Genome) -> None:
    """Find each machine's sequence, with its setups and tails."""
    totals, setups = work.totals[0], 0
    totals.booked, totals.decisions, totals.setups_left = 0, 0, 0.0
    clear(arrays, timeline)
    for machine in range(len(work.lines)):
        line = work.lines[machine]
        line.head, line.last, line.setups_left = NONE, NONE, 0.0
    for position in range(len(work.order)):
        job = genome[ORDER, position]
        operation = work.order[position] = arrays.jobs[job].first + timeline.branches[job].seen
        timeline.branches[job].seen += 1
        option = arrays.operations[operation].first_option + genome[MACHINE, operation]
        step = work.steps[operation]
        step.machine, step.time = arrays.options[option].machine, arrays.options[option].time
        line = work.lines[step.machine]
        step.setup = setup_for(arrays, line.last, line.option, operation, option)
        line.last, line.option = operation, option
        line.setups_left += step.setup
        totals.setups_left += step.setup
        setups += step.setup > 0
    totals.mean_setup = totals.setups_left / setups if setups else 1.0
    for position in range(len(work.order) - 1, -1, -1):
        operation = work.order[position]
        step, rest = work.steps[operation], 0.0
        step.after, work.lines[step.machine].head = work.lines[step.machine].head, operation
        if step.after != NONE:
            rest = work.steps[step.after].setup + work.steps[step.after].tail
        if operation + 1 < arrays.jobs[arrays.operations[operation].job].end:
            rest = max(rest, work.steps[operation + 1].tail)
        step.tail = step.time + rest


@inline
def _free(arrays: ShopArrays, timeline: Timeline, resource: int) -> float:
    return timeline.tasks[timeline.tasks[anchor_of(arrays, resource)].before].end


@inline
def _offer(arrays: ShopArrays, timeline: Timeline, work: Workspace, genome: Genome) -> int:
    """Count the setups whose jobs have been booked up to them; or book what needs no crew, and return 0."""
    count, booked = 0, work.totals[0].booked
    for machine in range(len(work.lines)):
        line = work.lines[machine]
        line.is_candidate = line.head != NONE and line.head == _next_of_job(arrays, timeline, line.head)
        if line.is_candidate and work.steps[line.head].setup <= 0:
            _book(arrays, timeline, work, genome, machine)
        count += line.is_candidate
    return count if booked == work.totals[0].booked else 0


@inline
def _next_of_job(arrays: ShopArrays, timeline: Timeline, operation: int) -> int:
    return timeline.branches[arrays.operations[operation].job].next


@inline
def _book(arrays: ShopArrays, timeline: Timeline, work: Workspace, genome: Genome, machine: int) -> None:
    line, totals = work.lines[machine], work.totals[0]
    operation = line.head
    step, job = work.steps[operation], arrays.operations[operation].job
    genome[CREW, operation] = FREE
    book_processing(arrays, timeline, genome, operation, False)
    crew = timeline.tasks[KINDS * operation + SETUP].resource - len(work.lines)
    genome[CREW, operation], genome[ORDER, totals.booked] = crew if step.setup > 0 else 0, job
    line.head = step.after
    line.setups_left -= step.setup
    totals.setups_left -= step.setup
    totals.booked += 1


@inline
def _squashed(value: float) -> float:
    return value / (1 + 0.25 * abs(value))


@inline
def _describe(arrays: ShopArrays, timeline: Timeline, work: Workspace, count: int) -> None:
    """No feature grows with the size of the shop, or depends on its unit of time."""
    machines, crews, totals = len(work.lines), arrays.settings[0].crews, work.totals[0]
    first_free = second_free = np.inf
    for crew in range(machines, machines + crews):
        free = _free(arrays, timeline, crew)
        first_free, second_free = min(first_free, free), min(second_free, max(first_free, free))
    earliest, longest, most_left = np.inf, 0.0, 0.0
    for machine in range(machines):
        line = work.lines[machine]
        if line.is_candidate:
            step, line.start = work.steps[line.head], max(first_free, _free(arrays, timeline, machine))
            earliest, longest = min(earliest, line.start), max(longest, step.setup + step.tail)
            most_left = max(most_left, line.setups_left)
    scale = 1 / totals.mean_setup
    for machine in range(machines):
        line = work.lines[machine]
        if line.is_candidate:
            step, row = work.steps[line.head], work.features[machine]
            ready = timeline.branches[arrays.operations[line.head].job].ready
            row[0] = _squashed(4 * scale * (line.start - earliest))
            row[1] = _squashed(scale * step.setup)
            row[2] = _squashed(scale * step.time)
            row[3] = _squashed(scale * max(ready - line.start - step.setup, 0.0))
            row[4] = _squashed(scale * (longest - step.setup - step.tail))
            row[5] = _squashed(scale * (line.start - _free(arrays, timeline, machine)))
            row[6] = _squashed(scale * (most_left - line.setups_left))
            row[7] = _squashed(scale * min(second_free - line.start, 8 * totals.mean_setup))
            row[8] = _squashed(totals.setups_left / crews / longest)
            row[9] = _squashed(count / crews)


@inline
def _score(features: Any, weights: Any, hidden: Any) -> float:
    score = np.float32(0)
    for unit in range(HIDDEN):
        hidden[unit] = weights[FEATURES, unit]
    for feature in range(FEATURES):
        value = features[feature]
        for unit in range(HIDDEN):
            hidden[unit] += value * weights[feature, unit]
    for unit in range(HIDDEN):
        score += max(hidden[unit], np.float32(0)) * weights[FEATURES + 1, unit]
    return float(score)


@inline
def _record(work: Workspace, teacher: Teacher, machine: int) -> None:
    decision = work.totals[0].decisions
    teacher.choices[decision, machine] = teacher.starts[work.lines[machine].head]
    for feature in range(FEATURES):
        teacher.features[decision, machine, feature] = work.features[machine, feature]
