"""A makespan rule on generated shapes that are far from those it was mined on, beside classic rules."""

import argparse

import gprules
from benchmarks.scoring import values
from gprules.cli.output import print_table
from gprules.intervals import estimate
from gprules.rules.named import CLASSIC

SEED = 2025
_FREE_ROUTES = {"tours": False, "eligible": (1, 3)}
_ONE_MACHINE = {"tours": False, "eligible": (1, 1)}
# Each shape's shops, and how it differs from `mixed`.
SHAPES = {
    "15 jobs of 150 operations": (20, {"jobs": 15, "operations": 150, "machines": 10, **_FREE_ROUTES}),
    "100 jobs of 100 operations": (6, {"jobs": 100, "operations": 100, "machines": 100, **_ONE_MACHINE}),
    "300 machines": (20, {"jobs": 100, "operations": (10, 30), "machines": 300, **_FREE_ROUTES}),
    "1,000 machines": (6, {"jobs": 300, "operations": (10, 30), "machines": 1000, **_ONE_MACHINE}),
    "Re-entrant routes": (
        40,
        {"jobs": 20, "operations": 32, "machines": 8, "tours": True, "stages": 3, "eligible": (1, 3)},
    ),
    "150 short jobs": (40, {"jobs": 150, "operations": (2, 5), "machines": 10, **_FREE_ROUTES}),
}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("rules", nargs="*", default=["mined-makespan"])
    arguments.add_argument("--seed", type=int, default=SEED)
    options, rows = arguments.parse_args(), []
    for shape, (count, settings) in SHAPES.items():
        shops = gprules.generate("mixed", count, options.seed, **settings)
        makespans = values([*options.rules, *CLASSIC], shops, "makespan")[0]
        mined, classic = makespans[: len(options.rules)], makespans[len(options.rules) :]
        best = (classic / classic.min(axis=0)).mean(axis=1).argmin()
        changes = [estimate(own / classic[best] - 1) for own in mined]
        cells = [f"{mean:+.1%} ({low:+.1%} to {high:+.1%})" for mean, low, high in changes]
        rows.append((shape, str(count), list(CLASSIC)[best], *cells))
    print_table(("Shape", "Shops", "Best classic rule", *options.rules), rows)


if __name__ == "__main__":
    main()
