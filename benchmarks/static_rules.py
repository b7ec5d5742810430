"""One pass of a rule on the public flexible job shops: the mean gap to the best known makespans.

Without arguments it reports the shipped rule. `--mine SECONDS` mines a fresh rule for each of three seeds.
"""

import resource
from collections import defaultdict
from statistics import mean

import gprules
from benchmarks.common import FAMILIES, instance, parser, published
from gprules.cli.output import print_table
from gprules.methods import Method


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("methods", nargs="*", default=["mined-makespan"])
    arguments.add_argument("--mine", type=float, metavar="SECONDS")
    arguments.add_argument("--samples", type=int, default=1, help="also report the best of this many passes")
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    methods: dict[str, Method] = {name: name for name in options.methods}
    if options.mine:
        rules = {
            seed: gprules.mine(time_limit=options.mine, seed=seed, workers=options.workers).rule
            for seed in (1, 2, 3)
        }
        methods = {f"seed {seed}, {rule.size} nodes": rule for seed, rule in rules.items()}
        print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    cases = [(row, instance(options.data, row)) for row in published(options.data, "realtime")]

    def gaps(method: Method, samples: int = 1) -> list[str]:
        by_family = defaultdict(list)
        for row, shop in cases:
            value = gprules.solve(shop, method, samples=samples).value
            by_family[row["family"]].append(value / float(row["upper"]) - 1)
        return [f"{mean(by_family[family]):.2%}" for family in FAMILIES]

    rows = [(name, *gaps(method)) for name, method in methods.items()]
    rows += [(name, *gaps(name)) for name in ("wait-lrw", "mwkr")]
    if options.samples > 1:
        rows += [
            (f"{name}, best of {options.samples}", *gaps(rule, options.samples))
            for name, rule in methods.items()
        ]
    print_table(("Rule", *FAMILIES), rows)


if __name__ == "__main__":
    main()
