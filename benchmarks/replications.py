"""Time 1,000 replications of a 500-operation shop under a rule. The target is 5 seconds.

The baseline is the plain way to get the same figures: the SimPy engine, one replication at a time.
"""

import json
import time

import gprules
from benchmarks.common import RESULTS, parser
from gprules.rules.named import named_rule
from gprules.studies.whatif.scenario import read_scenario

REPLICATIONS, BASELINE_REPLICATIONS, TARGET_SECONDS = 1000, 10, 5.0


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
        realized = disturbances.realize(shop, asked.seed_of(number))
        value = gprules.Simulation(shop, named_rule("watc"), realized).run().value()
        assert abs(value - result.runs.makespan[number]) < 1e-6
    figures["SimPy, scaled up"] = (time.perf_counter() - start) * REPLICATIONS / BASELINE_REPLICATIONS

    for name, seconds in figures.items():
        print(f"{name:18}{seconds:7.2f} s{figures['SimPy, scaled up'] / seconds:7.1f} x SimPy")
    verdict = "met" if figures["all workers"] < TARGET_SECONDS else "missed"
    print(f"The target of {TARGET_SECONDS:g} s is {verdict}.")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "replications.json").write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
