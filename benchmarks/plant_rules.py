"""Rules for the made-up plants, on the 60 order books that mining never sees, beside every classic rule.

It reports `mined-plant` and any rules that are named. `--mine SECONDS` adds one mined on `orders.csv`
alone for each seed.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import gprules
from benchmarks.scoring import peak_megabytes, values
from gprules.intervals import differences, estimate
from gprules.rules.named import CLASSIC
from gprules.rules.rule import Rule
from gprules.shop.model import Shop

OBJECTIVE = "mean-weighted-tardiness"


def other_books(folder: Path) -> Iterator[Shop]:
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    for _, orders in pd.read_csv(folder.with_name(f"{folder.name}_other_books.csv")).groupby("book"):
        yield gprules.read(tables | {"orders": orders.drop(columns="book")})


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("rules", nargs="*", default=["mined-plant"])
    arguments.add_argument("--data", type=Path, default=Path("../shared/plants"))
    arguments.add_argument("--plants", nargs="+", default=["machine_shop", "sheet_metal"])
    arguments.add_argument("--mine", type=float, metavar="SECONDS")
    arguments.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments.add_argument("--terminals")
    arguments.add_argument("--max-size", type=int)
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    for name in options.plants:
        rules: dict[str, Rule | str] = {rule: rule for rule in options.rules}
        for seed in options.seeds if options.mine else ():
            mined = gprules.mine(
                gprules.read(options.data / name),
                OBJECTIVE,
                options.mine,
                seed,
                terminals=options.terminals,
                max_size=options.max_size,
                workers=options.workers,
            )
            print(
                f"{mined.rule.priority}\n{mined.summary()} {mined.seconds:.0f} s, {peak_megabytes():.0f} MB"
            )
            rules[f"seed {seed}, {mined.rule.size} nodes"] = mined.rule
        (table,) = values([*rules.values(), *CLASSIC], other_books(options.data / name), OBJECTIVE)
        classic = table[len(rules) :]
        best = int(classic.mean(axis=1).argmin())
        print(f"{name}: the best classic rule is {list(CLASSIC)[best]}, with {classic[best].mean():.1f}")
        for label, row in zip(rules, table, strict=False):
            _, low, high = estimate(differences(classic[best], row))
            ratio = row.mean() / classic[best].mean()
            print(
                f"  {label}: {row.mean():.1f}, {ratio:.3f} of it; ahead by {low:.1f} to {high:.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
