"""The IGPA paper's experiments: the presets at equal evaluations, then single against composite rules.

Rules are mined on the paper's small shops. Each of its ideas is also taken out of its algorithm in turn.
"""

import argparse

import numpy as np
import pandas as pd
from msgspec.structs import replace
from scipy import stats

from benchmarks.common import RESULTS
from benchmarks.scoring import values
from gprules._runtime.run import Run
from gprules.mining import settings
from gprules.mining.session import Request, run_mining
from gprules.mining.settings import PAPER, MiningSettings
from gprules.mining.sources import Generated
from gprules.rules.named import CLASSIC, named_rule
from gprules.rules.rule import Rule
from gprules.shop.objectives import OBJECTIVES
from gprules.shop.workshops import Workshop
from gprules.shop.workshops.catalog import IGPA_NAMES

TRAINING, TEST_SEED, DUE_FACTORS = "J10M5F6", 2025, (2, 4, 8)
MAKESPAN = OBJECTIVES["makespan"]
PRESETS = {
    "plain": settings.PRESETS["plain"],
    "paper": PAPER,
    "paper, not normalized": replace(PAPER, normalized="never"),
    "paper, no inferior half": replace(PAPER, inferior=0.0),
    "paper, standard operators": replace(PAPER, operators="standard"),
    "default": MiningSettings(),
}
SINGLE = ("spt", "fifo", "edd", "lpt", "slack")


class CountedRun(Run):
    """Ends with the generation that reaches a number of simulations."""

    def __init__(self, evaluations: int, seed: int) -> None:
        super().__init__(seed=seed, iterations=80)  # The count of generations only sizes the sets of shops.
        self.wanted = evaluations

    def done(self, iteration: int = 0) -> float:
        return min(1.0, self.evaluations / self.wanted)


def mined(preset: MiningSettings, evaluations: int, seed: int) -> Rule:
    run = CountedRun(evaluations, seed)
    return run_mining(
        Request(Generated(Workshop.of(TRAINING), seed), [MAKESPAN], "default", preset), run
    ).rule


def makespans(rules: list[Rule], workshop: Workshop, shops: int) -> np.ndarray:
    """Each rule's mean on the same unseen shops."""
    return values(rules, (workshop.shop(TEST_SEED, number) for number in range(shops)), "makespan")[0].mean(
        axis=1
    )


def compare_presets(seeds: int, evaluations: int) -> dict[str, Rule]:
    """Returns each preset's rule of the first seed."""
    rules = {
        name: [mined(preset, evaluations, seed) for seed in range(seeds)] for name, preset in PRESETS.items()
    }
    means = {name: makespans(own, Workshop.of(TRAINING), 300) for name, own in rules.items()}
    table = pd.DataFrame(
        {
            "makespan": np.mean(means[name]),
            "deviation": np.std(means[name], ddof=1),
            "median nodes": np.median([rule.size for rule in rules[name]]),
            "p against paper": stats.mannwhitneyu(means[name], means["paper"]).pvalue,
        }
        for name in rules
    ).set_axis(list(rules))
    print(f"{seeds} seeds of {evaluations:,} simulations, tested on 300 {TRAINING} shops")
    print(table.round(4).to_string(), flush=True)
    pd.DataFrame(means).to_csv(RESULTS / "igpa_presets.csv", index_label="seed")
    return {f"mined: {name}": rules[name][0] for name in ("plain", "paper", "default")}


def compare_rules(composite: dict[str, Rule], shops: int) -> None:
    rules = {name: Rule(CLASSIC[name].priority, scheme="insert") for name in SINGLE}
    rules |= {f"igpa{number}": named_rule(f"igpa{number}") for number in range(1, 6)} | composite
    rules["mwkr, inserted"] = Rule(CLASSIC["mwkr"].priority, scheme="insert")
    rules["mwkr"] = named_rule("mwkr")
    rows = {}
    for name in IGPA_NAMES:
        means: dict[str, float] = {}
        for factor in DUE_FACTORS:
            # Only due dates differ between the factors, so a rule that reads none need not run again.
            wanted = [
                label for label, rule in rules.items() if not means or {"DD", "SL"} & set(rule.terminals)
            ]
            workshop = Workshop.of(name).changed({"due_factor": factor})
            means = means | dict(
                zip(wanted, makespans([rules[one] for one in wanted], workshop, shops), strict=True)
            )
            rows[name, factor] = means
    table = pd.DataFrame(rows).T.rename_axis(["workshop", "due factor"])
    table.to_csv(RESULTS / "igpa_rules.csv")
    ratios = table.div(table[list(SINGLE)].min(axis=1), axis=0)
    print(f"Makespan over that of the best single rule, on {len(IGPA_NAMES)} types of {shops} shops")
    print(ratios.groupby("due factor").mean().T.assign(wins=(ratios < 1).sum()).round(3).to_string())


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seeds", type=int, default=10)
    arguments.add_argument("--evaluations", type=int, default=30_000, help="simulations in each run")
    arguments.add_argument("--shops", type=int, default=30, help="of each of the 27 types")
    options = arguments.parse_args()
    RESULTS.mkdir(exist_ok=True)
    compare_rules(compare_presets(options.seeds, options.evaluations), options.shops)


if __name__ == "__main__":
    main()
