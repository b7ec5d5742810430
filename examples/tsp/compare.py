"""Choose the hand-over's threshold from measured times, then compare the methods on unseen instances."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import methods
import numpy as np
import torch
from exact import Floats
from policy import WEIGHTS, Policy
from scipy import stats

CALIBRATION, TEST = 1, 2
THRESHOLD_SHARES = np.arange(2, 11) / 10


def measure(method: Callable[[Floats], list[int]], instances: Floats) -> tuple[Floats, float]:
    """Each tour's length, and the mean CPU seconds."""
    started = time.process_time()
    found = [methods.length(points, method(points)) for points in instances]
    return np.array(found), (time.process_time() - started) / len(instances)


def choose_threshold(policy: Policy, instances: Floats) -> int:
    """The most cities that the exact model finishes in the mean time of augmentation."""
    _, allowed = measure(partial(methods.augmented, policy), instances[:1])
    print(f"Augmentation takes {allowed:.2f} s.")
    thresholds = np.round(THRESHOLD_SHARES * instances.shape[1]).astype(int).tolist()
    chosen = thresholds[0]
    for threshold in thresholds:
        _, seconds = measure(partial(methods.hybrid, policy, threshold=threshold), instances)
        print(f"Handing over {threshold} cities takes {seconds:.2f} s.", flush=True)
        if seconds > allowed:
            break
        chosen = threshold
    return chosen


def compare(policy: Policy, instances: Floats, threshold: int) -> dict[str, tuple[Floats, float]]:
    ways = {
        "greedy": methods.greedy,
        "sampling": methods.sampling,
        "augmented": methods.augmented,
        "hybrid": partial(methods.hybrid, threshold=threshold),
        "hybrid, best start": partial(methods.hybrid, threshold=threshold, starts=instances.shape[1]),
    }
    return {name: measure(partial(way, policy), instances) for name, way in ways.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", type=int, default=150)
    parser.add_argument("--instances", type=int, default=24)
    parser.add_argument("--threshold", type=int, help="cities left to the exact model; measured by default")
    parser.add_argument("--weights", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    if given.cities < 5 or given.instances < 2:
        parser.error("it takes at least 5 cities and 2 instances")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    policy = Policy.load(given.weights)

    def draw(seed: int, count: int) -> Floats:
        return np.random.default_rng(seed).random((count, given.cities, 2))

    threshold = given.threshold or choose_threshold(policy, draw(CALIBRATION, max(2, given.instances // 4)))
    results = compare(policy, draw(TEST, given.instances), threshold)
    print(f"\n{given.instances} instances of {given.cities} cities, threshold {threshold}")
    print(f"{'Method':20}{'Length':>8}{'Seconds':>9}  Against augmented, with its 95% interval")
    for name, (found, seconds) in results.items():
        ratio = found / results["augmented"][0] - 1
        half = stats.t.ppf(0.975, len(ratio) - 1) * stats.sem(ratio)
        print(f"{name:20}{found.mean():8.3f}{seconds:9.2f}  {ratio.mean():+.2%} +- {half:.2%}")


if __name__ == "__main__":
    main()
