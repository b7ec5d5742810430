"""The ways to get a tour that the BCxCP paper compares. Each returns the cities in order."""

import exact
import numpy as np
import torch
from exact import Floats
from policy import Policy, lengths


@torch.inference_mode()
def _best(policy: Policy, views: list[Floats], starts: int, sample: bool = False) -> list[int]:
    """The shortest of the tours from `starts` first cities, in each view of one instance."""
    tours, found = [], []
    for view in views:
        points = torch.tensor(view[None], dtype=torch.float32)
        own, _ = policy(points, torch.arange(starts)[None] % len(view), sample)
        tours.append(own[0])
        found.append(lengths(points, own)[0])
    return torch.cat(tours)[torch.cat(found).argmin()].tolist()


def greedy(policy: Policy, points: Floats) -> list[int]:
    return _best(policy, [points], 1)


def sampling(policy: Policy, points: Floats) -> list[int]:
    """As many tours as `augmented` builds, and so in about its time."""
    return _best(policy, [points] * 8, len(points), sample=True)


def augmented(policy: Policy, points: Floats) -> list[int]:
    """From every city, in the eight turns and mirror images of the square."""
    views = [np.abs(flip - own) for own in (points, points[:, ::-1]) for flip in np.ndindex(2, 2)]
    return _best(policy, views, len(points))


def hybrid(policy: Policy, points: Floats, threshold: int, starts: int = 1) -> list[int]:
    """The policy's best tour from `starts` cities, with its last `threshold` cities put in order exactly."""
    return exact.finish(points, _best(policy, [points], starts)[: max(1, len(points) - threshold)])


def length(points: Floats, tour: list[int]) -> float:
    if sorted(tour) != list(range(len(points))):
        raise ValueError("The tour does not visit each city once.")
    return float(np.linalg.norm(points[tour] - np.roll(points[tour], 1, axis=0), axis=1).sum())
