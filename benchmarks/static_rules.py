"""One pass of a rule on public instances: the mean gap to the best known makespans.

Without arguments it reports the shipped rule for a set. `--mine SECONDS` mines a fresh one for each seed.
"""

from collections import defaultdict
from pathlib import Path
from statistics import mean

import gprules
from benchmarks.common import instance, parser, published
from benchmarks.scoring import peak_megabytes
from gprules.cli.output import print_table
from gprules.methods import Method
from gprules.shop.model import Shop

# Each set's shipped rule, and the workshop that it is mined on.
SETS = {
    "flexible": ("mined-makespan", "wide"),
    "jobshops": ("mined-jobshop", "jobshop"),
    "assembly": ("mined-assembly", "assembly"),
}


def instances(data: Path, name: str) -> list[tuple[str, Shop, float]]:
    """Each one's family, shop and best known makespan."""
    if name == "flexible":
        return [
            (row["family"], instance(data, row), float(row["upper"])) for row in published(data, "realtime")
        ]
    paths = {path.stem: path for path in (data / name).rglob("*.*")}
    return [
        (
            row.get("family") or row["name"].rstrip("0123456789"),
            gprules.read(paths[row["name"]]),
            float(row["upper"]),
        )
        for row in published(data, name)
    ]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("methods", nargs="*")
    arguments.add_argument("--set", choices=SETS, default="flexible")
    arguments.add_argument("--mine", type=float, metavar="SECONDS")
    arguments.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments.add_argument("--max-size", type=int)
    arguments.add_argument("--samples", type=int, default=1, help="also report the best of this many passes")
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    shipped, workshop = SETS[options.set]
    methods: dict[str, Method] = {name: name for name in options.methods or [shipped]}
    for seed in options.seeds if options.mine else ():
        limits = {"time_limit": options.mine, "max_size": options.max_size, "workers": options.workers}
        rule = gprules.mine(workshop, seed=seed, **limits).rule
        methods[f"seed {seed}, {rule.size} nodes"] = rule
        print(f"{rule}\nPeak memory: {peak_megabytes():.0f} MB")
    cases = instances(options.data, options.set)

    def gaps(method: Method, samples: int = 1) -> list[str]:
        by_family = defaultdict(list)
        for family, shop, upper in cases:
            by_family[family].append(gprules.solve(shop, method, samples=samples).value / upper - 1)
        every = [gap for own in by_family.values() for gap in own]
        return [f"{mean(own):.2%}" for own in (*by_family.values(), every)]

    rows = [(name, *gaps(method)) for name, method in methods.items()]
    rows += [(name, *gaps(name)) for name in ("wait-lrw", "mwkr")]
    if options.samples > 1:
        rows += [
            (f"{name}, best of {options.samples}", *gaps(rule, options.samples))
            for name, rule in methods.items()
        ]
    print_table(("Rule", *dict.fromkeys(family for family, *_ in cases), "All"), rows)


if __name__ == "__main__":
    main()
