"""Train the policy as POMO does: REINFORCE from several first cities, with their mean as the baseline."""

import argparse
import math
import time
from pathlib import Path

import torch
from policy import WEIGHTS, Policy, lengths

INSTANCES, STARTS = 12, 16
LEARNING_RATE = 2e-3


def train(steps: int, cities: tuple[int, int] = (20, 70), seed: int = 0) -> Policy:
    """Instances grow from the fewest cities to the most, since small ones teach the basics cheaply."""
    torch.manual_seed(seed)
    policy = Policy()
    optimizer = torch.optim.Adam(policy.parameters())
    for step in range(steps):
        done = step / steps
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 + math.cos(math.pi * done)) / 2
        count = round(cities[0] + done**2 * (cities[1] - cities[0]))
        points = torch.rand(INSTANCES, count, 2)
        tours, log_probability = policy(points, torch.arange(min(STARTS, count)).expand(INSTANCES, -1), True)
        length = lengths(points, tours)
        optimizer.zero_grad()
        ((length - length.mean(1, keepdim=True)) * log_probability).mean().backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
        optimizer.step()
        if step % 100 == 0:
            print(f"step {step}: {count} cities, mean length {length.mean():.3f}", flush=True)
    return policy


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=4000, help="gradient steps")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    torch.set_num_threads(1)
    # Far cities get probabilities so small that arithmetic on them is slow.
    torch.set_flush_denormal(True)
    train(given.steps, seed=given.seed).save(given.out)
    print(f"Trained in {time.process_time() / 60:.1f} CPU minutes.")
