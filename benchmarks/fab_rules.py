"""Rules on fresh six-year streams of the wafer fab, drawn as in jasima's experiment, beside its figures.

`--mine SECONDS` adds a rule mined on the fab's `orders.csv` for each seed.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

import gprules
from benchmarks.scoring import peak_megabytes, values
from gprules.rules.rule import Rule
from gprules.shop.model import Shop
from gprules.shop.unbuild import Parts, parts_of

DAY = 1440
YEAR, LOTS_A_DAY, STREAM_SEED = 365 * DAY, {"A": 4.5, "B": 10.5}, 2025
# These follow the six years, so that the last measured lots meet a full fab.
COOLDOWN = 500
OBJECTIVES = ("mean-flowtime", "mean-weighted-tardiness")
# jasima's means and standard errors over 50 streams. The GP rule is by Pickardt, Hildebrandt et al. 2010.
PUBLISHED = {
    "FIFO": "13,256 ± 68, 17,710 ± 317",
    "avoid setups, fullest batch, WMOD": "9,992 ± 39, 1,073 ± 39",
    "GP, 199 nodes": "10,162 ± 37, 732 ± 36",
}


def stream(fab: Parts, number: int) -> Shop:
    random, rate = np.random.default_rng((STREAM_SEED, number)), sum(LOTS_A_DAY.values()) / DAY
    release = random.exponential(1 / rate, int(6.5 * YEAR * rate)).cumsum()
    release = release[: np.searchsorted(release, 6 * YEAR) + COOLDOWN]
    shares = np.array(list(LOTS_A_DAY.values())) / (rate * DAY)
    products = random.choice(list(LOTS_A_DAY), len(release), p=shares).tolist()
    work = {name: sum(min(step.times.values()) for step in steps) for name, steps in fab.routings.items()}
    due = release + random.uniform(2, 5, len(release)) * [work[product] for product in products]
    rows = zip(
        products, release.tolist(), due.tolist(), random.integers(1, 11, len(release)).tolist(), strict=True
    )
    jobs = [
        gprules.Job(f"L{lot}", product=product, release=released, due=promised, weight=weight)
        for lot, (product, released, promised, weight) in enumerate(rows)
    ]
    return replace(fab, jobs=jobs, warmup=int(np.searchsorted(release, YEAR)), cooldown=COOLDOWN).build()


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("rules", nargs="*", default=["fifo", "fullest-batch"])
    arguments.add_argument("--data", type=Path, default=Path("../shared/plants/wafer_fab"))
    arguments.add_argument("--mine", type=float, metavar="SECONDS")
    arguments.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments.add_argument("--streams", type=int, default=50)
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    fab = gprules.read(options.data)
    rules: dict[str, Rule | str] = {rule: rule for rule in options.rules}
    for seed in options.seeds if options.mine else ():
        mined = gprules.mine(fab, OBJECTIVES[1], options.mine, seed, workers=options.workers)
        print(f"{mined.rule.priority}\n{mined.seconds:.0f} s, {peak_megabytes():.0f} MB", flush=True)
        rules[f"seed {seed}, {mined.rule.size} nodes"] = mined.rule
    parts = parts_of(fab)
    table = values(list(rules.values()), (stream(parts, own) for own in range(options.streams)), *OBJECTIVES)
    print(f"Flow time and weighted tardiness over {options.streams} streams, with standard errors")
    for label, rows in zip(rules, table.swapaxes(0, 1), strict=True):
        print(f"  {label}:", ", ".join(f"{row.mean():,.0f} ± {stats.sem(row):,.0f}" for row in rows))
    for label, figures in PUBLISHED.items():
        print(f"  jasima, {label}: {figures}")


if __name__ == "__main__":
    main()
