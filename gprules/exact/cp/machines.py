"""Machines in the CP model: one operation at a time, and work that pauses for downtime."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

from gprules.exact.cp.variables import Expression, Literal, Span, Variables, negated
from gprules.shop.arrays import NONE


def candidates_by_machine(variables: Variables) -> dict[int, list[int]]:
    """The operations that may run on each machine, in the warm start's order."""
    candidates = defaultdict(list)
    for operation in variables.scope.order:
        for machine in variables.steps[operation].on:
            candidates[machine].append(operation)
    return candidates


def add_machine(variables: Variables, machine: int, operations: list[int], setup_work: Expression) -> None:
    model, scope = variables.model, variables.scope
    steps = [variables.steps[operation] for operation in operations]
    ready, closes = scope.machine_ready[machine], scope.machine_closes[machine]
    intervals = []
    for step in steps:
        on, time = step.on[machine], step.time[machine]
        if ready > step.earliest:
            model.require(step.start >= ready, on)
        if scope.following[machine] != NONE:
            variables.end_by(step.end, closes, on)
        if scope.problem.pauses[machine]:
            add_pauses(variables, machine, step, time, on)
            intervals.append(model.new_optional_interval_var(step.start, step.size, step.end, on, ""))
        else:
            model.require(step.size == time, on)
            intervals.append(model.new_optional_fixed_size_interval_var(step.start, time, on, ""))

    kept = [step for operation, step in zip(operations, steps, strict=True) if not scope.free[operation]]
    for earlier, later in pairwise(kept):
        model.add(later.start >= earlier.end)
    if len(kept) == len(steps):
        return
    model.add_no_overlap(intervals)
    head = max(ready, min(step.earliest for step in steps))
    limit = min(closes, max(variables.limit_of[operation] for operation in operations))
    variables.fit(sum(step.time[machine] * step.on[machine] for step in steps) + setup_work, head, limit)


def add_pauses(variables: Variables, machine: int, task: Span, work: Expression, *when: Literal) -> None:
    """The task starts outside downtime, and lasts for its work and each window that it runs into."""
    model, windows = variables.model, variables.scope.problem.pauses[machine]
    paused = []
    for index in range(bisect_right(windows, task.earliest, key=lambda window: window[1]), len(windows)):
        begins, ends = windows[index]
        if begins > task.latest:
            break
        follows = model.boolean(task.hinted_start >= ends)
        reaches = model.boolean(task.hinted_start >= ends or task.hinted_end > begins)
        model.add_implication(follows, reaches)
        model.require(task.start >= ends, follows, *when)
        model.require(task.start < begins, negated(follows), *when)
        model.require(task.end <= begins, negated(reaches), *when)
        paused.append((ends - begins) * (reaches - follows))
    model.require(task.size >= work + sum(paused), *when)
