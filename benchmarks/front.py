"""The front for two objectives on `dynamic`, beside a run for each objective alone, at equal CPU time."""

import argparse

import gprules
from benchmarks.common import on_cpu_time
from benchmarks.scoring import values

OBJECTIVES = ("mean-flowtime", "mean-weighted-tardiness")
STREAMS, STREAM_SEED = 30, 2025


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seconds", type=float, default=120)
    arguments.add_argument("--seed", type=int, default=1)
    options = arguments.parse_args()
    with on_cpu_time():
        both, *alone = (
            gprules.mine("dynamic", own, options.seconds, options.seed, workers=1)
            for own in (list(OBJECTIVES), *OBJECTIVES)
        )
    print(both.front.drop(columns="rule").to_string())
    ends = [both.front["rule"].iloc[both.front[own].argmin()] for own in OBJECTIVES]
    streams = gprules.generate("dynamic", STREAMS, STREAM_SEED)
    means = values([*ends, *(own.rule for own in alone)], streams, *OBJECTIVES).mean(axis=2)
    for place, (objective, row) in enumerate(zip(OBJECTIVES, means, strict=True)):
        end, single = row[place], row[len(ends) + place]
        print(f"{objective}: {end:.1f} at the front's end and {single:.1f} alone, {end / single - 1:+.1%}")


if __name__ == "__main__":
    main()
