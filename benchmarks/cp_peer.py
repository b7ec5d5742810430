"""`cp` beside PyJobShop on the Brandimarte instances, with the same time and workers.

PyJobShop runs twice: by itself, and from the schedule that `cp` starts from.
"""

import sys

import pandas as pd

import gprules
from benchmarks.common import RESULTS, parser
from benchmarks.pyjobshop_peer import solve_with_pyjobshop
from gprules.shop.objectives import OBJECTIVES
from gprules.simulator.starts import rule_schedules


def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("--time-limit", type=float, default=10.0)
    arguments.add_argument("--workers", type=int, default=2)
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument(
        "--ratios", type=float, nargs="+", default=[0, 0.3], help="setup ratios; 0 is none"
    )
    arguments.add_argument("--names", nargs="+", help="instances, such as mk01; by default all")
    given = arguments.parse_args()

    lower_everywhere = True
    for ratio in given.ratios:
        folder = RESULTS / "cp_peer" / f"ratio-{ratio:g}"
        folder.mkdir(parents=True, exist_ok=True)
        rows = []
        for path in sorted((given.data / "fjsp" / "brandimarte").glob("*.fjs")):
            if given.names and path.stem not in given.names:
                continue
            shop = gprules.read(path, setup_ratio=ratio or None)
            start, limits = rule_schedules(shop, OBJECTIVES["makespan"])[0], (given.time_limit, given.workers)
            ours = gprules.solve(
                shop, "cp", time_limit=given.time_limit, seed=given.seed, workers=given.workers, start=start
            )
            gprules.write(ours.schedule, folder / f"{path.stem}.csv")
            cold, warm = (solve_with_pyjobshop(shop, *limits, given.seed, own) for own in (None, start))
            rows.append((path.stem, start.value(), ours.value, ours.bound, ours.seconds, cold, warm))
        table = pd.DataFrame(rows, columns=["name", "start", "cp", "bound", "seconds", "pyjobshop", "warm"])
        table.to_csv(folder / "makespans.csv", index=False)

        # A user of PyJobShop who has the start keeps it where the solver returns nothing better.
        peer = table[["start", "pyjobshop", "warm"]].min(axis=1)
        print(f"\nSetup ratio {ratio:g}\n{table.round(2).to_string(index=False)}")
        print(f"Mean: cp {table.cp.mean():.1f}; the best of PyJobShop's two and the start {peer.mean():.1f}")
        lower_everywhere &= bool(table.cp.mean() < peer.mean())
    return 0 if lower_everywhere else 1


if __name__ == "__main__":
    sys.exit(main())
