"""Rules mined for setups with crews, and for pallets, beside the best classic rule on unseen shops."""

import argparse
from statistics import mean

import gprules
from gprules.intervals import differences, estimate

SHOPS, SEED = 1000, 2025
WORKSHOPS = {
    "setups and crews": ("mixed", {"setup_ratio": 0.3, "crews": 2}),
    "pallets": ("wmfs07", {}),
}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seconds", type=float, default=60)
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    for title, (name, settings) in WORKSHOPS.items():
        result = gprules.mine(name, time_limit=options.seconds, seed=1, workers=options.workers, **settings)
        print(f"{title}: {result.summary()}\n{result.rule}")
        # Mining's own test has too few shops to resolve a difference of one percent.
        shops, rival = gprules.generate(name, SHOPS, SEED, **settings), result.test["method"].iloc[1]
        mined, classic = ([gprules.solve(shop, own).value for shop in shops] for own in (result.rule, rival))
        lead = estimate(differences(classic, mined))
        print(
            f"On {SHOPS:,} more shops: {mean(mined):.1f} against {mean(classic):.1f} for {rival}, "
            f"a lead of {lead.low:.2f} to {lead.high:.2f}\n"
        )


if __name__ == "__main__":
    main()
