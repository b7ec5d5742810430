"""Many rules on many shops, without their schedules."""

import resource
from collections.abc import Iterable, Sequence

import numpy as np

from gprules.rules.named import find_rule
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.objectives import objective_named
from gprules.simulator.dispatch import Runner
from gprules.simulator.kernel.program import compile_rules
from gprules.simulator.stability import job_limit
from gprules.timing.arrays import compile_shop


def values(rules: Sequence[Rule | str], shops: Iterable[Shop], *objectives: str) -> np.ndarray:
    """By objective, rule and shop. One shop is in memory at a time."""
    programs, rows = compile_rules([find_rule(rule) for rule in rules]), []
    for shop in shops:
        completions = Runner(compile_shop(shop), programs).completions(np.arange(len(rules)), job_limit(shop))
        rows.append([objective_named(name).value(shop, completions) for name in objectives])
    return np.moveaxis(rows, 0, -1)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
