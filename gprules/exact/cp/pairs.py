"""A stronger model of a machine's setups, for when they obey the triangle inequality.

Each setup can then be required between its two operations however far apart they are, and the solver
reasons better about the order of pairs than about a circuit.
"""

from itertools import combinations

import numpy as np

from gprules.exact.cp.variables import Expression, Variables, negated
from gprules.shop.arrays import Ints


def is_direct_shortest(setups: Ints, time: Ints) -> bool:
    """Whether no operation in between brings two others closer. All must take time, or orders could tie."""
    setups = setups * ~np.eye(len(time), dtype=bool)
    detours = (setups[:, between, None] + ticks + setups[between] for between, ticks in enumerate(time))
    return bool(time.all()) and all(np.all(setups <= detour) for detour in detours)


def add_pairs(variables: Variables, machine: int, operations: list[int], setups: Ints) -> Expression:
    """Order each pair of `operations`, given in the warm start's order. The result bounds their setups."""
    model, current = variables.model, variables.scope.table.machine[operations] == machine
    steps, gap = [variables.steps[operation] for operation in operations], setups.tolist()
    for i, j in combinations(range(len(steps)), 2):
        both = steps[i].on[machine], steps[j].on[machine]
        orders = []
        for first, second in ((i, j), (j, i)):
            earlier, later = steps[first], steps[second]
            distance = earlier.time[machine] + gap[first][second]
            if earlier.earliest + distance + later.time[machine] <= later.latest:
                orders.append(model.boolean(first == i and current[i] and current[j]))
                model.require(later.start >= earlier.start + distance, orders[-1])
                model.add_bool_and(both).only_enforce_if(orders[-1])
        model.add_bool_or(*orders, *map(negated, both))
        model.add_at_most_one(orders)

    # The part of a setup that an operation needs whatever its neighbor also lengthens its interval.
    setups = np.where(np.eye(len(steps), dtype=bool), setups.max(), setups)
    before = setups.min(axis=0)
    margins = (before + (setups - before).min(axis=1)).tolist()
    model.add_no_overlap(
        model.new_optional_fixed_size_interval_var(
            step.start - lead, step.time[machine] + margin, step.on[machine], ""
        )
        for step, lead, margin in zip(steps, before.tolist(), margins, strict=True)
    )
    return sum(lead * step.on[machine] for step, lead in zip(steps, before.tolist(), strict=True)) - int(
        before.max()
    )
