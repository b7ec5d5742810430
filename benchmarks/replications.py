"""Time 1,000 replications of a 500-operation shop under a rule.

The baseline is the plain way to get the same figures: `solve`, one replication at a time.
"""

import json
import time

import gprules
from benchmarks.common import RESULTS, parser
from gprules.studies.whatif.scenario import read_scenario

REPLICATIONS, BASELINE_REPLICATIONS = 1000, 100


def main() -> None:
    parser(__doc__).parse_args()
    shop = gprules.generate("J50M10F3", operations=10)[0]
    assert shop.num_operations == 500
    # Each machine is down a tenth of the time, in stops of one and a half operations.
    repair = 1.5 * float(shop.mean_time.mean())
    scenario = {
        "shop": shop,
        "methods": "watc",
        "reactions": "dispatch",
        "base": {"duration_cv": 0.2, "breakdowns": {"mtbf": 9 * repair, "mttr": repair}},
    }
    gprules.whatif(scenario, replications=2)
    figures = {}
    for name, workers in (("one worker", 1), ("all workers", None)):
        start = time.perf_counter()
        result = gprules.whatif(scenario, replications=REPLICATIONS, workers=workers)
        figures[name] = time.perf_counter() - start

    asked = read_scenario(scenario)
    disturbances = asked.situations(0)[0].disturbances
    start = time.perf_counter()
    for number in range(BASELINE_REPLICATIONS):
        value = gprules.solve(shop, "watc", seed=asked.seed_of(number), disturbances=disturbances).value
        assert abs(value - result.runs.makespan[number]) < 1e-6
    figures["solve, scaled up"] = (time.perf_counter() - start) * REPLICATIONS / BASELINE_REPLICATIONS

    for name, seconds in figures.items():
        print(f"{name:18}{seconds:7.2f} s{figures['solve, scaled up'] / seconds:7.1f} times as fast")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "replications.json").write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
