"""Rules on 50 common streams of the standard dynamic shop, as ratios to the published hand-made rules.

It reports the shipped rules. `--mine SECONDS` adds a fresh rule for each of three seeds.
"""

import argparse

import numpy as np

import gprules
from benchmarks.scoring import values
from gprules.cli.output import print_table
from gprules.mining.baselines import baseline_for
from gprules.rules.named import CLASSIC, ROUTINGS, named_rule, with_routing
from gprules.rules.rule import Rule
from gprules.shop.objectives import OBJECTIVES

STREAMS, STREAM_SEED = 50, 2025
UTILIZATIONS = (0.85, 0.95)
SHIPPED = {"mean-flowtime": "mined-flowtime", "mean-weighted-tardiness": "mined-tardiness"}
# The best GP of Zhu, Zhang et al. 2025 (doi 10.1109/TAI.2025.3562161), Table VI, over its hand-made rules.
PUBLISHED = {"mean-flowtime": (0.764, 0.717), "mean-weighted-tardiness": (0.337, 0.511)}


def ratios(rules: dict[str, Rule], objective: str, utilization: float) -> dict[str, float]:
    """The rules, and the strongest classic rule under any routing, which the first streams single out."""
    shops = gprules.generate("dynamic", STREAMS, STREAM_SEED, utilization=utilization)
    baseline = baseline_for(shops, OBJECTIVES[objective])
    classics = [named_rule(name) for name, classic in CLASSIC.items() if classic.scheme == "queue"]
    routings = [name for name in ROUTINGS if name not in ("fastest", "least-setup")]
    hand_made = [with_routing(rule, routing) for rule in classics for routing in routings]
    strongest = hand_made[int(np.argmin(values(hand_made, shops[:4], objective)[0].mean(axis=1)))]
    rules = rules | {f"strongest hand-made: {strongest.name}": strongest}
    means = values([baseline, *rules.values()], shops, objective)[0].mean(axis=1)
    print(f"{objective} of {baseline.name}, at {utilization}: {means[0]:.2f}")
    return dict(zip(rules, means[1:] / means[0], strict=True))


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--mine", type=float, metavar="SECONDS")
    arguments.add_argument("--utilization", type=float, default=0.85, help="at which fresh rules are mined")
    arguments.add_argument("--objective", choices=SHIPPED)
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    for objective in [options.objective] if options.objective else SHIPPED:
        rules = {SHIPPED[objective]: named_rule(SHIPPED[objective])}
        if options.mine:
            mined = {
                seed: gprules.mine(
                    "dynamic",
                    objective,
                    options.mine,
                    seed,
                    workers=options.workers,
                    utilization=options.utilization,
                ).rule
                for seed in (1, 2, 3)
            }
            rules |= {f"seed {seed}, {rule.size} nodes": rule for seed, rule in mined.items()}
        columns = [ratios(rules, objective, utilization) for utilization in UTILIZATIONS]
        names = dict.fromkeys(name for column in columns for name in column)
        rows = [
            (name, *(f"{column[name]:.3f}" if name in column else "" for column in columns)) for name in names
        ]
        print_table(
            (objective, *map(str, UTILIZATIONS)), [*rows, ("published GP", *map(str, PUBLISHED[objective]))]
        )


if __name__ == "__main__":
    main()
