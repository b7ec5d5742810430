"""A small attention policy that builds a tour city by city, from many first cities at once."""

from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention

WIDTH, HEADS, LAYERS = 64, 4, 2
LOGIT_CLIP = 10.0
WEIGHTS = Path(__file__).with_name("policy.safetensors")


def _split(vectors: Tensor) -> Tensor:
    return vectors.unflatten(-1, (HEADS, -1)).transpose(1, 2)


def _attend(query: Tensor, key: Tensor, value: Tensor, bias: Tensor) -> Tensor:
    return scaled_dot_product_attention(_split(query), key, value, bias).transpose(1, 2).flatten(2)


def _rows(table: Tensor, cities: Tensor) -> Tensor:
    return table.gather(1, cities[..., None].expand(-1, -1, table.shape[-1]))


class EncoderLayer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.project, self.combine = nn.Linear(WIDTH, 3 * WIDTH, bias=False), nn.Linear(WIDTH, WIDTH)
        self.feed = nn.Sequential(nn.Linear(WIDTH, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, WIDTH))
        self.norms = nn.ModuleList(nn.InstanceNorm1d(WIDTH, affine=True) for _ in range(2))

    def forward(self, cities: Tensor, bias: Tensor) -> Tensor:
        query, key, value = self.project(cities).chunk(3, -1)
        cities = cities + self.combine(_attend(query, _split(key), _split(value), bias))
        cities = self.norms[0](cities.mT).mT
        return self.norms[1]((cities + self.feed(cities)).mT).mT


class Policy(nn.Module):
    """Attention and choices lean towards near cities, so that it carries over to larger instances."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(2, WIDTH)
        self.layers = nn.ModuleList(EncoderLayer() for _ in range(LAYERS))
        self.project, self.combine = nn.Linear(WIDTH, 5 * WIDTH, bias=False), nn.Linear(WIDTH, WIDTH)
        self.register_buffer("reach", torch.tensor([0.0, 0.5, 1.0, 2.0])[:, None, None], persistent=False)
        self.nearness = nn.Parameter(torch.tensor(4.0))

    def forward(self, points: Tensor, starts: Tensor, sample: bool = False) -> tuple[Tensor, Tensor]:
        """Tours (instance, start, step) and their log-probabilities, for points (instance, city, 2)."""
        count = points.shape[1]
        # In units of the usual distance between neighbors.
        distance = torch.cdist(points, points) * count**0.5
        cities = self.embed(points)
        for layer in self.layers:
            cities = layer(cities, -self.reach * distance[:, None])
        as_first, as_last, key, value, target = self.project(cities).chunk(5, -1)
        key, value, home = _split(key), _split(value), _rows(as_first, starts)
        tour, log_probability = [starts], torch.zeros(starts.shape)
        visited = torch.zeros(*starts.shape, count)
        for _ in range(count - 1):
            visited = visited.scatter(2, tour[-1][..., None], -torch.inf)
            away = _rows(distance, tour[-1])
            glimpse = _attend(home + _rows(as_last, tour[-1]), key, value, (visited - away)[:, None])
            fit = LOGIT_CLIP * torch.tanh(self.combine(glimpse) @ target.mT / WIDTH)
            logits = fit - self.nearness * away + visited
            if sample:
                logits = logits.log_softmax(-1)
                below = logits.detach().exp().cumsum(-1)
                chosen = torch.searchsorted(below, (1 - torch.rand(*starts.shape, 1)) * below[..., -1:])
                log_probability = log_probability + logits.gather(2, chosen)[..., 0]
                tour.append(chosen[..., 0])
            else:
                tour.append(logits.max(-1).indices)
        return torch.stack(tour, -1), log_probability

    def save(self, path: Path) -> None:
        save_file({name: own.half() for name, own in self.state_dict().items()}, path)

    @classmethod
    def load(cls, path: Path = WEIGHTS) -> "Policy":
        policy = cls()
        policy.load_state_dict(load_file(path))
        return policy


def lengths(points: Tensor, tours: Tensor) -> Tensor:
    """Of tours (instance, start, step)."""
    ordered = _rows(points, tours.flatten(1)).unflatten(1, tours.shape[1:])
    return (ordered - ordered.roll(1, 2)).norm(dim=-1).sum(-1)
