"""Ask what-if questions in code: python examples/what_if.py"""

from pathlib import Path

import gprules

shop = gprules.read(Path(__file__).parent / "whatif" / "machine_shop")

result = gprules.whatif(
    {
        "shop": shop,
        "objective": "mean-flowtime",
        "methods": ["atcs"],
        "reactions": ["shift", "dispatch"],
        "replications": 100,
        "base": {"duration_cv": 0.15},
        "cases": {
            "Lathe 1 fails": {"down": {"machine": "Lathe 1", "start": 120, "length": 240}},
            "A third mill": {"add_machine": {"like": "Mill 1", "name": "Mill 3"}},
        },
    }
)

for answer in result.answers().values():
    print(answer)
print(result.table[["case", "policy", "mean", "difference", "verdict", "bottleneck"]].round(1).to_string())
