"""Machines in the CP model: one operation at a time, and running work first."""

from collections import defaultdict
from itertools import pairwise

from gprules.exact.cp.variables import Expression, Variables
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
        if machine in step.pausing:
            intervals.append(model.new_optional_interval_var(step.start, step.size, step.end, on, ""))
        else:
            model.require(step.size == time, on)
            intervals.append(model.new_optional_fixed_size_interval_var(step.start, time, on, ""))

    if first := variables.steps.get(scope.prepared[machine]):
        for step in steps:
            if step is not first:
                model.require(step.start >= first.end, step.on[machine])

    kept = [step for operation, step in zip(operations, steps, strict=True) if not scope.free[operation]]
    for earlier, later in pairwise(kept):
        model.add(later.start >= earlier.end)
    if len(kept) == len(steps):
        return
    model.add_no_overlap(intervals)
    head = max(ready, min(step.earliest for step in steps))
    limit = min(closes, max(variables.limit_of[operation] for operation in operations))
    variables.fit(sum(step.time[machine] * step.on[machine] for step in steps) + setup_work, head, limit)
