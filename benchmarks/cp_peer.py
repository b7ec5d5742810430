"""`cp` beside PyJobShop on the Brandimarte instances, with the same time and workers."""

import math
import sys

import pandas as pd

import gprules
from benchmarks.common import RESULTS, parser
from benchmarks.pyjobshop_peer import solve_with_pyjobshop


def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("--time-limit", type=float, default=10.0)
    arguments.add_argument("--workers", type=int, default=2)
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument(
        "--ratios", type=float, nargs="+", default=[0, 0.3], help="setup ratios; 0 is none"
    )
    given = arguments.parse_args()

    lower_everywhere = True
    for ratio in given.ratios:
        folder = RESULTS / "cp_peer" / f"ratio-{ratio:g}"
        folder.mkdir(parents=True, exist_ok=True)
        rows = []
        for path in sorted((given.data / "fjsp" / "brandimarte").glob("*.fjs")):
            shop = gprules.read(path, setup_ratio=ratio or None)
            ours = gprules.solve(
                shop, "cp", time_limit=given.time_limit, seed=given.seed, workers=given.workers
            )
            gprules.write(ours.schedule, folder / f"{path.stem}.csv")
            peer = solve_with_pyjobshop(shop, given.time_limit, given.workers, given.seed)
            rows.append((path.stem, ours.history[0][1], ours.value, ours.bound, ours.seconds, peer))
        table = pd.DataFrame(rows, columns=["name", "start", "cp", "bound", "seconds", "pyjobshop"])
        table.to_csv(folder / "makespans.csv", index=False)

        both = table[table.pyjobshop < math.inf]
        print(f"\nSetup ratio {ratio:g}\n{table.round(2).to_string(index=False)}")
        print(
            f"Mean over the {len(both)} instances where PyJobShop found a schedule: "
            f"cp {both.cp.mean():.1f}, PyJobShop {both.pyjobshop.mean():.1f}"
        )
        lower_everywhere &= bool(both.cp.mean() < both.pyjobshop.mean())
    return 0 if lower_everywhere else 1


if __name__ == "__main__":
    sys.exit(main())
