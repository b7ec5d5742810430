"""Rules mined for setups with crews, and for pallets, beside the best classic rule on unseen shops."""

import argparse

import gprules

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
        print(f"{title}: {result.summary()}\n{result.test.head(2).to_string(index=False)}\n{result.rule}\n")


if __name__ == "__main__":
    main()
