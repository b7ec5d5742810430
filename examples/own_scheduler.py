"""Plug in a scheduler of your own. `solve` gives it a time limit, then checks and replays what it returns."""

import random

import gprules


def random_blends(shop, objective, run, *, terminals=("PT", "RPT", "WINQ", "NOR")):
    """Try random weighted sums of terminals, and keep the best schedule."""
    run.default_time_limit(1.0)
    chance, best, tries = random.Random(run.seed), None, 0
    while best is None or not run.over(tries):
        formula = " + ".join(f"{chance.uniform(-1, 1):.2f} * {name}" for name in terminals)
        result = gprules.solve(shop, formula, objective.name)
        tries += 1
        if best is None or result.value < best.value:
            best = result
            run.report(result.value, formula, tries)
    return gprules.Result(best.schedule)


(shop,) = gprules.generate("J20M10F3", seed=1)
for method in (random_blends, "spt"):
    print(gprules.solve(shop, method, iterations=200))
