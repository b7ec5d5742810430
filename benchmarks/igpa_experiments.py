"""The IGPA paper's experiments, under its decoder: the presets, then single against composite rules.

Rules are mined on the paper's small shops. Each of its ideas is also taken out of its algorithm in turn.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

import gprules
from benchmarks.common import RESULTS
from benchmarks.scoring import values
from gprules.intervals import estimate
from gprules.learned.dqn.environment import PAPER_RULES
from gprules.rules.named import named_rule
from gprules.rules.rule import Rule
from gprules.shop.workshops.catalog import IGPA_NAMES, IGPA_SIZES

TRAINING, TEST_SEED, DUE_FACTORS = "J10M5F6", 2025, (2, 4, 8)
PRESETS = {
    "paper": ("paper", {}),
    "plain": ("plain", {}),
    "paper, not normalized": ("paper", {"normalized": "never"}),
    "paper, no inferior half": ("paper", {"inferior": 0.0}),
    "paper, standard operators": ("paper", {"operators": "standard"}),
}
SINGLE, PRINTED = PAPER_RULES[:5], PAPER_RULES[5:]
MEASURES = ("makespan", "mean-weighted-tardiness")
# The paper's Table 5.
SCALES = dict(zip(IGPA_SIZES, ["small"] * 3 + ["medium"] * 4 + ["large"] * 2, strict=True))


def compare_presets(seeds: int, generations: int) -> dict[str, list[Rule]]:
    test, mined, means = gprules.generate(TRAINING, 300, TEST_SEED), {}, {}
    for name, (preset, changes) in PRESETS.items():
        mined[name] = [
            gprules.mine(TRAINING, seed=seed, generations=generations, preset=preset, config=changes).rule
            for seed in range(seeds)
        ]
        means[name] = values(mined[name], test, "makespan")[0].mean(axis=1)
    table = {
        name: {
            **estimate(means[name])._asdict(),
            "median nodes": np.median([rule.size for rule in mined[name]]),
            "p against paper": stats.mannwhitneyu(means[name], means["paper"]).pvalue,
        }
        for name in PRESETS
    }
    print(f"{seeds} seeds of {generations} generations; makespan on 300 unseen {TRAINING} shops")
    print(pd.DataFrame(table).T.round(3).to_string(), flush=True)
    pd.DataFrame(means).to_csv(RESULTS / "igpa_presets.csv", index_label="seed")
    return mined


def compare_rules(mined: dict[str, list[Rule]], shops: int, **settings: float) -> None:
    labeled = [(rule.name, rule) for rule in SINGLE]
    for rule in PRINTED:
        opposite = Rule(f"-({rule.priority})", scheme="insert")
        labeled += [(f"{rule.name}, highest wins", rule), (f"{rule.name}, lowest wins", opposite)]
    labeled += [(f"mined by {name}", rule) for name in ("paper", "plain") for rule in mined.get(name, ())]
    labeled += [
        ("mwkr, inserted", Rule("-RPT", scheme="insert")),
        ("mined-makespan", named_rule("mined-makespan")),
    ]
    labels, rules = zip(*labeled, strict=True)
    rows = []
    for name in IGPA_NAMES:
        for factor in DUE_FACTORS:
            cases = gprules.generate(name, shops, TEST_SEED + factor, due_factor=factor, **settings)
            scale, flexibility = SCALES[cases[0].num_jobs, cases[0].num_machines], name[name.index("F") :]
            means = values(rules, cases, *MEASURES).mean(axis=2)
            rows += [
                (name, scale, flexibility, factor, label, *own)
                for label, own in zip(labels, means.T, strict=True)
            ]
    table = pd.DataFrame(rows, columns=["workshop", "scale", "flexibility", "due factor", "rule", *MEASURES])
    table.to_csv(RESULTS / f"igpa_rules{'_equal_times' * bool(settings)}.csv", index=False)

    cases = ["workshop", "scale", "flexibility", "due factor"]
    makespans = table.pivot_table("makespan", cases, "rule", sort=False)
    singles = makespans[[rule.name for rule in SINGLE]]
    ratios = makespans.div(singles.min(axis=1), axis=0)
    print(f"\nMakespan over that of the best single rule, on {len(ratios)} cases of {shops} shops")
    parts = [ratios.groupby(own, sort=False).mean().T for own in cases[1:]]
    summary = pd.concat([ratios.mean().rename("all"), *parts, (ratios < 1).sum().rename("wins")], axis=1)
    print(summary.round(3).to_string())
    print("\nThe best single rule:", singles.idxmin(axis=1).value_counts().to_dict())
    print("\nMean weighted tardiness, by due factor")
    print(table.pivot_table(MEASURES[1], "rule", "due factor", sort=False).round(1).to_string())


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seeds", type=int, default=10, help="0 leaves out the mining")
    arguments.add_argument("--generations", type=int, default=100, help="of each run")
    arguments.add_argument("--shops", type=int, default=10, help="of each of the 27 types and 3 due factors")
    options = arguments.parse_args()
    RESULTS.mkdir(exist_ok=True)
    mined = compare_presets(options.seeds, options.generations) if options.seeds else {}
    compare_rules(mined, options.shops)
    # Here a rule cannot gain by preferring the operations that happen to get a fast machine.
    print("\nWith each operation's time the same on all its machines:")
    compare_rules(mined, options.shops, time_spread=0.0)


if __name__ == "__main__":
    main()
