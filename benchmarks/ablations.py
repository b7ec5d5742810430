"""The papers' searches against their ablations and the baselines, with intervals over seeds.

Every run has one thread and is stopped by its own CPU time, so other work on the machine does not count.
CP-SAT keeps its own clock, so the studies with a CP stage need a free core.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gprules
from benchmarks.common import RESULTS, instance, on_cpu_time, parser, published
from gprules.intervals import estimate
from gprules.shop.model import Shop


class Study(NamedTuple):
    """`variants` maps a label to a method and its options. The first is what the others are compared with."""

    shops: Callable[[Path], list[Shop]]
    variants: dict[str, tuple[str, dict[str, Any]]]


def wmfs(_: Path) -> list[Shop]:
    return [gprules.generate(f"wmfs{number:02}", seed=1)[0] for number in range(1, 16)]


def brandimarte(table: str) -> Callable[[Path], list[Shop]]:
    def shops(data: Path) -> list[Shop]:
        rows = published(data, table)
        return [
            instance(data, row)
            for row in rows
            if (row["family"], row["setup_ratio"]) == ("brandimarte", "0.3")
        ]

    return shops


STUDIES = {
    "sacp": Study(
        wmfs,
        {
            "ga": ("ga", {}),
            "sacp": ("sacp", {}),
            "without critical mutation": ("sacp", {"critical_mutation": False}),
            "with station genes": ("sacp", {"station_genes": True}),
            "as published": ("sacp", {"station_genes": True, "order_operators": False, "small_steps": False}),
            "sa": ("sa", {}),
            "alns": ("alns", {}),
        },
    ),
    "cvns": Study(
        brandimarte("setups"),
        {
            "cvns-cp": ("cvns-cp", {}),
            "C-VNS-R": ("cvns-cp", {"cp": False}),
            "C-VNS": ("cvns-cp", {"cp": False, "restarts": False}),
            "VNS": ("cvns-cp", {"cp": False, "restarts": False, "cooperative": False}),
        },
    ),
    "ilcpea": Study(
        brandimarte("crews"),
        {
            "ilcpea": ("ilcpea", {}),
            "basic decoding": ("ilcpea", {"cp_decodes": 0, "learned": False}),
            "matheuristic decoding": ("ilcpea", {"basic": False, "learned": False}),
            "basic and matheuristic": ("ilcpea", {"learned": False}),
            "matheuristic and learned": ("ilcpea", {"basic": False}),
            "ILCPEA-1": ("ilcpea", {"elites": 0}),
            "ILCPEA-2": ("ilcpea", {"cp": False}),
        },
    ),
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("study", choices=STUDIES)
    arguments.add_argument("--seeds", type=int, default=5)
    arguments.add_argument("--per-operation", type=float, default=0.02, help="CPU seconds of a run")
    arguments.add_argument("--variants", nargs="+", help="some of the study's labels")
    given = arguments.parse_args()
    study, rows = STUDIES[given.study], []
    shops, labels = study.shops(given.data), given.variants or list(study.variants)
    RESULTS.mkdir(exist_ok=True)
    # The first run of a method loads its code, which would use up a short limit.
    for method, options in map(study.variants.get, labels):
        gprules.solve(shops[0], method, iterations=1, workers=1, **options)
    for seed in range(given.seeds):
        for shop in shops:
            for label in labels:
                method, options = study.variants[label]
                limit = given.per_operation * shop.num_operations
                with on_cpu_time():
                    value = gprules.solve(
                        shop, method, time_limit=limit, seed=seed, workers=1, **options
                    ).value
                rows.append({"seed": seed, "shop": shop.name, "variant": label, "makespan": value})
        pd.DataFrame(rows).to_csv(RESULTS / f"ablations_{given.study}.csv", index=False)
    table = pd.DataFrame(rows).pivot(index=["seed", "shop"], columns="variant", values="makespan")[labels]
    print(table.groupby("shop").mean().round(1).to_string())
    print(f"\nAgainst {labels[0]}, with the 95% interval over {given.seeds} seeds")
    for label in labels[1:]:
        mean, low, high = estimate(np.array((table[label] / table[labels[0]] - 1).groupby("seed").mean()))
        print(f"{label:28}{mean:+7.1%}  {low:+.1%} to {high:+.1%}")


if __name__ == "__main__":
    main()
